"""The usual slips are named. The data are simulated by code that trajrecon does not share."""

import numpy as np
import pytest

from tests.support.flights import Flight, imu_columns, noisy, write_mission
from tests.support.runs import FLIGHT, IMU_TIMES, STEP, command, shared, standard_fixes, standard_imu, standard_mission
from trajrecon.diagnosis.review import review
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.stages.workspace import pose

GYRO, ACCEL = np.repeat([True, False], 3), np.repeat([False, True], 3)


def guesses(path, *overrides):
    """What the quick checks say, before any trial."""
    mission = load_mission(path, overrides)
    return "\n".join(map(str, review(pose(mission, read_data(mission)))))


def scaled(factors):
    time, *signal = standard_imu().values()
    return imu_columns(time, np.column_stack(signal) * factors)


def without_gravity():
    time, *signal = standard_imu().values()
    signal = np.column_stack(signal)
    signal[:, 3:] += (FLIGHT.attitude(time).inv() * FLIGHT.axes).apply([0, 0, 9.8])
    return imu_columns(time, signal)


IMU_SLIPS = {
    "in degrees, not radians": lambda: scaled(np.where(GYRO, 180 / np.pi, 1)),
    "in radians, not degrees": lambda: scaled(np.where(GYRO, np.pi / 180, 1)),
    "in g, not m/s^2": lambda: scaled(np.where(ACCEL, 1 / 9.80665, 1)),
    "in m/s^2, not g": lambda: scaled(np.where(ACCEL, 9.80665, 1)),
    "in degrees and g": lambda: scaled(np.where(ACCEL, 1 / 9.80665, 180 / np.pi)),
    "increments, not rates": lambda: scaled(STEP),
    "rates, not increments": lambda: imu_columns(IMU_TIMES, noisy(FLIGHT.rates(IMU_TIMES), STEP), increments=True),
    "gravity has probably been removed": without_gravity,
    "z alone points up": lambda: scaled([1, 1, -1, 1, 1, -1]),
    "z axis probably points up": lambda: scaled([1, -1, -1, 1, -1, -1]),
}


@pytest.mark.slow
@pytest.mark.parametrize("slip", IMU_SLIPS)
def test_an_imu_slip_is_named(tmp_path, slip):
    lines = command("check", standard_mission(tmp_path, imu_data=IMU_SLIPS[slip]())).stderr.splitlines()
    assert [line for line in lines if line.startswith("warning: imu: ") and slip in line]


@pytest.mark.parametrize(
    ("factors", "slip"),
    [(np.where(ACCEL, 1 / 9.8, 1), "in g"), (STEP, "increments, not rates"), ([1, -1, -1, 1, -1, -1], "points up")],
)
def test_some_are_named_even_without_fixes(tmp_path, factors, slip):
    still = Flight((10.0, 20.0, 0.0), lambda t: (0, 0, 0), lambda t: (1, 0.1, 0))
    data = imu_columns(IMU_TIMES, noisy(still.rates(IMU_TIMES), STEP) * factors)
    assert slip in command("check", write_mission(tmp_path, still.initial(), 100, data)).stderr


@pytest.mark.parametrize(
    ("change", "slip"),
    [
        (lambda north, east: (east, north), "latitude and longitude are swapped"),
        (lambda north, east: (north, -east), "longitude has the wrong sign"),
        (lambda north, east: np.radians([north, east]), "degrees and radians are mixed up"),
        (lambda north, east: (north + 3, east), "Check its data, its units"),
    ],
)
def test_fixes_far_from_the_start_are_named(tmp_path, change, slip):
    fixes = standard_fixes()
    fixes["latitude [deg]"], fixes["longitude [deg]"] = change(fixes["latitude [deg]"], fixes["longitude [deg]"])
    warnings = guesses(standard_mission(tmp_path, gnss_data=fixes))
    assert warnings.startswith("gnss: its first fixes lie")
    assert slip in warnings


@pytest.mark.slow
def test_the_slip_is_named_however_the_run_ends(tmp_path):
    mission = standard_mission(tmp_path, imu_data=IMU_SLIPS["rates, not increments"]())
    result = command("run", mission, "--no-report", "--strict", "--set", "estimator.max_iterations=2")
    assert result.exit_code in (2, 3)
    assert "imu: its rows are probably rates" in result.stderr


def test_clocks_that_do_not_overlap_and_a_zero_sigma_are_refused(tmp_path):
    late = standard_fixes() | {"time [s]": standard_fixes()["time [s]"] + 1.7e9}
    result = command("check", standard_mission(tmp_path, gnss_data=late))
    assert (result.exit_code, "gnss" in result.stderr, "same clock" in result.stderr) == (2, True, True)
    result = command("check", standard_mission(tmp_path), "--set", "sensors.gnss.noise.position=0 m")
    assert (result.exit_code, "gnss" in result.stderr, "greater than zero" in result.stderr) == (2, True, True)


def test_sound_data_raise_no_doubt(tmp_path):
    assert not command("check", standard_mission(tmp_path)).stderr


@pytest.mark.parametrize("case", ["thor", "climb", "saturn_flight", "w3b"])
def test_nor_do_the_outside_cases(case):
    warnings = command("check", shared(f"cases/{case}/mission.yaml")).stderr
    assert "probably" not in warnings.lower()
    assert "fixes lie" not in warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "old", "new", "slip"),
    [
        ("thor", "[rad/s]", "[deg/s]", "in radians, not degrees"),
        ("thor", "[m/s^2]", "[g]", "in m/s^2, not g"),
    ],
)
def test_a_wrong_unit_in_an_outside_case_is_named(tmp_path, case, old, new, slip):
    (tmp_path / "imu.csv").write_text(shared(f"cases/{case}/imu.csv").read_text().replace(old, new))
    override = f"sensors.imu.data.file={tmp_path / 'imu.csv'}"
    assert slip in command("check", shared(f"cases/{case}/mission.yaml"), "--set", override).stderr
