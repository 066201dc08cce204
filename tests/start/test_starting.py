"""Inertial flights with no `initial`. The data are simulated by code that trajrecon does not share."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.flights import Flight, aerobatic, imu_columns, noisy, stack, write_mission
from tests.support.runs import IMU_TIMES, STEP, assert_honest, slow, solve

BIASES = {"gyro_bias": {"sigma": "2e-3 rad/s"}, "accel_bias": {"sigma": "0.05 m/s^2"}}
PAD = (39.4, -8.3, 170.0)


def unstarted(folder, flight, until=60, times=IMU_TIMES, first_fix=0.5, **settings):
    data = imu_columns(times, noisy(flight.rates(times), STEP) + np.repeat([1e-3, 0.03], 3))
    fixes = flight.fixes(np.arange(first_fix, until), noise=(1, 0.05))
    return write_mission(folder, None, until, data, fixes, imu={"errors": BIASES}, **settings)


def attitude_is_honest(flight, table):
    sigma = stack(table, "sigma_{}", ("roll", "pitch", "heading")).max(axis=1, keepdims=True)
    return np.abs(flight.errors(table)[2] / sigma).max() < 4.5


@pytest.mark.slow
@pytest.mark.parametrize("heading", [slow(0.0), slow(2.0), 3.3])
def test_in_mid_manoeuvre_it_ends_where_a_stated_start_does(tmp_path, heading):
    weave = aerobatic()
    flight = Flight(PAD, weave.path, lambda t: (heading + weave.euler(t)[0], *weave.euler(t)[1:]))
    mission = unstarted(tmp_path, flight)
    summary, table = solve(mission)
    assert summary["consistent"]
    assert not summary["warnings"]
    assert table["time"][0] == 0.5
    wide = flight.initial(0.5, sigma=("1000 m", "100 m/s", "20 deg"))
    stated = solve(mission, f"vehicles.craft.initial={wide}")[1]
    for name in ("height", "velocity_east", "heading", "roll"):
        sigma = stated["sigma_" + name.replace("height", "down")]
        assert np.abs((table[name] - stated[name]) / sigma).max() < 0.05
        assert table["sigma_" + name.replace("height", "down")] == pytest.approx(sigma, rel=0.01)


@pytest.mark.slow
def test_good_gyros_find_north_at_rest(tmp_path):
    flight, times = Flight(PAD, lambda t: (0, 0, 0), lambda t: (4.0, 0.2, -0.1)), np.arange(0, 601, 0.1)
    data = imu_columns(times, noisy(flight.rates(times), 0.1, gyro=1e-6, accel=1e-4))
    imu = {"noise": {"gyro": "1e-6 rad/sqrt(s)", "accel": "1e-4 m/s/sqrt(s)"}}
    imu["errors"] = {"gyro_bias": {"sigma": "0.01 deg/h"}, "accel_bias": {"sigma": "50 ug"}}
    fixes = flight.fixes(np.arange(0.0, 601), noise=(1, 0.05))
    summary, table = solve(write_mission(tmp_path, None, 600, data, fixes, imu=imu))
    assert not summary["warnings"]
    assert table["sigma_heading"].max() < 0.5
    assert attitude_is_honest(flight, table)


@pytest.mark.slow
def test_with_no_fixes_a_rest_window_gives_level_and_north(tmp_path):
    flight, times = Flight(PAD, lambda t: (0, 0, 0), lambda t: (1.0, -0.3, 0.2)), np.arange(0, 301, 0.1)
    data = imu_columns(times, noisy(flight.rates(times), 0.1, gyro=1e-6, accel=1e-4))
    imu = {"noise": {"gyro": "1e-6 rad/sqrt(s)", "accel": "1e-4 m/s/sqrt(s)"}}
    summary, table = solve(
        write_mission(tmp_path, None, 300, data, imu=imu),
        f"vehicles.craft.start={{position: {flight.initial()['position']}}}",
        "sensors.pad={type: rest, target: craft, windows: [[0 s, 300 s]], noise: {velocity: 1 mm/s}}",
    )
    assert not summary["warnings"]
    assert table["sigma_heading"].max() < 0.5
    assert attitude_is_honest(flight, table)


@pytest.mark.slow
@pytest.mark.parametrize("speed", [slow(0), 50])
def test_it_says_so_when_nothing_shows_the_heading(tmp_path, speed):
    flight = Flight(PAD, lambda t: (speed * t, 0, 0), lambda t: (2.5, 0.1, 0))
    summary = trajrecon.run(unstarted(tmp_path, flight))
    assert any("the heading could not be found" in warning for warning in summary["warnings"])
    assert any("attitude sigma of craft reaches" in note for note in summary["notes"])


def rocket(roll):
    """Off a rail at 84 deg towards 130 deg, pitching over as it goes."""
    azimuth = np.radians(130)

    def path(t):
        along = 15 * t**2 * np.cos(np.radians(84)) + 0.08 * t**3
        return along * np.cos(azimuth), along * np.sin(azimuth), -15 * t**2 * np.sin(np.radians(84))

    return Flight(PAD, path, lambda t: (azimuth, np.radians(84) - 0.012 * t, roll + 0.3 * t))


@pytest.mark.parametrize(
    ("roll", "azimuth"), [slow(0.4, ", azimuth: 130 deg"), (2.9, ", azimuth: 130 deg"), (-1.5, "")]
)
def test_a_rocket_starts_from_its_rail_and_finds_its_roll(tmp_path, roll, azimuth):
    flight = rocket(roll)
    mission = unstarted(tmp_path, flight, 40, times=np.arange(0, 41, STEP), first_fix=8)
    summary, table = solve(mission, f"vehicles.craft.start={{rail: {{elevation: 84 deg, sigma: 0.5 deg{azimuth}}}}}")
    assert summary["consistent"]
    assert not summary["warnings"]
    assert table["time"][0] == 0
    assert_honest(flight, table)
    assert Rotation.from_rotvec(flight.errors(table)[2], degrees=True).magnitude().max() < np.radians(8)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("vehicles.craft.start={rail: {elevation: 45 deg, sigma: 1 deg}}", "'azimuth' is missing"),
        ("vehicles.craft.start={time: 70 s}", "must be later than 70 s"),
        ("sensors.gnss.channels=[north, east]", "no sensor gives 3 fixes"),
    ],
)
def test_a_start_that_cannot_be_made_is_refused(tmp_path, override, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.run(unstarted(tmp_path, aerobatic()), overrides=[override])


@pytest.mark.slow
def test_free_fall_cannot_be_levelled(tmp_path):
    falling = Flight((0.0, 0.0, 30e3), lambda t: (0, 0, 4.845 * t**2), lambda t: (0, 0, 0))
    with pytest.raises(trajrecon.InputError, match="cannot be levelled"):
        trajrecon.run(unstarted(tmp_path, falling, until=12))
