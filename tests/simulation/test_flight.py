import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.stats import chi2

import trajrecon
from tests.support.ensembles import radar
from tests.support.flights import imu_columns, read_csv, stack
from tests.support.runs import FIX_TIMES, FLIGHT, IMU_TIMES, ROOT, command, results, snapshot, standard_mission

HYPER_X = ROOT / "missions" / "hyper_x" / "mission.yaml"
EXACT = [f"vehicles.{{}}.initial.{part}.sigma=0" for part in ("position", "velocity", "attitude")]


def scaled_errors(mission, vehicle):
    """Errors over sigmas, (rows, 7): the three velocities, height, and the three angles."""
    ours, truth = (
        read_csv(results(mission) / f"trajectory_{vehicle}.csv"),
        read_csv(mission.parent / f"truth_{vehicle}.csv"),
    )
    names = {f"velocity_{a}": f"velocity_{a}" for a in ("north", "east", "down")} | {"height": "down"}
    names |= {a: a for a in ("roll", "pitch", "heading")}
    return np.column_stack([((ours[n] - truth[n] + 180) % 360 - 180) / ours[f"sigma_{s}"] for n, s in names.items()])


def test_with_nothing_uncertain_the_truth_passes_through_the_profile(tmp_path):
    overrides = [
        *(key.format("x43a") for key in EXACT),
        "sensors.imu.errors=null",
        "vehicles.x43a.phases.0.until=200 s",
    ]
    trajrecon.simulate(HYPER_X, tmp_path, overrides=overrides)
    truth, profile = read_csv(tmp_path / "truth_x43a.csv"), read_csv(HYPER_X.with_name("profile.csv"))
    _, ours, theirs = np.intersect1d(truth["time"], profile["time"], return_indices=True)
    assert len(ours) == np.sum(profile["time"] <= 200) > 100
    for name in list(profile)[1:]:
        assert_allclose(truth[name][ours], profile[name][theirs], atol=2e-3)


def test_simulated_sensors_agree_with_an_independent_flight(tmp_path):
    gnss = {"lever_arm": ["1 m", 0, "-2 m"], "errors": {"time_bias": {"value": "0.2 s"}}}
    imu = {"axes": ["y", "x", "-z"], "errors": {"accel_misalignment.yx": {"value": "0.1 rad"}}}
    rates = FLIGHT.rates(IMU_TIMES)
    in_file = rates[:, [1, 0, 2, 4, 3, 5]] * [1, 1, -1, 1, 1, -1]
    mission = standard_mission(tmp_path, imu_columns(IMU_TIMES, in_file), imu=imu, gnss=gnss)
    overrides = [*(key.format("craft") for key in EXACT), "vehicles.craft.phases.0.until=10 s"]
    made = trajrecon.simulate(
        mission, overrides=[*overrides, "sensors.gnss.noise={position: 1 mm, velocity: 1 mm/s}"]
    ).parent
    fixes, expected = read_csv(made / "gnss.csv"), FLIGHT.fixes(FIX_TIMES[:10] - 0.2, arm=(1, 0, -2))
    assert_allclose(fixes["time"], FIX_TIMES[:10])
    assert_allclose(fixes["height"], expected["height [m]"], atol=0.05)
    assert_allclose(fixes["velocity_east"], expected["velocity_east [m/s]"], atol=0.01)
    in_file[:, 3] += 0.1 * rates[:, 3]
    noise = stack(read_csv(made / "imu.csv"), "specific_force_{}", "xyz") - in_file[:, 3:]
    assert_allclose(noise.std(axis=0), 2e-3 / 0.02**0.5, rtol=0.05)


