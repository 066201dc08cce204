"""Real multirotors, a car and an aeroplane, by `init` and `run` alone."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import trajrecon
from tests.cases.test_estimated_noise import PLACE, add_z, misses, z_of
from tests.support.figures import Figures
from tests.support.flights import read_csv, rms, stack
from tests.support.runs import command, shared
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account
from trajrecon.formats.arrays.files import open_arrays

pytestmark = pytest.mark.slow


def flown(folder, logs, gaps=()):
    """The summary, the trajectory, and what `init` said. The fixes in the gaps are not used."""
    made = command("init", *map(shared, logs), "--to", folder)
    assert made.exit_code == 0, made.output
    mission = yaml.safe_load((path := folder / "mission.yaml").read_text())
    mission["sensors"]["gnss"].setdefault("exclude", []).extend([f"{start} s", f"{end} s"] for start, end in gaps)
    path.write_text(yaml.safe_dump(mission, sort_keys=False))
    summary = trajrecon.run(path, folder / "out")
    print("", summary["iterations"], *summary["inconsistencies"], *summary["warnings"], sep="\n")
    assert (summary["converged"], summary["consistent"]) == (True, True)
    return summary, read_csv(folder / "out" / "trajectory_vehicle.csv"), made.output


def fixes_of(log):
    stream = next(own for own in read_logs([shared(log)], Account())[0].streams if own.kind == "gnss")
    angles = {name: np.degrees(stream.columns[name]) for name in PLACE[:2]}
    return stream.columns | angles | {"time": stream.time}


def at_gaps(summary, ours, fixes, gaps):
    """The misses of position, less their usual offset; and of velocity, with their sigmas.

    A deleted velocity has its own error, which is as large as the trajectory's. The kept ones' scatter stands for it.
    """
    lag, more = (summary["parameters"][f"gnss.{name}"]["value"] for name in ("time_bias", "velocity_time_bias"))
    inside = np.any([(fixes["time"] >= start) & (fixes["time"] <= end) for start, end in gaps], axis=0)
    kept = ~inside & (fixes["time"] > ours["time"][0] + 1) & (fixes["time"] < ours["time"][-1] - 1)
    miss, _ = misses(ours, fixes | {"time": fixes["time"] - lag})
    then = {name: np.interp(fixes["time"] - lag - more, ours["time"], own) for name, own in ours.items()}
    velocity, sigma = stack(then, "velocity_{}") - stack(fixes, "velocity_{}"), stack(then, "sigma_velocity_{}")[inside]
    print(f"z of velocity by the trajectory's sigma alone: {z_of(velocity[inside], sigma):.2f}")
    return miss[inside] - miss[kept].mean(axis=0), (velocity[inside], np.hypot(sigma, velocity[kept].std(axis=0)))


def logged(log, reader, group):
    with open_arrays(shared(log), reader) as arrays:
        return {own.name: np.array(own.load(), float) for own in arrays.series if own.group == group}


def px4_attitude(log):
    own = logged(log, "ulog", "vehicle_attitude")
    return own["timestamp"] / 1e6, Rotation.from_quat(np.column_stack([own[f"q[{i}]"] for i in (1, 2, 3, 0)]))


def ardupilot_attitude(log):
    own = logged(log, "ardupilot", "ATT")
    return own["TimeMS"] / 1e3, Rotation.from_euler("ZYX", stack(own, "{}", ("Yaw", "Pitch", "Roll")), degrees=True)


def tilt_apart(ours, time, theirs):
    """RMS, in degrees."""
    rows = (ours["time"] > time[0]) & (ours["time"] < time[-1])
    attitude = Rotation.from_euler("ZYX", stack(ours, "{}", ("heading", "pitch", "roll"))[rows], degrees=True)
    down = np.column_stack([np.interp(ours["time"][rows], time, own) for own in theirs.inv().apply([0, 0, 1]).T])
    return np.degrees(rms(attitude.inv().apply([0, 0, 1]) - down))


@pytest.mark.parametrize(
    ("log", "gaps", "span", "attitude", "tuned", "most"),
    [
        (
            "px4_quad/flight.ulg",
            [(t, t + 5) for t in (64, 76, 88, 100)],
            (50, 112, 115.8),
            px4_attitude,
            (0.46, 2),
            (0.7, 3),
        ),
        (
            "arducopter/log171.bin",
            [(t, t + 8) for t in range(97, 205, 25)],
            (85, 235, 239),
            ardupilot_attitude,
            (0.23, 1.5),
            (0.45, 2.5),
        ),
    ],
    ids=["px4", "ardupilot"],
)
def test_a_multirotor_is_followed_until_it_crashes(tmp_path, log, gaps, span, attitude, tuned, most):
    summary, ours, said = flown(tmp_path, [log := f"logs/vehicles/{log}"], gaps)
    assert "before an impact" in said
    assert ours["time"][0] <= span[0] < span[1] <= ours["time"][-1] < span[2]
    miss, velocity = at_gaps(summary, ours, fixes_of(log), gaps)
    with Figures(f"{log}, a real flight with gaps", "tuned") as table:
        table.add("miss [m]", rms(miss), tuned[0], at_most=most[0])
        add_z(table, "z of velocity", z_of(*velocity), 0.5, 1.5)
        table.add("tilt from the autopilot's [deg]", tilt_apart(ours, *attitude(log)), tuned[1], at_most=most[1])
    assert 0.3 < ours["sigma_north"].min() <= ours["sigma_north"].max() < 5


def test_the_car_finds_its_axes_and_bridges_gaps(tmp_path):
    logs, zero = ["logs/vehicles/car/gnss.pos", "logs/vehicles/car/imu.csv"], 19 * 3600 + 34 * 60
    gaps = [(zero + start, zero + start + 9.999) for start in range(75, 560, 40)]
    _, ours, said = flown(tmp_path, logs, gaps)
    assert "-z points down, by gravity, and -x forward" in said
    fixes = fixes_of(logs[0])
    inside = np.any([(fixes["time"] >= start) & (fixes["time"] <= end) for start, end in gaps], axis=0)
    miss, sigma = misses(ours, {name: own[inside] for name, own in fixes.items()})
    with Figures("the car, a real drive: gaps of 10 s in every 40", "tuned") as table:
        table.add("miss [m]", rms(miss), 0.095, at_most=0.12)
        add_z(table, "z", z_of(miss, sigma), 0.5, 1.5)


def test_an_aeroplane_is_followed_through_its_landing(tmp_path):
    gaps = [(middle - 10, middle + 10) for middle in (300, 370, 440, 510)]
    summary, ours, said = flown(tmp_path, ["cases/thor/imu.csv", "cases/thor/gnss.csv"], gaps)
    assert "z points down, by gravity, and x forward" in said
    assert ours["time"][-1] > 600
    miss, _ = at_gaps(summary, ours, fixes_of("cases/thor/gnss.csv"), gaps)
    with Figures("thor, a real flight: four gaps of 20 s", "tuned") as table:
        table.add("miss [m]", rms(miss), 1.9, at_most=2.3)
