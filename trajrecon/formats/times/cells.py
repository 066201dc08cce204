"""Reading a column of cells as times, dates or GPS weeks, with errors that name the row."""

import re
from datetime import date

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.core.errors import InputError
from trajrecon.formats.delimited.cells import plain_number, quote
from trajrecon.world.dates import DAY, Stamp, date_text, read_stamp
from trajrecon.world.time_scales import Epoch

YEARLESS = re.compile(r"\s*(\d{3})[: ](?=\d\d:\d\d:\d\d)", re.ASCII)
PACKED_CLOCK = "hhmmss"
_PACKED = re.compile(r"\s*(\d{1,6})([.,]\d+)?\s*", re.ASCII)
_DATE_BEFORE_CLOCK = re.compile(r"^\s*\S*\d[-/.]\S*\d[T_ ]+(?=\d\d?:\d\d:)", re.ASCII)


@bundle
class Rows:
    """One column of the rows that were kept, for messages."""

    file: str
    label: str
    lines: Integers
    word: str

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.file}, {self.word} {self.lines[row]}, {self.label}: {message}")

    def refuse(self, bad: Flags, message: str) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), message)


def with_years(cells: list[str], epoch: Epoch) -> list[str]:
    """Range time, as in 032:13:45:07, has no year. Each day is put in the one that brings it nearest the epoch."""
    zero = date.fromisoformat(date_text(epoch.day))
    today = zero.timetuple().tm_yday

    def dated(day: re.Match[str]) -> str:
        return f"{zero.year + round((today - int(day[1])) / 365)}-{day[1]}T"

    return [YEARLESS.sub(dated, cell, 1) if YEARLESS.match(cell) else cell for cell in cells]


def read_stamps(cells: list[str], rows: Rows) -> list[Stamp]:
    stamps: list[Stamp] = []
    try:
        for cell in cells:
            stamps.append(read_stamp(cell))
    except InputError as error:
        raise rows.error(len(stamps), f"{quote(cells[len(stamps)].strip())} {error}") from None
    return stamps


def unpacked(cells: list[str]) -> list[str]:
    """13:45:07.2 from 134507.2, as NMEA writes it. A number may have lost its leading zeros."""

    def with_colons(found: re.Match[str]) -> str:
        digits = found[1].zfill(6)
        return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{found[2] or ''}"

    return [with_colons(found) if (found := _PACKED.fullmatch(cell)) else cell for cell in cells]


def times_of_day(cells: list[str], rows: Rows) -> Floats:
    """In seconds. Any date is passed over, so the order of its day and month does not matter."""
    stamps = read_stamps([_DATE_BEFORE_CLOCK.sub("", cell) for cell in cells], rows)
    rows.refuse(~np.array([own.has_clock for own in stamps]), "this is a date with no time of day. Pick another column")
    return np.array([own.second % DAY for own in stamps])


def read_date(text: str) -> int:
    stamp = read_stamp(text)
    if not stamp.has_date or stamp.second or stamp.scale:
        raise InputError("is not a date alone. Write it as in 2024-02-01")
    return stamp.day


def read_dates(cells: list[str], rows: Rows) -> Integers:
    days = {}
    for cell in dict.fromkeys(cells):
        try:
            days[cell] = read_date(cell)
        except InputError as error:
            raise rows.error(cells.index(cell), f"{quote(cell.strip())} {error}") from None
    return np.array([days[cell] for cell in cells], dtype=np.int64)


def read_weeks(cells: list[str], rows: Rows) -> Integers:
    weeks = {}
    for cell in dict.fromkeys(cells):
        week = float(plain_number(cell.strip()) or "nan")
        if not (week.is_integer() and 0 <= week < 10_000):
            raise rows.error(cells.index(cell), f"{quote(cell.strip())} is not a GPS week. Write a whole number")
        weeks[cell] = int(week)
    return np.array([weeks[cell] for cell in cells], dtype=np.int64)
