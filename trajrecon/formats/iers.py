"""Tables of the Earth's pole and UT1: those of the package astropy-iers-data, or a file that the mission names.

A file is the IERS's C04 series, one of its `finals` files, or a CSV table of `_COLUMNS`.
"""

import csv
import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from math import isfinite
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError
from trajrecon.core.units import unit_factor
from trajrecon.formats.text import read_text
from trajrecon.world.dates import DAY
from trajrecon.world.orientation.parameters import ARCSECOND, UT1, EarthParameters, Rows, tai_minus_utc
from trajrecon.world.time_scales import Epoch

Row = Sequence[float]
"""A modified Julian date in UTC, then parameters, but with UT1 - UTC in place of UT1 - TAI."""

_COLUMNS = {"mjd_utc": "1", "pole_x": "rad", "pole_y": "rad", "ut1_minus_utc": "s"}
_HEADER = "mjd_utc,pole_x [arcsec],pole_y [arcsec],ut1_minus_utc [s]"
_C04 = re.compile(r"\s*\d{4}\s+\d\d?\s+\d\d?\s+(?:\d\d?\s+)?(\d{5}(?:\.\d*)?)\s+(\S+)\s+(\S+)\s+(\S+)\s+\S")
_FINALS = re.compile(r"[ \d]{6} \d{5}\.\d\d(?: [IP] |\s*$)")
_FINALS_LENGTH = 78  # characters, up to the end of UT1's sigma
_DATES = (15020, 124593)  # modified Julian dates of 1900 and 2200
_LARGEST_POLE, _LARGEST_UT1 = ARCSECOND, 1.0  # rad, s
_LARGEST_STEP, _FASTEST_UT1 = 0.2, 0.005  # s, s/day. UT1 - TAI cannot change by more from row to row
_LONGEST_GAP = 10  # days. A line across this misses UT1 by a millisecond or two
_BEFORE_TABLES = (0.0, 0.0, 0.0, 0.6 * ARCSECOND, 0.1)
"""Before 1962 there is no pole, and civil time was kept within 0.1 s of UT1."""


def earth_parameters(epoch: Epoch, file: Path | None = None, ut1_minus_utc: float | None = None) -> EarthParameters:
    """From this file, or else from the package."""
    if file is not None:
        return EarthParameters(epoch, file.name, partial(_whole, read_iers(file)), ut1_minus_utc)
    import astropy_iers_data

    return EarthParameters(epoch, f"astropy-iers-data {astropy_iers_data.__version__}", _packaged, ut1_minus_utc)


def _whole(rows: Rows, first: float, last: float) -> Rows:
    return rows


def _c04_row(line: str) -> Row | None:
    """The series of 2020 has an hour before its modified Julian date, and earlier ones have none."""
    if not (match := _C04.match(line)):
        raise ValueError
    date, x, y, ut1 = map(float, match.groups())
    return date, x * ARCSECOND, y * ARCSECOND, ut1, 0.0, 0.0


def _finals_row(line: str) -> Row | None:
    """Bulletin A's values. The file ends in dates that have none."""
    if not _FINALS.match(line) or 16 < len(line.rstrip()) < _FINALS_LENGTH:
        raise ValueError
    if not line[16:].strip():
        return None
    x, x_sigma, y, y_sigma = (float(line[a:b]) * ARCSECOND for a, b in ((18, 27), (27, 36), (37, 46), (46, 55)))
    doubts = (line[16] == "P") * float(np.hypot(x_sigma, y_sigma)), (line[57] == "P") * float(line[68:78])
    return float(line[7:15]), x, y, float(line[58:68]), *doubts


def _csv_reader(header: str) -> Callable[[str], Row | None]:
    """Of the lines under this header."""
    delimiter = max(",;\t", key=header.count)

    def cells(line: str) -> list[str]:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]

    titles = [re.split(r"\s*[\[(]", title.rstrip("])"), maxsplit=1) for title in cells(header.lower())]
    names, columns = [title[0] for title in titles], []
    for name, si_unit in _COLUMNS.items():
        if names.count(name) != 1:
            raise InputError(f"there must be one column named {name}. Write the header as {_HEADER}")
        unit = titles[place := names.index(name)][1:]
        if not unit and si_unit != "1":
            raise InputError(f"{name} has no unit. Write the header as {_HEADER}")
        columns.append((place, 1.0 if si_unit == "1" else unit_factor(unit[0], si_unit)))

    def row(line: str) -> Row | None:
        if not any(found := cells(line)):
            return None
        if len(found) < len(names) or any(found[len(names) :]):
            raise ValueError
        return *(float(found[place]) * factor for place, factor in columns), 0.0, 0.0

    return row


