"""From a home-made table to surveys of its rows: one, or one for each instrument that takes turns in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import Table
from trajrecon.drafting.logs import clock
from trajrecon.drafting.logs.answers import Answers, flag
from trajrecon.drafting.logs.stream import Account, Block, Zero
from trajrecon.drafting.logs.survey import SPEED, Column, Survey, named_columns
from trajrecon.formats.column_names import split_unit
from trajrecon.formats.contents import WORKBOOK, ColumnGroup, ListedColumn, column_groups, labels_of
from trajrecon.formats.delimited.units import scaled_factor

CATS = "CATS CSV"
_CATS_NAMES = [{"ts", "id", "Ax", "Gx"}, {"ts", "id", "T", "P"}, {"ts", "latitude", "longitude", "satellites"}]
_NUMBERS_INSTRUMENTS = re.compile(r"(?:imu|baro|sensor|device)?(?:id|instance)|sensor|imu|type")
_MOST_INSTRUMENTS = 20
_FEWEST_ROWS = 10


@dataclass
class Surveyed:
    """A file that is a table, or holds several."""

    path: Path
    logger: str
    surveys: list[Survey]
    zero: Zero | None = None


def survey_file(path: Path, reader: str | None, answers: Answers, account: Account) -> Surveyed:
    try:
        kind, groups = column_groups(path, reader)
    except InputError as error:
        cause = str(error).removeprefix(str(path)).lstrip(":, ").partition(". ")[0]
        cause = f"it {cause}" if cause.startswith("is ") else cause
        raise InputError(f"{path} is no log that is known, nor a table: {cause}. Name the logger's own file") from None
    is_cats = any(own <= {column.name for column in groups[0].columns} for own in _CATS_NAMES)
    found = Surveyed(path, CATS if is_cats else "a table", [])
    for group in groups:
        named = list(named_columns(path, group.columns, answers))
        if any(column.ours not in ("time", SPEED) for column in named):
            for column in (column for column in named if is_cats and column.ours.startswith("angular_rate")):
                column.unit = column.unit or "deg/s"
            _add_surveys(found, group, named, {"sheet": group.name} if kind == WORKBOOK and groups[1:] else {}, account)
    if not found.surveys:
        names = ", ".join(str(column.pick) for column in groups[0].columns[:20])
        example = flag(path, str(groups[0].columns[-1].pick), "pressure", "hPa")
        raise InputError(
            f"{path} has no column that is known as an IMU's, a receiver's or a barometer's. Its columns are: {names}. "
            f"Say what each is, as in {example}"
        )
    return found


def _add_surveys(found: Surveyed, group: ColumnGroup, named: list[Column], data: Block, account: Account) -> None:
    path, time = found.path, clock.time_column(found.path, group.columns, named)
    is_text = clock.is_text(time.listed)
    entry: Block = {"from": time.listed.pick} | ({"format": "time_of_day"} if is_text else {"unit": time.unit or "s"})
    columns = [column for column in named if column.ours != "time"]
    blank = Survey(path, data | {"columns": {"time": entry}}, group.columns, columns, account)
    whole, table = blank.read({})
    if len(np.unique(whole.time)) < _FEWEST_ROWS:
        raise InputError(f"{path} has under {_FEWEST_ROWS} rows with times of their own, too few for a flight")
    if not is_text and not time.unit:
        has_imu = bool(whole.triads("specific_force") or whole.triads("angular_rate"))
        whole.settle([time], clock.unit_of_time(whole.time, has_imu), ["s", "ms"])
        entry["unit"] = time.unit
        whole.time = whole.time * scaled_factor(entry["unit"], "s")
    found.surveys += _by_instrument(blank, whole, table) or [whole]
    found.zero = found.zero or clock.zero_of(time.listed, float(whole.time[0]))


def _by_instrument(blank: Survey, whole: Survey, table: Table) -> list[Survey]:
    """Each with the columns that take new values on its rows. The others may be blank there, zero, or held."""
    for column in whole.listed:
        if labels := _labels(column):
            parts = [blank.read({column.pick: label}) for label in labels]
            owners = [
                [_is_written(own, table, rows) and part.columns[i].is_live for part, rows in parts]
                for i, own in enumerate(whole.columns)
            ]
            is_shared = np.mean(np.diff(np.sort(whole.time)) == 0) > 0.3
            # A label that only counts or flags the rows leaves them all to one instrument.
            if not is_shared and all(all(own) or not any(own) for own in owners) and not _is_of_instruments(column):
                continue
            surveys = [
                replace(part, columns=[own for own, flags in zip(part.columns, owners, strict=True) if flags[index]])
                for index, (part, _) in enumerate(parts)
            ]
            rest = [own for own, flags in zip(whole.columns, owners, strict=True) if not any(flags)]
            return [*surveys, replace(whole, columns=rest)]
    return []


def _is_of_instruments(column: ListedColumn) -> bool:
    return _NUMBERS_INSTRUMENTS.fullmatch(split_unit(column.name)[0]) is not None


def _labels(column: ListedColumn) -> Sequence[str]:
    """The values of a column that says which instrument wrote each row, if they take turns."""
    labels = labels_of(column) or (list(dict.fromkeys(column.cells)) if _is_of_instruments(column) else [])
    turns = sum(a != b for a, b in zip(column.cells, column.cells[1:], strict=False))
    return sorted(labels) if 1 < len(labels) <= min(turns - 1, _MOST_INSTRUMENTS) else []


def _is_written(column: Column, whole: Table, part: Table) -> bool:
    filled = np.flatnonzero(~np.isnan(column.values))
    changes = whole.lines[filled[1:][np.diff(column.values[filled]) != 0]]
    return bool(np.isin(changes, part.lines).sum() > 0.02 * len(changes))
