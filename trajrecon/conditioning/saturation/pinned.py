"""Runs in which one channel is pinned at one value, at the end of its range."""

import numpy as np

from trajrecon.conditioning.liveliness import is_noisy, sides
from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats

_SHORTEST, _PLATEAU = 3, 10  # rows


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


def plateau_rows(values: Floats, least: float, shortest: int = _PLATEAU) -> Flags:
    """For a lone channel, which no other can vouch for. Coarse values may show no noise beside a plateau.

    These are the rows at an extreme beyond `least`, if it is held far longer than any other value out there.
    """
    pinned, is_held = pinned_rows(values), np.append(False, values[1:] == values[:-1]) & (np.abs(values) > least)
    for limit in (np.fmax.reduce(values), np.fmin.reduce(values)):
        there, elsewhere = (
            np.diff(runs(is_held & own), axis=0).max(initial=0) for own in (values == limit, values != limit)
        )
        pinned |= (values == limit) & (there >= max(shortest, 3 * elsewhere))
    return pinned


def slow_plateau_rows(values: Floats, least: float) -> Flags:
    """The same, for a force that is sampled too slowly to show its noise, but is known to change all the time."""
    return plateau_rows(values, least, _SHORTEST) & (np.abs(values) > least)