def read_iers(path: Path) -> Rows:
    """Lines before the first row, and those that begin with #, are remarks."""
    reader, found = None, {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        try:
            if reader is None and "mjd_utc" in line.lower():
                reader = _csv_reader(line)
                continue
            reader = reader or (_finals_row if _FINALS.match(line) else _c04_row if _C04.match(line) else None)
            if reader and (row := reader(line.replace("\N{MINUS SIGN}", "-"))):
                if not all(map(isfinite, row)):
                    raise ValueError
                found[number] = row
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        except (ValueError, csv.Error):
            raise InputError(f"{path}, line {number}: a number is missing or unreadable. Mend or remove it") from None
    if not found:
        raise InputError(
            f"{path} has no rows of the pole and UT1. Give the IERS's C04 or finals file, or a table of {_HEADER}"
        )
    table = np.array(list(found.values()))
    order = np.argsort(table[:, 0], kind="stable")
    return _checked(table[order], np.array(list(found))[order].tolist(), path)


def _checked(table: Floats, lines: list[int], path: Path) -> Rows:
    def refuse(is_wrong: Flags, fault: str) -> None:
        if is_wrong.any():
            raise InputError(f"{path}, line {lines[is_wrong.argmax()]}: {fault}")

    date, gap = table[:, 0], np.diff(table[:, 0], prepend=table[0, 0] - 1)
    refuse(~((date > _DATES[0]) & (date < _DATES[1])), "this is no modified Julian date. That of 2000-01-01 is 51544")
    refuse(gap == 0, "another row has this date. Remove one")
    refuse(gap > _LONGEST_GAP, f"over {_LONGEST_GAP} days are missing before this row. Add them, or cut the table here")
    refuse(~(np.hypot(*table[:, 1:3].T) < _LARGEST_POLE), "the pole must be within 1 arcsec. Check its unit")
    refuse(~(np.abs(table[:, 3]) <= _LARGEST_UT1), "UT1 - UTC must lie between -1 s and 1 s. Check its unit")
    rows = _in_tai(table)
    step = np.diff(rows.values[:, UT1], prepend=rows.values[0, UT1])
    refuse(
        np.abs(step) > _LARGEST_STEP + _FASTEST_UT1 * gap,
        "UT1 - UTC must jump at each leap second, and nowhere else. Mend it, or upgrade pyerfa for a new leap second",
    )
    return rows


def _in_tai(table: Floats) -> Rows:
    offset, values = tai_minus_utc(table[:, 0]), table[:, 1:].copy()
    values[:, UT1] -= offset
    return Rows(table[:, 0] + offset / DAY, values)


def _packaged(first: float, last: float) -> Rows:
    return _packaged_days(int(first) - 1, int(last) + 2)


@lru_cache(maxsize=16)
def _packaged_days(first: int, last: int) -> Rows:
    """C04 as far as it goes, and then Bulletin A. Only these days' lines are parsed."""
    import astropy_iers_data as package

    start, lines = _daily_lines(package.IERS_B_FILE, _c04_row)
    table: list[Row | None] = [(day, *_BEFORE_TABLES) for day in range(first, min(last + 1, start))]
    table += [_c04_row(line.decode()) for line in lines[max(first - start, 0) : max(last + 1 - start, 0)]]
    if last >= (after := start + len(lines)):
        start, lines = _daily_lines(package.IERS_A_FILE, _finals_row)
        begin = min(max(first, after) - start, len(lines) - 1)
        table += [_finals_row(line.decode()) for line in lines[begin : last + 1 - start]]
    return _in_tai(np.array(table))


@cache
def _daily_lines(file: str, reader: Callable[[str], Row | None]) -> tuple[int, list[bytes]]:
    """The first date, and the line of each day from then on that has values."""
    try:
        lines = Path(file).read_bytes().split(b"\n")
        while lines[0].startswith(b"#"):
            del lines[0]
        while not lines[-1][16:].strip():
            del lines[-1]
        first, last = reader(lines[0].decode()), reader(lines[-1].decode())
        if first and last and last[0] - first[0] == len(lines) - 1:
            return int(first[0]), lines
    except (OSError, ValueError, IndexError):
        pass
    raise InputError(f"cannot read {file}. Install astropy-iers-data again, or name a file as the body's `orientation`")
