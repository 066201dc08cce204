"""Which column of a table is its time, in what unit, and from when it counts."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.drafting.logs.answers import flag
from trajrecon.drafting.logs.evidence import Verdict, clue, weigh
from trajrecon.drafting.logs.survey import Column, unit_of
from trajrecon.formats.column_names import split_unit, time_rank
from trajrecon.formats.contents import ListedColumn
from trajrecon.formats.delimited.cells import is_calendar, plain_number

UNITS = {"s": 0.0, "ms": 0.0, "us": 0.0, "ns": 1.0}
_OF_UTC = re.compile(r"utc|gmt|unix|posix|\dz$|:\d\d(?:\.\d+)? ?[-+]\d\d")
_OF_GPS = re.compile(r"tow\b|sow\b|ofweek|weeksec|gpst\b| gps\b")
_LAST = 9  # the rank of a column that is not named like a time, but has a time's form or unit
_UNIX = 1.7e9  # s: about now
_YEAR = 365.2425 * 86400  # s
_IN_NAME = {"ms": r"millis(?:econds)?(?:since[a-z]+)?|[a-z]*(?:time|stamp|^t)ms", "us": r"micros.*|(?:time|t)us"}


def time_column(path: Path, listed: Sequence[ListedColumn], named: Sequence[Column]) -> Column:
    """Of those that are named like a time, the one that advances on most rows. That rules out a temperature `T`,
    a date, and the held time of the last fix."""
    if not any(column.cells for column in listed):
        raise InputError(f"{path} has no rows of data below its header")
    if stated := [column for column in named if column.ours == "time"]:
        return stated[0]
    ranks = [time_rank(column.name) for column in listed]
    ranks = [_LAST if rank is None and _is_timely(column) else rank for rank, column in zip(ranks, listed, strict=True)]
    timely = [(_advances(column), rank, column) for rank, column in zip(ranks, listed, strict=True) if rank is not None]
    if (most := max((own[0] for own in timely), default=0)) <= 0:
        example = flag(path, str(listed[0].pick), "time", "s")
        raise InputError(f"{path}: which column is the time? None is so named and advances. Say so, as in {example}")
    best = min((own for own in timely if own[0] > 0.9 * most), key=lambda own: (is_text(own[2]), own[1]))[2]
    by_name = (unit for unit, pattern in _IN_NAME.items() if re.fullmatch(pattern, split_unit(best.name)[0]))
    return Column(best, str(best.pick), "time", unit_of(best, "time") or next(by_name, None))


def _is_timely(column: ListedColumn) -> bool:
    return is_text(column) or (column.unit or split_unit(column.name)[1]) in UNITS


def is_text(column: ListedColumn) -> bool:
    return is_calendar(next(filter(None, column.cells), ""))


def _advances(column: ListedColumn) -> float:
    """Steps forward less steps back, in its first rows."""
    if is_text(column):
        return sum(a != b and bool(a) and bool(b) for a, b in zip(column.cells, column.cells[1:], strict=False))
    return float(np.nansum(np.sign(np.diff([float(plain_number(cell) or "nan") for cell in column.cells]))))


def unit_of_time(numbers: Floats, has_imu: bool) -> Verdict | None:
    """The units are a thousand apart, and logs differ far less than that in rate and in length."""
    steps = np.diff(np.unique(numbers))
    if not len(steps):
        return None
    clues = clue(0.01 if has_imu else 0.15, middle(steps), 1.2, "the rate of its rows")
    clues += clue(200.0, float(np.diff(np.quantile(numbers, [0.01, 0.99]))[0]), 1.3, "the length of the log")
    return weigh(UNITS, "s", clues)


def scale_of(column: ListedColumn, first: float) -> str | None:
    """GPS or UTC, for times of day or of week, or counts from a date. `first` is the time of its first row, in s."""
    words = f"{split_unit(column.name)[0]} {column.unit or ''} {column.cells[0] if is_text(column) else ''}".lower()
    if _OF_UTC.search(words):
        return "UTC"
    if _OF_GPS.search(words):
        return "GPS"
    return ("GPS" if "gps" in words else "UTC") if 0.5 < first / _UNIX < 2 else None


def year_in(column: ListedColumn, first: float) -> float | None:
    """Of a time that is written with its date, or counted from 1970. `first` is as for `scale_of`."""
    if is_text(column) and (year := re.search(r"\b(?:19|20)\d\d(?=[-/ ])", next(filter(None, column.cells)))):
        return int(year[0]) + 0.5
    return 1970 + first / _YEAR if scale_of(column, first) == "UTC" and 0.5 < first / _UNIX < 2 else None
