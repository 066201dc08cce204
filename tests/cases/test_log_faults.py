"""One rocket flight, simulated outside the project, with one fault of a real logger in each folder."""

import re
import shutil

import numpy as np
import pytest

from tests.support.flights import ecef, local_axes, read_csv, stack
from tests.support.rocket_logs import run_mission
from tests.support.runs import shared

pytestmark = pytest.mark.slow
PLACE = ("latitude", "longitude", "height")


class Truth:
    """Stands for a `Flight`, from a table of the true path."""

    def __init__(self, path):
        self.table = read_csv(path)

    def errors(self, table):
        true = {name: np.interp(table["time"], self.table["time"], own) for name, own in self.table.items()}
        apart = ecef(*stack(table, "{}", PLACE).T) - ecef(*stack(true, "{}", PLACE).T)
        position = local_axes(true["latitude"], true["longitude"]).inv().apply(apart)
        return position, stack(table, "velocity_{}") - stack(true, "velocity_{}")


def outcome_of(name, scratch):
    for own in {"clean", name}:
        shutil.copytree(shared(f"faults/logs/{own}"), scratch / own, copy_function=shutil.copyfile)
        (scratch / own).chmod(0o755)
    truth = next(path for own in (name, "clean") if (path := scratch / own / "truth.csv").exists())
    return run_mission(scratch / name / "mission.yaml", Truth(truth))


SOUND = ["clean", "flat_thrust", "positions_only", "alternate_rows", "separate_files", "hemisphere_suffix"]
SOLVED = {
    "batch_bunched": "batches of 12",
    "batch_shared": "batches of 12",
    "clock_step": "set 0.81 s forward",
    "gyro_overflow": "angular_rate_x overflows",
    "height_wraps": "wraps at 32768 ft",
    "hemisphere_columns": "latitude is south",
    "micros_wrap": "wraps after 2^32",
    "minutes_as_degrees": "degrees and minutes",
    "minutes_at_equator": "degrees and minutes",
    "minutes_over_100": "degrees and minutes",
    "unpadded_fraction": "lost their leading zeros",
}
WIDENED = {
    **dict.fromkeys(
        ["clipped_calibrated", "clipped_filtered", "clipped_increments", "clipped_rotated"], "_x saturates"
    ),
    "coarse_degrees": "rounded to 0.001 deg",
    "gyro_clipped": "saturates at about 500 deg/s",
    "no_fix_rows": "150 rows, from 0.4 to 30.2 s, have no fix",
}
NAMED = {
    "accel_range": "imu: its accelerometers read half",
    "gnss_18_s_ahead": "gnss: its clock is 18.0 s ahead",
    "gnss_18_s_behind": "gnss: its clock is 18.0 s behind",
    "gnss_latency": "gnss: its clock is 0.20",
    "local_named": "local coordinates",
    "local_xyz": "local coordinates",
    "millis_as_seconds": "milliseconds read as seconds",
    "quaternion_order": "the scalar part is last",
    "radar_18_s": "radar: its clock is 18.0 s behind",
    "radar_site": "site",
}
_NO_CAUSE = re.compile("not converged|the solution does not fit the data")


@pytest.mark.parametrize("name", SOUND)
def test_it_solves_with_no_finding(tmp_path, name):
    outcome = outcome_of(name, tmp_path)
    assert (outcome.is_solved, outcome.messages) == (True, [])


@pytest.mark.parametrize("name", SOLVED | WIDENED)
def test_it_is_within_its_sigmas_and_one_warning_says_what_was_done(tmp_path, name):
    outcome = outcome_of(name, tmp_path)
    (message,) = outcome.messages
    assert (SOLVED | WIDENED)[name] in message
    assert outcome.is_solved
    if name in SOLVED:
        sound = "positions_only" if name.startswith(("minutes", "hemisphere")) else "clean"
        assert outcome.sigmas == pytest.approx(outcome_of(sound, tmp_path / "sound").sigmas, rel=0.1)


@pytest.mark.parametrize("name", NAMED)
def test_one_message_names_the_cause_and_its_fix_solves_the_flight(tmp_path, name):
    outcome = outcome_of(name, tmp_path)
    assert outcome.code == 2 or not outcome.summary["consistent"]
    (cause,) = (message for message in outcome.messages if not _NO_CAUSE.match(message))
    assert NAMED[name] in cause
    mended = outcome.mended()
    assert (mended.is_solved, mended.messages) == (True, [])


def test_rows_with_the_stamp_before_them_are_not_called_exact_repeats(tmp_path):
    outcome = outcome_of("repeated_stamps", tmp_path)
    assert outcome.is_solved
    assert "other values 100 times" in outcome.messages[0]
    assert "exactly" not in "".join(outcome.messages)


def test_a_mission_that_is_too_large_is_refused_for_its_size(tmp_path):
    outcome = outcome_of("oversize_mission", tmp_path)
    assert (outcome.code, "the mission is too large" in outcome.messages[0]) == (2, True)
