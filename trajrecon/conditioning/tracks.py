"""The intervals of unbroken track in one channel of tracking data, and its gross errors (TRAM 7.1.1).

Throughout, `time` increases strictly but may be uneven, and `values` has no blanks.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trajrecon.conditioning.series import middle, wrapped
from trajrecon.core.arrays import Flags, Floats, Integers

MEDIAN_TO_SIGMA = 1.4826
"""The sigma of Gaussian noise over the median of its magnitude."""

_BREAK = 10.0  # usual steps
_SIDE = 10  # steps on each side that say what is usual
_RUN = 3  # rows in the longest run of gross errors
_WINDOW = 21  # rows in a reference
_FEWEST = 9  # rows that a reference must keep
_TERMS = 4  # a cubic
_WORTH = 4.0  # the factor by which leaving a row out of a reference must cut its variance
_BATCH = 4096  # references fitted at once


def track_intervals(time: Floats) -> Integers:
    """(n, 2): the first row and the one past the last of each interval of unbroken track.

    A break is a step of more than ten usual ones. The usual step is the median of up to ten on one side, and the
    slower side counts, so that a change of sampling rate is not a break.
    """
    steps = np.diff(time)
    if len(steps) < 2:
        return np.array([[0, len(time)]] if len(time) else [], np.int64).reshape(-1, 2)
    index = np.flatnonzero(steps > _BREAK * steps.min())
    near = index[:, None, None] + np.outer([-1, 1], np.arange(1, _SIDE + 1))
    inside = (near >= 0) & (near < len(steps))
    sides = np.sort(np.where(inside, steps.take(near, mode="clip"), np.inf), axis=2)
    count = inside.sum(axis=2)
    medians = np.take_along_axis(sides, count[:, :, None] // 2, axis=2)[:, :, 0]
    # One or two steps at an end of the record may be breaks themselves, and have no say against a fuller side.
    heard = count >= np.minimum(count.max(axis=1, keepdims=True), 3)
    breaks = index[steps[index] > _BREAK * np.where(heard, medians, 0).max(axis=1)] + 1
    return np.column_stack([np.append(0, breaks), np.append(breaks, len(time))])


def row_bounds(time: Floats) -> tuple[Integers, Integers]:
    """For each row, the first row and the one past the last of its interval."""
    first, end = track_intervals(time).T
    return np.repeat(first, end - first), np.repeat(end, end - first)


def differences(time: Floats, values: Floats, order: int, lag: int = 1) -> Floats:
    """Divided differences over `order + 1` rows `lag` apart, scaled so that white noise keeps its sigma.

    They vanish for a polynomial of lower order, however uneven the times. Each is listed at its first row.
    """
    count = max(len(time) - order * lag, 0)
    rows = [slice(i * lag, i * lag + count) for i in range(order + 1)]
    products = np.ones((order + 1, count))
    for i in range(order):
        for j in range(i + 1, order + 1):
            apart = time[rows[j]] - time[rows[i]]
            products[i] *= apart
            products[j] *= apart
    total, norm = np.zeros(count), np.zeros(count)
    for i, row in enumerate(rows):
        weight = (-1) ** i / products[i]
        total += weight * (values[row] - values[:count])
        norm += weight**2
    return total / np.sqrt(norm)


def local_median(values: Floats, block: int = 32) -> Floats:
    """The median of the two blocks' worth of rows about each block, for every row."""
    width = min(2 * block, len(values))
    starts = np.clip(np.arange(0, len(values), block) - block // 2, 0, len(values) - width)
    return np.repeat(np.sort(sliding_window_view(values, width)[starts], axis=1)[:, width // 2], block)[: len(values)]


def resolution(values: Floats) -> float:
    """The quantum of the data: their least first, second or third difference that is more than round-off.

    Data that often repeat show it in the first differences. Constant data show none, and are given the last decimal
    place that they use, from the units down to the sixth digit.
    """
    size = middle(np.abs(values))
    steps = np.diff(values)
    if np.count_nonzero(steps) > 0.9 * len(steps):
        second = np.diff(steps)
        steps = np.concatenate([steps, second, np.diff(second)])
    steps = np.abs(steps)
    if len(seen := steps[steps > 1e-13 * size]):
        return float(seen.min())
    place = 1.0
    while place > 1e-5 * size > 0 and abs(size - place * round(size / place)) > 1e-13 * size:
        place /= 10
    return place


def unwrapped(values: Floats, period: float | None, first: Integers, end: Integers) -> Floats:
    """Angles made continuous within each interval, given by `row_bounds`, whatever wild points lie among them.

    Each is put on the turn nearest to a guide: the running median of the steps, summed, plus the mean direction of
    what that leaves of nine rows. Three wild points cannot turn that mean far.
    """
    if period is None:
        return values
    steps = wrapped(np.diff(values, prepend=values[0]), period)
    if np.abs(steps).max() < period / (2 * _RUN + 2) or len(values) < 9:
        guide = values[0] + np.cumsum(steps)
    else:
        guide = np.cumsum(np.pad(np.sort(sliding_window_view(steps, 9), axis=1)[:, 4], 4, "edge"))
        sums = np.append(0, np.cumsum(np.exp(2j * np.pi / period * (values - guide))))
        low = np.maximum(np.minimum(np.arange(len(values)) - 4, end - 9), first)
        direction = np.angle(sums[np.minimum(low + 9, end)] - sums[low]) * period / (2 * np.pi)
        guide += np.cumsum(wrapped(np.diff(direction, prepend=0), period))
    turns: Floats = np.rint((guide - values) / period)
    return values + period * turns


def _screen(time: Floats, values: Floats, first: Integers, floor: Floats, gate: float) -> tuple[Flags, Floats]:
    """Whether the data may jump just before each row (and after the last), and the noise of each row.

    The noise is the local size of the third differences, or `floor` if that is more. A run at the gate makes a
    difference of at least 0.45 gates.
    """
    index = np.flatnonzero(first[3:] == first[:-3])
    size = np.abs(differences(time, values, 3))[index]
    noise = np.maximum(floor, np.interp(np.arange(len(time)), index + 1.5, MEDIAN_TO_SIGMA * local_median(size)))
    loud = index[size > 0.4 * gate * noise[index + 1]]
    jumps = np.zeros(len(time) + 1, bool)
    jumps[loud[:, None] + np.arange(1, 4)] = True
    return jumps, noise


def _fit(basis: Floats, values: Floats, used: Flags) -> tuple[Floats, Floats, Floats]:
    """Least squares on the used rows of each window: every row's residual and leverage, and the fit's variance."""
    weighted = basis * used[:, None, :]
    gain = np.linalg.inv(weighted @ basis.mT + 1e-14 * np.eye(_TERMS)) @ basis
    residual = values - ((weighted @ values[:, :, None]).mT @ gain)[:, 0]
    variance = np.sum(used * residual**2, axis=1) / (used.sum(axis=1) - _TERMS)
    return residual, np.abs(np.einsum("wtr,wtr->wr", gain, basis)), variance


def _wild_rows(time: Floats, values: Floats, noise: Floats, runs: Integers, gate: float) -> Integers:
    """The rows of those runs that lie wholly outside the gate about a cubic fitted without them.

    `runs` has four rows: the first and one past the last of each run, and the same of its interval.
    """
    start, stop, first, end = runs[:, :, None]
    rows = np.maximum(np.minimum((start + stop - _WINDOW) // 2, end - _WINDOW), first) + np.arange(_WINDOW)
    in_run, beside = (rows >= start) & (rows < stop), (rows == start - 1) | (rows == stop)
    used = (rows < end) & ~in_run
    rows = np.minimum(rows, end - 1)
    at = time[rows] - time[rows[:, :1]]
    at = 2 * at / at[:, -1:] - 1
    basis = np.stack([np.ones_like(at), at, at * at, at * at * at], axis=1)
    local = values[rows] - values[np.where(start > first, start - 1, stop)]
    least = np.max(in_run * noise[rows], axis=1) ** 2

    # Other wild points are left out one by one, worst first, and the fit kept is the best for the rows it cost.
    residual, leverage, variance = _fit(basis, local, used)
    best, live, trial, reach = variance.copy(), np.arange(len(rows)), residual, leverage
    for dropped in range(1, _RUN + 1):
        hope = (best[live] > _WORTH**dropped * least[live]) & (used[live].sum(axis=1) > _FEWEST)
        worst = np.argmax((used & ~beside)[live] * trial**2 / np.maximum(1 - reach, 1e-9), axis=1)[hope]
        if not len(live := live[hope]):
            break
        used[live, worst] = False
        trial, reach, left = _fit(basis[live], local[live], used[live])
        better = _WORTH**dropped * left < best[live]
        won = live[better]
        residual[won], leverage[won], variance[won] = trial[better], reach[better], left[better]
        best[won] = _WORTH**dropped * left[better]

    # A reference that is extrapolated hides its own error, which the row beside the run then shows best.
    at_start, at_end = (start == first)[:, 0], (stop == end)[:, 0]
    strain = np.max(beside * residual**2 / np.maximum(1 - leverage, 1e-9), axis=1)
    variance = np.maximum(np.maximum(variance, least), (at_start | at_end) * strain)
    wild = np.all(~in_run | (residual**2 > gate**2 * variance[:, None] * (1 + leverage)), axis=1)

    # A run that draws steadily away towards an end of the track may be a manoeuvre.
    growth = np.where(at_start, -1, 1)[:, None] * np.diff(np.abs(residual), axis=1)
    steady = (growth > 0.1 * np.abs(residual[:, 1:])) & (residual[:, 1:] * residual[:, :-1] > 0)
    pairs = in_run[:, 1:] & in_run[:, :-1]
    wild &= ~((at_start | at_end) & pairs.any(axis=1) & np.all(steady | ~pairs, axis=1))
    found: Integers = rows[in_run & wild[:, None]]
    return found


def gross_errors(time: Floats, values: Floats, sigma: Floats | None, period: float | None, gate: float = 10.0) -> Flags:
    """Flag the points, alone or in runs of two or three, that lie more than `gate` sigmas from their neighbours.

    Third differences show where the data may jump. Each short run between such places, or at an end of an interval,
    is compared with a cubic through the rest of the 21 rows about it, less up to three other wild points. The sigma
    joins the noise to the cubic's error of prediction. The noise is the greatest of `sigma` (the quantisation noise
    where that is NaN or None), the local scatter, and the cubic's own misfit, so the gate opens wherever the motion
    is too sharp for a cubic. Intervals of fewer than ten rows are not judged. `period` is that of an angle.
    """
    flags = np.zeros(len(time), bool)
    first, end = row_bounds(time)
    if not np.any(end - first > _FEWEST):
        return flags
    values = unwrapped(values.clip(-1e60, 1e60), period, first, end)
    floor = np.full(len(time), np.nan) if sigma is None else sigma
    if (unknown := np.isnan(floor)).any():
        floor = np.where(unknown, resolution(values) / np.sqrt(12), floor)
    jumps, noise = _screen(time, values, first, np.maximum(floor, 1e-12 * local_median(np.abs(values))), gate)
    for inward in range(_RUN + 1):  # differences see the ends of an interval only faintly
        jumps[np.minimum(first + inward, end)] = jumps[np.maximum(end - inward, first)] = True

    begins = np.flatnonzero(jumps[:-1])
    start, stop = np.repeat(begins, _RUN), (begins[:, None] + np.arange(1, _RUN + 1)).ravel()
    first, end = first[start], end[start]
    possible = (stop <= end) & jumps.take(stop, mode="clip") & (end - first - (stop - start) >= _FEWEST)
    runs = np.stack([start, stop, first, end])[:, possible]
    for batch in range(0, runs.shape[1], _BATCH):
        flags[_wild_rows(time, values, noise, runs[:, batch : batch + _BATCH], gate)] = True
    return flags
