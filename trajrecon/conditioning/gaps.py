"""Finding the gaps in a signal that will be integrated, bridging them, and sizing the error of each bridge."""

import numpy as np

from trajrecon.conditioning.lost_increments import covered_spans
from trajrecon.conditioning.sampling import LONG, is_even, outstanding
from trajrecon.conditioning.series import integral_of, runs
from trajrecon.conditioning.thinning import averaging_noise, thinning_noise
from trajrecon.core.arrays import Flags, Floats, bundle

_TRIALS = 24  # on each side of a gap
_MARGIN = 4.0  # on the variance: dropouts tend to come with events that their surroundings do not show


@bundle
class Bridged:
    """A signal without holes, and where they were."""

    time: Floats
    """The ends of the intervals."""
    signal: Floats
    """One row for each end (samples), or for each interval (means)."""
    gaps: Floats
    """(g, 4): start, end, channel, and the spectral density of white noise that stands for the bridge's error."""
    thinned: Floats
    """Those rows of `gaps` that are stretches of sparse samples. Where rows overlap, the larger density holds."""


def _bridge_density(nodes: Floats, values: Floats, start: Floats, end: Floats) -> Floats:
    """For each gap, the density of white noise whose integral errs as much as the straight bridge would.

    The error is measured by laying the same bridge over the data on either side. To it is added that of a
    step, at an unknown moment, between the values at the two ends.
    """
    length = (end - start)[:, None]
    integral = integral_of(nodes, values)
    away = np.linspace(0, 1, _TRIALS) * np.maximum(10 * length, 2.0)
    begins = np.hstack([start[:, None] - length - away, end[:, None] + away])
    first = np.clip(np.searchsorted(nodes, begins), 0, len(nodes) - 2)
    last = np.clip(np.searchsorted(nodes, nodes[first] + length), first + 1, len(nodes) - 1)
    span = nodes[last] - nodes[first]
    inside = (begins >= nodes[0]) & (begins + length <= nodes[-1])
    density = np.zeros(len(start))
    for part in (0.25, 0.5, 1.0):
        bridge = part * span * (values[first] + part / 2 * (values[last] - values[first]))
        error = np.interp(nodes[first] + part * span, nodes, integral) - integral[first] - bridge
        total = np.sum(inside * error**2 / (part * span), axis=1)
        density = np.maximum(density, total / np.maximum(inside.sum(axis=1), 1))
    # A gap too long to try anywhere may hide anything that the rest of the record shows.
    density = np.where(inside.any(axis=1), density, np.var(values) * length[:, 0])
    before = np.maximum(np.searchsorted(nodes, start, "right") - 1, 0)
    after = np.minimum(np.searchsorted(nodes, end), len(nodes) - 1)
    return _MARGIN * density + (values[after] - values[before]) ** 2 * length[:, 0] / 12


def _bridge_channel(nodes: Floats, signal: Floats, channel: int, start: Floats, end: Floats) -> Floats:
    """Fill one channel's blanks in place, and return the rows of its gaps."""
    values = signal[:, channel]
    if (blank := np.isnan(values)).any():
        values[blank] = np.interp(nodes[blank], nodes[~blank], values[~blank])
    if not len(start):
        return np.zeros((0, 4))
    density = _bridge_density(nodes, values, start, end)
    return np.column_stack([start, end, np.full(len(start), channel), density])


def bridge_samples(time: Floats, signal: Floats, stated: Floats | None = None, main_step: float = 0.0) -> Bridged:
    """For samples that are linear in between. The first and last rows must be whole. `signal` is filled in.

    `stated` is the density of each channel's own noise. Rows that are about a `main_step` apart lack nothing.
    """
    index = np.flatnonzero(outstanding(np.diff(time)) & (np.diff(time) > LONG * main_step))
    gaps, thinned = [], []
    for channel in range(signal.shape[1]):
        blank = np.isnan(signal[:, channel])
        at, known = (time[~blank], signal[~blank, channel]) if blank.any() else (time, signal[:, channel])
        sparse = thinning_noise(at, known, 0.0 if stated is None else stated[channel], main_step)
        thinned.append(np.insert(sparse, 2, channel, axis=1))
        is_gap = np.zeros(len(at) - 1, bool)
        is_gap[np.searchsorted(at, np.append(time[index], time[blank]), "right") - 1] = True
        gaps.append(_bridge_channel(time, signal, channel, at[:-1][is_gap], at[1:][is_gap]))
    return Bridged(time, signal, np.vstack(gaps + thinned), np.vstack(thinned))


def bridge_increments(time: Floats, increments: Floats, stated: Floats | None = None) -> Bridged:
    """For integrals that end at their time tags. The first and last rows must be whole. They are overwritten."""
    first_steps = np.sort(np.diff(time[:22]))
    time = np.concatenate([[time[0] - first_steps[(len(first_steps) - 1) // 2]], time])
    steps = np.diff(time)
    spans = covered_spans(steps, increments)
    means = np.divide(increments, spans[:, None], out=increments)
    coarse = outstanding(steps) & (spans == steps)
    if len(index := np.flatnonzero(spans < steps)):
        time = np.insert(time, index + 1, time[index + 1] - spans[index])
        means, coarse = np.insert(means, index, np.nan, axis=0), np.insert(coarse, index, False)
    return _bridge_means(time, means, coarse, stated)


def bridge_totals(time: Floats, totals: Floats, stated: Floats | None = None) -> Bridged:
    """For running integrals. Nothing is lost in a gap but the signal's shape. A row with a blank is left out."""
    whole = np.isfinite(totals.sum(axis=1))
    steps = np.diff(time[whole])
    coarse = (np.diff(np.flatnonzero(whole)) > 1) | outstanding(steps)
    return _bridge_means(time[whole], np.diff(totals[whole], axis=0) / steps[:, None], coarse, stated)


def _bridge_means(time: Floats, means: Floats, coarse: Flags, stated: Floats | None) -> Bridged:
    """The gaps are the blanks, and the `coarse` intervals, whose mean is all that is known of them."""
    nodes, gaps = (time[:-1] + time[1:]) / 2, []
    thinned = [np.zeros((0, 4))]
    if stated is not None and not is_even(np.diff(time)):
        thinned += [np.insert(averaging_noise(time, own, stated[i]), 2, i, axis=1) for i, own in enumerate(means.T)]
    for channel in range(means.shape[1]):
        first, stop = runs(np.isnan(means[:, channel]) | coarse)
        gaps.append(_bridge_channel(nodes, means, channel, time[first], time[stop]))
    return Bridged(time, means, np.vstack(gaps + thinned), np.vstack(thinned))
