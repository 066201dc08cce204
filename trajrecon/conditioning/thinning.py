"""The noise that stands for what a stretch of sparse samples has missed."""

import numpy as np

from trajrecon.conditioning.sampling import COARSE, LONG, is_clocked, is_even, outstanding, sampling_step
from trajrecon.conditioning.series import around, integral_of, middle
from trajrecon.core.arrays import Flags, Floats, Integers

_BLOCK = 16  # steps that share one density
_MARGIN = 4.0  # on the variance, as for gaps
_NEGLIGIBLE = 0.1  # of the stated density


def thinning_noise(time: Floats, values: Floats, stated: float, main_step: float = 0.0) -> Floats:
    """(g, 3): start, end and noise density of the stretches where one channel is sampled below its main rate.

    A lone long step is a gap, and is left out. So is a stretch that loses little beside the `stated` density.
    The main rate is the fastest that is common, unless a longer `main_step` is given.
    """
    steps = np.diff(time)
    step, long, thin = _sparse_steps(steps, stated, main_step)
    if not thin.any():
        return np.zeros((0, 3))
    # Strides are exact up to 16, and rounded to about a tenth beyond.
    stride = np.rint(steps / step)
    stride = np.where(stride > 16, np.rint(1.1 ** np.rint(np.log(np.maximum(stride, 1)) / np.log(1.1))), stride) * thin
    first, stop, own = _blocks(stride, _bends(time, values) ** 2 * steps)

    measured = np.empty(len(first))
    for each in np.unique(stride[first]):
        blocks = stride[first] == each
        measured[blocks] = _thinned_nearby(time, values, long, int(each), first[blocks], (stop - first)[blocks])
    # The samples' own bends show if the stretch is livelier than its surroundings, and serve alone without any.
    density = np.where(np.isnan(measured), _MARGIN * own, _MARGIN * measured + own / 3)
    rounding = (1e-9 * np.abs(values).max()) ** 2 * steps[first]
    material: Flags = density > np.maximum(_NEGLIGIBLE * stated, rounding)
    return np.column_stack([time[first], time[stop], density])[material]


def averaging_noise(time: Floats, means: Floats, stated: float) -> Floats:
    """The same for means over the steps, which may be blank. They keep the integral, and lose the signal's shape.

    That loss is judged from their bends, and counts only where it exceeds a stated noise.
    """
    steps = np.diff(time)
    if not stated or not (thin := _sparse_steps(steps, stated)[2]).any():
        return np.zeros((0, 3))
    known = np.flatnonzero(~np.isnan(means))
    bends = np.zeros(len(steps))
    bends[known[1:]] = _bends((time[known] + time[known + 1]) / 2, means[known])
    first, stop, own = _blocks((thin & ~np.isnan(means)).astype(float), bends**2 * steps / 3)
    return np.column_stack([time[first], time[stop], own])[own > 3 * stated]


def _sparse_steps(steps: Floats, stated: float, main_step: float = 0.0) -> tuple[float, Flags, Flags]:
    """The record's main step; the steps that are long beside it; and those of them that are not lone gaps."""
    if is_even(steps):
        return np.inf, np.zeros(len(steps), bool), np.zeros(len(steps), bool)
    step = sampling_step(steps, share=0.2)
    if step > COARSE:
        step = middle(steps) if stated else np.inf
    step = max(step, main_step)
    long = steps > (LONG if is_clocked(steps, step) else 2.5) * step
    thin, gaps = long.copy(), np.flatnonzero(outstanding(steps))
    thin[gaps] &= long[around(gaps, len(steps))].any(axis=1)
    return step, long, thin


def _blocks(kind: Floats, values: Floats) -> tuple[Integers, Integers, Floats]:
    """Short blocks of steps of one `kind`, other than zero: their first steps, their stops, and their mean values."""
    changes = np.flatnonzero(np.diff(kind, prepend=-1))
    place = np.arange(len(kind)) - np.repeat(changes, np.diff(changes, append=len(kind)))
    first = np.flatnonzero(place % _BLOCK == 0)
    sizes, wanted = np.diff(first, append=len(kind)), kind[first] > 0
    return first[wanted], (first + sizes)[wanted], (np.add.reduceat(values, first) / sizes)[wanted]


def _bends(time: Floats, values: Floats) -> Floats:
    """For each step, how far its ends lie from the lines through their neighbours."""
    steps = np.diff(time)
    off = np.abs(np.diff(np.diff(values) / steps)) * steps[1:] * steps[:-1] / (steps[1:] + steps[:-1])
    off = np.pad(off, 1, "edge")
    return np.maximum(off[1:], off[:-1])


def _thinned_nearby(time: Floats, values: Floats, long: Flags, stride: int, first: Integers, count: Integers) -> Floats:
    """The density of the error that keeping one sample in `stride` causes, on the worse side of each block.

    It is measured over one step and over several, since aliased vibration and curvature err the same way in each.
    NaN where the record has no well-sampled stretch that is long enough.
    """
    integral = integral_of(time, values)
    breaks = np.concatenate([[0], np.cumsum(long)])
    bridge = (time[stride:] - time[:-stride]) * (values[stride:] + values[:-stride]) / 2
    error = integral[stride:] - integral[:-stride] - bridge
    density, rows = np.full(len(first), np.nan), stride
    while len(whole := np.flatnonzero(breaks[rows:] == breaks[:-rows])) >= 10 and rows <= stride * count.max():
        total = np.concatenate([[0], np.cumsum(error[whole] ** 2 / (time[whole + rows] - time[whole]))])
        at, reach = np.searchsorted(whole, first), max(10 * stride, 100)
        for low, high in ((np.maximum(at - reach, 0), at), (at, np.minimum(at + reach, len(whole)))):
            side = (total[high] - total[low]) / np.maximum(high - low, 1)
            density = np.fmax(density, side * (rows <= stride * count))
        error, rows = error[rows:] + error[:-rows], 2 * rows
    return density
