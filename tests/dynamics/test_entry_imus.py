"""An IMU that reports its attitude, and a lone accelerometer of drag, against an entry that SciPy has flown."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.entries import QUATERNION, attitude, deceleration, flight, reconstruct, reported, write_entry
from tests.support.flights import local_axes, stack
from trajrecon.core.errors import InputError

FILE_FROM_BODY = Rotation.from_matrix([[0, 1, 0], [0, 0, 1], [1, 0, 0]])


def misses(path):
    """Of position along the local axes (m), and of attitude (deg)."""
    local = local_axes(path["latitude"], path["longitude"])
    ours = local * Rotation.from_euler("ZYX", stack(path, "{}", ("heading", "pitch", "roll")), degrees=True)
    turn = (ours.inv() * attitude(path["time"]) * FILE_FROM_BODY).magnitude()
    return local.inv().apply(stack(path, "{}", "xyz") - flight()(path["time"])[:3].T), np.degrees(turn)


@pytest.mark.slow
@pytest.mark.parametrize("frame", ["NED", "inertial", "fixed"])
def test_a_spinning_capsule_is_followed_through_sign_flips_and_changes_of_rate(tmp_path, frame):
    summary, path, _ = reconstruct(write_entry(tmp_path, *reported(frame)))
    position, turn = misses(path)
    assert not summary["warnings"]
    assert np.abs(position).max() < 3
    assert turn.max() < 1e-3


@pytest.mark.slow
def test_the_alignment_is_the_turn_of_the_reported_attitude_about_the_frames_axes(tmp_path):
    sensor, columns = reported()
    turned = Rotation.from_rotvec([0, 0.01, 0]) * attitude(columns["time [s]"])
    columns.update(zip(QUATERNION, turned.as_quat().T, strict=True))
    path = reconstruct(
        write_entry(tmp_path, sensor, columns), "sensors.imu.errors.alignment={value: [0, 0.01 rad, 0]}"
    )[1]
    assert np.abs(misses(path)[0]).max() < 3


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["rows", "quaternions", "zeros"])
def test_a_gap_of_over_half_a_turn_is_in_the_sigmas(tmp_path, lost):
    sensor, columns = reported()
    gap = (columns["time [s]"] > 60) & (columns["time [s]"] < 67)
    for name in QUATERNION:
        columns[name][gap] = 0 if lost == "zeros" else np.nan
    columns = {name: own[~gap] if lost == "rows" else own for name, own in columns.items()}
    mission = write_entry(tmp_path, sensor, columns)
    (tmp_path / "imu.csv").write_text((tmp_path / "imu.csv").read_text().replace("nan", ""))
    summary, path, air = reconstruct(mission, "vehicles.capsule.initial.position.sigma=3 m")
    position, turn = misses(path)
    assert "imu_gap" in {finding["code"] for finding in summary["findings"]}
    assert np.abs(position / stack(path, "sigma_{}")).max() < 3
    assert (turn < 1e-3 + 3 * np.linalg.norm(stack(path, "sigma_{}", ("roll", "pitch", "heading")), axis=1)).all()
    assert np.isfinite(air["density"][air["time"] == 100]).all()
    assert np.nanmax(np.abs(air["temperature"] - 180) / air["sigma_temperature"]) < 3


@pytest.mark.slow
def test_a_clipped_peak_of_drag_is_found_at_one_sample_a_second(tmp_path):
    sensor, columns = deceleration(1.0)
    force = columns["deceleration [m/s^2]"]
    peak, columns["deceleration [m/s^2]"] = force.argmax(), np.minimum(force, 0.9 * force.max())
    summary, path, air = reconstruct(write_entry(tmp_path, sensor, columns))
    miss = stack(path, "{}", "xyz") - flight()(path["time"])[:3].T
    assert "saturation" in {finding["code"] for finding in summary["findings"]}
    assert (np.linalg.norm(miss, axis=1) < 3 * np.linalg.norm(stack(path, "sigma_{}"), axis=1)).all()
    assert np.isnan(air["density"][peak // 2])
    assert np.nanmax(np.abs(air["temperature"] - 180) / air["sigma_temperature"]) < 3


@pytest.mark.slow
def test_the_attitude_may_have_a_file_and_a_rate_of_its_own(tmp_path):
    sensor, columns = reported()
    time = np.arange(-0.1, 151, 0.2)
    rows = np.column_stack([time, attitude(time).as_quat()])
    np.savetxt(tmp_path / "turn.csv", rows, "%.9g", ",", header=",".join(["time [s]", *QUATERNION]), comments="")
    forces = {name: own for name, own in columns.items() if name not in QUATERNION}
    mission = write_entry(tmp_path, sensor | {"data": [{"file": "imu.csv"}, {"file": "turn.csv"}]}, forces)
    assert np.abs(misses(reconstruct(mission)[1])[0]).max() < 3


@pytest.mark.parametrize(
    ("keys", "spoil", "words"),
    [
        ({"frame": "EME2000"}, {}, "needs the mission's `epoch`"),
        ({"axes": ["z", "y", "x"]}, {}, "mirror image"),
        ({}, {"quaternion_w": 2}, "length is not 1"),
        ({}, {"quaternion_w": None}, "needs all of"),
        ({}, dict.fromkeys(QUATERNION), "needs quaternion_w"),
    ],
)
def test_an_attitude_that_means_nothing_is_refused(tmp_path, keys, spoil, words):
    sensor, columns = reported()
    columns = {name: own * factor for name, own in columns.items() if (factor := spoil.get(name, 1))}
    with pytest.raises(InputError, match=words):
        reconstruct(write_entry(tmp_path, sensor | keys, columns))


def test_a_deceleration_with_the_sign_of_an_acceleration_is_refused(tmp_path):
    sensor, columns = deceleration()
    columns["deceleration [m/s^2]"] *= -1
    with pytest.raises(InputError, match="mostly negative"):
        reconstruct(write_entry(tmp_path, sensor, columns))
