"""The mission's time zero, and elapsed SI seconds from it to times in UTC, TAI, GPS time and TT.

A time is a whole day, counted from 1970-01-01, and a second of that day, which keeps it to well under 1 ns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.kernels.coast import LONGEST_LEG
from trajrecon.world.dates import DAY, date_text, read_stamp

NO_SUCH_SECOND = "lies past the end of its day: no leap second is known there. Check the date and the time scale"

_TAI_MINUS = {"TAI": 0.0, "GPS": 19.0, "TT": -32.184}
_JULIAN_DAY_ZERO = 2440587.5
_FIRST_UTC_DAY = -3653  # 1960-01-01
_NANO = 10**9
_TCG_RATE, _TCG_DAY = 6.969290134e-10, 2557  # L_G of IAU 2000 Resolution B1.9; 1977-01-01
_FARTHEST = 1e10  # s; a time three centuries from the epoch belongs to an estimate that has run away


class _UtcDays(NamedTuple):
    """How UTC stands to TAI on each of some days."""

    offset: Floats
    """TAI - UTC as the day begins."""
    drift: Floats
    """Its rate: before 1972 the UTC second was longer than the SI second."""
    length: Floats
    """In UTC seconds, with any step at the end of the day."""


def _utc_days(day: Integers) -> _UtcDays:
    """Days outside the table of leap seconds keep the offset at its nearer end."""
    import erfa

    days, back = np.unique(day, return_inverse=True)

    def offset(day: Integers, fraction: float) -> Floats:
        # The bare functions return a status for a year beyond the table, where the wrapped ones warn.
        year, month, day_of_month, _, _ = erfa.ufunc.jd2cal(_JULIAN_DAY_ZERO, np.maximum(day, _FIRST_UTC_DAY))
        return np.asarray(erfa.ufunc.dat(year, month, day_of_month, fraction * (day >= _FIRST_UTC_DAY))[0])

    start, end = offset(days, 0.0), offset(days, 1.0)
    step = np.round(offset(days + 1, 0.0) - end, 9)
    return _UtcDays(start[back], ((end - start) / DAY)[back], (DAY + step)[back])


def day_length(day: Integers, scale: str) -> Floats:
    """How many of the scale's seconds each day has."""
    return _utc_days(day).length if scale == "UTC" else np.full(len(day), float(DAY))


def past_end_of_day(day: Integers, second: Floats, scale: str) -> Flags:
    """Which times do not exist, such as second 60 on a day without a leap second."""
    return second >= day_length(day, scale)


def tdb_minus_tt(day: Integers, second: Floats) -> Floats:
    """At the Earth's centre. It is under 2 ms, so the time may be in either scale."""
    import erfa

    return np.asarray(erfa.dtdb(_JULIAN_DAY_ZERO + day, second / DAY, 0.0, 0.0, 0.0, 0.0))


def tcg_minus_tt(day: Integers, second: Floats) -> Floats:
    """At these times in TCG, which has gained on TT at a defined rate since 1977-01-01T00:00:32.184."""
    return _TCG_RATE * ((day - _TCG_DAY) * float(DAY) + second + _TAI_MINUS["TT"])


def to_nanosecond(seconds: Floats) -> Floats:
    """Without the 0.01 ns or so that sums of seconds of the day leave, so that 0.2 s is not 0.199999999997 s."""
    # Beyond 2**53 ns a float is coarser than that already. Adding zero turns -0.0 into 0.0.
    return np.where(np.abs(seconds) < 2**53 / _NANO, np.round(seconds, 9), seconds) + 0.0


