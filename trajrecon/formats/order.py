"""Putting the rows of a table in order, with one row for each time."""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table, span_of

_RUN, _MOST_RESTARTS = 10, 20


def in_time_order(table: Table, settled: Floats | None = None) -> Table:
    """Sorts the rows, drops exact repeats, and merges rows of one time that fill different channels.

    `settled` are the times whose rows differed until a `repeated` step made them alike.
    """
    backwards = np.flatnonzero(table.time[1:] < table.time[:-1])
    if len(backwards):
        when = _when(table, len(backwards), table.lines[backwards[0] + 1])
        message = f"{table.file}: the time goes backwards {when}; the rows are sorted by time"
        fix = ""
        if restart := _restart(table.time, backwards):
            before, after = table.time[restart - 1 : restart + 1]
            place = f"{table.row_word} {table.lines[restart]}"
            message += f". From {place} it runs on from {after:.12g} s, after {before:.12g} s"
            fix = "If the clock restarted there, sorting is wrong: state that under `clock_steps`, or split the file"
        finding = Finding("rows_out_of_order", message, fix, span=span_of(table.time[backwards + 1]))
        table = _rows(table, np.argsort(table.time, kind="stable"), finding)
    return _without_repeats(table, settled) if (table.time[1:] == table.time[:-1]).any() else table


def _restart(time: Floats, backwards: Integers) -> int | None:
    """The first row of a long run that stays behind the row before it, and is not a repeat of earlier rows."""
    for row in (backwards[:_MOST_RESTARTS] + 1).tolist():
        run = time[row : row + _RUN]
        is_behind = len(run) == _RUN and (np.diff(run) >= 0).all() and run[-1] < time[row - 1]
        if is_behind and not np.isin(run, time[:row]).all():
            return int(row)
    return None


def _when(table: Table, count: int, line: int) -> str:
    return f"{'once' if count == 1 else f'{count} times'}, first on {table.row_word} {line}"


def _rows(table: Table, rows: Integers, *new: Finding) -> Table:
    columns = {name: values[rows] for name, values in table.columns.items()}
    findings = (*table.findings, *new)
    return replace(table, time=table.time[rows], columns=columns, lines=table.lines[rows], findings=findings)


def _without_repeats(table: Table, settled: Floats | None) -> Table:
    repeats = np.concatenate([[False], table.time[1:] == table.time[:-1]])
    starts = np.flatnonzero(~repeats)
    group = np.cumsum(~repeats) - 1
    merged = {}
    exact = repeats.copy()
    for name, values in table.columns.items():
        merged[name] = np.fmax.reduceat(values, starts)
        clashes = np.flatnonzero(np.fmin.reduceat(values, starts) < merged[name])
        if len(clashes):
            raise _clash(table, name, np.flatnonzero((group == clashes[0]) & ~np.isnan(values)), len(clashes))
        exact &= np.isnan(values) == np.isnan(values[starts])[group]
    differed = repeats & np.isin(table.time, [] if settled is None else settled)
    outcomes = {
        "a row has the time of an earlier one but other values {}; the `repeated` step keeps at most one value for "
        "each time, and the others are dropped": differed,
        "a row repeats an earlier one exactly {}; the repeats are dropped": exact & ~differed,
        "a row fills other channels of an earlier row's time {}; such rows are merged": repeats & ~exact & ~differed,
    }
    findings = []
    for text, rows in outcomes.items():
        if rows.any():
            cause = text.format(_when(table, int(rows.sum()), table.lines[rows].min()))
            findings.append(Finding("repeated_times", f"{table.file}: {cause}", span=span_of(table.time[rows])))
    return replace(_rows(table, starts, *findings), columns=merged)


def _clash(table: Table, name: str, rows: Integers, count: int) -> InputError:
    values = table.columns[name][rows]
    first, second = rows[0], rows[np.argmax(values != values[0])]
    more = f" (so do {count - 1} more times)" if count > 1 else ""
    return InputError(
        f"{table.file}, {table.row_word}s {table.lines[first]} and {table.lines[second]}: the time "
        f"{table.time[first]:.15g} s has two different values of {name}{more}. If the file holds several "
        "instruments, choose one with `where`; otherwise remove one row, or save the times with more digits, "
        "or add {step: repeated} to the sensor's `conditioning`"
    )
