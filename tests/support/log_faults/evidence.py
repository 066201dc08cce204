"""Faults that no file shows by itself: a clock, a site, a scale or an axis that only the other sensors belie.

Each returns the sensors that may be blamed, the code of the cause, and the size where there is one.
"""

from dataclasses import dataclass

import numpy as np

from tests.support.flights import ecef, geodetic, local_axes
from tests.support.rocket_logs import ACCELS, FIX_STEP, GYROS, START

TIME = "time [s]"
VELOCITIES = [f"velocity_{axis} [m/s]" for axis in ("north", "east", "down")]


@dataclass
class Cause:
    sensor: str
    code: str
    size: float | None = None


def _add(logs, name, kind, columns, **keys):
    logs.tables[f"{name}.csv"] = columns
    logs.mission["sensors"][name] = {"type": kind, "target": "rocket", "data": {"file": f"{name}.csv"}, **keys}


def _site(latitude, longitude, height):
    return {"latitude": f"{latitude:.8f} deg", "longitude": f"{longitude:.8f} deg", "height": f"{height:.3f} m"}


def add_radar(logs):
    """Some kilometres from the rail, from 2 s on. Returns its site."""
    random, time = logs.random, np.round(np.arange(2, logs.end, FIX_STEP), 6)
    bearing, distance = random.uniform(0, 2 * np.pi), random.uniform(3e3, 8e3)
    place = logs.flight.origin + logs.flight.axes.apply([distance * np.cos(bearing), distance * np.sin(bearing), 0])
    site = [float(own[0]) for own in geodetic(place[None])]
    north, east, down = local_axes(*site[:2]).inv().apply(logs.flight.position(time) - ecef(*site)).T
    level, noise = np.hypot(north, east), random.normal(size=(3, len(time)))
    columns = {
        TIME: time,
        "range [m]": np.hypot(level, down) + 3 * noise[0],
        "azimuth [deg]": (np.degrees(np.arctan2(east, north)) + 0.02 * noise[1]) % 360,
        "elevation [deg]": np.degrees(np.arctan2(-down, level)) + 0.02 * noise[2],
    }
    stated = {"range": "3 m", "azimuth": "0.02 deg", "elevation": "0.02 deg"}
    _add(logs, "radar", "radar", columns, site=_site(*site), noise=stated)
    return site


def add_ahrs(logs):
    """Quaternions, with the scalar part first."""
    from scipy.spatial.transform import Rotation

    time = np.round(np.arange(START, logs.end, FIX_STEP), 6)
    local = local_axes(*geodetic(logs.flight.position(time))[:2]).inv() * logs.flight.attitude(time)
    noise = Rotation.from_rotvec(0.5 * logs.random.normal(size=(len(time), 3)), degrees=True)
    parts = np.roll((noise * local).as_quat(), 1, axis=1).T
    _add(logs, "ahrs", "attitude", {TIME: time, **{f"q{i}": part for i, part in enumerate(parts)}}, noise="0.5 deg")
    logs.mission["sensors"]["ahrs"]["data"]["columns"] = {f"quaternion_{p}": f"q{i}" for i, p in enumerate("wxyz")}


def _any_observer(logs):
    name = str(logs.random.choice(["gnss", "radar", "ahrs"]))
    {"gnss": lambda logs: None, "radar": add_radar, "ahrs": add_ahrs}[name](logs)
    return name


def _shift(logs, name, ahead):
    ahead *= logs.random.choice([-1, 1])
    logs.tables[f"{name}.csv"][TIME] = np.round(logs.tables[f"{name}.csv"][TIME] + ahead, 6)
    return Cause(name, "clock_offset", ahead)


def leap_seconds(logs):
    return _shift(logs, _any_observer(logs), float(logs.random.choice([18, 19, 37])))


def latency(logs):
    return _shift(logs, _any_observer(logs), logs.random.uniform(0.05, 1.0))


def any_offset(logs):
    return _shift(logs, _any_observer(logs), 10 ** logs.random.uniform(0.4, 5))


def time_zone(logs):
    return _shift(logs, _any_observer(logs), 3600.0 * logs.random.integers(1, 12))


