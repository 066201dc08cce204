"""Joining a second recording of the same instrument (Hyper-X V.A). No moment is taken from both."""

from pathlib import Path

import numpy as np

from trajrecon.conditioning.filters import noise_of
from trajrecon.conditioning.sampling import LONG
from trajrecon.conditioning.series import around, middle, wrapped
from trajrecon.conditioning.working_table import SIGMAS, WorkingTable
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import MEANS
from trajrecon.core.steps import Splice
from trajrecon.core.table import Table

_FEWEST = 20  # rows of overlap by which to compare
_APART = 4.0  # times the noise


def _spanned(time: Floats, others: Floats, reach: float = 0.5) -> Flags:
    """Which of the `others` lie within an unbroken stretch of `time`, or within `reach` usual steps of one."""
    if len(time) < 2:
        return np.isin(others, time)
    steps = np.diff(time)
    after = np.searchsorted(time, others)
    own = np.clip(after - 1, 0, len(steps) - 1)
    usual = np.full(len(others), middle(steps))
    if len(long := np.flatnonzero(steps[own] > LONG * steps.min())):
        usual[long] = np.median(steps[around(own[long], len(steps))], axis=1)
    distance = np.minimum(np.abs(others - time[own]), np.abs(others - time[own + 1]))
    within = (after > 0) & (after < len(time)) & (steps[own] <= LONG * usual)
    spanned: Flags = within | (distance <= reach * usual)
    return spanned


def splice(working: WorkingTable, step: Splice, other: Table) -> None:
    """`other` is the last stream in the history of `working`."""
    offered = working.model.signals(other.columns)
    names = offered if step.channels is None else working.chosen(step)
    if not names or set(names) - set(offered) or not set(names) & set(working.columns):
        raise InputError(
            f"{other.file} must have the columns of {working.history.raw.file}: "
            f"{', '.join(working.chosen(step))}. Map them with `columns`",
            ("data",),
        )
    working.findings += other.findings
    for name in other.columns:
        working.columns.setdefault(name, np.full(len(working.time), np.nan))
    offers = {name: ~np.isnan(other.columns[name]) & step.covers(other.time) for name in names}
    _compare(working, other, offers)
    if step.prefer:
        cells = {name: _spanned(other.time[offer], working.time) for name, offer in offers.items()}
        working.remove(step, f"gives way to {other.file}", cells)
    else:
        for name in offers:
            offers[name] = offers[name] & ~_spanned(working.time[working.known(name)], other.time)

    taken = np.flatnonzero(np.any(list(offers.values()), axis=0))
    rows = working.rows_at(other.time[taken], other.lines[taken], np.full(len(taken), len(working.history.spliced)))
    empty = np.all([np.isnan(working.columns[name][rows]) for name in working.signals], axis=0)
    working.lines, working.stream = working.lines.copy(), working.stream.copy()
    working.lines[rows[empty]], working.stream[rows[empty]] = other.lines[taken[empty]], len(working.history.spliced)
    for name, offer in offers.items():
        working.columns[name][rows[offer[taken]]] = other.columns[name][offer]
    for name in set(working.columns) - set(working.signals):
        # A row that both streams fill keeps the worse of their sigmas.
        ours, theirs = working.columns[name][rows], other.columns.get(name, np.nan * other.time)[taken]
        shared = np.fmax(ours, theirs) if name.startswith(SIGMAS) else ours
        working.columns[name][rows] = np.where(empty | (np.isnan(ours) & (name in MEANS)), theirs, shared)
    times = {name: other.time[offer] for name, offer in offers.items()}
    working.record(step, "added", f"from {Path(other.file).name}", times)


def _compare(working: WorkingTable, other: Table, offers: dict[str, Flags]) -> None:
    """Warn where the streams overlap and disagree, as they do if their clocks, units or axes differ."""
    found = []
    for name, offer in offers.items():
        rows = working.known(name)
        time, values = working.time[rows], working.columns[name][rows]
        both = offer & _spanned(time, other.time, 0)
        if both.sum() < _FEWEST or len(rows) < _FEWEST:
            continue
        period = working.period(name)
        values = np.unwrap(values) if period else values
        apart = other.columns[name][both] - np.interp(other.time[both], time, values)
        size = middle(np.abs(wrapped(apart, period) if period else apart))
        # Between rows, the straight line errs by up to an eighth of the second difference.
        if size > _APART * noise_of(time, values) + middle(np.abs(np.diff(values, 2))) / 4:
            found.append(f"{name} by {size:.3g} {working.model.COLUMNS[name]}")
    if found:
        cause = f"where {other.file} overlaps {working.history.raw.file} they differ by more than their noise"
        fix = "Check its units and axes, and set its clock with `columns.time.offset`"
        working.findings.append(Finding("recordings_disagree", f"{cause}: {', '.join(found)}", fix))
