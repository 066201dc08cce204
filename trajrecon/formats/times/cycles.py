"""Finding the day or the week of times that start again from zero in each."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.world.dates import DAY
from trajrecon.world.time_scales import Epoch

_NEAR = 1 / 8
"""Of a cycle: how far rows may be out of order, and how far into the next cycle the epoch reaches."""
_STRAGGLER = 1 / 24
"""Of a cycle: how late a row from before a wrap may stand after it."""


@dataclass(frozen=True)
class Cycle:
    """A span after which a clock starts again from zero: a day or a week."""

    name: str
    days: int
    origin: int
    """A day, counted from 1970-01-01, on which a cycle begins."""

    @property
    def seconds(self) -> int:
        return self.days * DAY

    def start(self, day: int) -> int:
        """The first day of the cycle that holds `day`."""
        return day - (day - self.origin) % self.days


DAYS = Cycle("day", 1, 0)
WEEKS = Cycle("week", 7, 3657)  # GPS week 0 began on Sunday 1980-01-06


def count_wraps(second: Floats, cycle: Cycle) -> tuple[Integers, Flags]:
    """How many cycles each row is after the first, and the rows where that is in doubt."""
    step = np.diff(second, prepend=second[0]) / cycle.seconds
    wraps, stragglers = step < -0.5, step > 1 - _STRAGGLER
    # A long step forward is a gap, unless steps back show that it may be a row from before a wrap.
    doubtful = ((step < -_NEAR) & ~wraps) | ((step > 0.5) & ~stragglers & (step < 0).any())
    return np.cumsum(wraps.astype(np.int64) - stragglers), doubtful


def counted_on(second: Floats, cycle: Cycle) -> Floats:
    """From the start of the first row's day or week, and on past its end."""
    return np.asarray(second + cycle.seconds * count_wraps(second, cycle)[0]) if len(second) else second


def first_cycle(second: float, wraps: bool, cycle: Cycle, epoch: Epoch, scale: str, offset: float) -> int | None:
    """The day that begins the cycle of the first row, which is at `second`. None if the epoch leaves it open."""
    for day, clock in (epoch.clock(np.zeros(1), each) for each in ("UTC", scale)):
        # An epoch at midnight may be only a date, or it may be a launch whose data begin just before.
        if cycle is DAYS and clock[0] < 1e-6:
            return None if wraps and second > (1 - _NEAR) * DAY else int(day[0])
    day, clock = epoch.clock(np.array([-offset]), scale)
    start = cycle.start(int(day[0]))
    ahead = (second - (day[0] - start) * DAY - clock[0]) / cycle.seconds
    if abs(ahead) <= 0.5:
        return start
    return start - cycle.days * int(np.sign(ahead)) if abs(ahead) >= 1 - _NEAR else None
