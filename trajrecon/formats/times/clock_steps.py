"""Taking the steps out of a clock that was set while it ran."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.table import ClockStep, Table


def without_steps(table: Table, steps: Sequence[ClockStep]) -> Table:
    """The rows, which are in the order of the file, on the clock as it ran before the first step."""
    for index, step in enumerate(steps):
        row = _first_row_after(table.time, step)
        if row is None:
            message = f"{table.file} has no row after {step.at:.12g} s. Give the last time tag before the step"
            raise InputError(message, ("clock_steps", index, "at"))
        table = closed(table, row, step.by)
    return table


def closed(table: Table, row: int, size: float) -> Table:
    """With a step of the clock taken out of this row and all that follow."""
    return replace(table, time=np.append(table.time[:row], np.round(table.time[row:] - size, 9)))


def _first_row_after(time: Floats, step: ClockStep) -> int | None:
    """A clock that is set back passes `at` twice. It was set where its tags advance least."""
    before, at = np.append(-np.inf, time[:-1]), step.at + TIME_TOLERANCE
    rows = np.flatnonzero((before <= at) & (time - min(step.by, 0) > at))
    if not len(rows):
        return None
    advance = (time - before)[rows]
    # Of steps that are alike, the one that passes `at` itself.
    return int(rows[np.flatnonzero(advance <= advance.min() + TIME_TOLERANCE)[-1]])
