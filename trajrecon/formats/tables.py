"""Reading a table of data into SI units, in order of time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import NED
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.coordinates.columns import Coordinates
from trajrecon.formats.delimited.cells import comment_text, is_missing, split
from trajrecon.formats.delimited.columns import conditions_of, find_column, pick_columns, without_ignored
from trajrecon.formats.delimited.growing import Growing
from trajrecon.formats.delimited.layout import Layout, find_layout
from trajrecon.formats.delimited.rows import RowReader
from trajrecon.formats.factors import with_factors, with_offsets
from trajrecon.formats.order import in_time_order
from trajrecon.formats.readers import READERS, ask_plug_ins, built_in_for, logger_for, reader_after
from trajrecon.formats.text import is_ccsds
from trajrecon.formats.times.column import TimeColumn
from trajrecon.formats.workbooks import open_table, refuse_sheet
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import WGS84
from trajrecon.world.time_scales import Epoch

HEAD_LINES = 1000
"""The header and the first rows must lie within this many lines."""
CHUNK_CHARACTERS = 1 << 18
_OPENING_LINES = 20


def read_table(
    source: DataSource,
    wanted: Mapping[str, str],
    epoch: Epoch | None = None,
    ordered: bool = True,
    body: Body | None = None,
) -> Table:
    """The time, and those of the `wanted` columns that the file has. `wanted` maps names to SI units.

    Calendar times become seconds from `epoch`. An ephemeris is put in the axes of `body`, by default the one that
    it names. Unless `ordered`, the rows stay as the file has them, repeats and all, for `in_time_order` to settle
    later. The key of an InputError is relative to the mission's `data` block.
    """
    if source.origin:
        from trajrecon.formats.coordinates.local import from_local, local_columns

    units = {"time": "s", **(local_columns(wanted) if source.origin else wanted)}
    for name in source.columns:
        if name not in units:
            is_local = "latitude" in units and name in (*NED, "up")
            advice = "Local coordinates need their `origin`, beside `file`" if is_local else suggest(name, units)
            raise InputError(f"unknown column '{name}'. {advice}", ("columns", name))
    try:
        refuse_sheet(source)
        table = with_offsets(with_factors(_read_any(source, units, epoch, body), source), source, units)
        if source.origin:
            table = from_local(table, source.origin, body or WGS84)
        table = _above_ellipsoid(table, source, body)
        if source.clock_steps:
            from trajrecon.formats.times.clock_steps import without_steps

            table = without_steps(table, source.clock_steps)
        if any(name[-2:] in ("x", "y", "z", "_x", "_y", "_z") for name in table.columns) and "latitude" in wanted:
            from trajrecon.formats.mixed_axes import unused_fixed

            table = replace(table, findings=(*table.findings, *unused_fixed(table)))
        return in_time_order(table) if ordered else table
    except InputError as error:
        error.key = error.key or ("file",)
        raise


def _read_any(source: DataSource, units: Mapping[str, str], epoch: Epoch | None, body: Body | None) -> Table:
    """Plug-ins are asked only about a file that we make nothing of, so none can change how another is read."""
    path = Path(source.file)
    reader = built_in_for(path) if source.reader is None else source.reader
    if reader is not None:
        return _read_log(reader, source, units, epoch)
    try:
        table = _read_text(source, units, epoch, body)
    except InputError as failure:
        return _read_log(
            reader_after(failure, path, source.is_mapped or any(own.unit for own in source.columns.values())),
            source,
            units,
            epoch,
        )
    reader, faults = (None, []) if table.columns else ask_plug_ins(path)
    if reader := reader or (None if table.columns or source.columns else logger_for(path)):
        return _read_log(reader, source, units, epoch)
    return replace(table, findings=(*table.findings, *(Finding("reader_warning", fault) for fault in faults)))


def _read_text(source: DataSource, units: Mapping[str, str], epoch: Epoch | None, body: Body | None) -> Table:
    if is_ccsds(Path(source.file)):
        from trajrecon.formats.ccsds.tables import read_ccsds

        return read_ccsds(source, units, epoch, body)
    source.refuse_two_way()
    with open_table(
        source, [source.columns[name].source if name in source.columns else name for name in units]
    ) as stream:
        return _read_delimited(stream, source, units, epoch)


def _read_log(reader: str, source: DataSource, units: Mapping[str, str], epoch: Epoch | None) -> Table:
    from trajrecon.formats.arrays.files import open_arrays
    from trajrecon.formats.arrays.tables import table_of

    source.refuse_two_way()
    with open_arrays(Path(source.file), reader) as arrays:
        return replace(table_of(arrays, source, units, epoch), reader=READERS[reader])


def _above_ellipsoid(table: Table, source: DataSource, body: Body | None) -> Table:
    if source.geoid_height is None:
        return table
    if "height" not in table.columns:
        raise InputError(f"no height is read from {table.file}. Map its column, or remove this", ("geoid_height",))
    return replace(
        table, columns=table.columns | {"height": table.columns["height"] + sea_level_of(table, source, body)}
    )


def sea_level_of(table: Table, source: DataSource, body: Body | None) -> Floats:
    """What is added to each row's height. A row with no place of its own takes the geoid of those beside it."""
    if source.geoid_height != "egm96":
        return np.full(len(table.time), source.geoid_height or 0.0)

    from trajrecon.world.geoid import geoid_height

    if body and body.name != "earth":
        raise InputError("EGM96 is a model of the Earth. Give a length", ("geoid_height",))
    latitude, longitude = (table.columns.get(name, table.time * np.nan) for name in ("latitude", "longitude"))
    if not len(placed := np.flatnonzero(np.isfinite(latitude + longitude))):
        raise InputError(f"EGM96 needs a latitude and longitude from {table.file}. Give a length", ("geoid_height",))
    return np.interp(np.arange(len(latitude)), placed, geoid_height(latitude[placed], longitude[placed]))


