"""The Sun and the Moon, tabulated for the kernel to interpolate.

    a = sum(GM_b ((s_b - r) / |s_b - r|^3 - s_b / |s_b|^3))

a (m/s^2) is their pull on the vehicle less their pull on the central body. r is the vehicle's position and s_b that of
third body b, both from that body's centre, in inertial axes (m).
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.world.dates import DAY
from trajrecon.world.sky import sun_and_moon
from trajrecon.world.time_scales import Epoch, days_covering

GM = {"sun": 1.32712440041e20, "moon": 4.9028001e12}  # m^3/s^2
_NODES = 3600.0 * np.arange(-1, 26)
"""A day's hours, and enough to each side for cubic interpolation."""


class Ephemeris(NamedTuple):
    """The GM (m^3/s^2) of the Sun and the Moon, zero if one does not pull, and their positions (m) each hour."""

    gm: Floats  # (bodies,)
    days: Floats  # (days,) counted from time zero, rising
    positions: Floats  # (days, nodes, bodies, 3) in inertial axes


NO_EPHEMERIS = Ephemeris(np.zeros(0), np.zeros(0), np.zeros((0, len(_NODES), 0, 3)))


class ThirdBodies:
    """The source of an `Ephemeris` for any legs of a flight.

    Each day is worked out when first needed. The nodes are fixed, so no result depends on what was asked before.
    """

    def __init__(self, names: Collection[str], epoch: Epoch) -> None:
        """`names` are those that pull."""
        self.gm = np.array([gm * (name in names) for name, gm in GM.items()])
        self._epoch = epoch
        self._days: dict[int, Floats] = {}

    def covering(self, start: Floats, end: Floats, inertial_from_eme2000: Floats) -> Ephemeris:
        """A table for every leg that can be flown."""
        days = days_covering(start, end)
        positions = np.array([self._day(day) for day in days]).reshape(-1, len(_NODES), len(GM), 3)
        return Ephemeris(self.gm, np.array(days, float), positions @ inertial_from_eme2000.T)

    def _day(self, day: int) -> Floats:
        if day not in self._days:
            self._days[day] = np.stack(sun_and_moon(self._epoch, day * DAY + _NODES), axis=1)
        return self._days[day]