def days_covering(start: Floats, end: Floats) -> list[int]:
    """The days from time zero, in order, that are touched by those of these legs that can be flown."""
    early, late = np.minimum(start, end), np.maximum(start, end)
    sane = (early > -_FARTHEST) & (late < _FARTHEST) & (late <= early + LONGEST_LEG)
    if not sane.any():
        return []
    # A second to spare, since rounding can put a step's last stage just beyond its leg.
    early, late = early[sane] - 1, late[sane] + 1
    if (last := int(late.max() // DAY)) - (first := int(early.min() // DAY)) < 2:
        return list(range(first, last + 1))
    spans = np.unique(early // DAY + 1j * (late // DAY))
    return sorted({day for span in spans for day in range(int(span.real), int(span.imag) + 1)})


def _tai_minus(scale: str, day: Integers, second: Floats) -> Floats:
    if scale != "UTC":
        return np.full(len(day), _TAI_MINUS[scale])
    days = _utc_days(day)
    return days.offset + days.drift * second


def _read(text: str) -> tuple[Integers, Floats, str]:
    try:
        stamp = read_stamp(text)
        day, second, scale = np.array([stamp.day]), np.array([stamp.second]), stamp.scale or "UTC"
        if not stamp.has_date:
            raise InputError("has no date. Write it as in 2024-02-01T13:45:07.25Z")
        if past_end_of_day(day, second, scale)[0]:
            raise InputError(NO_SUCH_SECOND)
    except InputError as error:
        raise InputError(f"'{text}' {error}") from None
    return day, second, scale


@dataclass(frozen=True)
class Epoch:
    """The mission's time zero, as a TAI day from 1970-01-01 and a second of that day."""

    day: int
    second: float

    @classmethod
    def parse(cls, text: str) -> "Epoch":
        """From ISO 8601 text, which is UTC unless it ends in an offset or in TAI, GPS or TT."""
        day, second, scale = _read(text)
        carry, rest = divmod(float(second[0] + _tai_minus(scale, day, second)[0]), DAY)
        return cls(int(day[0] + carry), rest)

    def seconds(self, text: str) -> float:
        """Elapsed SI seconds to a time written as for `parse`."""
        return float(self.elapsed(*_read(text))[0])

    def elapsed(self, day: Integers, second: Floats, scale: str) -> Floats:
        """Elapsed SI seconds to these seconds of these days of a scale, to the nanosecond."""
        return to_nanosecond((day - self.day) * float(DAY) + ((second + _tai_minus(scale, day, second)) - self.second))

    def clock(self, seconds: Floats, scale: str) -> tuple[Integers, Floats]:
        """The day and its second that a scale shows at these elapsed times: the inverse of `elapsed`."""
        whole, rest = np.divmod(np.asarray(seconds, dtype=np.float64), DAY)
        carry, second = np.divmod(rest + (self.second - _TAI_MINUS.get(scale, 0.0)), DAY)
        day = self.day + (whole + carry).astype(np.int64)
        if scale != "UTC":
            return day, second
        # The margin keeps rounding from putting midnight in the day before.
        earlier = second < _utc_days(day).offset - 0.5 / _NANO
        days = _utc_days(day - earlier)
        return day - earlier, np.maximum((second + DAY * earlier - days.offset) / (1 + days.drift), 0.0)

    def julian(self, seconds: Floats, scale: str) -> tuple[Floats, Floats]:
        """Two-part Julian dates. In UTC, a leap second runs on into the next day, as UT1 - UTC expects."""
        day, second = self.clock(seconds, scale)
        return _JULIAN_DAY_ZERO + day.astype(np.float64), second / DAY

    def iso(self, seconds: Floats) -> list[str]:
        """UTC text ending in Z, with the fewest of 3, 6 or 9 decimals that hold every time to 1 ns."""
        day, second = self.clock(seconds, "UTC")
        nanoseconds = np.rint(second * _NANO).astype(np.int64)
        digits = next(digits for digits in (3, 6, 9) if not (nanoseconds % 10 ** (9 - digits)).any())
        minutes = np.minimum(nanoseconds // (60 * _NANO), 24 * 60 - 1)
        whole, fraction = np.divmod(nanoseconds - minutes * 60 * _NANO, _NANO)
        dates = {each: date_text(each) for each in np.unique(day).tolist()}
        rows = np.column_stack([day, minutes // 60, minutes % 60, whole, fraction // 10 ** (9 - digits)]).tolist()
        return [f"{dates[d]}T{h:02}:{m:02}:{s:02}.{f:0{digits}}Z" for d, h, m, s, f in rows]
