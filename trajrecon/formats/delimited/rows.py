"""Reading the rows of a table, a chunk of text at a time.

A chunk of plain decimals goes through a compiled loop, and any other clean one through NumPy's parser. Any doubt
sends the chunk down the careful path, line by line, which alone decides what is accepted and words the errors.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.cells import (
    COMMENT_MARKS,
    LARGEST,
    SPACES,
    Numbers,
    comment_text,
    filled_width,
    is_calendar,
    is_missing,
    is_number,
    quote,
    split,
)
from trajrecon.formats.delimited.ending import PATTERN_ROWS, Ending
from trajrecon.formats.delimited.header import is_other_header
from trajrecon.formats.delimited.layout import Layout
from trajrecon.formats.delimited.where import Condition
from trajrecon.formats.text import PADDING
from trajrecon.kernels import decimals

Block = tuple[Integers, list[Floats]]
"""The line numbers of some rows, and the values in each column that is read."""

_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_MOST_DAMAGE, _FEW_LINES = 0.05, 10  # of the rows, and lines: more is a wrong layout, and no accident


class _SecondHeaderError(InputError):
    """The rows below it are not what the first header says, so it cannot be skipped as damage."""


class RowReader:
    """Reads the numbers at `indices` and the text at `text_indices` from consecutive chunks of one file.

    The time, at the index `time`, is the first of either.
    """

    leading = "time"
    """What messages call that column."""

    def __init__(
        self,
        file: str,
        layout: Layout,
        indices: list[int],
        conditions: list[Condition],
        time: int,
        text_indices: Sequence[int],
    ) -> None:
        self._time = time
        self.flags: set[int] = set()
        """The indices of the columns that may say true or false."""
        self.skips_damage = False
        self._damage: list[InputError] = []
        self._text_indices = text_indices
        self.texts: list[list[str]] = [[] for _ in text_indices]
        """The cells at each of `text_indices`, in all the rows kept so far."""
        self._file = file
        self._layout = layout
        self._indices = indices
        self._labels = [layout.label(index) for index in indices]
        self._conditions = conditions
        self._numbers = Numbers(file)
        self._next_line = layout.preamble + 1
        self._ending = Ending(file, layout, indices, text_indices)
        self._short_row: tuple[int, list[str]] | None = None
        self._padded: list[int] = []
        self.row_count = 0
        """How many whole rows there were, before `where`."""
        self._as_text = [*text_indices, *(condition.index for condition in conditions)]
        # A field for every cell makes NumPy check the width of every row.
        kinds = dict.fromkeys(range(layout.cell_count), "U1") | dict.fromkeys(indices, "f8")
        kinds |= dict.fromkeys(self._as_text, "O")
        self._record = np.dtype([(str(index), kind) for index, kind in kinds.items()])

    def read(self, text: str) -> Block:
        """The rows in `text`, which ends with a line feed unless it ends the file."""
        if block := self._read_plain(text):
            self._ending.recent.extend(text.rsplit("\n", PATTERN_ROWS + 1)[-PATTERN_ROWS - 1 : -1])
            self._next_line += len(block[0])
            return block
        lines = text.split("\n")
        unended = lines.pop().rstrip(PADDING)
        block = None if unended else self._read_clean(text, lines)
        self._ending.recent.extend(lines[-PATTERN_ROWS:])
        if block is None:
            if unended and not self._ending.is_cut(unended, self._next_line + len(lines)):
                lines.append(unended)
            block = self._read_carefully(lines)
        self._next_line += len(lines)
        return block

    def finish(self) -> list[Finding]:
        """Makes the checks that need the whole file, and gives the findings on it."""
        self._numbers.finish()
        if self._short_row:
            if self._ending.findings:
                raise self._misfit(*self._short_row)
            self._ending.report_cut(self._short_row[0], self._layout.delimiter.join(self._short_row[1]))
        self._ending.report_padding(self._padded)
        if len(self._damage) > max(_MOST_DAMAGE * self.row_count, _FEW_LINES):
            raise self._damage[0]
        if not self._damage:
            return self._ending.findings
        count, first = len(self._damage), str(self._damage[0]).removeprefix(f"{self._file}, ").partition(". ")[0]
        skipped = "a damaged line is skipped:" if count == 1 else f"{count:,} damaged lines are skipped, first"
        return [*self._ending.findings, Finding("file_damaged", f"{self._file}: {skipped} {first}")]

    def _read_plain(self, text: str) -> Block | None:
        layout = self._layout
        if self._as_text or self._short_row or self._numbers.mark != "." or layout.width != layout.cell_count:
            return None
        encoded = text.encode()
        count = int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n")))
        cells = np.empty((layout.width, count))
        if layout.delimiter == SPACES or not decimals.parse(encoded, ord(layout.delimiter), cells):
            return None
        if max(cells.max(initial=0), -cells.min(initial=0)) >= LARGEST:
            return None
        self.row_count += count
        return np.arange(self._next_line, self._next_line + count, dtype=np.int64), [cells[i] for i in self._indices]

    def _read_clean(self, text: str, lines: list[str]) -> Block | None:
        delimiter, mark = self._layout.delimiter, self._numbers.mark
        special = any(sign[0] in text and sign in text for sign in ('"', "\ufeff", *PADDING, *COMMENT_MARKS))
        if special or self._short_row or not text or text.isspace():
            return None
        # Until the decimal mark is known to be a point, only the columns of text may hold one.
        points = text.count(".") if mark != "." else 0
        if points and not self._text_indices:
            return None
        if not self._indices or any(index in self._indices for index in self._as_text):
            return None
        rows = self._parse(lines)
        if rows is None and delimiter != SPACES and not self._conditions and not points:
            rows = self._parse(self._respelled(text).split("\n")[:-1])
        if rows is None:
            return None
        if points and points != sum("".join(rows[str(index)]).count(".") for index in set(self._text_indices)):
            return None
        columns = [rows[str(index)] for index in self._indices]
        beyond = range(self._layout.width, self._layout.cell_count)
        if (
            len(rows) != len(lines)
            or any((rows[str(index)] != "").any() for index in beyond)
            or self._lacks_time(rows[str(self._time)])
            or any((np.abs(column) >= LARGEST).any() for column in columns)
        ):
            return None
        self.row_count += len(rows)
        numbers = np.arange(self._next_line, self._next_line + len(rows), dtype=np.int64)
        kept = [list(map(each.keeps, rows[str(each.index)])) for each in self._conditions]
        keep = np.all(kept, axis=0) if kept else slice(None)
        for index, cells in zip(self._text_indices, self.texts, strict=True):
            cells.extend(rows[str(index)][keep].tolist())
        return numbers[keep], [column[keep] for column in columns]

    def _lacks_time(self, times: NDArray[Any]) -> bool:
        if times.dtype == object:
            return any(is_missing(cell.strip()) for cell in times)
        return bool(np.isnan(times).any())

    def _parse(self, lines: list[str]) -> NDArray[np.void] | None:
        delimiter = None if self._layout.delimiter == SPACES else self._layout.delimiter
        try:
            return np.loadtxt(lines, self._record, comments=None, delimiter=delimiter, ndmin=1)
        except ValueError:
            return None

    def _respelled(self, text: str) -> str:
        """The text with decimal commas and blank cells written as NumPy reads them."""
        delimiter = self._layout.delimiter
        if self._numbers.mark == "," != delimiter:
            text = text.replace(",", ".")
        if self._layout.width == self._layout.cell_count:
            # Neighbouring blanks share a delimiter, so they take two passes.
            for after in (delimiter, delimiter, "\n"):
                text = text.replace(delimiter + after, f"{delimiter}nan{after}")
        return text

    def _read_carefully(self, lines: list[str]) -> Block:
        read, picked = self._numbers.read, list(zip(self._indices, self._labels, strict=True))
        numbers, rows = [], []
        for number, line in enumerate(lines, self._next_line):
            try:
                if (cells := self._kept_cells(line, number)) is None:
                    continue
                rows.append([read(cells[index], number, label) for index, label in picked])
            except InputError as error:
                if not self.skips_damage or isinstance(error, _SecondHeaderError):
                    raise
                self._damage.append(error)
                continue
            numbers.append(number)
            if line.endswith("\0\0"):  # one alone only ends a C string
                self._padded.append(number)
            for index, texts in zip(self._text_indices, self.texts, strict=True):
                texts.append(cells[index])
        values = np.array(rows, dtype=np.float64).reshape(len(rows), len(picked))
        return np.array(numbers, dtype=np.int64), list(values.T)

    def _kept_cells(self, line: str, number: int) -> list[str] | None:
        cells = self._cells(line, number)
        if cells is None:
            return None
        self.row_count += 1
        kept = [condition.keeps(cells[condition.index]) for condition in self._conditions]
        if not all(kept):
            return None
        self._check_time(cells[self._time], number)
        for index in self.flags:
            cells[index] = _FLAGS.get(cells[index].lower(), cells[index])
        return cells

    def _check_time(self, cell: str, number: int) -> None:
        if is_missing(cell):
            fault = f"the {self.leading} is missing. Fill it in, or start the line with # to skip it"
        elif self._time not in self._text_indices and is_calendar(cell):
            fault = f"{quote(cell)} is a date or a time of day, but the first row has none. Write all in one form"
        elif self.skips_damage and not is_calendar(cell) and not is_number(cell):
            fault = f"{quote(cell)} is no time"
        else:
            return
        raise InputError(f"{self._file}, line {number}, {self._layout.label(self._time)}: {fault}")

    def _cells(self, line: str, number: int) -> list[str] | None:
        """The cells of a whole row, or None for a line that holds no such row."""
        layout = self._layout
        if comment_text(line) is not None:
            if is_other_header(line, layout.delimiter, layout.headings):
                raise self._second_header(number)
            return None
        cells = split(line.rstrip(PADDING), layout.delimiter)
        if cells is None:
            raise InputError(
                f"{self._file}, line {number}: a quotation mark is not closed. Close it, and keep each row on one line"
            )
        if not any(cells) or cells in layout.header_rows:
            return None
        if self._short_row:
            raise self._misfit(*self._short_row)
        if layout.header_rows and self._is_other_header(cells):
            raise self._second_header(number)
        filled = filled_width(cells)
        if filled > layout.width:
            raise self._misfit(number, cells)
        if len(cells) == layout.cell_count or filled == layout.width:
            return cells
        if len(cells) > layout.cell_count or self.skips_damage:
            raise self._misfit(number, cells)
        self._short_row = (number, cells)
        return None

    def _second_header(self, number: int) -> InputError:
        return _SecondHeaderError(
            f"{self._file}, line {number}: this is a second header, and it differs from the first. "
            "Give both parts the same columns and units, or keep them in separate files"
        )

    def _is_other_header(self, cells: list[str]) -> bool:
        names = self._layout.header_rows[0]
        indices = [self._time, *(condition.index for condition in self._conditions)]
        has_name = any(i < len(names) and names[i] and names[i] in cells for i in indices)
        return has_name and not any(map(is_number, cells))

    def _misfit(self, number: int, cells: list[str]) -> InputError:
        fix = "Keep a delimiter for each blank cell, or write NaN in it"
        if len(cells) > self._layout.width:
            fix = "Look for two rows run together, or for a delimiter inside a number or a text"
        return InputError(
            f"{self._file}, line {number}: expected {self._layout.cell_count} cells, but found {len(cells)}. "
            f"{fix}; or start the line with # to skip it"
        )
