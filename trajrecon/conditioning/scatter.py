"""The random error of one channel of tracking data, measured from the data themselves (TRAM 7.1.1 and C.3)."""

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.conditioning.tracks import (
    MEDIAN_TO_SIGMA,
    differences,
    gross_errors,
    local_median,
    resolution,
    row_bounds,
    unwrapped,
)
from trajrecon.core.arrays import Floats, Integers

_ORDER = 4
_FEWEST = 100  # differences: fewer cannot show correlation, and would understate such noise many times over
_FEWEST_MEANS = 20  # differences on a rung of the ladder
_BLOCK = 16  # differences
_WIDE, _NARROW = np.hanning(33)[1:-1], np.hanning(9)[1:-1]  # weights on blocks
_LONGEST = 128  # rows in a mean
_STEEP = 2.2  # growth of sigma as the means double in length: a random walk gives 2, a kink 4, smooth motion 23
_LEVEL = 1.5  # growth that shows a plateau to be near


def _smooth(values: Floats, weights: Floats) -> Floats:
    return np.convolve(values, weights)[len(weights) // 2 :][: len(values)]


def _profile(at: Floats, size: Floats, quantum: float) -> tuple[Floats, Floats]:
    """Times, and the sigma at each, from the magnitudes of differences.

    It is their RMS over some 300 rows, without those beyond four local sigmas. The RMS over some 80 rows takes over
    where it is higher than chance allows, so that a burst or a sudden rise is not averaged away.
    """
    kept = size <= np.maximum(4 * MEDIAN_TO_SIGMA * local_median(size), 2 * quantum)
    blocks = np.arange(0, len(size), _BLOCK)
    power, count = np.add.reduceat(kept * size**2, blocks), np.add.reduceat(kept.astype(float), blocks)
    wide, narrow = (_smooth(power, weights) / _smooth(count, weights) for weights in (_WIDE, _NARROW))
    share = np.clip(narrow / np.maximum(wide, 1e-300) / 0.6 - 2.5, 0, 1)  # from 1.5 to 2.1 times the variance
    margin = 1.01 + 1 / len(size)  # the root of a mean of few squares is low on average
    middles = np.minimum(blocks + _BLOCK // 2, len(size) - 1)
    return at[middles], margin * np.sqrt(wide + share * (narrow - wide))


def _white_sigma(at: Floats, size: Floats, interval: Integers, quantum: float) -> tuple[Floats, Floats]:
    """The profiles of all intervals, end to end. Short intervals are pooled with those that follow."""
    edges = [0]
    for edge in np.flatnonzero(np.diff(interval)) + 1:
        if min(edge - edges[-1], len(size) - edge) >= _FEWEST:
            edges.append(int(edge))
    times, sigmas = [], []
    for start, stop in zip(edges, [*edges[1:], len(size)], strict=True):
        middles, sigma = _profile(at[start:stop], size[start:stop], quantum)
        times += [at[start : start + 1], middles, at[stop - 1 : stop]]
        sigmas += [sigma[:1], sigma, sigma[-1:]]
    return np.concatenate(times), np.maximum(np.concatenate(sigmas), quantum / np.sqrt(12))


def _spread(size: Floats) -> float:
    """The sigma of the Gaussian core of some magnitudes: their RMS within 2.5 sigmas, made good for the cut."""
    sigma = MEDIAN_TO_SIGMA * middle(size)
    return float(np.sqrt(np.mean(size[size <= 2.5 * sigma] ** 2)) / 0.9546)


def _ladder(time: Floats, values: Floats, first: Integers, sigma: Floats) -> tuple[Floats, Floats]:
    """For means of 1, 2, 4... rows: their scatter over what white noise of `sigma` would give, and its uncertainty."""
    ratios, errors, length = [1.0], [0.0], 2
    last = first
    while length <= _LONGEST:
        # Each mean overlaps the next by half. Every other one is kept to make those of twice the length.
        time, values, sigma = ((x[:-1] + x[1:]) / 2 for x in (time, values, sigma))
        first, last, reach = first[:-1], last[1:], 2 * _ORDER
        whole = first[:-reach] == last[reach:]
        if (count := np.count_nonzero(whole)) < _FEWEST_MEANS:
            break
        size = np.abs(differences(time, values, _ORDER, lag=2)) / sigma[_ORDER:-_ORDER]
        ratios.append(max(_spread(size[whole]) * np.sqrt(length), 1.0))
        errors.append(1.3 / np.sqrt(count))
        time, values, sigma, first, last = time[::2], values[::2], sigma[::2], first[::2], last[::2]
        length *= 2
    return np.array(ratios), np.array(errors)


def _correlation_factor(ratios: Floats, errors: Floats) -> float:
    """The white-equivalent sigma over that of plain differences: 1 unless the ladder clearly shows more.

    The scatter of correlated noise levels off as the means lengthen, while that of motion grows ever faster. A rung
    counts if it is significantly above 1 and the ladder is not steep on either side. The first one on the plateau is
    taken, or failing that the last, and the rise still to come is allowed for. A rise that has not begun by means
    of eight rows cannot be told from motion, and is ignored.
    """
    clear = np.log(ratios) > 3 * errors
    if not clear[:4].any():
        return 1.0
    growth = np.concatenate([[np.inf], ratios[1:] / ratios[:-1]])
    onward = np.append(growth[1:], growth[-1] * _STEEP / _LEVEL)
    gentle = np.maximum(growth, onward) < _STEEP * np.exp(2 * errors)
    # Once the ladder has eased, a fresh rise is motion.
    gentle &= (growth < 1.3) | (np.minimum.accumulate(np.where(clear, growth, np.inf)) > 1.3)
    rungs = np.flatnonzero(clear & gentle & (np.minimum(growth, onward) > 1 / _LEVEL))
    if not len(rungs):
        return 1.0
    level = rungs[np.maximum(growth, onward)[rungs] < 1.15]
    rung = level[0] if len(level) else rungs[-1]
    # Near the plateau the variance lacks as much as it last gained. Further down it lacks more. Half the rung's
    # uncertainty is added, so as to err high.
    rise = np.clip(growth[rung], 1, 2)
    return float(ratios[rung] * (1 + errors[rung] / 2) * max(np.sqrt(2 - rise**-2), rise**2 / _LEVEL))


def estimate_noise(time: Floats, values: Floats, period: float | None) -> Floats | None:
    """A sigma for every row, smooth in time, or None if the data are too few or too sparse to show their noise.

    Gross errors are set aside. Fourth differences within each interval of track remove the motion, and their trimmed
    running RMS is the sigma, though never less than the quantisation noise. The same is then measured on means of 2
    to 128 rows. Where that shows serial correlation, the whole channel's sigma is raised to that of the white noise
    whose long averages vary as much. Otherwise sixth differences must agree with the fourth, or what was measured is
    motion. `period` is that of an angle.
    """
    if len(time) < _FEWEST + _ORDER:
        return None
    first, end = row_bounds(time)
    good = ~gross_errors(time, values, None, period)
    values = unwrapped(values.clip(-1e60, 1e60), period, first, end)[good]
    at, first = time[good], first[good]
    index = np.flatnonzero(first[_ORDER:] == first[:-_ORDER])
    if len(index) < _FEWEST:
        return None
    size = np.abs(differences(at, values, _ORDER))[index]
    sigma = np.interp(time, *_white_sigma(at[index + _ORDER // 2], size, first[index], resolution(values)))
    white = sigma[good]
    factor = _correlation_factor(*_ladder(at, values, first, white))
    if factor == 1:
        whole = first[6:] == first[:-6]
        finer = (np.abs(differences(at, values, 6)) / white[3:-3])[whole]
        if len(finer) < _FEWEST_MEANS:
            return None
        # Where the quantisation noise is the sigma, there is nothing to compare.
        coarser = _spread(size / white[index + _ORDER // 2])
        if coarser > 0.5 and coarser > (1.15 + 2 / np.sqrt(len(finer))) * _spread(finer):
            return None
    return factor * sigma
