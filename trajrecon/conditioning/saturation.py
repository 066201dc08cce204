"""Runs that are pinned at the end of a sensor's range, and the noise that stands for what was cut off."""

import numpy as np

from trajrecon.conditioning.liveliness import is_noisy, sides, typical
from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats

_SHORTEST = 3  # rows
_SAME_EVENT = 0.5  # s


def pinned_rows(values: Floats) -> Flags:
    """The rows at a channel's largest or smallest value, if it stays there as its noise would not let it."""
    pinned = np.zeros(len(values), bool)
    for limit in (np.fmax.reduce(values), np.fmin.reduce(values)):
        at_limit = values == limit
        if limit == 0 or (count := np.count_nonzero(at_limit)) < _SHORTEST:
            continue
        free = np.flatnonzero(~at_limit & ~np.isnan(values))
        if not len(free):
            continue
        # Values thin out towards a natural extreme, and pile up at a limit.
        distance = np.abs(values[free] - limit)
        first, stop = runs(at_limit)
        if count <= 2 * np.sum(distance == distance.min()) or ((stop - first).max() < _SHORTEST and count < 10):
            continue
        at = np.searchsorted(free, first)
        before, after = sides(values[free], at - 1, at)
        if np.mean(is_noisy(before) | is_noisy(after)) >= 0.5:
            pinned |= at_limit
    return pinned


def saturation_noise(time: Floats, values: Floats, pinned: Flags) -> Floats:
    """(g, 3): start, end and noise density of each spell of saturation, for values that are rates.

    The signal is taken to have gone on as steeply as it met the limit, but at most to twice the limit. What is
    cut off has one sign, so the runs of one spell add up in full.
    """
    first, stop = runs(pinned)
    start, end = time[np.maximum(first - 1, 0)], time[np.minimum(stop, len(time) - 1)]
    limit, count = values[first], stop - first
    excess = np.zeros(len(first))
    for side in sides(values, first - 1, stop):
        side = np.where(np.isnan(side), limit[:, None], side)
        slope = np.maximum(np.abs(side[:, :3] - limit[:, None]) @ [1 / 3, 1 / 6, 1 / 9], typical(np.diff(side)))
        excess = np.maximum(excess, slope * (count + 1) / 3)
    lost = np.minimum(excess, np.abs(limit)) * (end - start) * count / (count + 1)
    spells = np.flatnonzero(start - np.append(-np.inf, end[:-1]) > _SAME_EVENT)
    start, end = start[spells], np.maximum.reduceat(end, spells)
    return np.column_stack([start, end, np.add.reduceat(lost, spells) ** 2 / (end - start)])
