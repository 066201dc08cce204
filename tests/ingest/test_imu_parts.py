"""An IMU whose gyros and accelerometers come at their own times."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.log_faults.imu_layouts import FAULTS, TIME, interleaved, triad_table
from tests.support.log_faults.time_tags import keep_rows, set_clock
from tests.support.rocket_logs import ACCELS, GYROS, rocket_logs, run_logs
from tests.support.runs import command, results, said, slow
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission

CLEAN_SIGMA = 0.049  # m/s, of the flight with both triads on each row


def in_two_files(seed=0, steps=(0.01, 0.0125), as_increments=False, end=6.0):
    logs = rocket_logs(seed, end)
    for triad, name in enumerate(("gyro.csv", "accel.csv")):
        logs.tables[name] = triad_table(logs, triad, steps[triad], as_increments)
    del logs.tables["imu.csv"]
    logs.mission["sensors"]["imu"]["data"] = [{"file": "gyro.csv"}, {"file": "accel.csv"}]
    return logs


def read(logs, folder, *overrides):
    return read_data(load_mission(logs.write(folder), overrides))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("fault", FAULTS)
def test_the_flight_solves_as_sharply_as_with_whole_rows(tmp_path, fault, seed):
    FAULTS[fault](logs := rocket_logs(seed))
    outcome = run_logs(logs, tmp_path)
    assert outcome.is_solved and not outcome.messages
    assert outcome.sigmas[1] == pytest.approx(CLEAN_SIGMA, rel=0.05)


@pytest.mark.parametrize("as_increments", [False, slow(True)])
def test_interpolation_keeps_the_integral_and_so_the_random_walk(tmp_path, as_increments):
    logs = in_two_files(steps=(0.004, 0.025), as_increments=as_increments)
    time, force = list(logs.tables["accel.csv"].values())[:2]
    record = read(logs, tmp_path).records["imu"]
    ours = record.signal[:, 3]
    ours, theirs = (ours, force[1:] / 0.025) if as_increments else ((own[1:] + own[:-1]) / 2 for own in (ours, force))
    ours = np.interp(time[1:-1], record.time[1:], np.cumsum(ours * np.diff(record.time)))
    # The noise alone walks by 0.06 m/s in this time.
    assert np.ptp(ours - np.cumsum(theirs * 0.025)[:-1]) < 0.006


def test_a_fault_is_found_in_its_own_file_and_a_gap_in_its_own_channels(tmp_path):
    logs = in_two_files()
    logs.tables["accel.csv"][ACCELS[1]][100] = 9e3
    keep_rows(logs, "gyro", np.r_[:700, 730:900])
    data = read(logs, tmp_path)
    (message,) = said(data)
    assert "accel.csv, line 102" in message and "specific_force_y is 9000" in message
    gaps = data.records["imu"].gaps
    assert sorted(gaps[gaps[:, 1] - gaps[:, 0] > 0.3, 2]) == [0, 1, 2] and gaps[gaps[:, 0] < 0, 2].tolist() == [4]


@pytest.mark.slow
def test_clipping_is_found_in_its_own_part(tmp_path):
    logs = in_two_files(end=24.0)
    force = logs.tables["accel.csv"][ACCELS[0]]
    force[:] = np.minimum(force, round(0.85 * force.max()))
    outcome = run_logs(logs, tmp_path)
    (message,) = outcome.messages
    assert "accel.csv" in message and "specific_force_x" in message and outcome.is_solved


def test_a_platform_may_have_its_gimbal_angles_in_another_file(tmp_path):
    logs = in_two_files(end=0.5)
    time = logs.tables["gyro.csv"][TIME][::7]
    logs.tables["gyro.csv"] = {TIME: time} | {f"gimbal_{name} [rad]": 0.1 * time for name in ("roll", "pitch", "yaw")}
    del logs.mission["vehicles"]["rocket"]["initial"]["attitude"]
    imu = logs.mission["sensors"]["imu"]
    logs.mission["sensors"]["imu"] = {"type": "platform_imu", "data": imu["data"], "orientation": {"azimuth": "0 deg"}}
    record = read(logs, tmp_path).records["imu"]
    assert_allclose(record.gimbals, np.outer(time, [1, 0.1, 0.1, 0.1]))
    assert (record.time == logs.tables["accel.csv"][TIME]).all() and not len(record.gaps)


@pytest.mark.slow
def test_axes_and_conditioning_act_on_the_parts(tmp_path):
    plain = read(logs := in_two_files(), tmp_path).records["imu"].signal
    logs.mission["sensors"]["imu"] |= {
        "axes": {"accel": ["y", "x", "-z"]},
        "conditioning": [{"step": "low_pass", "channels": ["angular_rate"], "cutoff": "10 Hz"}],
    }
    signal = read(logs, tmp_path).records["imu"].signal
    assert_allclose(signal[:, 3:], plain[:, [4, 3, 5]] * [1, 1, -1])
    assert np.diff(signal[:200, :3], axis=0).std() < np.diff(plain[:200, :3], axis=0).std() / 4


def test_alternate_rows_may_come_in_batches(tmp_path):
    logs = rocket_logs(0, 6.0)
    whole = logs.tables["imu.csv"]
    stamps = whole[TIME][np.arange(len(whole[TIME])) // 10 * 10 + 9]
    parts = ({TIME: stamps} | {header: whole[header] for header in headers} for headers in (GYROS, ACCELS))
    logs.tables["imu.csv"] = interleaved(*parts)
    assert_allclose(read(logs, tmp_path).records["imu"].time, whole[TIME], atol=1e-6)


@pytest.mark.slow
def test_a_clock_step_in_every_part_is_confirmed_block_by_block(tmp_path):
    set_clock(logs := in_two_files(end=24.0), ("gyro", "accel", "gnss"), 11.1, 2.345)
    outcome = run_logs(logs, tmp_path)
    assert outcome.is_solved and "sensors.imu.data.1.clock_steps" in outcome.messages[0]
    assert (mended := outcome.mended()).is_solved and not mended.messages


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["scale", "clock"])
def test_the_fix_of_another_fault_names_the_blocks(tmp_path, fault):
    logs = in_two_files(end=24.0)
    if fault == "scale":
        logs.tables["accel.csv"] |= {header: logs.tables["accel.csv"][header] / 9.80665 for header in ACCELS}
    else:
        set_clock(logs, ("gyro", "accel"), -np.inf, 18.0)
    outcome = run_logs(logs, tmp_path)
    assert "data.1." in outcome.messages[0] and outcome.mended().is_solved


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("data=[]", "needs a block for each file"),
        ("data.1.fiel=a.csv", "sensors.imu.data.1.fiel: unknown key"),
        ("data.1.file=none.csv", "sensors.imu.data.1.file: "),
        ("data.1.file=gnss.csv", "gnss.csv has no column of this IMU"),
        ("data.1.file=gyro.csv", "are the same channel"),
        ("data.1=null", "lacks specific_force_x"),
        ("data.1.columns.time.offset=100 s", "have no time in common"),
    ],
)
def test_mistakes_in_the_list_are_named(tmp_path, override, expected):
    ran = command("check", in_two_files(end=0.5).write(tmp_path), f"--set=sensors.imu.{override}")
    assert ran.exit_code == 2 and expected in " ".join(ran.output.split())


@pytest.mark.slow
def test_every_command_takes_the_list(tmp_path):
    mission = (logs := in_two_files()).write(tmp_path)
    assert "interpolated to the times of angular_rate" in command("check", mission).output
    assert command("run", mission).exit_code == 0
    page = (results(mission) / "report.html").read_text()
    assert "imu: angular rate x" in page and "imu: specific force z" in page

    before = json.loads((results(mission) / "summary.json").read_text())["parameters"]["imu.accel_bias.x"]["value"]
    logs.tables["accel.csv"][ACCELS[0]] += 0.02
    assert command("run", logs.write(tmp_path), "--no-report").exit_code == 0
    after = json.loads((results(mission) / "summary.json").read_text())["parameters"]["imu.accel_bias.x"]["value"]
    assert after - before > 0.005

    assert command("simulate", mission, "--out", tmp_path / "simulated").exit_code == 0
    assert command("run", tmp_path / "simulated" / "mission.yaml", "--no-report", "--strict").exit_code == 0
