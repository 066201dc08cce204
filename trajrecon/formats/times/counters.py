"""Times from a counter of fixed width, which starts again when it is full."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats, Integers

_BITS = (16, 24, 31, 32)
_TICKS = (1.0, 1e-3, 1e-6, 1e-9)
"""In the file's unit. A logger may print its count of microseconds as seconds."""
_FEWEST_STEPS = 10
_MISS = 0.01
"""Of a turn: how far the step across a wrap may be from the usual one. A restart seldom falls so near by chance."""
_STRAGGLER = 1 / 16
"""Of a turn: a shorter step back is a row out of order."""


@dataclass(frozen=True)
class Counter:
    """A counter that has wrapped."""

    bits: int
    period: float
    """One turn, in the file's unit."""
    turns: Integers
    """For each row, how often it has wrapped since the first."""


def wrapped_counter(numbers: Floats) -> Counter | None:
    """The counter, signed or not, for which the steps back are ordinary steps forward. None if there is none."""
    steps = np.diff(numbers)
    if not (steps < 0).any() or len(forward := steps[steps > 0]) < _FEWEST_STEPS:
        return None
    least, most = numbers.min(), numbers.max()
    for bits, period in ((bits, 2**bits * tick) for tick in _TICKS for bits in _BITS):
        if not ((least >= 0 and most < period) or (least >= -period / 2 and most < period / 2)):
            continue
        wraps = -np.floor(steps / period + _STRAGGLER).astype(np.int64)
        if not len(across := steps[wraps > 0] + period):
            continue
        # Each further wrap that fits makes chance less likely, and allows for more jitter.
        if abs(np.median(across) - np.median(forward)) < _MISS * period * min(len(across), 10):
            return Counter(bits, period, np.append(0, np.cumsum(wraps)))
    return None
