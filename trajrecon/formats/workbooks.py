"""The sheets of a spreadsheet, as tables of text. Each row is a line, so all the rules for text hold for them."""

import datetime
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.table import DataSource
from trajrecon.formats.delimited.cells import DELIMITERS
from trajrecon.formats.delimited.header import readings
from trajrecon.formats.text import open_bytes, open_text, read_head

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, as .xlsx and .ods are; and .xls
_HEADER_ROWS = 100
_MOST_CELLS = 50_000_000
_LAST_CELL = re.compile(r'dimension ref="\w+:([A-Z]+)(\d+)"')


def is_workbook(path: Path) -> bool:
    return read_head(path).startswith(_SIGNATURES)


def refuse_sheet(source: DataSource) -> None:
    if source.sheet is not None and not is_workbook(Path(source.file)):
        raise InputError(f"is for a workbook, which {source.file} is not. Remove it", ("sheet",))


@contextmanager
def open_table(source: DataSource, picks: Sequence[str | int]) -> Iterator[TextIO]:
    """A file of text, or a workbook's sheet. `picks` are the columns that are sought, the leading one first."""
    path, names = Path(source.file), [pick for pick in picks if isinstance(pick, str)]
    if not is_workbook(path):
        values = [each for own in source.where.values() for each in (own if isinstance(own, list) else [own])]
        with open_text(path, [*names, *map(str, source.where), *map(str, values)]) as stream:
            yield stream
        return
    sheets = sheets_of(path)
    name = _only_fitting(sheets, names, path) if source.sheet is None else source.sheet
    if name not in sheets:
        raise InputError(f"{path} has no sheet '{name}' with anything in it. {suggest(name, sheets)}", ("sheet",))
    try:
        yield io.StringIO(sheets[name])
    except InputError as error:
        raise InputError(str(error).replace(str(path), f"{path}, sheet '{name}'", 1), error.key) from None


def _only_fitting(sheets: dict[str, str], names: list[str], path: Path) -> str:
    """The sheet that has a header with two of these names or more."""

    def found(text: str) -> int:
        lines = text.split("\n", _HEADER_ROWS)[:_HEADER_ROWS]
        headers = (readings(line, DELIMITERS[0])[0] for line in lines if any(map(str.isalpha, line)))
        return max((sum(any(each.is_called(name) for each in own) for name in names) for own in headers), default=0)

    fitting = list(sheets) if len(sheets) == 1 else [name for name, text in sheets.items() if found(text) > 1]
    if len(fitting) != 1:
        which = "several sheets with these columns" if fitting else "no sheet whose header shows it to be the one"
        choices = fitting or list(sheets)
        advice = f"Choose one of {', '.join(map(repr, choices))} beside `file`, as in `sheet: {choices[0]}`"
        raise InputError(f"{path} has {which}. {advice}")
    return fitting[0]


def sheets_of(path: Path) -> dict[str, str]:
    """By name, the text of each sheet that is not empty, with tabs between its cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with open_bytes(path) as binary:
        content = io.BytesIO(binary.read())
    try:
        _refuse_vast(content, path)
        with CalamineWorkbook.from_filelike(content) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except InputError:
        raise
    except Exception as error:  # the library answers a damaged file with exceptions of several classes
        raise InputError(
            f"{path} is a zip archive, or a workbook that is damaged or locked ({error}). "
            "Unpack it, or save it again as .xlsx or CSV"
        ) from None
    sheets = {name: text for name, grid in grids.items() if (text := _as_text(grid)).strip()}
    if not sheets:
        raise InputError(f"{path} is an empty workbook. It needs a header and rows of data")
    return sheets


def _refuse_vast(content: io.BytesIO, path: Path) -> None:
    """The library holds every cell out to the farthest that is used, so one stray cell can exhaust the memory."""
    import zipfile

    if content.getvalue().startswith(_SIGNATURES[0]):
        with zipfile.ZipFile(content) as archive:
            for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
                with archive.open(name) as sheet:
                    corner = _LAST_CELL.search(sheet.read(4096).decode("latin-1"))
                letters, rows = corner.groups() if corner else ("", "0")
                columns = sum(26**place * (ord(letter) - 64) for place, letter in enumerate(reversed(letters)))
                if columns * int(rows) > _MOST_CELLS:
                    fix = "Delete any stray cell, or save the table as CSV"
                    raise InputError(
                        f"{path} has a sheet that reaches {letters}{rows}: over {_MOST_CELLS:,} cells. {fix}"
                    )
    content.seek(0)


def _as_text(grid: Sequence[Sequence[object]]) -> str:
    columns = []
    for column in zip(*grid, strict=True):
        has_times = any(isinstance(cell, datetime.datetime) for cell in column)
        columns.append([_cell_text(cell, has_times) for cell in column])
    return "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))


def _cell_text(cell: object, has_times: bool) -> str:
    """`has_times` says that the column has times of day beside its dates. Midnight comes as a date alone."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, datetime.date):
        return cell.isoformat() + "T00:00:00.000" * has_times
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
