"""What a clipped instrument missed: a guess at it, and the noise that stands for the error of that guess."""

import numpy as np

from trajrecon.conditioning.liveliness import SIDE, sides
from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats, Integers

_SAME_EVENT = 0.5  # s
_STILL_STEEPENING = 3.0  # times the greatest excess: the signal was not yet half way up
_FLANK, _FEWEST_ROWS = 0.25, 6  # of a run's length: the rows on each side to which a curve is fitted
_HIGHEST_CURVE = 3.0  # times the limit
_CURVE_SIGMA = 0.25  # of the area under the curve: the least error that it is granted


def saturation_noise(time: Floats, values: Floats, clipped: Flags, usual_excess: float = 0.0) -> Floats:
    """(g, 3): start, end and noise density of each spell of saturation, for rates that are kept as they are."""
    first, stop = runs(clipped)
    return _spells(time, first, stop, _lost(time, values, first, stop, usual_excess))


def restored(time: Floats, values: Floats, clipped: Flags, usual_excess: float) -> tuple[Floats, Floats]:
    """What to add to rates that are clipped from above, and the noise for that, as from `saturation_noise`.

    A run is bridged by a curve through the rates on both sides, if they are smooth enough to give one.
    """
    first, stop = runs(clipped)
    lost, excess = _lost(time, values, first, stop, usual_excess), np.zeros(len(time))
    free = np.append(first, len(time)) - np.append(0, stop)
    flank = np.minimum(np.maximum(_FLANK * (stop - first), _FEWEST_ROWS), np.minimum(free[:-1], free[1:])).astype(int)
    for run in np.flatnonzero((flank >= _FEWEST_ROWS) & (stop - first >= _FEWEST_ROWS)):
        own = slice(first[run] - flank[run], stop[run] + flank[run])
        curve, sigma = _curve(time[own], values[own], clipped[own])
        if sigma < lost[run] and curve.max() < _HIGHEST_CURVE * values[first[run]]:
            excess[first[run] : stop[run]], lost[run] = curve, sigma
    return excess, _spells(time, first, stop, lost)


def _curve(time: Floats, values: Floats, clipped: Flags) -> tuple[Floats, float]:
    """How far a quintic through the free rows lies above the clipped ones, and the sigma of its integral."""
    powers = np.vander(2 * (time - time[0]) / np.ptp(time) - 1, 6, increasing=True)
    weights = np.gradient(time)[clipped]
    cubic, quintic = (powers[clipped, :terms] @ np.linalg.pinv(powers[~clipped, :terms]) for terms in (4, 6))
    known = values[~clipped]
    scatter = np.sqrt(np.linalg.lstsq(powers[~clipped], known)[1].sum() / (len(known) - 6))
    excess = np.maximum(quintic @ known - values[clipped], 0)
    errors = (
        _CURVE_SIGMA * weights @ excess,
        weights @ (quintic - cubic) @ known,
        3 * scatter * np.linalg.norm(weights @ quintic),  # the residuals are seldom independent
    )
    return excess, float(np.linalg.norm(errors))


def _bounds(time: Floats, first: Integers, stop: Integers) -> tuple[Floats, Floats]:
    return time[np.maximum(first - 1, 0)], time[np.minimum(stop, len(time) - 1)]


def _lost(time: Floats, values: Floats, first: Integers, stop: Integers, usual_excess: float) -> Floats:
    """One sigma of the integral that was cut off in each run.

    The signal is taken to have gone on as steeply as it came to the limit, but to pass it by no more than the limit
    itself, or `usual_excess`. A filter rounds the last rows off, so the steepest chord to the limit counts.
    """
    start, end = _bounds(time, first, stop)
    limit, count = values[first], stop - first
    depth = np.abs(np.nan_to_num(np.stack(sides(values, first - 1, stop)) - limit[:, None]))  # (side, run, row)
    rows, changes = np.arange(1, SIDE + 1), np.diff(depth)
    chord = np.max(depth / rows * (rows <= np.maximum(count, 3)[:, None]), axis=(0, 2))
    slope = np.maximum(chord, np.median(np.abs(changes), axis=2).max(axis=0))
    is_steepening = (changes[:, :, 0] > changes[:, :, 1]).all(axis=0)
    most = np.maximum(np.abs(limit), usual_excess) * np.where(is_steepening, _STILL_STEEPENING, 1)
    excess = np.minimum(slope * (count + 1) / 3, most)
    return np.asarray(excess * (end - start) * count / (count + 1))


def _spells(time: Floats, first: Integers, stop: Integers, lost: Floats) -> Floats:
    """What is cut off has one sign, so the losses of the runs in one spell add up in full."""
    start, end = _bounds(time, first, stop)
    spells = np.flatnonzero(start - np.append(-np.inf, end[:-1]) > _SAME_EVENT)
    start, end = start[spells], np.maximum.reduceat(end, spells)
    return np.column_stack([start, end, np.add.reduceat(lost, spells) ** 2 / (end - start)])
