"""Phases of different kinds on one vehicle, the processing modes, and the ways in which a flight can start."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import read_csv, stack, write_csv
from tests.support.runs import FLIGHT, ROOT, assert_honest, datasets, results, solve, standard_mission

ROCKET = ROOT / "missions" / "sounding_rocket" / "mission.yaml"
SATURN = ROOT / "missions" / "saturn_v" / "mission.yaml"


def scaled_errors(made, vehicle, out=None):
    """Errors of height and velocity over their sigmas, against the truth interpolated to the rows."""
    ours, truth = (
        read_csv((out or results(made)) / f"trajectory_{vehicle}.csv"),
        read_csv(made.with_name(f"truth_{vehicle}.csv")),
    )
    rows = (ours["sigma_down"] > 0) & np.isin(ours["time"], truth["time"])
    names = {"height": "down", **{f"velocity_{a}": f"velocity_{a}" for a in ("north", "east", "down")}}
    return np.column_stack(
        [
            (ours[n] - np.interp(ours["time"], truth["time"], truth[n]))[rows] / ours[f"sigma_{s}"][rows]
            for n, s in names.items()
        ]
    )


@pytest.fixture(scope="module")
def rocket(tmp_path_factory):
    made = trajrecon.simulate(ROCKET, tmp_path_factory.mktemp("rocket"))
    return made, trajrecon.run(made), read_csv(results(made) / "trajectory_rocket.csv")


def test_the_sounding_rocket_meets_its_truth_through_boost_coast_and_descent(rocket):
    made, summary, table = rocket
    assert summary["converged"]
    assert summary["consistent"], summary["inconsistencies"]
    assert 80e3 < table["height"].max() < 150e3
    assert table["height"][-1] > 0
    assert np.abs(scaled_errors(made, "rocket")).max() < 4.5
    assert summary["parameters"]["rocket.coast.ballistic_coefficient"]["sigma"] < 60


@pytest.mark.slow
def test_a_flight_with_no_initial_state_and_no_stated_noise_starts_itself(rocket, tmp_path):
    made, _, usual = rocket
    overrides = ["vehicles.rocket.initial=null", "sensors.island.noise=null", "output.every=0.1 s"]
    summary = trajrecon.run(made, tmp_path, overrides=overrides)
    assert summary["converged"]
    assert summary["consistent"], summary["inconsistencies"]
    assert summary["residuals"]["island.range"]["noise"] == pytest.approx(20 * 0.3048, rel=0.1)
    table = read_csv(tmp_path / "trajectory_rocket.csv")
    assert table["time"][0] == read_csv(made.with_name("island.csv"))["time"][0]
    assert np.abs(scaled_errors(made, "rocket", tmp_path)).max() < 4.5
    assert np.interp(150, table["time"], table["sigma_down"]) == pytest.approx(usual["sigma_down"][150], rel=0.3)


def test_an_external_nominal_rescues_a_start_that_is_far_off_and_leaves_no_trace(rocket, tmp_path):
    made, _, usual = rocket
    truth = read_csv(made.with_name("truth_rocket.csv"))
    write_csv(
        tmp_path / "rough.csv", {"time [s]": truth["time"][::2]} | {f"{a} [m]": truth[a][::2] + 30 for a in "xyz"}
    )
    nominal = f"vehicles.rocket.nominal.file={tmp_path / 'rough.csv'}"
    trajrecon.preprocess(made, tmp_path, overrides=[nominal])
    first = datasets(trajrecon.filter(made, tmp_path, overrides=[nominal]))
    assert np.linalg.norm(first["subintervals/000000000/states"][0, :3]) == pytest.approx(
        np.linalg.norm(stack(truth, "{}", "xyz")[0] + 30)
    )
    assert trajrecon.run(made, tmp_path, overrides=[nominal])["converged"]
    table = read_csv(tmp_path / "trajectory_rocket.csv")
    assert np.abs((table["height"] - usual["height"]) / usual["sigma_down"]).max() < 0.05


@pytest.mark.slow
def test_mode_and_smoother_are_chosen_by_phase(rocket, tmp_path):
    made, _, usual = rocket
    overrides = ["vehicles.rocket.phases.1.smoother=retrograde", "vehicles.rocket.phases.1.processing=averaged"]
    assert trajrecon.run(made, tmp_path, overrides=overrides)["consistent"]
    table = read_csv(tmp_path / "trajectory_rocket.csv")
    assert 0 < np.abs((table["height"] - usual["height"]) / usual["sigma_down"]).max() < 0.2
    assert_allclose(table["sigma_velocity_down"], usual["sigma_velocity_down"], rtol=0.05)
    with pytest.raises(
        trajrecon.InputError, match=r"retrograde smoother cannot take process noise.*rocket\.boost\.noise"
    ):
        trajrecon.run(made, tmp_path, overrides=["estimator.smoother=retrograde"])
    summary = trajrecon.run(made, tmp_path, overrides=["vehicles.rocket.phases.2.processing=adjusted"])
    assert "adjusted processing from 250 s is approximate" in summary["warnings"][0]


@pytest.mark.slow
def test_the_saturn_v_mission_meets_its_truth(tmp_path):
    made = trajrecon.simulate(SATURN, tmp_path)
    summary = trajrecon.run(made)
    assert summary["converged"]
    assert summary["consistent"], summary["inconsistencies"]
    assert np.abs(scaled_errors(made, "saturn")).max() < 4.5


def test_a_strapdown_imu_hands_over_to_a_coast_and_starts_again(tmp_path):
    attitude = FLIGHT.initial(70.0, sigma=(0, 0, "2 deg"))["attitude"]
    phases = [
        {"dynamics": "inertial", "imu": "imu", "until": "50 s"},
        {"dynamics": "coast", "until": "70 s", "noise": "15 m/s/sqrt(s)"},
        {"dynamics": "inertial", "imu": "imu", "until": "120 s", "attitude": attitude},
    ]
    mission = standard_mission(tmp_path)
    summary = trajrecon.run(mission, overrides=[f"vehicles.craft.phases={phases}"])
    assert summary["converged"]
    assert summary["consistent"]
    rows = np.genfromtxt(results(mission) / "trajectory_craft.csv", delimiter=",", skip_header=1)
    assert np.flatnonzero(np.isnan(rows[:, 16:22]).all(axis=1)).tolist() == list(range(50, 70))
    assert not np.isnan(np.delete(rows, np.s_[16:22], axis=1)).any()
    names = (results(mission) / "trajectory_craft.csv").read_text().split("\n")[0].split(",")
    table = {name.split()[0]: column for name, column in zip(names, np.nan_to_num(rows).T, strict=True)}
    assert_honest(FLIGHT, table)
    assert np.abs(FLIGHT.errors(table)[2][70:]).max() < 0.3
    assert summary["vehicles"]["craft"]["budget"]["craft.phase2.noise"]["position"] > 0


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("vehicles.craft.initial.attitude=null", "'attitude' is missing, and a strapdown IMU starts here"),
        ("vehicles.craft.initial.time=2020-01-01T00:00:00Z", "needs the mission's `epoch`"),
        ("vehicles.craft.initial.position={frame: EME2000, x: 0, y: 0, z: 7000 km, sigma: 0}", "EME2000 needs"),
        ("vehicles.craft.errors.acceleration.sigma=1 mg", "unknown error 'acceleration'"),
    ],
)
def test_refusals(tmp_path, override, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.run(standard_mission(tmp_path), overrides=[override])


def test_calendar_times_in_a_mission_count_leap_seconds(tmp_path):
    epoch, until = "epoch=2016-12-31T23:59:00Z", "vehicles.craft.phases.0.until=2017-01-01T00:00:30Z"
    summary, table = solve(standard_mission(tmp_path), epoch, until)
    assert summary["vehicles"]["craft"]["time"] == pytest.approx(91, abs=1e-9)
    assert_allclose(
        np.linalg.norm(stack(table, "eme2000_{}", "xyz"), axis=1), np.linalg.norm(stack(table, "{}", "xyz"), axis=1)
    )
