"""Finding the delimiter, the header and the first row of a table.

The search is guided by the columns that the mission asks for, which tells a header from a title.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.formats.delimited.cells import (
    DELIMITERS,
    SPACES,
    comment_text,
    filled_width,
    is_calendar,
    is_missing,
    is_number,
    may_be_grouped,
    quote,
    split,
)
from trajrecon.formats.delimited.header import Heading, is_units_row, normalized, readings, with_units
from trajrecon.formats.delimited.spelled_angles import is_coordinate

_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Layout:
    """How the lines of a file are to be cut up."""

    delimiter: str
    headings: list[Heading]
    """Empty if the file has no header, or one that does not fit its rows."""
    preamble: int
    """How many lines come before the rows."""
    header_rows: tuple[list[str], ...] = ()
    """The cells of the header and of its units row, by which a repetition of them is known."""
    width: int = 0
    """How many cells of a row may hold something."""
    cell_count: int = 0
    """How many cells the usual row has, with the blank ones that trailing delimiters make."""
    findings: tuple[Finding, ...] = ()
    row_word: str = "line"
    is_numbered: bool = True
    """False where the columns are named arrays, which have no order."""

    def label(self, index: int) -> str:
        """A column as a message names it."""
        if not self.is_numbered:
            return repr(self.headings[index].text)
        named = index < len(self.headings) and self.headings[index].text
        return f"column {index + 1}" + (f" ({quote(self.headings[index].text)})" if named else "")


def find_layout(head: list[str], source: DataSource, wanted: Sequence[str]) -> Layout:
    """The layout of the file that begins with the lines `head`. `wanted` starts with time."""
    if not any(line.strip() for line in head):
        raise InputError(f"{source.file} is empty. It needs a header and rows of data")
    picks = [source.columns[name].source if name in source.columns else name for name in wanted]
    if isinstance(time := picks[0], int):
        indices = [pick - 1 for pick in picks if isinstance(pick, int)]
        layout = _from_first_row(head, indices) or _refuse_without_rows(source, time, wanted[0])
    else:
        names = [pick for pick in (*picks, *source.where) if isinstance(pick, str)]
        layout = _from_header(head, names) or _refuse_without_time(head, source, time, wanted[0])
    return _measured(head, layout, source)


def _rows(head: list[str], delimiter: str, start: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The index and cells of each line that is neither empty nor a comment."""
    for index in range(start, len(head)):
        cells = split(head[index], delimiter)
        if cells and any(cells) and comment_text(head[index]) is None:
            yield index, cells


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(is_number(cell) or is_calendar(cell) or is_coordinate(cell) for cell in filled) / max(len(filled), 1)


def _has_time(cells: list[str], index: int) -> bool:
    return index < len(cells) and (is_number(cells[index]) or is_calendar(cells[index]))


def _is_like_row(cells: list[str], width: int, indices: Sequence[int] = ()) -> bool:
    """Whether a line is more likely a row of data, even a faulty one, than a header or a title."""
    if len(cells) == width and any(_has_time(cells, index) for index in indices):
        return True
    return filled_width(cells) > width / 2 and _numeric_share(cells) > 0.5


def _below_header(head: list[str], at: int, delimiter: str, headings: list[Heading], time: int) -> Layout:
    header = split(head[at], delimiter) or []
    below, cells = next(_rows(head, delimiter, at + 1), (at, []))
    if is_units_row(cells, time):
        return Layout(delimiter, with_units(headings, cells), below + 1, (header, cells))
    return Layout(delimiter, headings, at + 1, (header,))


