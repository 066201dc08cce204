"""Simulated rockets' logs with any choice of instruments, taken through `init` and `run` and set beside the truth."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import trajrecon
from tests.support.flights import read_csv
from trajrecon.drafting.init import init
from trajrecon.simulation.hobby_rocket.flight import fly
from trajrecon.simulation.hobby_rocket.launch import Launch
from trajrecon.simulation.hobby_rocket.telemega import measure
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.geoid import sea_level_below

BOOT = 500.0  # s before ignition
NED = ("north", "east", "down")


@cache
def simulated(seed, **changes):
    """The truth, and the columns of a home-made logger at 50 Hz whose z is along the nose."""
    truth = fly(replace(Launch.drawn(seed), **changes))
    signals, time = measure(truth, seed), truth.time[::2]
    fixes = signals.fixes[np.searchsorted(signals.fix_time, time, "right") - 1]
    force, rate = signals.specific_force[::2, [1, 2, 0]] / 9.80665, np.degrees(signals.angular_rate[::2, [1, 2, 0]])
    return truth, {
        "time_ms": np.round(1000 * (time + BOOT)),
        **dict(zip(("ax", "ay", "az", "gx", "gy", "gz"), [*force.T, *rate.T], strict=True)),
        "accel[m/s^2]": signals.axial_force[::2],
        "pressure": signals.pressure[::2] / 100,
        "lat": np.degrees(fixes[:, 0]),
        "lon": np.degrees(fixes[:, 1]),
        "gps_alt": fixes[:, 2] - sea_level_below("egm96", fixes),
    }


def chosen(columns, instruments):
    """A copy with the time and the named instruments alone."""
    names = {
        "imu": "ax ay az gx gy gz",
        "axial": "accel[m/s^2]",
        "baro": "pressure",
        "fixes": "lat lon",
        "heights": "gps_alt",
    }
    return {name: columns[name].copy() for name in " ".join(["time_ms", *map(names.get, instruments.split())]).split()}


def seconds_of(columns):
    """Since ignition."""
    return columns["time_ms"] / 1000 - BOOT


def drafted(folder, truth, columns, rows=slice(None)):
    """The mission's path, and what `init` said."""
    log, pad = folder / "log.csv", truth.geodetic[0]
    np.savetxt(log, np.column_stack(list(columns.values()))[rows], "%.10g", ",", header=",".join(columns), comments="")
    site = None if "lat" in columns else "{}, {}, {}".format(*np.degrees(pad[:2]), pad[2])
    return folder / "mission.yaml", init([log], folder, site)


@dataclass
class Flown:
    summary: dict
    table: dict
    time: np.ndarray
    z: np.ndarray
    """(rows, 3): the errors of position over their sigmas."""

    @property
    def events(self):
        return self.summary["vehicles"]["rocket"]["events"]


def flown(mission, truth):
    summary = trajrecon.run(mission)
    table = read_csv(mission.parent / "out" / "mission" / "trajectory_rocket.csv")
    time, fixed = table["time"] - BOOT, np.column_stack([table[axis] for axis in "xyz"])
    local = (fixed - WGS84.fixed_from_geodetic(truth.geodetic[0])) @ fixed_from_ned(truth.geodetic[0])
    error = local - np.column_stack([np.interp(time, truth.time, own) for own in truth.position.T])
    return Flown(summary, table, time, error / np.column_stack([table[f"sigma_{axis}"] for axis in NED]))
