"""What a file of data holds, found without a mission to say what to look for."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.formats.arrays.files import open_arrays
from trajrecon.formats.arrays.tables import as_texts
from trajrecon.formats.code_pages import CODE_PAGES, guessed
from trajrecon.formats.column_names import time_rank
from trajrecon.formats.delimited.cells import comment_text, is_calendar, is_missing, is_number, split
from trajrecon.formats.delimited.layout import Layout, find_layout, likely_header
from trajrecon.formats.tables import HEAD_LINES
from trajrecon.formats.text import open_text
from trajrecon.formats.workbooks import is_workbook, sheets_of

WORKBOOK = "workbook"
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class ListedColumn:
    """A column of a file, as it is listed for the user."""

    pick: str | int
    """What `from` must be to get it."""
    name: str
    unit: str | None
    cells: list[str]
    """Its first few. Of an array, only a time's are read."""


@dataclass
class ColumnGroup:
    """Columns that share their rows."""

    name: str
    columns: list[ListedColumn]
    rows: int | None = None
    remarks: list[str] = field(default_factory=list)
    is_stream: bool = False
    """Whether a logger's reader gives it by our names."""


def column_groups(path: Path, reader: str | None) -> tuple[str, list[ColumnGroup]]:
    """What to call the kind of file, and its columns. With no `reader` it is a table of text."""
    if reader is None and is_workbook(path):
        return WORKBOOK, _sheet_columns(path)
    if reader is None:
        with open_text(path) as stream:
            group = _text_columns([line.rstrip("\n") for line in islice(stream, HEAD_LINES)], path)
            if page := CODE_PAGES.get(stream.encoding):
                group.remarks += as_remarks(guessed(path, page, " ".join(c.name for c in group.columns)), str(path))
        return "text", [group]
    groups: dict[tuple[str, int], ColumnGroup] = {}
    with open_arrays(path, reader) as arrays:
        for each in arrays.series:
            if each.rows > 1 or each.group in arrays.streams:
                cells = as_texts(each.load()[:_SAMPLE_ROWS]) if time_rank(each.name) is not None else []
                # A matrix belongs with the vectors beside it.
                name, _, matrix = each.group.rpartition(".") if each.name.isdecimal() else (each.group, "", "")
                group = groups.setdefault(
                    (name, each.rows), ColumnGroup(name, [], each.rows, [], name in arrays.streams)
                )
                group.columns.append(ListedColumn(each.path, f"{matrix}.{each.name}".lstrip("."), each.unit, cells))
        remarks = [f"'{name}' is {what}" for name, what in arrays.unreadable.items()]
    if not groups:
        raise InputError(". ".join([f"{path} has no array of two rows or more", *remarks]))
    next(iter(groups.values())).remarks += [*(f"{finding}." for finding in arrays.findings), *remarks]
    return arrays.kind, list(groups.values())


def _layout(head: list[str], path: Path) -> tuple[Layout, list[str]]:
    """The layout, and the names of a header that does not fit the rows."""
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty. Name a mission, or a file of data")
    names = [heading.name for heading in likely_header(head) if heading.name]
    times = sorted((name for name in names if time_rank(name) is not None), key=lambda name: time_rank(name) or 0)
    failures = {}
    for pick in [*times[:1], "time", 1, 2, 3]:
        source = DataSource.model_validate({"file": str(path), "columns": {"time": pick}})
        try:
            layout = find_layout(head, source, ["time"])
        except InputError as error:
            failures[pick] = str(error)
        else:
            return layout, [] if layout.headings else names
    raise InputError(failures["time"])


def _sheet_columns(path: Path) -> list[ColumnGroup]:
    """A group for each sheet that holds a table."""
    groups, faults = [], []
    for name, text in sheets_of(path).items():
        try:
            groups.append(replace(_text_columns(text.split("\n", HEAD_LINES)[:HEAD_LINES], path), name=name))
        except InputError as error:
            faults.append(error)
    if not groups:
        raise faults[0]
    return groups


def _text_columns(head: list[str], path: Path) -> ColumnGroup:
    layout, misfits = _layout(head, path)
    rows = [split(line, layout.delimiter) or [] for line in head[layout.preamble :] if comment_text(line) is None]
    rows = [row for row in rows if len(row) >= layout.width and any(row)][:_SAMPLE_ROWS]
    names = [heading.name for heading in layout.headings]
    group = ColumnGroup("", [], remarks=[] if misfits else as_remarks(layout.findings, str(path)))
    for index in range(layout.width):
        name, unit = (names[index], layout.headings[index].unit) if names else ("", None)
        pick = name if name and names.count(name) == 1 else index + 1
        group.columns.append(ListedColumn(pick, name, unit, [row[index] for row in rows]))
    if misfits:
        group.remarks.append(
            f"the header has {len(misfits)} names for {layout.width} columns, so they cannot be matched: pick every "
            f"column by number. The names are: {', '.join(misfits)}"
        )
    return group


def as_remarks(findings: Iterable[Finding], file: str) -> list[str]:
    """As sentences, for a listing that has already named the file."""
    return [f"{finding}.".removeprefix(f"{file}: ") for finding in findings]


def labels_of(column: ListedColumn) -> list[str]:
    """The words in a column that holds nothing else, such as the names of instruments."""
    cells = list(dict.fromkeys(cell for cell in column.cells if not is_missing(cell)))
    return [] if any(is_number(cell) or is_calendar(cell) for cell in cells) else cells
