"""Reading a table between its rows, but never across a gap or beyond its ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE

_GAP = 1.75  # usual steps, so that one missing row makes a gap and jitter does not
_SIDE = 5  # steps on each side that say what is usual
_NODES = 4  # a cubic
_CROWDED = 0.1
"""A row this much nearer than the step is left out of the cubic, which would magnify its noise."""


def _gaps(time: Floats) -> Flags:
    """For each step. The slower side says what is usual, so that a change of rate is no gap."""
    steps = np.diff(time)
    usual = np.quantile(steps, 0.5, method="lower")
    medians = np.median(sliding_window_view(np.pad(steps, _SIDE, constant_values=usual), _SIDE), axis=1)
    return np.asarray(steps > _GAP * np.maximum(medians[: len(steps)], medians[_SIDE + 1 :]))


def interpolate(time: Floats, values: Floats, at: Floats, cubic: bool = True) -> Floats:
    """Rows (n, m) at other times, and NaN where they do not reach. A row with any blank counts as missing."""
    known = np.isfinite(values).all(axis=1)
    time, values = time[known], values[known]
    result = np.full((len(at), values.shape[1]), np.nan)
    if not len(time):
        return result
    before = np.searchsorted(time, at + TIME_TOLERANCE, side="right") - 1
    exact = (before >= 0) & (at - time[before] <= TIME_TOLERANCE)
    result[exact] = values[before[exact]]
    if len(time) < 2:
        return result

    gaps = _gaps(time)
    between = (before >= 0) & ~exact & ~np.append(gaps, True)[before]
    at, before, run = at[between], before[between], np.append(0, np.cumsum(gaps))
    first, end = (np.searchsorted(run, run[before], side=side) for side in ("left", "right"))
    nodes = np.maximum(np.minimum(before - 1, end - _NODES), first)[:, None] + np.arange(_NODES)
    used = nodes < end[:, None]
    nodes, step = np.minimum(nodes, end[:, None] - 1), (time[before + 1] - time[before])[:, None]
    is_even = ((np.diff(time[nodes]) > _CROWDED * step) | ~used[:, 1:]).all(axis=1, keepdims=True)
    used &= (is_even & cubic) | (nodes == before[:, None]) | (nodes == before[:, None] + 1)

    weights, times = used.astype(float), time[nodes]
    for node in range(_NODES):
        others = used & used[:, node, None] & (np.arange(_NODES) != node)
        origin = times[:, node, None]
        weights *= np.divide(at[:, None] - origin, times - origin, out=np.ones_like(times), where=others)
    result[between] = np.einsum("kn,knm->km", weights, values[nodes])
    return result
