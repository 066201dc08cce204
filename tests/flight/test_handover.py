"""A fix with a lever arm at the instant when one phase hands over to another. The data are made without trajrecon."""

import numpy as np
import pytest

import trajrecon
from tests.support.flights import Flight, imu_columns, write_mission
from tests.support.runs import results

ARM, HANDOVER = (6.0, 0, 0), 10.0
# Turning in free fall, with the local gravity near enough for the coast's noise to take up the rest.
FALL = Flight((47.0, 11.0, 3000.0), lambda t: (50 * t, 0, 4.9 * t**2), lambda t: (0.2 * t, 0.3, 0.1 * t))
INERTIAL, COAST = {"dynamics": "inertial", "imu": "imu"}, {"dynamics": "coast", "noise": "0.02 m/s/sqrt(s)"}


def flown(folder, times, phases, lag=0.0, **gnss):
    """The summary, and the largest error of position, with faultless fixes."""
    ticks, fixes = np.arange(-1, 21, 0.02), FALL.fixes(times, ARM)
    fixes["time [s]"] += lag
    initial, arm = FALL.initial(), {"lever_arm": [f"{part} m" for part in ARM], "channels": ["north", "east", "down"]}
    if phases[0]["dynamics"] == "coast":
        del initial["attitude"]
    mission = write_mission(folder, initial, 20, imu_columns(ticks, FALL.rates(ticks)), fixes, gnss=arm | gnss)
    summary = trajrecon.run(mission, overrides=[f"vehicles.craft.phases={phases}"])
    table = np.genfromtxt(results(mission) / "trajectory_craft.csv", delimiter=",", skip_header=1)
    return summary, np.linalg.norm(table[:, 7:10] - FALL.position(table[:, 0]), axis=1)


def test_the_fix_at_the_start_of_a_coast_takes_its_arm_in_the_last_attitude(tmp_path):
    phases = [INERTIAL | {"until": "10 s"}, COAST | {"until": "12 s"}]
    summary, errors = flown(tmp_path, np.arange(1, HANDOVER + 0.5), phases)
    assert summary["residuals"]["gnss.north"]["used"] == 10
    assert errors[:11].max() < 0.01


def test_so_does_one_that_its_estimated_clock_moves_into_the_coast(tmp_path):
    phases, clock = [INERTIAL | {"until": "10 s"}, COAST | {"until": "12 s"}], {"time_bias": {"sigma": "0.1 s"}}
    channels = ["north", "east", "down", "velocity_north", "velocity_east", "velocity_down"]
    summary, _ = flown(tmp_path, np.arange(1.03, HANDOVER + 0.5), phases, -0.04, errors=clock, channels=channels)
    assert summary["parameters"]["gnss.time_bias"]["value"] == pytest.approx(-0.04, abs=0.008)
    assert summary["residuals"]["gnss.north"]["used"] == 10
    assert max(summary["residuals"][f"gnss.{axis}"]["rms"] for axis in ("north", "east", "down")) < 0.05


def test_the_fix_at_the_end_of_a_coast_takes_the_new_attitude(tmp_path):
    attitude = FALL.initial(HANDOVER)["attitude"]
    phases = [COAST | {"until": "10 s"}, INERTIAL | {"until": "20 s", "attitude": attitude}]
    summary, errors = flown(tmp_path, np.arange(HANDOVER, 20), phases)
    assert summary["residuals"]["gnss.north"]["used"] == 10
    assert errors[10:].max() < 0.05


def test_one_within_the_coast_is_refused(tmp_path):
    with pytest.raises(
        trajrecon.InputError, match="lever_arm: this needs the attitude of 'craft', which is unknown from 10 to 12 s"
    ):
        flown(tmp_path, np.arange(1.001, HANDOVER + 0.5), [INERTIAL | {"until": "10 s"}, COAST | {"until": "12 s"}])
