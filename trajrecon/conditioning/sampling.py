"""What a record's time steps say of its sampling."""

import numpy as np

from trajrecon.conditioning.series import around, middle
from trajrecon.core.arrays import Flags, Floats

LONG = 1.5
"""A step longer than this many sampling steps could hold a lost row."""
COARSE = 0.2
"""A record whose sampling step is more seconds than this has no well-sampled part, and shows no noise."""


def is_even(steps: Floats) -> bool:
    """Whether no step is long beside any other."""
    return bool(steps.max() <= LONG * steps.min())


def sampling_step(steps: Floats, share: float = 0.0) -> float:
    """The shortest step that recurs as a rate of its own, in ten rows or more and at least `share` of them."""
    step = middle(steps)
    padded = np.pad(steps, 1)
    beside = np.maximum(padded[:-2], padded[2:])
    # A short step beside a long one may only be making up for a late time tag.
    while len(shorter := steps[(steps < 0.7 * step) & (beside < 1.25 * step)]) >= 10:
        ratio = steps / middle(shorter)
        peak, valley = np.abs(ratio - 1) < 0.15, np.abs(ratio - 1.35) < 0.15
        if peak.sum() < max(10, 2 * valley.sum()) or np.mean(ratio < 1.15) < share:
            break
        step = middle(steps[peak])
    return middle(steps[np.abs(steps / step - 1) < 0.5])


def prevailing_step(steps: Floats) -> float:
    """The median of the steps by time, as opposed to by count."""
    ordered = np.sort(steps)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def is_clocked(steps: Floats, step: float) -> bool:
    """Whether the steps are whole multiples of one, as opposed to truly uneven."""
    return bool(np.mean(np.abs(steps / step - np.maximum(np.rint(steps / step), 1)) < 0.25) > 0.8)


def outstanding(steps: Floats) -> Flags:
    """The steps that are well above the usual one nearby, and beyond its ordinary unevenness.

    The usual step is the slower of the two sides', so that a change of sampling rate does not stand out.
    """
    found = np.zeros(len(steps), bool)
    if is_even(steps):
        return found
    padded = np.concatenate([steps[:1], steps, steps[-1:]])
    index = np.flatnonzero(steps > LONG * np.minimum(np.minimum(padded[:-2], padded[2:]), middle(steps)))
    sides = np.sort(steps[around(index, len(steps))].reshape(-1, 2, 10), axis=2)
    usual, longest_ordinary = sides[:, :, 4].max(axis=1), sides[:, :, 8].max(axis=1)
    found[index] = steps[index] > np.maximum(1.75 * usual, np.minimum(1.5 * longest_ordinary, 4 * usual))
    return found
