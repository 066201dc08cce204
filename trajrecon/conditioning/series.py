"""Small operations on the rows of one channel."""

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers

_NEIGHBOURS = np.array([i for i in range(-10, 11) if i])


def middle(values: Floats) -> float:
    """The median, which is always one of the values."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def runs(flags: Flags) -> tuple[Integers, Integers]:
    """The first index of each run of set flags, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(first: Integers, stop: Integers, count: int) -> Flags:
    """Flags that are set from each `first` up to its `stop`."""
    return np.cumsum(np.bincount(first, minlength=count + 1) - np.bincount(stop, minlength=count + 1))[:count] > 0


def joined(flags: Flags, within: Flags) -> Flags:
    """In each run of `within`, the rows from the first that is flagged to the last."""
    index = np.flatnonzero(flags)
    low, high = np.searchsorted(index, runs(within))
    return flags | covered(index[low[high > low]], index[high[high > low] - 1] + 1, len(flags))


def around(index: Integers, count: int) -> Integers:
    """Ten neighbours before and ten after each index, mirrored at the ends."""
    near = index[:, None] + _NEIGHBOURS
    mirrored: Integers = np.where((near < 0) | (near >= count), index[:, None] - _NEIGHBOURS, near)
    return mirrored.clip(0, count - 1)


def integral_of(time: Floats, values: Floats) -> Floats:
    """From the first row to each, by the trapezoidal rule."""
    return np.append(0, np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2))


def wrapped(angles: Floats, period: float) -> Floats:
    """Within half a period of zero."""
    return angles - period * np.rint(angles / period)
