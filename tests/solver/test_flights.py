"""Whole runs on flights that are hard in one way each."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import Flight, attitude_of, imu_columns, noisy, read_csv, rms, stack, write_mission
from tests.support.runs import (
    FIX_TIMES,
    FLIGHT,
    IMU_TIMES,
    STEP,
    assert_honest,
    rejected_rows,
    results,
    slow,
    solve,
    standard_fixes,
    standard_imu,
    standard_mission,
)


def weave(t):
    return 0.3 * np.sin(0.2 * t), 0.1 * np.sin(0.3 * t), 0.5 * np.sin(0.4 * t)


AWKWARD = {
    "north pole": Flight((90.0, 0.0, 9000.0), lambda t: (250 * (t - 60), 0, 0), weave),
    "south pole": Flight((-90.0, 30.0, 3000.0), lambda t: (3 * t, 80 * np.sin(0.1 * t), 0), weave),
    "antimeridian": Flight((-17.0, 180.0, 500.0), lambda t: (30 * t, 900 * np.sin(0.1 * t), 0), weave),
    "straight up": Flight((28.5, -80.6, 10.0), lambda t: (0, 0, -5 * t**2), lambda t: (0, np.pi / 2, 0.01 * t**2 / 4)),
    "through the vertical": Flight(
        (0.0, 0.0, 3000.0), lambda t: (500 * np.sin(0.2 * t), 0, 500 * np.cos(0.2 * t)), lambda t: (0, 0.2 * t, 0)
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_no_place_or_attitude_is_singular(tmp_path, name):
    flight = AWKWARD[name]
    data = imu_columns(IMU_TIMES, noisy(flight.rates(IMU_TIMES), STEP) + np.repeat([1e-3, 0.02], 3))
    errors = {"gyro_bias": {"sigma": "1e-3 rad/s"}, "accel_bias": {"sigma": "0.02 m/s^2"}}
    fixes = flight.fixes(np.arange(0.0, 121), noise=(1, 0.05))
    summary, table = solve(write_mission(tmp_path, flight.initial(), 120, data, fixes, imu={"errors": errors}))
    assert summary["consistent"]
    assert not any(own["rejected"] for own in summary["residuals"].values())
    assert all(np.isfinite(column).all() for column in table.values())
    assert np.abs(table["longitude"]).max() <= 180
    assert_honest(flight, table)
    position, velocity, turn = flight.errors(table)
    assert rms(position) < 0.5
    assert rms(velocity) < 0.05
    assert rms(turn[:, :2]) < 0.3


def test_attitude_errors_are_as_large_as_their_sigmas_say(tmp_path):
    table = solve(standard_mission(tmp_path))[1]
    place = attitude_of(table).as_euler("ZYX", degrees=True)
    true = np.array(
        [
            [float(FLIGHT.initial(t)["attitude"][a].split()[0]) for a in ("heading", "pitch", "roll")]
            for t in table["time"]
        ]
    )
    scaled = ((place - true + 180) % 360 - 180) / stack(table, "sigma_{}", ("heading", "pitch", "roll"))
    assert 0.6 < np.sqrt(np.mean(scaled**2)) < 1.4


def test_the_filtered_solution_ends_as_the_smoothed_one_and_is_never_better(tmp_path):
    mission = standard_mission(tmp_path, gnss_data=FLIGHT.fixes(np.arange(0.0, 121), noise=(1, 0.05)))
    smoothed, filtered = solve(mission)[1], read_csv(results(mission) / "filtered_craft.csv")
    assert list(filtered) == list(smoothed)
    assert_allclose([c[-1] for c in filtered.values()], [c[-1] for c in smoothed.values()], rtol=1e-9)
    assert (filtered["sigma_north"][:-1] > smoothed["sigma_north"][:-1]).all()
    assert filtered["sigma_north"][0] == pytest.approx((1 / 5**2 + 1) ** -0.5)
    assert_honest(FLIGHT, filtered)


def test_the_two_filter_smoother_gives_what_the_default_one_does(tmp_path):
    mission = standard_mission(tmp_path, imu={"errors": {"accel_bias": {"sigma": "0.02 m/s^2"}}})
    plain, (summary, blended) = solve(mission)[1], solve(mission, "estimator.smoother=fraser_potter")
    assert_allclose(stack(blended, "{}", "xyz"), stack(plain, "{}", "xyz"), atol=0.02, rtol=0)
    for name in (name for name in plain if name.startswith("sigma")):
        assert blended[name] == pytest.approx(plain[name], rel=0.01)
    assert 0.5 < summary["forward_backward"]["ratio"] < 1.5


@pytest.mark.slow
def test_wild_points_and_a_burst_are_rejected_and_nothing_else(tmp_path):
    fixes = standard_fixes()
    wild = [0, 17, 18, *range(60, 75), 119]
    fixes["height [m]"][wild] += [400, 1e6, -12, *[25] * 15, 30]
    mission = standard_mission(tmp_path, gnss_data=fixes, initial=FLIGHT.initial(sigma=("1 km", "1 m/s", "1 deg")))
    summary, table = solve(mission)
    assert rejected_rows(mission, 2) == wild
    assert sum(own["rejected"] for own in summary["residuals"].values()) == len(wild)
    assert_honest(FLIGHT, table)
    assert "gnss.down: 19 of 120 points were rejected" in summary["inconsistencies"][0]
    assert solve(mission, "estimator.outlier_gate=40")[0]["residuals"]["gnss.down"]["rejected"] == 2


def test_a_fix_of_zero_latitude_and_longitude_does_no_harm(tmp_path):
    fixes = standard_fixes()
    for header in ("latitude [deg]", "longitude [deg]", "height [m]"):
        fixes[header][[3, 50]] = 0
    assert_honest(FLIGHT, solve(standard_mission(tmp_path, gnss_data=fixes))[1])


@pytest.mark.slow
@pytest.mark.parametrize("heading", [slow(40), slow(80), -100])
def test_a_poor_first_heading_converges_if_its_sigma_owns_to_it(tmp_path, heading):
    initial = FLIGHT.initial(sigma=("5 m", "1 m/s", ["3 deg", "3 deg", "100 deg"]))
    initial["attitude"]["heading"] = f"{float(initial['attitude']['heading'].split()[0]) + heading} deg"
    errors = {"gyro_bias": {"sigma": "0.5 deg/s"}, "accel_bias": {"sigma": "0.1 m/s^2"}}
    summary, table = solve(standard_mission(tmp_path, initial=initial, imu={"errors": errors}))
    assert summary["consistent"]
    assert not any(own["rejected"] for own in summary["residuals"].values())
    assert_honest(FLIGHT, table)


@pytest.mark.parametrize("miss", [60, 3000])
def test_a_start_far_outside_its_sigma_is_named_and_locks_no_data_out(tmp_path, miss):
    initial = FLIGHT.initial()
    initial["position"]["height"] = f"{2000 + miss} m"
    summary, table = solve(standard_mission(tmp_path, initial=initial))
    assert sum(own["rejected"] for own in summary["residuals"].values()) <= 3
    assert any("craft.position.down lies" in fault for fault in summary["inconsistencies"])
    assert rms(FLIGHT.errors(table)[0]) < 0.01 * miss


@pytest.mark.slow
def test_understated_noise_is_inconsistent_and_overstated_noise_earns_a_note(tmp_path):
    mission = standard_mission(tmp_path)
    small = solve(mission, "sensors.gnss.noise.position=0.1 m")[0]
    assert {fault.split(":")[0] for fault in small["inconsistencies"][:3]} == {"gnss.north", "gnss.east", "gnss.down"}
    assert small["residuals"]["gnss.north"]["rejected"] == 0
    large = solve(mission, "sensors.gnss.noise.position=10 m")[0]
    assert large["consistent"]
    assert "smaller than the stated noise in gnss.north" in large["notes"][0]


@pytest.mark.slow
def test_the_choice_of_epochs_and_subintervals_does_not_show(tmp_path, monkeypatch):
    errors = {"gyro_bias": {"sigma": "0.1 deg/s", "walk": "1e-3 deg/s/sqrt(s)"}, "accel_scale": {"sigma": 0.01}}
    mission = standard_mission(tmp_path, imu={"errors": errors})
    usual = solve(mission)[1]
    for override, within in (("estimator.max_step=0.1 s", 0.01), ("estimator.min_step=2 s", 0.15)):
        other = solve(mission, override)[1]
        assert 0 < np.abs((other["height"] - usual["height"]) / usual["sigma_down"]).max() < within
        assert_allclose(other["sigma_velocity_east"], usual["sigma_velocity_east"], rtol=within)
    monkeypatch.setattr("trajrecon.problem.problem._SUBINTERVAL_NUMBERS", 20_000)
    assert_allclose(solve(mission)[1]["height"], usual["height"], atol=1e-4, rtol=0)


def test_a_tolerance_for_one_state_overrides_the_default(tmp_path):
    mission = standard_mission(tmp_path, imu={"errors": {"gyro_bias": {"sigma": "1 deg/s"}}})
    unsorted = "estimator.tolerance.sigmas=1e6"
    assert solve(mission, unsorted)[0]["iterations"] == 1
    for state in ("craft.position=1 mm", "imu.gyro_bias=1e-9 rad/s", "imu.gyro_bias.y=1e-9 rad/s"):
        assert solve(mission, unsorted, f"estimator.tolerance.states.{state}")[0]["iterations"] > 1


def test_a_state_known_exactly_converges_and_stays(tmp_path):
    table = solve(standard_mission(tmp_path, initial=FLIGHT.initial(sigma=(0, 0, [0, 0, "1 deg"]))))[1]
    assert np.abs(FLIGHT.errors(table)[0][0]).max() < 1e-6
    assert (table["sigma_north"][0], table["sigma_velocity_down"][0]) == (0, 0)
    assert table["sigma_pitch"][0] < 1e-7


def test_two_vehicles_are_solved_as_each_would_be_alone(tmp_path):
    mission = standard_mission(tmp_path)
    late = FLIGHT.initial(30.25)
    alone = solve(standard_mission(tmp_path / "alone", initial=late), "vehicles.craft.phases.0.until=90 s")
    text = mission.read_text().replace("  imu:\n", "  imu: &imu\n").replace("  gnss:\n", "  gnss: &gnss\n")
    mission.write_text(text.replace("output:", "  imu2: *imu\n  gnss2: {<<: *gnss, target: other}\noutput:"))
    both = solve(
        mission,
        f"vehicles.other={ {'initial': late, 'phases': [{'dynamics': 'inertial', 'imu': 'imu2', 'until': '90 s'}]} }",
    )[0]
    table = read_csv(results(mission) / "trajectory_other.csv")
    assert table["time"][[0, -1]].tolist() == [30.25, 89.25]
    assert_allclose(table["height"], alone[1]["height"], atol=1e-3, rtol=0)
    ours, theirs = both["vehicles"]["other"], alone[0]["vehicles"]["craft"]
    assert ours["position_sigma"] == pytest.approx(theirs["position_sigma"], rel=1e-3)
    assert ours["budget"]["gnss.noise"]["position"] == 0
    trajrecon.run(mission, overrides=["sensors.imu2=null", "sensors.gnss2=null"])
    assert not (results(mission) / "trajectory_other.csv").exists()


def test_a_clock_that_reads_in_the_billions_changes_nothing(tmp_path):
    offset, plain = 1.7e9, solve(standard_mission(tmp_path / "plain"))[1]
    data = imu_columns(IMU_TIMES + offset, noisy(FLIGHT.rates(IMU_TIMES), STEP))
    fixes, initial = standard_fixes() | {"time [s]": FIX_TIMES + offset}, FLIGHT.initial() | {"time": f"{offset} s"}
    table = solve(write_mission(tmp_path, initial, offset + 120, data, fixes))[1]
    assert_allclose(stack(table, "{}", "xyz"), stack(plain, "{}", "xyz"), atol=2e-3, rtol=0)


def shaken(folder, at, size, **settings):
    """The standard flight, but for one accelerometer sample that adds `size` to the velocity."""
    data = standard_imu()
    data["specific_force_x [m/s^2]"][np.searchsorted(IMU_TIMES, at)] += size / STEP
    mission = standard_mission(folder, data, imu={"screening": False}, **settings)
    return trajrecon.run(mission, overrides=["estimator.max_iterations=8"])


def test_a_fault_in_the_dynamics_just_before_the_end_is_not_called_consistent(tmp_path):
    assert not shaken(tmp_path, 117.2, 10)["consistent"]


def test_a_fault_in_the_dynamics_that_the_smoother_spreads_out_is_found_and_placed(tmp_path):
    summary = shaken(tmp_path, 60, 1, gnss={"channels": ["north", "east", "down"]})
    start, end = map(float, re.search(r"from (\S+) to (\S+) s", summary["inconsistencies"][0]).groups())
    assert 55 < start < end < 85


def test_understated_process_noise_is_inconsistent(tmp_path):
    data = imu_columns(IMU_TIMES, noisy(FLIGHT.rates(IMU_TIMES), STEP, accel=0.03))
    assert not solve(standard_mission(tmp_path, data))[0]["consistent"]


def unmanoeuvred(folder, speed, seed, heading_error=0.0, **settings):
    flight = Flight((47.0, 11.0, 2000.0), lambda t: (speed * t, 0, 0), lambda t: (0, 0, 0))
    data = imu_columns(IMU_TIMES, noisy(flight.rates(IMU_TIMES), STEP, 1e-3, 0.03, seed))
    initial = flight.initial(sigma=("5 m", "0.5 m/s", ["1 deg", "1 deg", "10 deg"]))
    initial["attitude"]["heading"] = f"{heading_error} deg"
    imu = {"noise": {"gyro": "1e-3 rad/sqrt(s)", "accel": "0.03 m/s/sqrt(s)"}, "errors": settings.pop("errors", {})}
    fixes = flight.fixes(np.arange(0.1, 120, 0.2), noise=(1, 0.05), seed=100 + seed)
    return flight, *solve(write_mission(folder, initial, 120, data, fixes, imu=imu, **settings))


@pytest.mark.slow
def test_imu_noise_does_not_pass_for_knowledge_of_heading_in_a_straight_cruise(tmp_path):
    scaled, errors = [], {"gyro_bias": {"sigma": "0.05 deg/s"}, "accel_bias": {"sigma": "0.05 m/s^2"}}
    for seed in range(12):
        start = 10 * np.random.default_rng(seed).normal()
        flight, summary, table = unmanoeuvred(tmp_path / str(seed), 50, seed, start, errors=errors)
        scaled.append(flight.errors(table)[2][60, 2] / table["sigma_heading"][60])
        assert any("attitude sigma of craft reaches" in note for note in summary["notes"])
    assert rms(scaled) < 1.6


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_nor_for_knowledge_of_a_clock_or_a_scale_factor_at_rest(tmp_path, seed):
    gnss = {"errors": {"time_bias": {"sigma": "0.1 s"}}}
    found = unmanoeuvred(tmp_path, 0, seed, errors={"accel_scale.x": {"sigma": 0.05}}, gnss=gnss)[1]["parameters"]
    for own in found.values():
        assert own["sigma"] > 0.6 * own["prior_sigma"]
        assert abs(own["value"]) < 2 * own["sigma"]
