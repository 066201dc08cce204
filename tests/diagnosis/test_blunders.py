"""Slips in a flight with no `initial`, and between a receiver's own channels."""

import numpy as np
import pytest

import trajrecon
from tests.diagnosis.test_plausibility import IMU_SLIPS, guesses
from tests.support.ensembles import radar
from tests.support.flights import Flight, aerobatic, imu_columns, write_mission
from tests.support.runs import FIX_TIMES, FLIGHT, IMU_TIMES, command, standard_fixes, standard_mission

ORIGIN = (47.0, 11.0, 2000.0)
SELF_STARTED = ("--set", "vehicles.craft.initial=null")
NORTH, EAST, DOWN = (f"velocity_{axis} [m/s]" for axis in ("north", "east", "down"))


@pytest.mark.slow
@pytest.mark.parametrize("slip", ["in g, not m/s^2", "increments, not rates"])
def test_an_imu_slip_is_named_without_an_initial_state(tmp_path, slip):
    said = command("check", standard_mission(tmp_path, imu_data=IMU_SLIPS[slip]()), *SELF_STARTED).stderr
    assert slip in said and "imu" in said


@pytest.mark.parametrize("sign", [1, -1])
def test_a_self_started_flight_that_comes_out_on_its_back_is_named(tmp_path, sign):
    flight = Flight(ORIGIN, lambda t: (30 * t, 50 * np.sin(0.2 * t), 0), lambda t: (0, 0.1, 0.4 * np.sin(0.2 * t)))
    time = IMU_TIMES[IMU_TIMES < 32]
    data = imu_columns(time, flight.rates(time) * np.tile([1, sign, sign], 2))
    result = command(
        "check", write_mission(tmp_path, None, 30, data, flight.fixes(np.arange(0.5, 30), noise=(1, 0.05)))
    )
    assert result.exit_code == 0 and ("imu: its z axis probably points up" in result.stderr) == (sign < 0)


def test_fixes_on_another_clock_are_named_without_an_initial_state(tmp_path):
    late = standard_fixes() | {"time [s]": standard_fixes()["time [s]"] + 1e5}
    assert "same clock" in command("check", standard_mission(tmp_path, gnss_data=late), *SELF_STARTED).stderr


def unlocked(fixes):
    return {name: np.where(np.arange(len(fixes[name])) // 3 == 9, 0, fixes[name]) for name in list(fixes)[1:4]}


@pytest.mark.parametrize(
    ("change", "slip"),
    [
        (lambda fixes: {DOWN: -fixes[DOWN]}, "gnss: its velocity_down probably points up"),
        (lambda fixes: {NORTH: fixes[EAST], EAST: fixes[NORTH]}, "gnss: its north and east velocities"),
        (lambda fixes: {name: fixes[name] * 1.944 for name in (NORTH, EAST)}, "velocities are probably in knots"),
        (lambda fixes: {"height [m]": fixes["height [m]"] * 3.281}, "heights are probably in feet"),
        (lambda fixes: {EAST: -fixes[EAST]}, "velocity_east probably has the wrong sign"),
        (unlocked, "3 rows, from 27.507 to 29.507 s, have latitude and longitude 0"),
    ],
)
def test_a_slip_in_the_fixes_is_named(tmp_path, change, slip):
    fixes = standard_fixes()
    assert slip in guesses(standard_mission(tmp_path, gnss_data=fixes | change(fixes)))


@pytest.mark.slow
@pytest.mark.parametrize(("ahead", "scales"), [(18, "GPS time and UTC"), (19, "TAI and GPS time")])
def test_leap_seconds_are_named(tmp_path, ahead, scales):
    late = standard_fixes() | {"time [s]": standard_fixes()["time [s]"] + ahead}
    said = command("check", standard_mission(tmp_path, gnss_data=late)).stderr
    assert f"gnss: its clock is {ahead}.0 s ahead of that of imu, as between {scales}" in said


def test_a_channel_that_is_switched_off_raises_no_doubt(tmp_path):
    fixes = standard_fixes()
    mission = standard_mission(tmp_path, gnss_data=fixes | {DOWN: -fixes[DOWN]})
    kept = "sensors.gnss.channels=[north, east, down, velocity_north, velocity_east]"
    result = command("check", mission, "--set", kept)
    assert (result.exit_code, result.stderr) == (0, "")


def test_with_no_initial_a_misplaced_sensor_is_set_against_the_one_that_gave_the_start(tmp_path):
    made = trajrecon.simulate(radar(tmp_path))
    changes = ["vehicles.craft.initial=null", "sensors.cape.site.latitude=-28.48 deg"]
    said = guesses(made, *changes)
    assert "the latitude has the wrong sign (north is positive), in its `site` or in the `site` of 'cape'" in said


@pytest.mark.parametrize(("bias", "is_warned"), [(0, False), (0.5, True)])
def test_a_plan_that_strays_from_the_recorded_fixes_says_so(tmp_path, bias, is_warned):
    data = imu_columns(IMU_TIMES, aerobatic().rates(IMU_TIMES) + np.eye(6)[3] * bias)
    warnings = trajrecon.plan(standard_mission(tmp_path, imu_data=data))["warnings"]
    assert any("km from the fixes of 'gnss'" in warning for warning in warnings) == is_warned


def test_check_gives_a_stated_lever_arm_and_correlation(tmp_path):
    changes = [
        "sensors.gnss.lever_arm=[-1.5 m, 0 m, 2 m]",
        "estimator.correlations=[{between: [craft.position, craft.velocity], coefficient: 0.5}]",
    ]
    fixes = FLIGHT.fixes(FIX_TIMES, arm=(-1.5, 0, 2), noise=(1, 0.05))
    said = command(
        "check", standard_mission(tmp_path, gnss_data=fixes), *(f"--set={change}" for change in changes)
    ).stdout
    assert "sensor gnss: lever arm -1.5, 0, 2 m" in said
    assert "correlation of craft.position.east with craft.velocity.east: 0.5" in said
