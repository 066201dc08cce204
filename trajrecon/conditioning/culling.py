"""The steps that take out values which are no fresh measurement (Hyper-X V.A)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.sampling import outstanding
from trajrecon.conditioning.saturation import pinned_rows, saturation_noise
from trajrecon.conditioning.series import covered, middle, runs, wrapped
from trajrecon.conditioning.tracks import gross_errors
from trajrecon.conditioning.working_table import Sheet, is_increment, period_of
from trajrecon.core.arrays import Flags, Integers
from trajrecon.core.instrument import TIME_TOLERANCE, Instrument
from trajrecon.core.steps import Frozen, Held, Repeated, Rogue, Saturated
from trajrecon.core.table import Table

_LATE = 0.15  # of the time between updates
_ROUNDING = 1e-9  # of a bound, which may be in other units than the file


def settle_repeats(table: Table, step: Repeated, model: Instrument) -> tuple[Table, Edit]:
    """Leave one value, or none, for each time that has several. The rows are in the order of the file."""
    columns, times = dict(table.columns), {}
    order = np.argsort(table.time, kind="stable")
    order = order[step.covers(table.time[order])]
    named = [column for name in step.channels or () for column in model.columns_of(name)]
    for name in (name for name in table.columns if name in named or not named):
        values = columns[name] = columns[name].copy()
        rows = order[~np.isnan(values[order])]
        if not len(rows):
            continue
        first = np.flatnonzero(np.diff(table.time[rows], prepend=-np.inf) > 0)
        count, own = np.diff(first, append=len(rows)), values[rows]
        kept = own[first + (count - 1) * (step.keep == "last")]
        if step.keep == "mean":
            apart = own - np.repeat(kept, count)
            if period := period_of(model, name):
                apart = wrapped(apart, period)
            kept = kept + np.add.reduceat(apart, first) / count
        if step.keep == "none":
            kept[np.minimum.reduceat(own, first) < np.maximum.reduceat(own, first)] = np.nan
        values[rows] = np.repeat(kept, count)
        times[name] = np.repeat(table.time[rows[first]], count - ~np.isnan(kept))
    reason = f"{step.reason}: " * bool(step.reason) + f"the time repeats; keep: {step.keep}"
    return replace(table, columns=columns), Edit(step.step, "removed", reason, times)


def _repeats(sheet: Sheet, names: Sequence[str]) -> tuple[Integers, Flags]:
    """The rows that have any of the columns, and those of them in which none has changed since it was last given."""
    given, changed = np.zeros((2, len(sheet.time)), bool)
    for name in names:
        rows = sheet.known(name)
        given[rows] = True
        changed[rows] |= np.diff(sheet.columns[name][rows], prepend=np.nan) != 0
    return np.flatnonzero(given), ~changed[given]


def _cells(sheet: Sheet, names: Sequence[str], rows: Integers) -> dict[str, Flags]:
    flags = np.zeros(len(sheet.time), bool)
    flags[rows] = True
    return dict.fromkeys(names, flags)


def held(sheet: Sheet, step: Held) -> None:
    names = sheet.chosen(step)
    rows, repeat = _repeats(sheet, names)
    undated = np.zeros(len(rows), bool)
    # Where updates fill several rows, one that is first seen after a dropout may have been made at any time in it.
    if len(fresh := rows[~repeat]) > 2 and middle(np.diff(np.flatnonzero(~repeat)).astype(float)) > 1:
        steps, period = np.diff(sheet.time[rows]), middle(np.diff(sheet.time[fresh]))
        undated[1:] = outstanding(steps) & (steps > _LATE * period)
        undated[0] = sheet.time[fresh[1]] - sheet.time[fresh[0]] < (1 - _LATE) * period
        # An IMU's sample that is a little late does less harm than a longer gap.
        undated &= ~repeat & (not sheet.is_integrated(names[0]))
    sheet.remove(step, "repeats the value before", _cells(sheet, names, rows[repeat]))
    if (undated & step.covers(sheet.time[rows])).any():
        reason = "first seen at the start or after a dropout, so of unknown age"
        sheet.remove(step, reason, _cells(sheet, names, rows[undated]))


def frozen(sheet: Sheet, step: Frozen) -> None:
    names = sheet.chosen(step)
    rows, repeat = _repeats(sheet, names)
    first, stop = runs(repeat)
    long = sheet.time[rows[stop - 1]] - sheet.time[rows[first - 1]] > step.longer_than + TIME_TOLERANCE
    cells = _cells(sheet, names, rows[covered(first[long], stop[long], len(rows))])
    sheet.remove(step, f"unchanged for over {step.longer_than:g} s", cells)


def rogue(sheet: Sheet, step: Rogue) -> None:
    cells = {}
    for name in sheet.chosen(step):
        values = sheet.columns[name]
        if step.has_bounds:
            low, high = step.bounds(sheet.model.COLUMNS[name])
            cells[name] = (values < low - _slack(low)) | (values > high + _slack(high))
            continue
        cells[name] = np.zeros(len(values), bool)
        if len(rows := np.flatnonzero(~np.isnan(values) & ~sheet.barred(name))):
            cells[name][rows] = gross_errors(sheet.time[rows], values[rows], None, sheet.period(name), step.gate)
    reason = "out of bounds" if step.has_bounds else f"over {step.gate:g} sigmas from a cubic through its neighbours"
    sheet.remove(step, reason, cells)


def _slack(bound: float) -> float:
    return _ROUNDING * abs(bound) if np.isfinite(bound) else 0.0


def saturated(sheet: Sheet, step: Saturated) -> None:
    """What is integrated cannot be left out, and the limit is the best guess at it: it is kept, with added noise."""
    cells, doubted, inside = {}, {}, step.covers(sheet.time)
    for name in sheet.chosen(step):
        values = sheet.columns[name]
        if step.has_bounds:
            low, high = step.bounds(sheet.model.COLUMNS[name])
            pinned = (values <= low + _slack(low)) | (values >= high - _slack(high))
        else:
            pinned = (
                pinned_rows(values) if sheet.is_integrated(name) else _at_extremes(np.where(inside, values, np.nan))
            )
        if not sheet.is_integrated(name):
            cells[name] = pinned
            continue
        rows, pinned = sheet.known(name), pinned & inside
        doubted[name] = sheet.time[pinned]
        if pinned.any() and len(rows) > 1:
            rates = values[rows] / (middle(np.diff(sheet.time[rows])) if is_increment(name) else 1)
            sheet.doubts.append((name, saturation_noise(sheet.time[rows], rates, pinned[rows])))
    if cells:
        sheet.remove(step, "at the end of its range", cells)
    if doubted:
        sheet.record(step, "doubted", "at the end of its range; kept, with noise for a guess at the excess", doubted)


def _at_extremes(values: np.ndarray) -> Flags:
    """The rows at the largest or smallest value, if three in a row are."""
    pinned, known = np.zeros(len(values), bool), ~np.isnan(values)
    for limit in (np.fmax.reduce(values), np.fmin.reduce(values)):
        first, stop = runs(values[known] == limit)
        if limit != 0 and (stop - first >= 3).any():
            pinned |= values == limit
    return pinned
