"""How hard an IMU is shaken, from moment to moment.

A manoeuvre hardly bends the signal from one sample to the next, and noise and vibration do. For white noise of spectral
density q, sampled every T, the second differences have the variance 6 q / T. Vibration is measured in the same terms.
"""

import numpy as np

from trajrecon.core.arrays import Floats

_WINDOW, _FEWEST_SAMPLES = 0.5, 25  # s: it follows a motor's start, and each level is good to about a quarter
_QUIET, _LOUD = 0.05, 0.9  # quantiles of the windows
_UNEVEN = 4.0  # times the quiet level, which steady noise does not reach in a tenth of its windows
_ROWS_AT_ONCE = 100_000


def scatter_levels(time: Floats, signal: Floats, step: float) -> tuple[Floats, Floats]:
    """The edges of some windows, and (windows, 2) the density of the gyros' and of the accelerometers' scatter in each.

    It is the mean of three axes.
    """
    rows = max(round(_WINDOW / step), _FEWEST_SAMPLES)
    count = max(len(signal) // rows, 1)
    levels = np.empty((count, 2))
    for first in range(0, count, at_once := _ROWS_AT_ONCE // rows + 1):
        windows = min(at_once, count - first)
        part = signal[first * rows : (first + windows) * rows].reshape(windows, -1, 2, 3)
        levels[first : first + windows] = np.mean(np.diff(part, 2, axis=1) ** 2, axis=(1, 3)) * step / 6
    return np.append(time[: count * rows : rows], time[-1]), levels


def vibration_levels(levels: Floats) -> Floats:
    """That scatter, less that of the quiet windows. A triad that is equally noisy throughout has none."""
    quiet, loud = np.quantile(levels, [_QUIET, _LOUD], axis=0)
    is_uneven = (loud > _UNEVEN * quiet) | (levels.mean(axis=0) > _UNEVEN * quiet)
    return np.asarray(np.maximum(levels - quiet, 0) * is_uneven)
