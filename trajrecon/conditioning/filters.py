"""Smoothing, interpolating and differentiating one unbroken stretch of one channel."""

from collections.abc import Callable

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.conditioning.tracks import MEDIAN_TO_SIGMA, differences, resolution
from trajrecon.core.arrays import Floats


def noise_of(time: Floats, values: Floats) -> float:
    """The sigma of the white noise, roughly, from fourth differences."""
    if len(time) < 5:
        return 0.0
    return max(MEDIAN_TO_SIGMA * middle(np.abs(differences(time, values, 4))), resolution(values) / 12**0.5)


def running_mean(values: Floats, width: int) -> Floats:
    """Over `width` rows about each, or the nearest such run at the ends."""
    width = max(min(width, len(values)), 1)
    first = np.clip(np.arange(len(values)) - width // 2, 0, len(values) - width)
    sums = np.append(0, np.cumsum(values))
    return np.asarray(np.maximum(sums[first + width] - sums[first], 0) / width)


def interpolate(time: Floats, values: Floats, at: Floats, method: str, derivative: int = 0) -> Floats:
    """`hermite` is the piecewise cubic that never overshoots. The others are splines, with not-a-knot ends."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    if method == "hermite":
        return np.asarray(PchipInterpolator(time, values)(at, derivative))
    degree = min({"linear": 1, "cubic": 3, "quintic": 5}[method], len(time) - 1)
    return np.asarray(make_interp_spline(time, values, degree)(at, derivative))


def derivative(time: Floats, values: Floats, method: str) -> Floats:
    """Central differences are of second order on uneven steps too, and one-sided at the ends."""
    if method == "central":
        return np.asarray(np.gradient(values, time))
    if method == "backward":
        slopes = np.diff(values) / np.diff(time)
        return np.append(slopes[0], slopes)
    return interpolate(time, values, time, method, 1)


def on_even_steps(time: Floats, values: Floats, smooth: Callable[[Floats, float], Floats]) -> Floats:
    """Apply a filter that needs even steps, by way of an even grid if these are not."""
    count = round((time[-1] - time[0]) / middle(np.diff(time))) + 1
    grid, step = np.linspace(time[0], time[-1], max(count, len(time)), retstep=True)
    if len(grid) == len(time) and np.abs(grid - time).max() < 1e-6 * step:
        return smooth(values, float(step))
    return interpolate(grid, smooth(interpolate(time, values, grid, "cubic"), float(step)), time, "cubic")


def _at_start(values: Floats, count: int) -> tuple[float, float]:
    """The value, and the change from row to row, of a parabola through the first rows."""
    count = min(max(count, 4), len(values))
    level, slope, _ = np.polynomial.polynomial.polyfit(np.arange(count) / count, values[:count] - values[0], 2)
    return values[0] + level, slope / count


def low_pass(values: Floats, step: float, cutoff: float, order: int) -> Floats:
    """A Butterworth filter, run forwards and backwards: no delay, and half the amplitude at the cutoff.

    The ends are mirrored with their slope kept. That carries a parabola through, and unlike a reflection through
    the last point it does not spread that point's noise over its neighbours.
    """
    from scipy.signal import butter, sosfiltfilt

    period = 1 / (cutoff * step)
    reach = min(int(3 * order * period), len(values) - 1)
    chord = np.linspace(values[0], values[-1], len(values))
    rest = values - chord
    before, after = (
        side[1 : reach + 1] - 2 * _at_start(side, int(3 * period))[1] * np.arange(1, reach + 1)
        for side in (rest, rest[::-1])
    )
    padded = np.concatenate([before[::-1], rest, after])
    smooth = sosfiltfilt(butter(order, cutoff, fs=1 / step, output="sos"), padded, padlen=0)
    return np.asarray(smooth[reach : reach + len(values)] + chord)


def _sine_series(values: Floats, step: float, first: float, last: float) -> tuple[Floats, Floats, Floats]:
    """The line between two end values, and the frequencies and coefficients of what it leaves."""
    from scipy.fft import dst

    chord = np.linspace(first, last, len(values))
    frequency = np.arange(1, len(values) - 1) / (2 * step * (len(values) - 1))
    return chord, frequency, dst((values - chord)[1:-1], 1, norm="ortho")


def wiener_cutoff(values: Floats, step: float) -> float:
    """The frequency at which signal and noise are equal, by maximum likelihood.

    The sine coefficients of a smooth signal fall as the cube of the frequency, and those of white noise are level.
    """
    _, frequency, terms = _sine_series(values, step, values[0], values[-1])
    power, steep = terms**2 + 1e-300, frequency**-6

    def cost(cutoff: float) -> float:
        shape = 1 + cutoff**6 * steep
        return float(np.log(np.mean(power / shape)) + np.mean(np.log(shape)))

    coarse = min(np.geomspace(frequency[0], frequency[-1], 40), key=cost)
    return float(min(np.minimum(coarse * np.geomspace(0.7, 1 / 0.7, 25), frequency[-1]), key=cost))


def wiener(values: Floats, step: float, cutoff: float) -> Floats:
    """Optimal Fourier smoothing: each sine coefficient is weighted by the signal's share of its power."""
    from scipy.fft import idst

    first, last = (_at_start(side, int(1 / (cutoff * step)))[0] for side in (values, values[::-1]))
    chord, frequency, terms = _sine_series(values, step, first, last)
    return np.asarray(chord + np.pad(idst(terms / (1 + (frequency / cutoff) ** 6), 1, norm="ortho"), 1))