def _from_header(head: list[str], names: list[str]) -> Layout | None:
    """The header is the line above the rows that has the time, `names[0]`, and best fits the other names."""
    layout: Layout | None = None
    best: tuple[int, ...] = ()
    time = 0
    for at, line in enumerate(head):
        uncommented = comment_text(line) is None
        if layout and uncommented:
            cells = split(line, layout.delimiter) or []
            if _has_time(cells, time) and (best[0] or _numeric_share(cells) > 0.5):
                break
        if normalized(names[0]) not in normalized(line):
            continue
        for delimiter in DELIMITERS:
            for headings in readings(line, delimiter):
                times = [index for index, heading in enumerate(headings) if heading.is_called(names[0])]
                if not times or len(headings) < 2:
                    continue
                found = sum(any(heading.is_called(name) for heading in headings) for name in set(names))
                _, below = next(_rows(head, delimiter, at + 1), (0, []))
                fits = filled_width(below) <= len(headings) <= len(below)
                if (merit := (found > 1, uncommented, found, at, fits)) > best:
                    best, time = merit, times[0]
                    layout = _below_header(head, at, delimiter, headings, time)
    return layout


def _first_row(head: list[str], indices: list[int]) -> tuple[int, str] | None:
    """The first line, and its delimiter, with a time at `indices[0]` and numbers at the other indices."""
    for at, line in enumerate(head):
        if comment_text(line) is not None:
            continue
        shares = {}
        for delimiter in DELIMITERS:
            cells = split(line, delimiter) or []
            if len(cells) > max(1, *indices) and _has_time(cells, indices[0]):
                picked = [cells[index] for index in indices]
                if _numeric_share(picked) == 1 and (len(indices) > 1 or _numeric_share(cells) >= 0.5):
                    shares[delimiter] = _numeric_share(cells)
                    # The space between a date and its time would pass for a delimiter, which is tried last.
                    if SPACES in cells[indices[0]]:
                        break
        if shares:
            return at, max(shares, key=shares.__getitem__)
    return None


def _from_first_row(head: list[str], indices: list[int]) -> Layout | None:
    """For columns picked by number: the header, if there is one, is the line above the first row."""
    found = _first_row(head, indices) or _first_row(head, indices[:1])
    if found is None:
        return None
    first, delimiter = found
    width = len(split(head[first], delimiter) or [])
    above = list(_rows(head[:first], delimiter))
    # Faulty rows at the top must be reported as such, not skipped as a title.
    while above and _is_like_row(above[-1][1], width, indices):
        first = above.pop()[0]
    if len(above) > 1 and is_units_row(above[-1][1], indices[0]):
        above.pop()
    comments = [at for at in range(first) if comment_text(head[at])]
    candidates = [at for at, _ in above[-1:]] + comments[::-1]
    options = [(at, headings) for at in candidates for headings in readings(head[at], delimiter)]
    filled = filled_width(split(head[first], delimiter) or [])
    fitting = [(at, headings) for at, headings in options if filled <= len(headings) <= width]
    for at, headings in fitting or options[: 1 if above else 0]:
        layout = _below_header(head, at, delimiter, headings, indices[0])
        return replace(layout, preamble=first)
    return Layout(delimiter, [], first)


def _measured(head: list[str], layout: Layout, source: DataSource) -> Layout:
    """The layout with the width of its rows, which the header must match if it is relied on."""
    sample = list(islice(_rows(head, layout.delimiter, layout.preamble), _SAMPLE_ROWS))
    names = len(layout.headings)
    counts = [len(cells) for _, cells in sample] or [names]
    count = max(counts, key=lambda count: (counts.count(count), count == names, count))
    usual = [(at, cells) for at, cells in sample if len(cells) == count]
    at, widest = max(usual, key=lambda row: filled_width(row[1]), default=(0, []))
    findings = _skipped(head, layout, count, source.file) + _grouping_points(head, layout, source.file)
    if not names:
        return replace(layout, width=count, cell_count=count, findings=findings)
    if filled_width(widest) <= names <= count:
        return replace(layout, width=names, cell_count=count, findings=findings)
    picks = [*(column.source for column in source.columns.values()), *source.where]
    if "time" in source.columns and all(isinstance(pick, int) for pick in picks):
        cause = f"{source.file}: the header has {names} names for {count} columns"
        finding = Finding("column_unread", f"{cause}, so it is ignored and only the columns picked by number are read")
        return replace(layout, headings=[], width=count, cell_count=count, findings=(*findings, finding))
    misfit = f"the header has {names} names, but this row has {count} cells"
    commas = layout.delimiter == "," and count > names
    raise InputError(
        f"{source.file}, line {at + 1}: {misfit}, so the names cannot be matched to the columns. "
        f"Correct the header{' (or numbers that have commas in them)' if commas else ''}, or pick every "
        "column by number under `columns`, as in `time: {from: 1, unit: s}`"
    )