def imu_offset(logs):
    return _shift(logs, "imu", float(logs.random.choice([18, 37, logs.random.uniform(3, 500)])))


def time_unit(logs):
    """Under a header that says seconds, or under one that says nothing."""
    name = "imu" if logs.random.random() < 0.4 else _any_observer(logs)
    table, factor = logs.tables[f"{name}.csv"], float(logs.random.choice([1e3, 1e6, 1e-3]))
    table[TIME] = table[TIME] * factor
    if logs.random.random() < 0.5:
        logs.tables[f"{name}.csv"] = {"Stamp": table.pop(TIME), **table}
        logs.mission["sensors"][name]["data"].setdefault("columns", {})["time"] = {"from": "Stamp", "unit": "s"}
    return Cause(name, "wrong_unit", max(factor, 1 / factor))


def radar_site(logs):
    """A wrong digit in its latitude or longitude, a lost sign, or a wrong height."""
    true = add_radar(logs)
    site, axis = list(true), logs.random.integers(3)
    size = logs.random.choice([-1, 1]) * logs.random.choice([0.001, 0.01, 0.1, 1] if axis < 2 else [60, 300])
    site[axis] += size if axis == 2 or logs.random.random() < 0.8 else -2 * site[axis]
    logs.mission["sensors"]["radar"]["site"] = _site(*site)
    return Cause("radar", "wrong_site", float(np.linalg.norm(ecef(*site) - ecef(*true))))


def _scale(logs, name, headers, factor):
    for header in headers:
        logs.tables[f"{name}.csv"][header] = logs.tables[f"{name}.csv"][header] * factor


def imu_range(logs):
    factor = float(logs.random.choice([0.25, 0.5, 2, 4]))
    _scale(logs, "imu", GYROS if logs.random.random() < 0.5 else ACCELS, factor)
    return Cause("imu", "wrong_unit")


def wrong_unit(logs):
    slips = [
        ("imu", GYROS, np.pi / 180),
        ("imu", ACCELS, 1 / 9.80665),
        ("imu", ACCELS, 1 / 0.3048),
        ("gnss", ["height [m]"], 1 / 0.3048),
        ("gnss", VELOCITIES, 100.0),
        ("gnss", VELOCITIES[:2], 3600 / 1852),
        ("radar", ["range [m]"], 1 / 0.3048),
        ("radar", ["range [m]"], 1e-3),
        ("radar", ["azimuth [deg]", "elevation [deg]"], np.pi / 180),
    ]
    name, headers, factor = slips[logs.random.integers(len(slips))]
    if name == "radar":
        add_radar(logs)
    _scale(logs, name, headers, factor)
    return Cause(name, "wrong_unit", max(factor, 1 / factor))


def wrong_axes(logs):
    """One axis is reversed, or two are swapped: of the gyros, the accelerometers, both, or the velocities."""
    choices = [("imu", [GYROS]), ("imu", [ACCELS]), ("imu", [GYROS, ACCELS]), ("gnss", [VELOCITIES])]
    name, triads = choices[logs.random.integers(len(choices))]
    table, (one, other) = logs.tables[f"{name}.csv"], logs.random.integers(3, size=2)
    for headers in triads:
        first, second = table[headers[one]], table[headers[other]]
        table[headers[one]], table[headers[other]] = second, first if one != other else -first
    return Cause(name, "wrong_axes")


def quaternion(logs):
    """The scalar part is last, or the rotation is the inverse, or both."""
    add_ahrs(logs)
    table, slip = logs.tables["ahrs.csv"], logs.random.integers(1, 4)
    parts = np.array([table[f"q{i}"] for i in range(4)]) * np.array([1, *[-1 if slip & 1 else 1] * 3])[:, None]
    table |= {f"q{i}": part for i, part in enumerate(np.roll(parts, -1 if slip & 2 else 0, axis=0))}
    return Cause("ahrs", "wrong_axes")


FAULTS = {
    fault.__name__: fault
    for fault in (
        *(leap_seconds, latency, any_offset, time_zone, imu_offset, time_unit),
        *(radar_site, imu_range, wrong_unit, wrong_axes, quaternion),
    )
}
