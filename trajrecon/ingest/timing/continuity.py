"""Whether a sensor's values run on across a jump in its time tags, as they do if only the clock jumped."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trajrecon.conditioning.series import around
from trajrecon.conditioning.working_table import period_of
from trajrecon.core.arrays import Floats
from trajrecon.ingest.timing.stream import Stream

_SMALLEST = 1e-3  # s
_FEWEST_STEPS = 16
_MOST_JUMPS = 20  # of one stream; the largest are tested
_SIDES = (5, 8, 16, 32)  # rows on each side of a jump
_BREAK = 6.0  # sigmas
_FAR = 4.0  # times less that a trend counts for, if the jump is longer than the data that show the trend


@dataclass(frozen=True, eq=False)
class Jump:
    """A step between time tags that is unlike those around it."""

    stream: Stream
    row: int
    """The first after it."""
    tag: float
    """The last before it, as the file has it."""
    size: float
    """By how much the step exceeds the usual one."""
    usual: float
    jitter: float
    """How far the steps around it stray from the usual one."""


@dataclass(frozen=True)
class Seam:
    """One channel across a jump that has been closed. Both figures are in sigmas of the first."""

    step: float
    """The step that is left in the values."""
    expected: float
    """The step that there would be if the time had really passed. Zero if the channel has no steady trend."""

    @property
    def is_broken(self) -> bool:
        return abs(self.step) > _BREAK


def jumps_of(stream: Stream) -> list[Jump]:
    time = stream.table.time
    steps = np.diff(time)
    if len(steps) < _FEWEST_STEPS or np.ptp(steps) < _SMALLEST:
        return []
    bends = np.abs(np.diff(steps))
    unlike = np.minimum(bends[1:], bends[:-1]) * (steps[1:-1] != 0)
    index = np.flatnonzero(unlike >= _SMALLEST)
    index = 1 + index[np.argsort(-unlike[index])[: 10 * _MOST_JUMPS]]
    nearby = np.sort(steps[around(index, len(steps))], axis=1)
    usual = nearby[:, nearby.shape[1] // 2]
    size, strays = steps[index] - usual, np.sort(np.abs(nearby - usual[:, None]), axis=1)
    # A tag that is only late, or a row out of place, has a second odd step beside it that makes up for the first.
    alone = np.flatnonzero((np.abs(size) > 3 * strays[:, -1]) & (usual > 0))[:_MOST_JUMPS]
    return [Jump(stream, int(index[i]) + 1, time[index[i]], round(size[i], 9), usual[i], strays[i, -3]) for i in alone]


def seams_of(jump: Jump) -> Iterator[Seam]:
    """For each channel with enough values on both sides."""
    table, model = jump.stream.table, jump.stream.model
    join = table.time[jump.row - 1] + jump.usual / 2
    time = table.time - join
    time[jump.row :] -= jump.size
    for name in model.signals(table.columns):
        rows = np.flatnonzero(~np.isnan(table.columns[name]))
        at = int(np.searchsorted(rows, jump.row))
        if not (sides := [side for side in _SIDES if side <= min(at, len(rows) - at)]):
            continue
        own, values = time[rows], table.columns[name][rows]
        if period_of(model, name) and np.ptp(values) > np.pi:
            values = np.unwrap(values)
        if np.mean(np.diff(values[at - sides[0] : at + sides[0]]) == 0) > 0.5:
            continue  # held or coarse values say nothing of the time between them
        fits = (_step_at_zero(own[at - side : at + side], values[at - side : at + side], jump.jitter) for side in sides)
        sigma, step = min(fits)
        yield Seam(step / sigma, _travel(own, values, at, jump.size, sigma) / sigma)


def _step_at_zero(time: Floats, values: Floats, jitter: float) -> tuple[float, float]:
    """The sigma and the value of h in the least-squares fit  y = a + b t + c t^2 + d t^3 + h [t > 0]."""
    scale = np.abs(time).max()
    design = np.column_stack([np.vander(time / scale, 4, increasing=True), np.arange(len(time)) >= len(time) // 2])
    inverse, change = np.linalg.pinv(design), values - values[0]
    fitted = inverse @ change
    residual = change - design @ fitted
    variance = residual @ residual / (len(time) - 5) * (inverse[4] @ inverse[4])
    # Noise that is not white, the jitter of the two tags and rounding each add to it.
    variance += np.mean(np.diff(residual) ** 2) / 2 + (fitted[1] / scale * jitter) ** 2 + (1e-12 * values[0]) ** 2
    return float(np.sqrt(variance)) + 1e-30, float(fitted[4])


def _travel(time: Floats, values: Floats, at: int, lapse: float, sigma: float) -> float:
    """The least that the values would move in this lapse, going by as long a stretch on each side of time zero.

    It is zero unless they move one way throughout, since an oscillation may come back to where it was.
    """
    least = max(-time[at - _SIDES[0]], time[at + _SIDES[0] - 1])
    reach = max(least, min(abs(lapse), -time[0] / 2, time[-1] / 2))
    changes = np.diff(np.interp(np.linspace(-reach, reach, 9), time, values))
    if not ((changes > 0).all() or (changes < 0).all()):
        return 0.0
    travel = max(min(abs(changes[:4].sum()), abs(changes[4:].sum())) - 2 * sigma, 0)
    share = abs(lapse) / reach if abs(lapse) <= reach else 1 / _FAR
    return float(np.sign(changes[0] * lapse) * travel * share)
