"""Orbits about the Earth as it really turns, flown in the GCRS with ERFA and SciPy and no code of trajrecon's."""

import erfa
import numpy as np
import yaml
from astropy_iers_data import IERS_B_FILE
from scipy.integrate import solve_ivp

from tests.support.flights import write_csv

GM, RADIUS, J2 = 3.986004418e14, 6378136.3, 1.08262668e-3
BIAS = erfa.bp06(2451545.0, 0.0)[0]
"""eme2000_from_gcrs."""


def c04_lines(first, count):
    """Of the package's file, from this modified Julian date."""
    with open(IERS_B_FILE) as file:  # noqa: PTH123
        return [line for line in file if line[0] != "#"][int(first) - 37665 :][:count]


class Sky:
    """Times are elapsed seconds from a UTC `epoch`. The pole and UT1 - TAI are linear between the rows of C04."""

    def __init__(self, epoch, days=3):
        self.epoch = epoch
        utc = erfa.dtf2d("UTC", *map(int, epoch.translate(str.maketrans("-T:Z", "    ")).split()))
        self.day, self.fraction = erfa.utctai(*utc)
        rows = np.loadtxt(c04_lines(self.day - 2400002, days + 3), usecols=range(8))
        leap = erfa.dat(*rows[:, :3].T.astype(int), 0.0)
        self.times = (rows[:, 4] + 2400000.5 - self.day - self.fraction) * 86400 + leap
        self.columns = rows[:, 5] * erfa.DAS2R, rows[:, 6] * erfa.DAS2R, rows[:, 7] - leap

    def date(self, t, less_tai=32.184):
        return self.day, self.fraction + (t + less_tai) / 86400

    def fixed_from_gcrs(self, t):
        x, y, ut1 = (np.interp(t, self.times, column) for column in self.columns)
        return erfa.c2t06a(*self.date(t), *self.date(t, ut1), x, y)

    def oblate(self, t, r):
        """J2 about the fixed pole."""
        pole, distance = self.fixed_from_gcrs(t)[2], np.linalg.norm(r)
        sine, size = pole @ r / distance, 1.5 * J2 * (RADIUS / distance) ** 2
        return -GM / distance**2 * ((1 + size * (1 - 5 * sine**2)) * r / distance + 2 * size * sine * pole)


def flown(force, state, times, **keys):
    """States (k, 6) in the GCRS."""

    def slope(t, y):
        return np.append(y[3:], force(t, y[:3]))

    return solve_ivp(slope, times[[0, -1]], state, "DOP853", times, rtol=1e-12, atol=1e-7, **keys).y.T


def write_orbit(folder, sky, times, states, sigma, noise=0.0, body=(), vehicle=()):
    """A mission with Earth-fixed fixes of these states, and a first guess 100 m out. Returns its path."""
    folder.mkdir(exist_ok=True)
    fixed = erfa.rxp(sky.fixed_from_gcrs(times), states[:, :3])
    fixed += noise * np.random.default_rng(0).normal(size=fixed.shape)
    write_csv(folder / "fixes.csv", dict(zip(["time [s]", "x [m]", "y [m]", "z [m]"], [times, *fixed.T], strict=True)))
    initial = {"time": f"{times[0]} s"}
    for part, true, off, unit in (("position", states[0, :3], 100, "m"), ("velocity", states[0, 3:], 0.1, "m/s")):
        guess = {axis: f"{value + off} {unit}" for axis, value in zip("xyz", BIAS @ true, strict=True)}
        initial[part] = {"frame": "EME2000", "sigma": f"{10 * off} {unit}", **guess}
    craft = {"initial": initial, "phases": [{"dynamics": "coast", "until": f"{times[-1]} s"}], **dict(vehicle)}
    gnss = {"type": "gnss", "target": "craft", "data": {"file": "fixes.csv"}, "noise": {"position": f"{sigma} m"}}
    mission = {"epoch": sky.epoch, "body": {"gravity": "j2", **dict(body)}, "vehicles": {"craft": craft}}
    mission |= {"sensors": {"gnss": gnss}, "output": {"every": f"{times[1] - times[0]} s"}}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission, sort_keys=False))
    return folder / "mission.yaml"
