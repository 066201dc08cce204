"""The Sun and the Moon, tabulated for the kernel to interpolate.

    a = sum(GM_b ((s_b - r) / |s_b - r|^3 - s_b / |s_b|^3))

a (m/s^2) is their pull on the vehicle less their pull on the central body. r is the vehicle's position and s_b that of
third body b, both from that body's centre, in inertial axes (m).
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.kernels.coast import LONGEST_LEG
from trajrecon.world.dates import DAY
from trajrecon.world.sky import sun_and_moon
from trajrecon.world.time_scales import Epoch

GM = {"sun": 1.32712440041e20, "moon": 4.9028001e12}  # m^3/s^2
_NODES = 3600.0 * np.arange(-1, 26)
"""A day's hours, and enough to each side for cubic interpolation."""
_FARTHEST = 1e10  # s; a time three centuries from the epoch belongs to an estimate that has run away


class Ephemeris(NamedTuple):
    """The third bodies' GM (m^3/s^2), and their positions (m) at each hour of some days."""

    gm: Floats  # (bodies,)
    days: Floats  # (days,) counted from time zero, rising
    positions: Floats  # (days, nodes, bodies, 3) in inertial axes


NO_EPHEMERIS = Ephemeris(np.zeros(0), np.zeros(0), np.zeros((0, len(_NODES), 0, 3)))


class ThirdBodies:
    """The source of an `Ephemeris` for any legs of a flight.

    Each day is worked out when first needed. The nodes are fixed, so no result depends on what was asked before.
    """

    def __init__(self, names: Collection[str], epoch: Epoch, inertial_from_eme2000: Floats) -> None:
        self._chosen = [index for index, name in enumerate(GM) if name in names]
        self._epoch, self._turn = epoch, inertial_from_eme2000
        self._days: dict[int, Floats] = {}

    def covering(self, start: Floats, end: Floats) -> Ephemeris:
        """A table for every leg that can be flown."""
        early, late = np.minimum(start, end), np.maximum(start, end)
        sane = (early > -_FARTHEST) & (late < _FARTHEST) & (late <= early + LONGEST_LEG)
        # A second to spare, since rounding can put a step's last stage just beyond its leg.
        first, last = (early[sane] - 1) // DAY, (late[sane] + 1) // DAY
        spans = np.unique(first + 1j * last)
        days = sorted({day for span in spans for day in range(int(span.real), int(span.imag) + 1)})
        positions = np.array([self._day(day) for day in days]).reshape(-1, len(_NODES), len(self._chosen), 3)
        return Ephemeris(np.array(list(GM.values()))[self._chosen], np.array(days, float), positions)

    def _day(self, day: int) -> Floats:
        if day not in self._days:
            both = np.stack(sun_and_moon(self._epoch, day * DAY + _NODES), axis=1)
            self._days[day] = both[:, self._chosen] @ self._turn.T
        return self._days[day]
