"""What an IMU senses at single instants, and how well. The flight itself needs only its integrals.

Around each instant a parabola is fitted to the samples, with weights that fall to zero at the ends of a window. Its
value and slope there are linear in the samples, so their noise follows from the stated density. What the window smooths
away goes as its width squared, or faster. So it is at most about a third of the change that a doubled window makes.
"""

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.dynamics.record import Record

CHANNELS = 9
"""Of a reading: a record's six, and the slopes of its three angular rates."""
REACH = 0.06
"""Seconds to each side: short beside a rigid vehicle's motions, and five samples in all at 50 Hz."""
_PLAIN_SPAN = 0.8  # of the reach: one over the integral of the square of the value's weights
_FEWEST = 5
"""A window reaches at least to the fifth nearest sample, so that three or more have weight."""


@bundle
class Reading:
    """A record at k instants, with its errors still in it."""

    values: Floats  # (k, CHANNELS)
    sigma: Floats
    """Of its noise, and of what the window smooths away."""
    memory: Floats
    """(k,): the time over which a plain mean would have the same noise. Readings that are closer share theirs."""


@bundle
class Sensed:
    """What acts at the point that a trajectory describes, at k instants."""

    force: Floats
    """The specific force (k, 3) in inertial axes, or (k, 1) along the nose if no more is measured."""
    rate: Floats | None = None
    """(k, 3), in body axes. None without gyros."""
    spin_up: Floats | None = None


def _around(nodes: Floats, tags: Floats, count: int) -> tuple[Integers, Floats]:
    """The rows of `count` samples to each side of each tag, and their lags. Beyond the record a lag is infinite."""
    rows = np.searchsorted(nodes, tags)[:, None] + np.arange(-count, count)
    inside = rows.clip(0, len(nodes) - 1)
    return inside, np.where(rows == inside, nodes[inside] - tags[:, None], np.inf)


def _weights(nodes: Floats, tags: Floats, reach: Floats) -> tuple[Integers, Floats]:
    """Rows (k, m) of samples, and their weights (k, 2, m) in the parabola's value and slope."""
    first, middle, last = (np.searchsorted(nodes, tags + side * reach) for side in (-1, 0, 1))
    rows, lags = _around(nodes, tags, max(np.max(middle - first), np.max(last - middle)))
    place = (lags / reach[:, None]).clip(-1, 1)
    basis = place[:, None] ** np.arange(3)[:, None]
    weighted = basis * (1 - place[:, None] ** 2)
    weights = np.linalg.pinv(weighted @ basis.mT, hermitian=True)[:, :2] @ weighted
    weights[:, 1] /= reach[:, None]
    return rows, weights


def _fitted(samples: Floats, rows: Integers, weights: Floats) -> Floats:
    return np.asarray(weights @ samples[rows]).reshape(len(rows), -1)[:, :CHANNELS]


def read_at(record: Record, tags: Floats, density: Floats, reach: float) -> Reading:
    """`density` is the spectral density of each channel's noise. `reach` (s) is the least half width of a window."""
    data = record.excerpt(tags.min() - 2 * reach, tags.max() + 2 * reach)
    distances = np.sort(np.abs(_around(data.nodes, tags, _FEWEST)[1]), axis=1)
    reaches = np.maximum(distances[:, min(_FEWEST, len(data.nodes)) - 1], reach)
    (rows, weights), doubled = (_weights(data.nodes, tags, factor * reaches) for factor in (1, 2))

    interval = data.interval(data.nodes)
    densities = density + (data.extra_noise[interval] if len(data.extra_noise) else 0)
    noise = _fitted(densities / np.diff(data.time)[interval, None], rows, weights**2)
    # The guide is free of noise, which would otherwise be counted again here.
    smoothed = (_fitted(data.guide, *doubled) - _fitted(data.guide, rows, weights)) / 3
    return Reading(_fitted(data.signal, rows, weights), np.sqrt(noise + smoothed**2), _PLAIN_SPAN * reaches)
