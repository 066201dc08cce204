"""The mission of a simulated car."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.drives import END, IMU_STEP, drive, log_of
from tests.support.flights import imu_columns, read_csv, rms, stack, write_csv
from tests.support.runs import command
from trajrecon.core.errors import InputError
from trajrecon.drafting.logs.stream import Account
from trajrecon.drafting.vehicles.mission import draft_vehicle

TURNS = Rotation.create_group("O").as_matrix().round()


def drafted(imu=None, fixes=None):
    """The mission, and what was said."""
    logs = [log_of(f"{kind}.csv", kind, own) for kind, own in (("imu", imu), ("gnss", fixes)) if own]
    draft = draft_vehicle([log.streams[0] for log in logs], None, account := Account())
    return yaml.safe_load(draft.text("", [], Path())), " ".join(account.found + account.assumed)


def split(imu):
    time, *signal = imu.values()
    return time, np.column_stack(signal)


def until(mission):
    return float(mission["vehicles"]["vehicle"]["phases"][0]["until"].split()[0])


def matrix_of(names):
    return np.array([np.eye(3)["xyz".index(name[-1])] * (-1 if name[0] == "-" else 1) for name in names])


@pytest.mark.parametrize("case", [*range(4), *(pytest.param(own, marks=pytest.mark.slow) for own in range(4, 48))])
def test_the_axes_are_found_however_the_imu_lies_and_whichever_hand_it_has(case):
    (_, imu, fixes), turn = drive(case // 4), TURNS[7 * case % 24]
    gyro, accel = (sign * turn for sign in [(1, 1), (-1, -1), (1, -1), (-1, 1)][case % 4])
    time, signal = split(imu)
    mission, said = drafted(imu_columns(time, np.hstack([signal[:, :3] @ gyro, signal[:, 3:] @ accel])), fixes)
    axes = mission["sensors"]["imu"]["axes"]
    found = [matrix_of(axes[triad] if isinstance(axes, dict) else axes) for triad in ("gyro", "accel")]
    assert np.array_equal(found, [gyro, accel])
    assert ("left-handed" in said) == bool(case % 4)


@pytest.mark.parametrize(
    ("force", "rate", "rows", "is_impact"),
    [(150, 0, 3, True), (40, 20, 4, True), (35, 3, 3, False), (900, 90, 1, False)],
)
def test_a_crash_ends_the_flight_but_a_hard_landing_or_a_corrupt_row_does_not(force, rate, rows, is_impact):
    _, imu, fixes = drive(0)
    time, signal = split(imu)
    signal[round(60 / IMU_STEP) :][:rows] += [rate, 0, 0, 0, 0, -force]
    mission, said = drafted(imu_columns(time, signal), fixes)
    assert until(mission) == pytest.approx(59 if is_impact else END - 1, abs=0.25)
    assert ("before an impact at" in said) == is_impact


def test_the_flight_starts_after_wild_first_fixes():
    _, imu, fixes = drive(0)
    mission, _ = drafted(imu, fixes | {"height [m]": fixes["height [m]"] + 1300 * (fixes["time [s]"] < 3)})
    assert mission["vehicles"]["vehicle"]["start"]["time"] == "3 s"


def test_only_a_plain_receiver_has_a_slow_error():
    _, imu, fixes = drive(0)
    claims = {f"sigma_{axis} [m]": 0.02 + 0 * fixes["time [s]"] for axis in ("north", "east", "down")}
    assert "position_bias" in drafted(imu, fixes)[0]["sensors"]["gnss"]["errors"]
    assert "position_bias" not in drafted(imu, fixes | claims)[0]["sensors"]["gnss"]["errors"]


@pytest.mark.parametrize("kinds", ["imu", "imu fixes", "fixes"])
def test_a_log_that_never_moves_is_refused(kinds):
    """Its motors shake it, and its fixes wander by metres."""
    random, time = np.random.default_rng(0), np.arange(0, 120, 0.02)
    imu = imu_columns(time, random.normal([0, 0, 0, 0, 0, -9.8], np.repeat([0.05, 0.5], 3), (len(time), 6)))
    wander = 0.4 * random.normal(size=(3, 120)).cumsum(axis=1) * [[1e-5], [1e-5], [2]] + [[47], [11], [600]]
    fixes = dict(
        zip(["time [s]", "latitude [deg]", "longitude [deg]", "height [m]"], [time[::50], *wander], strict=True)
    )
    with pytest.raises(InputError, match=r"\.csv: the vehicle never moves"):
        drafted(imu if "imu" in kinds else None, fixes if "fixes" in kinds else None)


def test_a_vehicle_with_no_fixes_is_refused():
    with pytest.raises(InputError, match=r"imu\.csv: the vehicle moves, but .* no fixes"):
        drafted(drive(0)[1])


@pytest.mark.slow
@pytest.mark.parametrize(("has_imu", "columns"), [(True, 7), (True, 4), (False, 7), (False, 4), (False, 3)])
def test_init_and_run_follow_the_drive(tmp_path, has_imu, columns):
    flight, imu, fixes = drive(1)
    write_csv(tmp_path / "imu.csv", imu), write_csv(tmp_path / "gnss.csv", dict(list(fixes.items())[:columns]))
    logs = [tmp_path / "imu.csv"] * has_imu + [tmp_path / "gnss.csv"]
    made = command("init", *logs, "--to", tmp_path, *["--heights", "ellipsoid"] * (columns > 3))
    assert made.exit_code == 0, made.output
    summary = trajrecon.run(tmp_path / "mission.yaml", tmp_path / "out")
    assert (summary["converged"], summary["inconsistencies"]) == (True, [])
    table = read_csv(tmp_path / "out" / "trajectory_vehicle.csv")
    level = {} if has_imu else dict.fromkeys(("roll", "pitch", "heading"), 0 * table["time"])
    position, velocity, turn = flight.errors(table | level)
    assert (np.abs(position) < 3 * stack(table, "sigma_{}")).all()
    assert rms(position[:, :2]) < 0.5
    assert rms((velocity / stack(table, "sigma_velocity_{}")).ravel()) < 1.5
    assert not has_imu or rms(turn) < 2
