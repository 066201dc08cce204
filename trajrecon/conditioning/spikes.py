"""Samples that leap away from their neighbours and straight back."""

import numpy as np

from trajrecon.conditioning.liveliness import sides
from trajrecon.core.arrays import Floats, Integers, bundle

_WIDEST = 3  # rows, unless they all hold one value
_STANDS_OUT = 20.0  # times the change from row to row on the livelier side
_RETURNS = 0.1  # of the leap: a real shock builds up or rings down


@bundle
class Spikes:
    """The runs of rows in one channel that leap from their neighbours and straight back."""

    first: Integers
    stop: Integers
    size: Floats
    """How far each lies from its neighbours."""


def find_spikes(values: Floats, least: float) -> Spikes:
    """Those of one channel that leap by more than `least`. Blanks are passed over."""
    changes = np.diff(values)
    if len(values) < 10 or (changes.max() <= least and changes.min() >= -least):
        return Spikes(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    rows = np.flatnonzero(~np.isnan(values))
    known = values[rows]
    leaps = np.concatenate([[0], np.flatnonzero(np.abs(np.diff(known)) > least) + 1, [len(known)]])
    first = np.concatenate([leaps[:-skip] for skip in range(1, _WIDEST + 1)])
    stop = np.concatenate([leaps[skip:] for skip in range(1, _WIDEST + 1)])
    moves = np.concatenate([[0], np.cumsum(known[1:] != known[:-1])])
    brief = stop - first <= _WIDEST
    shaped = (brief | (moves[stop - 1] == moves[first])) & (stop - first < len(known) - 5)
    first, stop, brief = first[shaped], stop[shaped], brief[shaped]

    before, after = sides(known, first - 1, stop)
    before, after = np.where(first[:, None] > 0, before, after), np.where(stop[:, None] < len(known), after, before)
    level = np.sort(np.hstack([before, after]), axis=1)[:, before.shape[1]]
    inside = known[np.minimum(first[:, None] + np.arange(_WIDEST), stop[:, None] - 1)]
    size = np.abs(inside - level[:, None]).min(axis=1)
    pace = np.maximum(*(np.sort(np.abs(np.diff(side)), axis=1)[:, 12] for side in (before, after)))
    astray = np.maximum(np.abs(before[:, 0] - level), np.abs(after[:, 0] - level))
    # A long flat pulse in data that never vary is a simulated burn.
    found = (size > np.maximum(least, _STANDS_OUT * pace)) & (astray < _RETURNS * size) & (brief | (pace > 0))
    return Spikes(rows[first[found]], rows[stop[found] - 1] + 1, size[found])
