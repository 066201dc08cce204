"""A table from named arrays, by the rules for columns, units, times and `where` that text has."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.arrays.series import DATE_TIME, Arrays, Series
from trajrecon.formats.coordinates.columns import Coordinates
from trajrecon.formats.delimited.cells import LARGEST, is_calendar, quote
from trajrecon.formats.delimited.columns import Pick, pick_columns, without_ignored
from trajrecon.formats.delimited.header import Heading, normalized
from trajrecon.formats.delimited.layout import Layout
from trajrecon.formats.delimited.where import Condition
from trajrecon.formats.times.column import TimeColumn
from trajrecon.world.time_scales import Epoch

_SAMPLE_ROWS = 50
_TIME_KEY = ("columns", "time")
_COARSE = {"time": (1e-3, 1.0, "s")} | dict.fromkeys(("latitude", "longitude"), (0.1, 6.4e6, "m"))
"""The step of rounding that earns a finding, what turns the column's SI unit into that step's, and its unit."""


def table_of(arrays: Arrays, source: DataSource, units: Mapping[str, str], epoch: Epoch | None) -> Table:
    """The rows in the order of the file."""
    time = _time_of_stream(arrays, source, units, epoch) or _find_time(arrays, source, units)
    if time.group in arrays.streams and time.group not in arrays.without_datum and source.geoid_height is not None:
        message = f"the heights of a {arrays.kind} log are put above the ellipsoid as they are read. Remove this"
        raise InputError(message, ("geoid_height",))
    chosen = _Chosen(arrays, time)
    source = chosen.numbering(source)
    conditions = [
        Condition(key, given, index, f"{arrays.file}, {chosen.series[index].path!r}")
        for key, given in source.where.items()
        for index in [chosen.index(key, ("where", key))]
    ]
    layout, keep = without_ignored(chosen.layout(), source), np.ones(time.rows, bool)
    findings = [*arrays.findings, *chosen.misfits(units, source)]
    if time.group in arrays.without_datum and source.geoid_height is None:
        cause = f"{arrays.file}: no comment gives the heights' datum, so it is taken as the ellipsoid"
        findings.append(Finding("convention_assumed", cause, "State `geoid_height`: egm96 for sea level, or else 0 m"))
    for condition in conditions:
        values, back = np.unique(chosen.series[condition.index].load(), return_inverse=True)
        keep &= np.array([condition.keeps(cell) for cell in as_texts(values)])[back]
        findings += condition.finish()
    if not keep.any():
        raise InputError(f"{arrays.file}: each entry of `where` matches some rows, but no row matches all", ("where",))
    lines = (np.arange(1, time.rows + 1) if arrays.lines is None else arrays.lines)[keep]
    rows = Table(arrays.file, np.empty(0), {}, lines, row_word=layout.row_word)

    times = time.load()[keep]
    first = as_texts(times[:1])[0] if times.dtype.kind in "SUO" else "0"
    if first != "0" and not is_calendar(first):
        raise InputError(f"{arrays.file}, {time.path!r}: {quote(first)} is text, but not a date and time", _TIME_KEY)
    clock = TimeColumn(source, layout, 0, first, epoch)
    numeric = {name: unit for name, unit in units.items() if name != "time" or not clock.is_text}
    picks = pick_columns(source, numeric, layout, clock.text_indices, findings)
    taken = [0, *clock.text_indices, *(condition.index for condition in conditions)]
    coordinates = Coordinates(source, units, layout, picks, taken, chosen.first_cells)
    picks = coordinates.numeric
    texts = [as_texts(chosen.series[index].load()[keep]) for index in clock.text_indices]
    columns = {pick.name: _numbers(chosen.series[pick.index], keep, rows, pick, findings) for pick in picks}
    if time.group in arrays.streams:  # a logger's precision is not the user's to choose
        findings = [own for own in findings if own.code != "low_precision"]
    if clock.is_text:
        seconds = clock.from_text(texts, lines)
    else:
        rows.refuse(np.isnan(columns["time"]), f"the time, {time.path!r}, is missing. Remove the row")
        seconds = clock.from_numbers(columns.pop("time"), picks[0].factor, texts, lines)
    for pick in picks:
        if pick.name in columns:
            columns[pick.name] *= pick.factor
            if np.isnan(columns[pick.name]).all():
                message = f"{arrays.file}: {layout.label(pick.index)} has no values, so there is no {pick.name}"
                findings.append(Finding("column_unread", message))
    table = Table(arrays.file, seconds, columns, lines, (*findings, *clock.findings), layout.row_word, turn=clock.turn)
    return coordinates.finish(table, [as_texts(chosen.series[i].load()[keep]) for i in coordinates.text_indices])


def _time_of_stream(arrays: Arrays, source: DataSource, units: Mapping[str, str], epoch: Epoch | None) -> Series | None:
    """Where a mission maps no column of a logger's file: the time of the first stream that has what is wanted."""
    if source.is_mapped or not arrays.streams:
        return None
    wanted = (each.group for each in arrays.series if each.name != "time" and each.name in units)
    if (stream := next((group for group in wanted if group in arrays.streams), None)) is None:
        held = ", ".join(arrays.streams) + "".join(f". Its {name} is {why}" for name, why in arrays.unreadable.items())
        raise InputError(f"the {arrays.kind} log {arrays.file} has no data for this sensor. It holds: {held}")
    own = {each.name: each for each in arrays.series if each.group == stream}
    return own[DATE_TIME if epoch and DATE_TIME in own else "time"]


