"""Noise that changes along a flight. Whatever the cause, it has one form:  variance = factor^2 usual + added."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.units import to_si
from trajrecon.core.windows import NoiseStep, Window

_EVER = 1e12  # s, which stands for the open end of a window


@bundle
class NoiseChange:
    """The change to each channel's noise at k times: (k, channels) each."""

    factor: Floats
    added: Floats

    def variance(self, usual: Floats) -> Floats:
        return self.factor**2 * usual + self.added

    def covariance(self, usual: Floats) -> Floats:
        """Of (k, channels, channels). The usual noise keeps its correlations, and what is added has none."""
        scaled = usual * self.factor[:, :, None] * self.factor[:, None, :]
        return scaled + self.added[:, :, None] * np.eye(self.added.shape[1])


@bundle
class NoiseSchedule:
    """An instrument's `noise` steps. Each acts on what the earlier ones left."""

    steps: Sequence[NoiseStep]
    units: Sequence[str]
    """Of each channel's sigma."""
    channels_of: Callable[[NoiseStep], Iterable[int]]

    def at(self, time: Floats) -> NoiseChange:
        factor, added = np.ones((len(time), len(self.units))), np.zeros((len(time), len(self.units)))
        for step in self.steps:
            rows = step.covers(time)
            for channel in set(self.channels_of(step)):
                # A `sigma` replaces the usual noise: it is a factor of zero, and a variance added.
                factor[rows, channel] *= step.factor or 0
                added[rows, channel] *= (step.factor or 0) ** 2
                added[rows, channel] += to_si(step.sigma or 0, self.units[channel]) ** 2
        return NoiseChange(factor, added)


def excess_spans(windows: Sequence[Window], density_at: Callable[[Floats], Floats], usual: Floats) -> Floats:
    """Rows of a start, an end, a channel, and the excess of its spectral density over the usual between those times.

    The density changes only at the ends of the windows.
    """
    edges = np.unique([(window.start, window.end) for window in windows]).clip(-_EVER, _EVER)
    excess = density_at((edges[:-1] + edges[1:]) / 2) - usual
    span, channel = np.nonzero(np.abs(excess) > 1e-9 * usual)
    return np.column_stack([edges[span], edges[span + 1], channel, excess[span, channel]])