def _chunks(head: list[str], stream: TextIO) -> Iterator[str]:
    # A few rows go first and alone: they settle the decimal mark, which the fast path must know.
    yield "".join(head[:_OPENING_LINES])
    yield "".join(head[_OPENING_LINES:])
    while text := stream.read(CHUNK_CHARACTERS):
        yield text + stream.readline()


def _first_cells(lines: list[str], layout: Layout) -> Callable[[int], list[str]]:
    """Gives a column's cells in a sample of these lines. They are split only if one is asked for."""

    @cache
    def rows() -> list[list[str]]:
        sample = (
            line for line in lines[:: len(lines) // _OPENING_LINES + 1] + lines[-2:] if comment_text(line) is None
        )
        cells = (split(line.rstrip("\n"), layout.delimiter) or [] for line in sample)
        return [row for row in cells if row not in layout.header_rows]

    return lambda index: [row[index] for row in rows() if index < len(row)]


def _read_delimited(stream: TextIO, source: DataSource, units: Mapping[str, str], epoch: Epoch | None) -> Table:
    """The rows in the order of the file."""
    file = source.file
    head = list(islice(stream, HEAD_LINES))
    layout = without_ignored(find_layout([line.rstrip("\n") for line in head], source, list(units)), source)
    body = head[layout.preamble :]
    rows = (split(line.rstrip("\n"), layout.delimiter) or [] for line in body if comment_text(line) is None)
    findings = list(layout.findings)
    time_index = find_column(source, "time", layout)
    assert time_index is not None, "the layout was found by its time column"
    times = (cells[time_index] for cells in rows if len(cells) > time_index and cells not in layout.header_rows)
    first = next((cell for cell in times if not is_missing(cell)), "")
    clock = TimeColumn(source, layout, time_index, first, epoch)
    numeric = {name: unit for name, unit in units.items() if name != "time" or not clock.is_text}
    picks = pick_columns(source, numeric, layout, clock.text_indices, findings)
    conditions = conditions_of(source, layout)

    taken = [time_index, *clock.text_indices, *(condition.index for condition in conditions)]
    coordinates = Coordinates(source, units, layout, picks, taken, _first_cells(body, layout))
    picks, text_indices = coordinates.numeric, clock.text_indices + coordinates.text_indices

    reader = RowReader(file, layout, [pick.index for pick in picks], conditions, time_index, text_indices)
    reader.flags = {pick.index for pick in picks if pick.name == "on_track" or "clipping" in pick.name}
    reader.skips_damage = source.damaged_rows == "skip"
    numbers, grown = Growing(np.int64), {pick.name: Growing() for pick in picks}
    for text in _chunks(body, stream):
        lines, values = reader.read(text)
        numbers.add(lines)
        for pick, column in zip(picks, values, strict=True):
            grown[pick.name].add(column if pick.name == "time" else column * pick.factor)
    findings += reader.finish()
    if not reader.row_count:
        raise InputError(f"{file} has no rows of data below its header")
    findings += chain.from_iterable(condition.finish() for condition in conditions)
    lines = numbers.values
    if not len(lines):
        raise InputError(f"{file}: each entry of `where` matches some rows, but no row matches all", ("where",))
    columns = {pick.name: grown[pick.name].values for pick in picks}
    for pick in picks:
        if np.isnan(columns[pick.name]).all():
            cause = f"{layout.label(pick.index)} is blank in every row, so there is no {pick.name}"
            findings.append(Finding("column_unread", f"{file}: {cause}"))
    if clock.is_text:
        time = clock.from_text(reader.texts, lines)
    else:
        cells = partial(_cells_again, stream, layout.delimiter, time_index, lines)
        time = clock.from_numbers(columns.pop("time"), picks[0].factor, reader.texts, lines, cells)
    table = Table(file, time, columns, lines, (*findings, *clock.findings), turn=clock.turn)
    return coordinates.finish(table, reader.texts[len(clock.text_indices) :])


def _cells_again(stream: TextIO, delimiter: str, index: int, lines: Integers) -> list[str]:
    """One column of these lines, as it is written."""
    stream.seek(0)
    wanted = set(lines.tolist())
    rows = (split(line.rstrip("\n"), delimiter) for number, line in enumerate(stream, 1) if number in wanted)
    return [cells[index] if cells else "" for cells in rows]
