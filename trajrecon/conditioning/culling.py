"""The steps that take out values which are no fresh measurement (Hyper-X V.A)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.sampling import outstanding
from trajrecon.conditioning.saturation.excess import saturation_noise
from trajrecon.conditioning.saturation.pinned import pinned_rows
from trajrecon.conditioning.series import covered, middle, runs, wrapped
from trajrecon.conditioning.tracks import gross_errors
from trajrecon.conditioning.working_table import WorkingTable, is_increment, period_of
from trajrecon.core.arrays import Flags, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.instrument import Instrument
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


def _repeats(working: WorkingTable, names: Sequence[str]) -> tuple[Integers, Flags]:
    """The rows that have any of the columns, and those of them in which none has changed since it was last given."""
    given, changed = np.zeros((2, len(working.time)), bool)
    for name in names:
        rows = working.known(name)
        given[rows] = True
        changed[rows] |= np.diff(working.columns[name][rows], prepend=np.nan) != 0
    return np.flatnonzero(given), ~changed[given]


def _cells(working: WorkingTable, names: Sequence[str], rows: Integers) -> dict[str, Flags]:
    flags = np.zeros(len(working.time), bool)
    flags[rows] = True
    return dict.fromkeys(names, flags)


def held(working: WorkingTable, step: Held) -> None:
    names = working.chosen(step)
    rows, repeat = _repeats(working, names)
    undated = np.zeros(len(rows), bool)
    # Where updates fill several rows, one that is first seen after a dropout may have been made at any time in it.
    if len(fresh := rows[~repeat]) > 2 and middle(np.diff(np.flatnonzero(~repeat)).astype(float)) > 1:
        steps, period = np.diff(working.time[rows]), middle(np.diff(working.time[fresh]))
        undated[1:] = outstanding(steps) & (steps > _LATE * period)
        undated[0] = working.time[fresh[1]] - working.time[fresh[0]] < (1 - _LATE) * period
        # An IMU's sample that is a little late does less harm than a longer gap.
        undated &= ~repeat & (not working.is_integrated(names[0]))
    working.remove(step, "repeats the value before", _cells(working, names, rows[repeat]))
    if (undated & step.covers(working.time[rows])).any():
        reason = "first seen at the start or after a dropout, so of unknown age"
        working.remove(step, reason, _cells(working, names, rows[undated]))


def frozen(working: WorkingTable, step: Frozen) -> None:
    names = working.chosen(step)
    rows, repeat = _repeats(working, names)
    first, stop = runs(repeat)
    long = working.time[rows[stop - 1]] - working.time[rows[first - 1]] > step.longer_than + TIME_TOLERANCE
    cells = _cells(working, names, rows[covered(first[long], stop[long], len(rows))])
    working.remove(step, f"unchanged for over {step.longer_than:g} s", cells)


def rogue(working: WorkingTable, step: Rogue) -> None:
    cells = {}
    for name in working.chosen(step):
        values = working.columns[name]
        if step.has_bounds:
            low, high = step.bounds(working.model.COLUMNS[name])
            cells[name] = (values < low - _slack(low)) | (values > high + _slack(high))
            continue
        cells[name] = np.zeros(len(values), bool)
        if len(rows := np.flatnonzero(~np.isnan(values) & ~working.barred(name))):
            cells[name][rows] = gross_errors(working.time[rows], values[rows], None, working.period(name), step.gate)
    reason = "out of bounds" if step.has_bounds else f"over {step.gate:g} sigmas from a cubic through its neighbours"
    working.remove(step, reason, cells)


def _slack(bound: float) -> float:
    return _ROUNDING * abs(bound) if np.isfinite(bound) else 0.0


def saturated(working: WorkingTable, step: Saturated) -> None:
    """What is integrated cannot be left out, and the limit is the best guess at it: it is kept, with added noise."""
    cells, kept, inside = {}, {}, step.covers(working.time)
    for name in working.chosen(step):
        values = working.columns[name]
        if step.has_bounds:
            low, high = step.bounds(working.model.COLUMNS[name])
            pinned = (values <= low + _slack(low)) | (values >= high - _slack(high))
        elif working.is_integrated(name):
            pinned = pinned_rows(values)
        else:
            pinned = _at_extremes(np.where(inside, values, np.nan))
        if not working.is_integrated(name):
            cells[name] = pinned
            continue
        rows, pinned = working.known(name), pinned & inside
        kept[name] = working.time[pinned]
        if pinned.any() and len(rows) > 1:
            rates = values[rows] / (middle(np.diff(working.time[rows])) if is_increment(name) else 1)
            working.added_noise.append((name, saturation_noise(working.time[rows], rates, pinned[rows])))
    if cells:
        working.remove(step, "at the end of its range", cells)
    if kept:
        working.record(step, "doubted", "at the end of its range; kept, with noise for a guess at the excess", kept)


def _at_extremes(values: np.ndarray) -> Flags:
    """The rows at the largest or smallest value, if three in a row are."""
    pinned, known = np.zeros(len(values), bool), ~np.isnan(values)
    for limit in (np.fmax.reduce(values), np.fmin.reduce(values)):
        first, stop = runs(values[known] == limit)
        if limit != 0 and (stop - first >= 3).any():
            pinned |= values == limit
    return pinned
