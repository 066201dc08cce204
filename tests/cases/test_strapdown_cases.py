"""The acceptance cases that were recorded or simulated outside the project."""

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import NED, attitude_of, ecef, read_csv, rms, stack
from tests.support.runs import shared

PLACE, EULER = ("latitude", "longitude", "height"), ("roll", "pitch", "heading")
PLAIN = "15 % above a plain 15-state smoother, whose figures are rounded"


def positions(table):
    return ecef(*stack(table, "{}", PLACE).T)


def test_thor_fits_its_fixes_and_the_onboard_attitude_as_a_plain_smoother_does(solved_case):
    summary, out = solved_case("thor")
    assert summary["converged"]
    assert summary["consistent"]
    channels = [summary["residuals"][f"gnss.{kind}{axis}"] for kind in ("", "velocity_") for axis in NED]
    assert all(own["used"] == 329 for own in channels)

    ours, onboard = read_csv(out / "trajectory_thor.csv"), read_csv(shared("cases/thor/onboard.csv"))
    apart = [np.interp(ours["time"], onboard["time"], np.unwrap(onboard[a], period=360)) - ours[a] for a in EULER]
    apart = np.sqrt(np.mean(((np.array(apart) + 180) % 360 - 180) ** 2, axis=1))
    with Figures("thor, a real flight: RMS", "reference") as table:
        names = [
            f"{kind} residual {axis} [{unit}]"
            for kind, unit in (("position", "m"), ("velocity", "m/s"))
            for axis in NED
        ]
        for name, own, plain in zip(names, channels, [0.89, 0.49, 0.67, 0.19, 0.17, 0.39], strict=True):
            table.add(name, own["rms"], plain, at_most=1.15 * plain, why=PLAIN)
        for angle, size, plain in zip(EULER, apart, [0.6, 0.3, 1.3], strict=True):
            table.add(f"{angle} from the onboard solution [deg]", size, plain, at_most=1.15 * plain, why=PLAIN)


@pytest.mark.slow
def test_thor_bridges_four_withheld_windows(tmp_path):
    starts = np.array([290, 360, 430, 500])
    windows = [[f"{start} s", f"{start + 20} s"] for start in starts]
    summary = trajrecon.run(shared("cases/thor/mission.yaml"), tmp_path, overrides=[f"sensors.gnss.withhold={windows}"])
    assert summary["converged"]
    fixes = read_csv(shared("cases/thor/gnss.csv"))
    inside = (np.abs(fixes["time"][:, None] - starts - 10) <= 10).any(axis=1)
    misses = {}
    for kind in ("trajectory", "filtered"):
        table = read_csv(tmp_path / f"{kind}_thor.csv")
        path = np.column_stack([np.interp(fixes["time"][inside], table["time"], axis) for axis in positions(table).T])
        misses[kind] = rms(path - positions(fixes)[inside])
    with Figures("thor: RMS miss of the fixes withheld in four 20 s windows", "reference") as table:
        table.add("smoothed [m]", misses["trajectory"], 2.3, at_most=2.6, why="13 % above a plain 15-state smoother")
        table.add("filtered [m]", misses["filtered"], 11, relative=0.15, why="a plain filter's, rounded to two digits")
    reported = np.linalg.norm([summary["residuals"][f"gnss.{axis}"]["withheld_rms"] for axis in NED])
    assert reported == pytest.approx(misses["trajectory"], abs=0.02)


def test_climb_meets_its_truth(tmp_path):
    summary = trajrecon.run(shared("cases/climb/mission.yaml"), tmp_path)
    assert summary["converged"]
    assert summary["consistent"]
    ours, truth = read_csv(tmp_path / "trajectory_aircraft.csv"), read_csv(shared("cases/climb/truth.csv"))
    assert np.array_equal(ours["time"], truth["time"])
    errors = [
        rms(positions(ours) - positions(truth)),
        rms(stack(ours, "velocity_{}") - stack(truth, "velocity_{}")),
        rms((attitude_of(ours) * attitude_of(truth).inv()).as_rotvec(degrees=True)),
    ]
    biases = {"gyro": [0.721e-6, 2.099e-6, 3.817e-6], "accel": [-1.614e-3, 3.122e-3, 0.195e-3]}
    with Figures("climb, simulated by pyins: RMS from the truth", "GTSAM") as table:
        names = ("position [m]", "velocity [m/s]", "attitude [deg]")
        for name, error, peer, most in zip(names, errors, (0.35, 0.009, 0.007), (0.37, 0.010, 0.008), strict=True):
            table.add(name, error, peer, at_most=most, why="both are optimal smoothers; this allows for rounding")
    with Figures("climb: the IMU's biases, in SI units", "truth") as table:
        for triad, values in biases.items():
            for axis, value in zip("xyz", values, strict=True):
                found = summary["parameters"][f"imu.{triad}_bias.{axis}"]
                gravity = 35e-6 * 9.80665 * ((triad, axis) == ("accel", "z"))
                why = "four of its sigmas" + ", and the 35 ug by which that simulator's gravity differs" * bool(gravity)
                table.add(f"{triad}_bias.{axis}", found["value"], value, absolute=4 * found["sigma"] + gravity, why=why)
