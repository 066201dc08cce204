"""Readings that pass one end of their range and come back in at the other, as an integer does that overflows.

A logger writes  x = true - k J,  where k counts the wraps, and the jump J is twice the range, along the instrument's
axis. So a wrap is a leap from one extreme of the record to the other, in a signal that is smooth without it.
"""

import numpy as np

from trajrecon.conditioning.series import covered, runs
from trajrecon.core.arrays import Flags, Floats, Integers, bundle

_FITS = ((5, 3), (10, 4), (20, 5))  # rows on each side of a leap, and the degree of the polynomial through them
_MOST_FITTED = 50  # leaps
_LONGEST_LEAP = 0.045  # s, unless it takes only two steps
# In shares of the jump.
_STEEP = 0.12  # a change from row to row that is part of a leap
_SMOOTH = 0.02  # the scatter about a polynomial, once the jump is taken out
_GENTLE = 0.08  # a change over a few rows
_OFF_CENTRE, _RINGING = 0.02, 0.15  # how far beyond the range a calibration, or a filter, may carry the values


@bundle
class Overflow:
    """The wraps of one instrument of a triad."""

    jump: Floats
    """J."""
    sigma: float
    """Of each component of J."""
    wraps: Floats
    """k, for each row."""
    smeared: Flags
    """The rows in which a filter or an average has mixed values from both ends of the range."""
    is_certain: bool
    """Whether k is known: every wrap is clear, and is undone by a later one."""


def find_overflow(time: Floats, rates: Floats, least: float) -> Overflow | None:
    """`rates` is (rows, 3), without blanks. No range under `least` is considered."""
    reach = np.minimum(rates.max(axis=0, initial=0), -rates.min(axis=0, initial=0))
    if reach.max() < least:
        return None
    values = rates[:, reach.argmax()]
    first, last = _leaps(time, values)
    if not len(first):
        return None
    count, rows = len(time), last - first
    wraps = np.cumsum(np.bincount(last, np.sign(values[first]), count), dtype=float)
    # A filter spreads a leap over some rows, and leaves a tail after it.
    smeared = covered(np.maximum(first - 1, 0), np.minimum(last + 2 + rows, count), count)
    readings = [smeared] if (rows > 1).any() else [np.zeros(count, bool), smeared]
    found = [own for doubted in readings if (own := _explained(time, rates, wraps, doubted, np.ptp(values)))]
    return min(found, key=lambda own: (not own.is_certain, own.sigma), default=None)


def _explained(time: Floats, rates: Floats, wraps: Floats, smeared: Flags, span: float) -> Overflow | None:
    """The overflow, if these wraps explain the leaps. The `smeared` rows are not looked at."""
    clear, leaps = np.flatnonzero(~smeared), np.flatnonzero(np.diff(wraps)) + 1
    leaps = leaps[:: len(leaps) // _MOST_FITTED + 1]
    fits = [_jump_at(time, rates, wraps, clear, row) for row in leaps.tolist()]
    jumps, sigmas, scatters = (np.array(own) for own in zip(*fits, strict=True))
    is_smooth = scatters < _SMOOTH * span
    if is_smooth.mean() < 0.5:
        return None
    weights = is_smooth / (sigmas + 1e-9) ** 2
    jump = weights @ jumps / weights.sum()
    size = float(np.linalg.norm(jump))
    if size < span / 2:
        return None
    # The leaps of one passage share their rows, so the best one's sigma stands for that of their mean.
    sigma = max(float(sigmas[is_smooth].min()), float(np.sqrt(weights @ (jumps - jump) ** 2 / weights.sum()).max()))

    along = rates @ jump / size
    unwrapped, furthest = along + size * wraps, np.abs(along).max()
    if furthest > size * (0.5 + (_RINGING if smeared.any() else _OFF_CENTRE)):
        return None
    is_paired = wraps[-1] == 0 and bool(is_smooth.all())
    if is_paired and not smeared.any():
        # A square wave between two levels would unwrap to no more than it was.
        beyond = np.where(wraps > 0, unwrapped - along.max(), along.min() - unwrapped)[wraps != 0]
        is_wrapped = np.median(beyond) > 2 * sigma / np.sqrt(len(leaps)) + 1e-6 * size
    else:
        signs = wraps[leaps] - wraps[leaps - 1]
        slower, faster = _paces(unwrapped[clear], np.searchsorted(clear, leaps), signs)
        # A wrap has the signal heading on outwards on both sides. A real reversal has not, and a shock is not gentle.
        is_passing = (slower > 4 * scatters) & (faster < 5 * slower) & ((wraps[-1] == 0) | (faster < _GENTLE * size))
        is_wrapped = is_passing.mean() >= 0.5
    return Overflow(jump, sigma, wraps, smeared, is_paired) if is_wrapped else None


def _leaps(time: Floats, values: Floats) -> tuple[Integers, Integers]:
    """The rows before and after each steep passage through zero that spans most of the values."""
    span, changes = np.ptp(values), np.diff(values)
    first, last = np.hstack([runs(sign * changes > _STEEP * span) for sign in (1, -1)])
    is_leap = (np.abs(values[last] - values[first]) > 0.6 * span) & (values[last] * values[first] < 0)
    chosen = np.flatnonzero(is_leap & ((last - first <= 2) | (time[last] - time[first] <= _LONGEST_LEAP)))
    chosen = chosen[np.argsort(first[chosen])]
    return first[chosen], last[chosen]


def _jump_at(time: Floats, rates: Floats, wraps: Floats, clear: Integers, row: int) -> tuple[Floats, float, float]:
    """J, its sigma, and the scatter, from the best fit of  x = polynomial - k J  to the `clear` rows about a leap."""
    best, at = (np.zeros(3), 1e9, 1e9), int(np.searchsorted(clear, row))
    for side, degree in _FITS:
        rows = clear[max(at - side, 0) : at + side]
        if len(rows) < 2 * side:
            continue
        design = np.column_stack([-wraps[rows], np.vander((time[rows] - time[row]) / np.ptp(time[rows]), degree + 1)])
        if np.linalg.matrix_rank(design) < degree + 2:
            continue
        inverse = np.linalg.pinv(design)
        terms = inverse @ rates[rows]
        scatter = float(np.linalg.norm(rates[rows] - design @ terms, axis=0).max() / np.sqrt(len(rows) - degree - 2))
        if (sigma := 2 * scatter * float(np.linalg.norm(inverse[0]))) < best[1]:  # twice, for the polynomial's error
            best = terms[0], sigma, scatter
    return best


def _paces(unwrapped: Floats, at: Integers, signs: Floats) -> tuple[Floats, Floats]:
    """How far the signal moves in the direction of each wrap over a few rows: on its slower side, and on its faster."""
    side = _FITS[0][0]
    a, b, c, d = (signs * unwrapped.take(at + offset, mode="clip") for offset in (-side, -1, 0, side - 1))
    return np.minimum(b - a, d - c), np.maximum(b - a, d - c)
