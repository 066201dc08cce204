"""What a record adds up to over any leg, for dynamics that are flown without a kernel."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.dynamics.record import Excerpt


class Integrals:
    """Of samples (n, m) that are linear in between."""

    def __init__(self, time: Floats, samples: Floats) -> None:
        self._time, self._samples, step = time, samples, np.diff(time)[:, None]
        self._slope, zero = np.diff(samples, axis=0) / step, 0 * samples[:1]
        self._once = np.vstack([zero, np.cumsum(step * (samples[:-1] + samples[1:]) / 2, axis=0)])
        gone = step * self._once[:-1] + step**2 * (2 * samples[:-1] + samples[1:]) / 6
        self._twice = np.vstack([zero, np.cumsum(gone, axis=0)])

    def _totals(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """The signal, and its integrals since the first sample, once and twice."""
        row = np.clip(np.searchsorted(self._time, time) - 1, 0, len(self._time) - 2)
        since, first = (time - self._time[row])[:, None], self._samples[row]
        now = first + self._slope[row] * (time.clip(self._time[0], self._time[-1]) - self._time[row])[:, None]
        once = self._once[row] + since * (first + now) / 2
        return now, once, self._twice[row] + since * self._once[row] + since**2 * (2 * first + now) / 6

    def at(self, time: Floats) -> Floats:
        return self._totals(time)[0]

    def over(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """(k, m): once and twice over each leg, as velocity and position are of an acceleration."""
        (_, once, twice), (_, later, last) = self._totals(start), self._totals(end)
        return later - once, last - twice - (end - start)[:, None] * once


class AddedNoise:
    """The noise that gaps and conditioning add to a record's accelerometers."""

    def __init__(self, whole: Excerpt) -> None:
        extra = whole.extra_noise[:, 3:] if len(whole.extra_noise) else np.zeros((1, 3))
        self._time = whole.time
        self._variance = np.vstack([np.zeros(3), np.cumsum(np.diff(whole.time)[:, None] * extra, axis=0)])

    def density(self, start: Floats, end: Floats) -> Floats:
        """(k, 3): its mean over each leg."""
        added = [np.interp(end, self._time, own) - np.interp(start, self._time, own) for own in self._variance.T]
        return np.asarray(np.abs(added) / np.maximum(np.abs(end - start), TIME_TOLERANCE)).T
