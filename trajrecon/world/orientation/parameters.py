"""The IERS's pole and UT1 at any time of a mission, and how far they can be trusted."""

from collections.abc import Callable, Mapping
from dataclasses import field

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.world.dates import DAY
from trajrecon.world.ellipsoid import WGS84
from trajrecon.world.time_scales import Epoch, days_covering

POLE, UT1, POLE_DOUBT, UT1_DOUBT = slice(0, 2), 2, 3, 4
"""The columns of parameters: the pole's x and y (rad), UT1 - TAI (s), and how far each may be wrong.

The doubts are zero where the values were measured, and the IERS's sigmas where they are predicted.
"""
NODES = np.linspace(0.0, DAY, 13)
"""The times within a day of the mission at which the Earth is tabulated. Lines between them are good to 1 mm."""
ARCSECOND = np.pi / 648000  # rad
MJD_OF_1970 = 40587

_JULIAN_MINUS_MODIFIED = 2400000.5  # days
# Outside a table: the fastest that each has changed since 1962, and the most that it can then be wrong.
_POLE_PACE, _POLE_REACH = 0.005 * ARCSECOND, 0.6 * ARCSECOND  # rad/day, rad
_UT1_PACE, _UT1_REACH = 0.004, 0.9  # s/day; s, from UTC
_TURN_RATE = 7.292e-5  # rad in a second of UT1
_LEAST_DOUBT = 0.01  # m on the ground. The model itself is no better


@bundle
class Rows:
    """Rows of a table, in order of time."""

    date: Floats
    """(n,): modified Julian dates in TAI, so that a leap second is no jump."""
    values: Floats  # (n, 5)


def tai_minus_utc(date: Floats) -> Floats:
    """At modified Julian dates in UTC (s)."""
    day, fraction = np.divmod(date - MJD_OF_1970, 1)
    return np.asarray(Epoch(0, 0.0).elapsed(day.astype(np.int64), fraction * DAY, "UTC") - (day + fraction) * DAY)


@bundle
class EarthParameters:
    """A table as a mission uses it: linear between its rows, and held beyond its ends."""

    epoch: Epoch
    source: str
    """Which table it is, for the record."""
    rows: Callable[[float, float], Rows]
    """At least the rows that span these modified Julian dates, or else the nearest."""
    ut1_minus_utc: float | None = None
    """Stated for time zero. The table then gives only the change of UT1 from there."""
    kept: Mapping[int, Floats] = field(default_factory=dict)
    """The values (nodes, 5) of some days, as an earlier stage used them. They stand in place of the table's."""

    def of_days(self, days: list[int]) -> Floats:
        """(days, nodes, 5), at the `NODES` of these days from time zero."""
        fresh = [day for day in days if day not in self.kept]
        found = dict(zip(fresh, self.at(DAY * np.array(fresh, float)[:, None] + NODES), strict=True)) if fresh else {}
        return np.array([found[day] if day in found else self.kept[day] for day in days])

    def at(self, time: Floats) -> Floats:
        """(..., 5), from the table."""
        values = self._tabulated(time.ravel())
        if self.ut1_minus_utc is not None:
            zero = np.zeros(1)
            stated = self.ut1_minus_utc - self._tai_minus_utc(zero)[0]
            values[:, UT1] += stated - (at_zero := self._tabulated(zero)[0])[UT1]
            is_in_doubt = (values[:, UT1_DOUBT] > 0) | (at_zero[UT1_DOUBT] > 0)
            drift = _UT1_PACE * np.abs(time.ravel()) / DAY
            values[:, UT1_DOUBT] = is_in_doubt * np.minimum(drift, values[:, UT1_DOUBT] + at_zero[UT1_DOUBT])
        return values.reshape(*time.shape, -1)

    def stated_excess(self) -> float:
        """By how much a stated UT1 - UTC exceeds the table's (s). Zero unless the table has measured it."""
        if self.ut1_minus_utc is None or (row := self._tabulated(zero := np.zeros(1))[0])[UT1_DOUBT] > 0:
            return 0.0
        return float(self.ut1_minus_utc - self._tai_minus_utc(zero)[0] - row[UT1])

    def doubt(self, first: float, last: float) -> str:
        """What it can cost that the table has no measurements between these times. Empty if it has."""
        if not (days := days_covering(np.array([first]), np.array([last]))):
            return ""
        time, values = (DAY * np.array(days)[:, None] + NODES).ravel(), np.vstack(list(self.of_days(days)))
        pole, ut1 = (np.interp(time.clip(first, last), time, values[:, own]).max() for own in (POLE_DOUBT, UT1_DOUBT))
        if (cost := WGS84.radius * np.hypot(pole, _TURN_RATE * ut1)) < _LEAST_DOUBT:
            return ""
        return (
            f"{self.source} has no measured pole and UT1 for these dates, so they are predicted or held. The pole may "
            f"be off by {pole / ARCSECOND:.2g} arcsec and UT1 by {ut1:.2g} s. The sigmas leave this out: it is "
            f"{cost:.{2 if cost < 10 else 0}f} m at the Earth's surface, and more in proportion to the radius"
        )

    def _tai_minus_utc(self, time: Floats) -> Floats:
        (tai_day, tai), (utc_day, utc) = (self.epoch.julian(time, scale) for scale in ("TAI", "UTC"))
        return ((tai_day - utc_day) + (tai - utc)) * DAY

    def _tabulated(self, time: Floats) -> Floats:
        day, fraction = self.epoch.julian(time, "TAI")
        date = (day - _JULIAN_MINUS_MODIFIED) + fraction
        rows = self.rows(date.min(), date.max())
        values = np.column_stack([np.interp(date, rows.date, column) for column in rows.values.T])
        outside = np.abs(date - date.clip(rows.date[0], rows.date[-1]))  # days
        if outside.any():
            reach = _UT1_REACH + np.abs(values[:, UT1] + self._tai_minus_utc(time))
            values[:, UT1_DOUBT] = np.minimum(values[:, UT1_DOUBT] + _UT1_PACE * outside, reach)
            values[:, POLE_DOUBT] = np.minimum(values[:, POLE_DOUBT] + _POLE_PACE * outside, _POLE_REACH)
        return values
