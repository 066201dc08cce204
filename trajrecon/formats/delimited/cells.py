"""Splitting one line of a table into cells, and reading the number in a cell."""

import csv
import math
import re

from trajrecon.core.errors import InputError
from trajrecon.formats.delimited.spelled_angles import spelled

SPACES = " "
"""The delimiter that stands for any run of white space."""
DELIMITERS = ("\t", ";", "|", ",", SPACES)
COMMENT_MARKS = ("#", "%", "//")
LARGEST = 1e100
"""No measurement is this large; a number beyond it is a logger's filler or a fault."""

_MISSING = {"", "nan", "+nan", "-nan", "nan(ind)", "-nan(ind)", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_SPELLINGS = str.maketrans({"D": "e", "d": "e", "\u2212": "-"})
_MAYBE_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[,.]\d{3}")
_GROUPED = re.compile(r"[-+\u2212]?\d{1,3}(?:[,.'\u2019_\s]\d{2,3})+(?:[.,]\d+)?")
_CALENDAR = re.compile(
    r"(?:\d{4}[-/]\d{1,3}[-/T ]\d|\d{4}-\d{3}$|\d{1,4}([-/.])\w{1,3}\1\d{2,4}(?![\d.])|\d\d? [A-Za-z]{3} \d{4}"
    r"|\d+:\d\d|\d{7,8}[T_ ]\d)[^,;|\t]*(?:(?<=:\d\d),\d[^,;|\t]*)?"
)
_SPREADSHEET_ERROR = r"#(?:N/A|NAME\?|[A-Z/0]+!)"
_COMMENT = re.compile(rf'[\s\ufeff]*"?(?!{_SPREADSHEET_ERROR})(?:#+|%+|//+)')
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def comment_text(line: str) -> str | None:
    """What follows the comment mark, or None if the line is not a comment."""
    mark = _COMMENT.match(line)
    if mark is None:
        return None
    return ('"' if '"' in mark[0] else "") + line[mark.end() :]


def split(line: str, delimiter: str) -> list[str] | None:
    """The cells of a line without their quotes and padding, or None if a quote is left open."""
    line = line.lstrip("\ufeff")
    if delimiter == SPACES:
        return [quoted.strip() or bare for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    return None if cells[-1].endswith("\n") else [cell.strip() for cell in cells]


def filled_width(cells: list[str]) -> int:
    """How many cells there are, without the blank ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def plain_number(cell: str) -> str | None:
    """The number in a cell as Python spells it, or None if the cell is not a number."""
    plain = cell.translate(_SPELLINGS)
    return plain.replace(",", ".") if _NUMBER.fullmatch(plain) else None


def standard_number(text: str) -> float | None:
    """The number in a format that allows only a decimal point, or None if it is not a number, or is too large."""
    plain = None if "," in text else plain_number(text)
    return value if plain and abs(value := float(plain)) < LARGEST else None


def is_number(cell: str) -> bool:
    return plain_number(cell) is not None


def may_be_grouped(cell: str) -> bool:
    """Whether a number's point or comma could as well separate thousands."""
    return _MAYBE_GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_calendar(cell: str) -> bool:
    return _CALENDAR.fullmatch(cell) is not None


def quote(cell: str) -> str:
    """A cell as a message shows it."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def _fault(cell: str) -> str:
    if cell.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return "is infinite. Leave the cell blank if there is no value"
    if _GROUPED.fullmatch(cell):
        return "has its digits grouped. Save the numbers without thousands separators"
    if (angle := spelled(cell)) and angle.side not in ("", "s"):
        return "has a hemisphere, which is read only in a latitude or longitude that has one in its first rows too"
    return (
        "is not a number. Write the number alone, leave the cell blank if there is no value, "
        "or start the line with # to skip it"
    )


class Numbers:
    """Reads the numbers of one file, and holds them all to one decimal mark."""

    def __init__(self, file: str) -> None:
        self._file = file
        self.mark = ""
        """The decimal mark, once a number has shown it beyond doubt."""
        self._shown_by = ""
        self._doubtful = ""

    def read(self, cell: str, line: int, column: str) -> float:
        """The value of a cell, NaN if it is blank."""
        if self.mark == "." and "_" not in cell:
            try:
                if abs(value := float(cell)) < LARGEST:
                    return value
            except ValueError:
                pass
        if is_missing(cell):
            return math.nan
        plain = plain_number(cell)
        if plain is None:
            raise InputError(f"{self._place(cell, line, column)} {_fault(cell)}")
        if abs(value := float(plain)) >= LARGEST:
            raise InputError(
                f"{self._place(cell, line, column)} is too large. Leave the cell blank if there is no value"
            )
        mark = "," if "," in cell else "." if "." in cell else self.mark
        if mark != self.mark:
            self._settle(mark, cell, line, column)
        return value

    def finish(self) -> None:
        """Refuse a file whose commas could all be thousands separators."""
        if self._doubtful and self.mark != ",":
            raise InputError(
                f"{self._doubtful} is ambiguous: the comma could be a decimal mark or a thousands separator. "
                "Save the numbers with decimal points and without thousands separators"
            )

    def _place(self, cell: str, line: int, column: str) -> str:
        return f"{self._file}, line {line}, {column}: {quote(cell)}"

    def _settle(self, mark: str, cell: str, line: int, column: str) -> None:
        if mark == "," and may_be_grouped(cell):
            self._doubtful = self._doubtful or self._place(cell, line, column)
        elif self.mark:
            raise InputError(
                f"{self._place(cell, line, column)} has another decimal mark than {self._shown_by}. "
                "Use one decimal mark throughout, and no thousands separators"
            )
        else:
            self.mark, self._shown_by = mark, f"{quote(cell)} on line {line}"