def _skipped(head: list[str], layout: Layout, count: int, file: str) -> tuple[Finding, ...]:
    """A finding on the text above the header. Rows of data there are refused."""
    above = _rows(head[: layout.preamble], layout.delimiter)
    titles = [(at, cells) for at, cells in above if cells not in layout.header_rows]
    for at, cells in titles:
        if len(cells) == count and _is_like_row(cells, count):
            raise InputError(
                f"{file}, line {at + 1}: this looks like a row of data, but it stands above the header. "
                "Move the header to the top, or start the line with # to skip it"
            )
    if not titles:
        return ()
    first, last = titles[0][0] + 1, titles[-1][0] + 1
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    return (Finding("data_skipped", f"{file}: the text on {lines}, above the table, is skipped"),)


def _grouping_points(head: list[str], layout: Layout, file: str) -> tuple[Finding, ...]:
    """A finding if no number shows the point to be decimal. Semicolons come from places where it groups thousands."""
    if layout.delimiter != ";":
        return ()
    message = ""
    for at, cells in _rows(head, ";", layout.preamble):
        for cell in (cell for cell in cells if "." in cell and is_number(cell)):
            if not may_be_grouped(cell):
                return ()
            message = message or f"{file}, line {at + 1}: the point in {quote(cell)} is read as a decimal point"
    fix = "If it separates thousands, save the numbers without it"
    return (Finding("unit_in_doubt", message, fix),) if message else ()


def likely_header(head: list[str]) -> list[Heading]:
    """The line that looks most like a header, for a message that lists what the file has."""
    for at, line in enumerate(head):
        splits = {delimiter: split(line, delimiter) or [] for delimiter in DELIMITERS}
        delimiter = max(splits, key=lambda delimiter: sum(map(is_number, splits[delimiter])))
        if comment_text(line) is None and _numeric_share(splits[delimiter]) > 0.5:
            above = [readings(text, delimiter)[0] for text in reversed(head[:at])]
            is_units = len(above) > 1 and any(is_units_row([own.text], 0) for own in above[0])
            above = above[1:] if is_units and len(above[1]) >= len(above[0]) else above
            return max(above, key=len, default=[])
    return max((readings(head[0], delimiter)[0] for delimiter in DELIMITERS[:-1]), key=len)


def _refuse_without_time(head: list[str], source: DataSource, name: str, ours: str) -> Layout:
    unit = "m" if ours == "height" else "s"
    headers = [heading.name for heading in likely_header(head) if heading.name]
    if len(headers) == 1:
        problem = f"the header {quote(headers[0])} is a single column. A table needs a {ours} and values, "
        problem += "separated by commas, semicolons, tabs or spaces"
    elif headers:
        problem = f"there is no column '{name}'. {suggest(name, headers)} Name the {ours} column under "
        problem += f"`columns`, as in `{ours}: {{from: NAME, unit: {unit}}}`"
    else:
        problem = f"there is no header with a column '{name}'. Add one, or pick the columns by number under "
        problem += f"`columns`, as in `{ours}: {{from: 1, unit: {unit}}}`"
    key = ("columns", ours) if ours in source.columns else ("file",)
    raise InputError(f"{source.file}: {problem}", key)


def _refuse_without_rows(source: DataSource, number: int, ours: str) -> Layout:
    calendar = ", or as in 2024-02-01T13:45:07.25" if ours == "time" else ""
    raise InputError(
        f"{source.file}: found no row of data with a {ours} in column {number}. "
        f"Count columns from 1, and write each {ours} as a number alone{calendar}",
        ("columns", ours),
    )
