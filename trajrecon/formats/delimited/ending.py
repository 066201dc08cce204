"""Rows that may have been cut short, as when a logger loses power."""

import re
from collections import deque
from collections.abc import Sequence

from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.cells import comment_text, is_missing, is_number, quote, split
from trajrecon.formats.delimited.layout import Layout

PATTERN_ROWS = 8
"""This many rows before the last show its format."""
MAY_BE_CUT = "may be cut short; it is read as it stands"
_FRACTION = re.compile(r"[.,].*")


def _fraction_length(cell: str) -> int:
    """The length of a number from its decimal mark on, which a fixed format keeps the same."""
    fraction = _FRACTION.search(cell)
    return len(fraction[0]) if fraction else 0


class Ending:
    """Judges whether the last row of a file is whole, by the rows before it."""

    def __init__(self, file: str, layout: Layout, indices: Sequence[int], text_indices: Sequence[int]) -> None:
        """The indices are those of the columns that are read as numbers, and as text."""
        self._file, self._layout, self._indices, self._text_indices = file, layout, indices, text_indices
        self.recent: deque[str] = deque(maxlen=PATTERN_ROWS)
        self.findings: list[Finding] = []

    def is_cut(self, line: str, number: int) -> bool:
        """Whether a last line with no line feed stops inside its final cell. A finding says so."""
        delimiter, last = self._layout.delimiter, self._layout.width - 1
        cells = split(line, delimiter)
        if comment_text(line) is not None:
            return False
        if cells is None:
            return self.report_cut(number, line)
        is_text = last in self._text_indices
        if len(cells) != last + 1 or not (is_text or last in self._indices) or not any(cells):
            return False
        cell, length = cells[last], len if is_text else _fraction_length
        if not (is_text or is_number(cell) or is_missing(cell)):
            return is_number(cell + "0") and self.report_cut(number, line)
        before = [row[last] for text in self.recent if len(row := split(text, delimiter) or []) > last]
        lengths = [length(other) for other in before]
        if (cell and is_missing(cell)) or length(cell) >= min(lengths, default=0):
            return False
        if len(lengths) == PATTERN_ROWS and len(set(lengths)) == 1:
            return self.report_cut(number, line)
        self._report(number, f"the file ends without a line break, so {quote(cell)} {MAY_BE_CUT}")
        return False

    def report_cut(self, number: int, line: str) -> bool:
        self._report(number, f"the last row, {quote(line)}, is cut short and is dropped")
        return True

    def report_padding(self, numbers: Sequence[int]) -> None:
        """Of the lines that end in a run of NUL bytes."""
        if numbers:
            cause = f"the row ends in NUL bytes ({len(numbers):,} in all do), as after a loss of power"
            self._report(numbers[0], f"{cause}, so its last cell {MAY_BE_CUT}")

    def _report(self, number: int, message: str) -> None:
        self.findings.append(Finding("file_damaged", f"{self._file}, line {number}: {message}"))
