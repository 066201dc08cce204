"""The invented files that the scenes of `key_trials` name."""

import numpy as np

from tests.support.flights import write_csv
from tests.support.formats import rows_of, write_workbook

_GRAVITY = "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 4\nend_of_head\n"
_INERTIAL = (("angular_rate", "rad/s"), ("specific_force", "m/s^2"))
_TRACKING = """CCSDS_TDM_VERS = 2.0
META_START
TIME_SYSTEM = UTC
PARTICIPANT_1 = site
PARTICIPANT_2 = craft
MODE = SEQUENTIAL
PATH = 1,2,1
RANGE_UNITS = km
META_STOP
DATA_START
RANGE = 2024-02-01T12:00:01 3.1
RANGE = 2024-02-01T12:00:02 3.0
RANGE = 2024-02-01T12:00:03 2.9
DATA_STOP
"""


def _flight(time):
    """About that of the scenes' coasting vehicle."""
    place = {"latitude [deg]": 47 + time / 556, "longitude [deg]": 11 + time / 3800}
    place["height [m]"] = 2000 + 50 * time - 4.9 * time**2
    velocity = (200 + 0 * time, 20 + 0 * time, 9.8 * time - 50)
    velocity = {f"velocity_{axis} [m/s]": own for axis, own in zip(("north", "east", "down"), velocity, strict=True)}
    return {"time [s]": time} | place | velocity


def _dirty(seed):
    """Velocities with a hold, a spike and a gap in every second, and two plateaus."""
    time = np.arange(240) / 40
    row, noise = np.arange(240) % 40, np.random.default_rng(seed).standard_normal((2, 240))
    values = np.array([[200], [20]]) + 0.1 * noise + np.clip(np.sin(2 * np.pi * time), -0.99, 0.99)
    values[:, row == 5] += 3
    values[:, (row > 8) & (row < 12)] = [[201.2], [21.2]]
    kept = (row < 28) | (row > 32)
    return {"time [s]": time[kept], "velocity_north [m/s]": values[0, kept], "velocity_east [m/s]": values[1, kept]}


def _pad():
    """An IMU and a receiver that stand with the nose 60 deg up, and sway."""
    time = np.arange(-2, 122) / 20
    noise = np.random.default_rng(3).standard_normal((6, len(time))) / 99
    names = [f"{kind}_{axis} [{unit}]" for kind, unit in _INERTIAL for axis in "xyz"]
    place = {name: own[0] + 1e-8 * noise[0] for name, own in _flight(np.zeros(1)).items() if name[0] in "lh"}
    return {"time [s]": time} | place | dict(zip(names, noise + np.c_[[0, 0, 0, 8.49, 0, -4.9]], strict=True))


def write_files(folder):
    time = np.arange(0.0, 7.0)
    motion = {"velocity_north [m/s]": 200 + 9 * time, "velocity_east [m/s]": 20 + 3 * time**2}
    motion |= {"velocity_down [m/s]": -50 - 2 * time**2, "roll [deg]": 5 + 2 * time**2}
    motion |= {"pitch [deg]": 10 + time**2, "pitch_up [deg]": 10 + 2 * time, "heading [deg]": 6 + 8 * time - time**2}
    height, fixes, dirty = np.arange(0.0, 9000, 1000), _flight(time), _dirty(1)
    air = {"height [m]": height, "pressure [hPa]": 1010 * np.exp(-height / 8000), "dew_point [K]": 270 - height / 99}
    air |= {"temperature [K]": 290 - height / 150, "wind_north [m/s]": height / 500, "wind_east [m/s]": 3 + 0 * height}
    clocks = {"week": 2299 + 0 * time, "mixed_weeks": 2299 + time // 3, "of_week": 388818 + time}
    triad = [f"magnetic_field_{axis} [uT]" for axis in "xyz"]
    tables = {
        "profile": {"time [s]": time} | motion,
        "centre": {"time [s]": time, "x [m]": time**2 / 10, "other [m]": time},
        "thrust": {"time [s]": time, "thrust [N]": 2000 + 0 * time, "other [N]": 3000 + 0 * time},
        "fixes": fixes | clocks | {"unix": 1706788800 + time, "id": time % 2, "alt": fixes["height [m]"] + 2},
        "path": _flight(np.arange(-1, 7, 0.25)),
        "compass": {"time [s]": time, "load": time / 6, **dict.fromkeys(triad, 20 + time)},
        "still": {"time [s]": time, "velocity_north [m/s]": time / 99, "angular_rate_x [deg/s]": time / 99},
        "heights": {"time [s]": np.arange(60) / 10, "height [m]": 2000 + 99 * np.sin(np.arange(60) / 20)},
        "days": {"time [s]": [43201, 43202, 80000, 1, 43201, 43202], "velocity_north [m/s]": 200 + time[:6]},
        "pad": _pad(),
        "dirty": dirty,
        "spare": _dirty(2) | {"time [s]": dirty["time [s]"] + 0.25},
        "twice": {name: np.concatenate([own, _dirty(2)[name]]) for name, own in dirty.items()},
        "air": air | {"id": height // 1000 % 2, "warm [K]": 300 - height / 150},
        "wyoming": {"pressure_hPa": air["pressure [hPa]"], "geopotential height_m": height},
        "warm_air": air | {"temperature [K]": 300 - height / 150},
        "eop": {
            "mjd_utc": [60341, 60342],
            "pole_x [arcsec]": [0.07, 0.068],
            "pole_y [arcsec]": [0.21, 0.212],
            "ut1_minus_utc [s]": [0, 0],
        },
    }
    for name, columns in tables.items():
        write_csv(folder / f"{name}.csv", columns)
    (folder / "torn.csv").write_text((folder / "fixes.csv").read_text() + "9,1\n9,2\n")
    local = {"time [s]": time, "x [m]": 200 * time, "y [m]": 20 * time, "z [m]": 4.9 * time**2 - 50 * time}
    sheets = {"first": local, "second": local | {"y [m]": 21 * time}}
    write_workbook(folder / "local.xlsx", {name: rows_of(own) for name, own in sheets.items()})
    write_workbook(folder / "air.xlsx", {"cold": rows_of(air), "warm": rows_of(tables["warm_air"])})
    rows = (f"gfc {n} {m} 1e-4 {1e-4 * bool(m)}\n" for n in range(2, 5) for m in range(n + 1))
    (folder / "field.gfc").write_text(_GRAVITY + "".join(rows))
    (folder / "motor.eng").write_text("M2000 98 700 P 4 7 none\n0.1 2000\n5 2000\n5.1 0\n")
    (folder / "ranges.tdm").write_text(_TRACKING)
    rows = (f"2024-02-01,2024-02-0{1 + (second > 2)},{43200 + second},{200 + second}\n" for second in range(30))
    (folder / "dated.csv").write_text("date,mixed_dates,time [s],velocity_north [m/s]\n" + "".join(rows))
