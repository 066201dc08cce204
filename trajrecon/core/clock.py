"""Time: when two times are the same, grids of times, and an instrument's clock."""

from typing import Any, Self, TypeVar

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorValues

TIME_TOLERANCE = 1e-6
"""Times closer than this many seconds are the same time."""

JUST_BEFORE = 2 * TIME_TOLERANCE
"""So much earlier than a boundary or an event, a time is on its near side."""
MOST_TIMES = 5_000_000
Times = TypeVar("Times", float, Floats)


def time_grid(start: float, end: float, every: float) -> Floats:
    """Times from `start`, `every` apart, up to and including `end`."""
    count = (end - start + TIME_TOLERANCE) // every + 1
    if count > MOST_TIMES:
        raise InputError(f"this asks for {count:,.0f} times, and the limit is {MOST_TIMES:,}. Use a longer step")
    return np.round(start + every * np.arange(max(int(count), 0), dtype=np.float64), 9)


@bundle
class Clock:
    """An instrument's clock:  tag = (1 + drift) t + bias,  where t is the true time."""

    bias: Any = 0.0
    """This and the drift are one number, or one for each time."""
    drift: Any = 0.0
    sigma: float = 0.0
    """Of the bias, while that is still to be estimated."""

    @classmethod
    def of(cls, values: ErrorValues, lag: str | None = None) -> Self:
        """From the errors `time_bias` and `time_drift`, at k times. One that the instrument cannot have is zero.

        `lag` names an error that adds to the bias, for the channels that have it.
        """
        bias, drift = (values[error][:, 0] if error in values else 0.0 for error in ("time_bias", "time_drift"))
        return cls(bias + values[lag][:, 0] if lag else bias, drift)

    def tag(self, time: Times) -> Times:
        tag: Times = time + self.bias + self.drift * time
        return tag

    def true_time(self, tag: Times) -> Times:
        time: Times = (tag - self.bias) / (1 + self.drift)
        return time
