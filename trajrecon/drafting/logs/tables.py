"""From a home-made table to surveys of its rows: one, or one for each instrument that takes turns in it."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import Table
from trajrecon.drafting.logs import clock
from trajrecon.drafting.logs.answers import Answers, flag
from trajrecon.drafting.logs.stream import Account, Block
from trajrecon.drafting.logs.survey import FEWEST_ROWS, SPEED, Column, Survey, named_columns
from trajrecon.formats.column_names import split_unit
from trajrecon.formats.contents import WORKBOOK, ColumnGroup, ListedColumn, column_groups, labels_of
from trajrecon.formats.delimited.units import scaled_factor
from trajrecon.formats.times.cells import PACKED_CLOCK
from trajrecon.formats.times.counts import looks_like_clock

CATS = "CATS CSV"
_CATS_NAMES = [{"ts", "id", "Ax", "Gx"}, {"ts", "id", "T", "P"}, {"ts", "latitude", "longitude", "satellites"}]
_OF_INSTRUMENTS = re.compile(r"(?:imu|baro|sensor|device)?(?:id|instance)|sensor|imu|type")
_MOST_INSTRUMENTS = 20
_SHARED = 0.3  # of the rows: so many share their times only if several instruments wrote them
_MOST_NAMES = 20


@dataclass
class Surveyed:
    """A file that is a table, or holds several."""

    path: Path
    logger: str
    surveys: list[Survey]
    scale: str | None = None
    year: float | None = None

    def unread_columns(self) -> list[str]:
        """A line that lists them, once the streams have been made."""
        picks = (own.pick for survey in self.surveys for own in survey.listed if own.pick not in survey.spoken_for)
        unread = [str(pick) for pick in dict.fromkeys(picks)]
        names = ", ".join(unread[:_MOST_NAMES]) + ", ..." * (len(unread) > _MOST_NAMES)
        return [f"{self.path.name}: no measurement is taken from {names}"] if unread and self.logger != CATS else []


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
                is_scaled = any("." in cell.rstrip("0").rstrip(".") for cell in column.listed.cells)  # or in counts
                column.unit = column.unit or ("deg/s" if is_scaled else None)
            _add_surveys(found, group, named, {"sheet": group.name} if kind == WORKBOOK and groups[1:] else {}, account)
    if not found.surveys:
        names = ", ".join(str(column.pick) for column in groups[0].columns[:_MOST_NAMES])
        example = flag(path, str(groups[0].columns[-1].pick), "pressure", "hPa")
        raise InputError(
            f"{path} has no column that is known as an IMU's, a receiver's or a barometer's. Its columns are: {names}. "
            f"Say what each is, as in {example}" + "".join(f". Also, {own}" for own in groups[0].remarks[:1])
        )
    return found


def _add_surveys(found: Surveyed, group: ColumnGroup, named: list[Column], data: Block, account: Account) -> None:
    path, time = found.path, clock.time_column(found.path, group.columns, named)
    is_text = clock.is_text(time.listed)
    time.unit = time.unit or ("s" if found.logger == CATS and any("." in own for own in time.listed.cells) else None)
    entry: Block = {"from": time.listed.pick} | ({"format": "time_of_day"} if is_text else {"unit": time.unit or "s"})
    columns = [column for column in named if column.ours != "time"]
    blank = Survey(path, data | {"columns": {"time": entry}}, group.columns, columns, account)
    try:
        whole, table = blank.read({})
    except InputError:
        blank.data["damaged_rows"] = "skip"
        whole, table = blank.read({})
    if len(np.unique(whole.time)) < FEWEST_ROWS:
        raise InputError(f"{path} has under {FEWEST_ROWS} rows with times of their own, too few for a flight")
    if not is_text and time.unit in (None, "s") and looks_like_clock(whole.time):
        entry |= {"unit": PACKED_CLOCK, "format": "time_of_day"}
        whole.say(account.assumed, [time], "the time of day as hhmmss, as it skips from 59 to 100")
        whole, table = blank.read({})
    elif not is_text and not time.unit:
        has_imu = bool(whole.triads("specific_force") or whole.triads("angular_rate"))
        whole.settle([time], clock.unit_of_time(whole.time, has_imu), ["s", "ms"])
        entry["unit"] = time.unit
        whole.time = whole.time * scaled_factor(entry["unit"], "s")
    found.surveys += next(filter(None, (_by_label(own, blank, whole, table) for own in group.columns)), [whole])
    found.scale = found.scale or clock.scale_of(time.listed, float(whole.time[0]))
    found.year = found.year or clock.year_in(time.listed, float(whole.time[0]))


def _by_label(column: ListedColumn, blank: Survey, whole: Survey, table: Table) -> list[Survey]:
    """If this column says which instrument wrote each row: a survey for each, of the columns that need it.

    One instrument's columns may be blank on the others' rows, or zero, or held. Or all may write in the same columns.
    """
    is_named = _OF_INSTRUMENTS.fullmatch(split_unit(column.name)[0]) is not None
    labels = sorted(labels_of(column) or (set(filter(None, column.cells)) if is_named else ()))
    turns = sum(a != b for a, b in pairwise(column.cells))
    if not 1 < len(labels) <= min(turns - 1, _MOST_INSTRUMENTS):
        return []
    parts = [blank.read({column.pick: label}) for label in labels]
    are_several = is_named or np.mean(np.diff(np.sort(whole.time)) == 0) > _SHARED
    surveys, rest = [replace(part, columns=[]) for part, _ in parts], []
    for index, own in enumerate(whole.columns):
        paces = np.array([_pace(own, table, rows) * part.columns[index].is_live for part, rows in parts])
        owners = np.flatnonzero(paces > paces.max() / 5)
        filled = [np.isfinite(part.columns[index].values).any() for part, _ in parts]
        if not len(owners) or sum(filled) == 1 or (len(owners) > 1 and not are_several):
            rest.append(own)
        else:
            for owner in owners:
                surveys[owner].columns.append(parts[owner][0].columns[index])
    for label, survey, (part, _) in zip(labels, surveys, parts, strict=True):
        if not rest and not survey.columns and not any(own.is_live for own in part.columns):
            survey.account.found.append(f"{whole.path.name}: {label} is dead, and left out")
    return [*surveys, replace(whole, columns=rest)] if len(rest) < len(whole.columns) else []


def _pace(column: Column, whole: Table, part: Table) -> float:
    """The share of the part's rows on which the column takes a new value."""
    filled = np.flatnonzero(~np.isnan(column.values))
    changes = whole.lines[filled[1:][np.diff(column.values[filled]) != 0]]
    return float(np.isin(part.lines, changes).mean())
