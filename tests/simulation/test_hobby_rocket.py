"""The simulated rocket of `example rocket_log`, against closed forms and the reader of real logs."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.support.formats import read
from tests.support.runs import command, shared
from trajrecon.mission.registry import SENSORS
from trajrecon.simulation.hobby_rocket.flight import STEP, fly
from trajrecon.simulation.hobby_rocket.launch import Launch
from trajrecon.simulation.hobby_rocket.telemega import measure, write_log

LAUNCH = Launch(burn=1.5, main_height=100.0)


@pytest.fixture(scope="module")
def truth():
    return fly(LAUNCH)


def test_without_drag_it_climbs_as_a_stone_does():
    stone = fly(replace(LAUNCH, ballistic_coefficient=1e12, rail_elevation=np.pi / 2, wind_speed=0.0))
    row = np.searchsorted(stone.time, 3.0)
    height, speed = -stone.position[row, 2], -stone.velocity[row, 2]
    assert speed == pytest.approx(0.9 * LAUNCH.thrust * LAUNCH.burn - 3 * 9.8, rel=0.04)
    assert np.ptp(stone.geodetic[:, 2]) == pytest.approx(height + speed**2 / (2 * 9.794), rel=1e-3)


def test_it_turns_into_the_wind_and_lands_downwind_at_the_rate_of_its_main(truth):
    upwind = np.array([np.cos(LAUNCH.wind_from), np.sin(LAUNCH.wind_from), 0])
    burnout, landing = np.searchsorted(truth.time, [truth.events["burnout"], truth.events["landing"] - 0.1])
    assert truth.ned_from_body[burnout, :, 0] @ upwind > truth.ned_from_body[0, :, 0] @ upwind + 0.02
    assert truth.velocity[landing] @ upwind < -2
    assert truth.velocity[landing, 2] == pytest.approx(LAUNCH.main_rate, rel=0.02)
    assert_allclose([*truth.velocity[-1], truth.position[-1, 2] / 1e3], 0, atol=2e-3)


def test_the_gyros_of_the_climb_add_up_to_its_attitude(truth):
    apogee = np.searchsorted(truth.time, truth.events["apogee"])
    attitude = truth.ned_from_body[0]
    for turn in Rotation.from_rotvec(
        STEP * (truth.angular_rate[:apogee] + truth.angular_rate[1 : apogee + 1]) / 2
    ).as_matrix():
        attitude = attitude @ turn
    assert_allclose(attitude, truth.ned_from_body[apogee], atol=0.01)


def test_the_reader_of_real_logs_gets_the_signals_back(truth, tmp_path):
    signals = measure(truth)
    write_log(path := tmp_path / "log.csv", truth, signals)
    imu, fixes = (read(path, SENSORS[kind].COLUMNS) for kind in ("strapdown_imu", "gnss"))
    rows = np.searchsorted(truth.time, imu.time - STEP / 2)
    assert_allclose(imu.columns["angular_rate_z"], signals.angular_rate[rows, 2], atol=1e-4)
    assert_allclose(imu.columns["specific_force_z"], signals.specific_force[rows, 2], atol=0.006)
    assert_allclose(fixes.columns["height"], signals.fixes[: len(fixes.time), 2], atol=0.51)


@pytest.mark.slow
def test_the_example_has_a_real_telemegas_columns_and_replaces_nothing(tmp_path):
    ran = command("example", "rocket_log", tmp_path)
    assert f"Next: trajrecon init {tmp_path / 'simulated_telemega.csv'}" in ran.stdout
    assert "would be replaced" in command("example", "rocket_log", tmp_path).stderr
    ours = (tmp_path / "simulated_telemega.csv").read_text().splitlines()
    real = shared("logs/rockets/prometheus/telemega.csv").read_text().splitlines()
    assert ours[0] == real[0]
    assert {line.count(",") for line in ours} == {real[1].count(",")}