@pytest.mark.slow
def test_reported_sigmas_are_the_true_spread_over_many_flights(tmp_path):
    imu = {
        "lever_arm": ["0.5 m", 0, 0],
        "errors": {
            "gyro_bias": {"sigma": "0.1 deg/s", "walk": "0.005 deg/s/sqrt(s)"},
            "accel_bias": {"sigma": "0.05 m/s^2", "tau": "10 s"},
            "time_bias": {"sigma": "10 ms"},
        },
    }
    gnss = {"errors": {"position_bias": {"sigma": "2 m", "tau": "20 s"}, "lever_arm": {"sigma": "0.2 m"}}}
    mission = standard_mission(tmp_path, imu_columns(IMU_TIMES, FLIGHT.rates(IMU_TIMES)), imu=imu, gnss=gnss)
    squares, runs = 0, 40
    for seed in range(runs):
        made = trajrecon.simulate(mission, seed=seed, overrides=["vehicles.craft.phases.0.until=40 s"])
        assert trajrecon.run(made)["converged"]
        squares += scaled_errors(made, "craft")[[0, 20, 40]] ** 2
    low, high = chi2.interval(1 - 1e-4, runs)
    assert ((low < squares) & (squares < high)).all(), squares / runs
    assert 0.8 < np.mean(squares) / runs < 1.2


def test_a_seed_gives_one_flight(tmp_path):
    short = ["vehicles.x43a.phases.0.until=0 s"]
    made = [
        snapshot(trajrecon.simulate(HYPER_X, tmp_path / str(i), overrides=short, seed=s).parent)
        for i, s in enumerate((1, 1, 2))
    ]
    assert made[0] == made[1]
    assert made[0]["gps.csv"] != made[2]["gps.csv"]


def test_recorded_data_are_never_replaced(tmp_path):
    (tmp_path / "gps.csv").write_text("precious")
    with pytest.raises(trajrecon.InputError, match="not from an earlier simulation"):
        trajrecon.simulate(HYPER_X, tmp_path, overrides=["vehicles.x43a.phases.0.until=0 s"])
    assert snapshot(tmp_path) == {"gps.csv": b"precious"}


def test_nor_are_those_put_among_the_files_of_an_earlier_simulation(tmp_path):
    made = trajrecon.simulate(mission := radar(tmp_path))
    assert trajrecon.simulate(mission, seed=1) == made
    made.with_name("cape.csv").write_text("precious")
    with pytest.raises(trajrecon.InputError, match=r"cape\.csv is not from an earlier simulation"):
        trajrecon.simulate(mission)
    assert made.with_name("cape.csv").read_text() == "precious"


def test_a_blind_radar_is_warned_of_and_leaves_no_mention_that_stops_the_run(tmp_path):
    pairs = ["[cape.range_bias, island.range_bias]", "[cape.range_bias, cape.elevation_bias, island.azimuth_bias]"]
    overrides = [
        "sensors.island.site.longitude=100 deg",
        "budget.sources={island.range_bias: {scale: 2}, cape.noise: {scale: 1.1}}",
        "budget.groups={far: [island], radars: [cape, island]}",
        f"budget.correlations=[{', '.join(f'{{between: {pair}, coefficient: 0.3}}' for pair in pairs)}]",
        "estimator.tolerance.states.island.range_bias=1 m",
    ]
    said = command("simulate", mission := radar(tmp_path), "--quiet", *(f"--set={text}" for text in overrides))
    assert (said.stdout, said.stderr) == ("", "warning: island never sees its target, and is left out\n")
    made = results(mission) / "mission.yaml"
    assert yaml.safe_load(made.read_text())["budget"] == {
        "sources": {"cape.noise": {"scale": 1.1}},
        "groups": {"radars": ["cape"]},
        "correlations": [{"between": ["cape.range_bias", "cape.elevation_bias"], "coefficient": 0.3}],
    }
    assert trajrecon.run(made)["converged"]


@pytest.mark.parametrize(
    ("action", "override", "message"),
    [
        (trajrecon.run, "name=x", "make synthetic data with `trajrecon simulate`"),
        (trajrecon.simulate, "vehicles.x43a.profile=null", "needs a `profile`"),
        (trajrecon.simulate, "vehicles.x43a.initial.attitude.pitch=9 deg", "differ in velocity or attitude"),
        (trajrecon.simulate, "vehicles.x43a.phases.0.until=1 h", "must cover the flight"),
        (trajrecon.simulate, "sensors.imu.schedule.end=10 s", "must cover the flight"),
    ],
)
def test_refusals(tmp_path, action, override, message):
    with pytest.raises(trajrecon.InputError, match=message):
        action(HYPER_X, tmp_path, overrides=[override])