def _find_time(arrays: Arrays, source: DataSource, units: Mapping[str, str]) -> Series:
    """Of several times, the one beside the other columns that are wanted."""
    pick = source.columns["time"].source if "time" in source.columns else "time"
    if isinstance(pick, str) and len(times := arrays.called(pick)) > 1:
        names = [source.columns[name].source if name in source.columns else name for name in units if name != "time"]
        paths = [each.path for name in names if isinstance(name, str) for each in arrays.called(name)]
        if len(beside := [time for time in times if any(path.startswith(f"{time.group}.") for path in paths)]) == 1:
            return beside[0]
    if "time" not in source.columns and not arrays.called("time"):
        try:
            arrays.find(pick, ("file",))
        except InputError as error:
            advice = "Name the time under `columns`, as in `time: {from: NAME, unit: s}`"
            raise InputError(f"{str(error).rstrip('.')}. {advice}", error.key) from None
    return arrays.find(pick, _TIME_KEY if "time" in source.columns else ("file",))


class _Chosen:
    """The columns of the table: the time, the arrays beside it, and any others that the mission names."""

    def __init__(self, arrays: Arrays, time: Series) -> None:
        self._arrays, self._time = arrays, time
        beside = [each for each in arrays.series if each.group == time.group and each.rows == time.rows]
        self.series = [time, *(each for each in beside if each is not time)]

    def index(self, pick: str | int, key: Key) -> int:
        file, time, found = self._arrays.file, self._time, self._arrays.find(pick, key, self._time)
        if found.rows != time.rows:
            raise InputError(
                f"{file}: {found.path!r} has {found.rows:,} rows, but the time, {time.path!r}, has {time.rows:,}. "
                "Pick the time that belongs to it",
                key,
            )
        if found not in self.series:
            for other in self._arrays.series:
                is_own = (other.group, other.name) == (found.group, time.name) and not time.name.isdecimal()
                if is_own and not np.array_equal(other.load(), time.load()):
                    raise InputError(
                        f"{file}: {found.path!r} has its own time, {other.path!r}, which differs from {time.path!r}. "
                        "Take all of a sensor's columns from one clock",
                        key,
                    )
            self.series.append(found)
        return self.series.index(found)

    def numbering(self, source: DataSource) -> DataSource:
        """The same block, with its columns picked by their numbers here."""
        columns = {}
        for name, column in source.columns.items():
            picks = {"source": 1 if name == "time" else self.index(column.source, ("columns", name)) + 1}
            for key in ("week_from", "date_from"):
                if (pick := getattr(column, key)) is not None:
                    picks[key] = self.index(pick, (*_TIME_KEY, key)) + 1
            columns[name] = column.model_copy(update=picks)
        return source.model_copy(update={"columns": columns})

    def first_cells(self, index: int) -> list[str]:
        """Some of a column's values, from end to end."""
        try:
            values = self.series[index].load()
        except InputError:  # damage to a column matters only if it is used
            return ["?"]
        return as_texts(values[:: len(values) // _SAMPLE_ROWS + 1])

    def layout(self) -> Layout:
        headings = [
            Heading(each.path, each.name if each.group == self._time.group else each.path, each.unit)
            for each in self.series
        ]
        word = "row" if self._arrays.lines is None else "line"
        return Layout("", headings, 0, width=len(headings), row_word=word, is_numbered=False)

    def misfits(self, units: Mapping[str, str], source: DataSource) -> Iterator[Finding]:
        """Findings on arrays beside the time that have a wanted name and another length."""
        file, time = self._arrays.file, self._time
        for each in self._arrays.series:
            is_wanted = normalized(each.name) in units and normalized(each.name) not in source.columns
            if is_wanted and each.group == time.group and each.rows != time.rows:
                cause = f"{each.path!r} is ignored: it has {each.rows:,} rows, the time {time.rows:,}"
                yield Finding("column_unread", f"{file}: {cause}")


def as_texts(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "b":
        values = values.astype(int)
    if values.dtype.kind == "f":
        # NumPy spells a single-precision number with the digits that it was given.
        return [str(value) for value in values]
    return [(cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in values]


def _numbers(series: Series, keep: Flags, rows: Table, pick: Pick, findings: list[Finding]) -> Floats:
    values = series.load()
    if values.dtype.kind not in "biuf":
        what = "complex numbers" if values.dtype.kind == "c" else "text"
        raise InputError(f"{rows.file}: {series.path!r} holds {what}. Pick an array of real numbers")
    with np.errstate(invalid="ignore"):
        numbers: Floats = values[keep].astype(np.float64)
    huge = np.abs(numbers) >= LARGEST
    rows.refuse(huge, f"{series.path!r} is infinite or too large. Write NaN where there is no value")
    if values.dtype.kind == "f" and values.itemsize < 8 and pick.name in _COARSE:
        (limit, size, unit), largest = _COARSE[pick.name], np.abs(np.nan_to_num(values[keep])).max()
        if (step := float(np.spacing(largest)) * abs(pick.factor) * size) > limit:
            cause = f"is stored in single precision, so {pick.name} moves in steps of up to {step:.2g} {unit}"
            fix = "Save it in double precision, or allow for this in `noise`"
            findings.append(Finding("low_precision", f"{rows.file}: {series.path!r} {cause}", fix))
    return numbers
