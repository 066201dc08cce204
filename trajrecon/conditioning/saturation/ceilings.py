"""Clipping that calibration, rotation or filtering has made uneven in every channel.

A logger writes  x = M clip(raw) + b.  While one instrument is at its limit, x stays in a plane  n . x = c,  where n is
a row of the inverse of M. That plane is a ceiling, and is told from a steady thrust or spin by two facts:

- The record does not go beyond it, but for the overshoot of a filter.
- Along n the rows on it have lost their noise. An instrument that works is never quieter than at its quietest
  elsewhere, and a motor that stops calms every direction, not one.

Where two instruments are at their limits the rows lie on a line, and where all three are, at a point.
"""

from collections.abc import Iterator
from functools import cached_property
from math import erf

import numpy as np

from trajrecon.conditioning.saturation.triad import Clip
from trajrecon.conditioning.series import joined
from trajrecon.core.arrays import Flags, Floats, Integers

_WINDOW, _FEWEST_ROWS = 0.2, 20  # s, rows: over which noise is measured
_DEGREE = 5  # of the polynomial that stands for the motion in a window
_MOST_WINDOWS = 500
_QUIET = 0.2  # the share of the windows that show the instruments' own noise
_SEED_ROWS, _MOST_SEEDS, _REFITS = 10, 4, 6
_OFTEN = 0.02  # of the rows
_FINEST = 1e-5  # of the range: no instrument that clips has less noise
# In sigmas of the usual noise.
_THIN = 0.4  # the greatest scatter about a ceiling
_SLAB = 2.25  # the rows this near to a plane are tested
_LAYERS = (0.75, 0.25, 0.08, 0.025)  # for lying this near
_EVIDENCE = 20.0  # the logarithm of the likelihood ratio
# In shares of the range.
_OVERSHOOT, _RIPPLE = 0.15, 0.02  # of a filter
_SETTLING = 0.1  # s: of a filter at 10 Hz
_CROSS_AXIS = 0.02  # how far the axis of an instrument may be from n, as M is not quite a rotation


class _Noise:
    """The scatter of a triad about its motion, window by window."""

    def __init__(self, rates: Floats, step: float) -> None:
        self.rates, self.rows = rates, max(round(_WINDOW / step), _FEWEST_ROWS)
        self.count = len(rates) // self.rows
        self._smooth = np.linalg.qr(np.vander(np.linspace(-1, 1, self.rows), _DEGREE + 1))[0]

    def values(self, windows: Integers) -> Floats:
        return np.asarray(self.rates[self.rows * windows[:, None] + np.arange(self.rows)])

    def covariance(self, windows: Integers) -> Floats:
        values = self.values(windows)
        residual = values - self._smooth @ (self._smooth.T @ values)
        return np.asarray(residual.mT @ residual / (self.rows - _DEGREE - 1))

    @cached_property
    def _survey(self) -> tuple[Integers, Floats]:
        windows = _some(np.arange(self.count))
        return windows, self.covariance(windows)

    def quietest(self, point: Floats) -> tuple[Integers, Floats]:
        """The calmest windows that stay well short of a point, and their covariances."""
        windows, covariance = self._survey
        apart = (self.values(windows) @ point).max(axis=1) < 0.9 * point @ point
        windows, covariance = windows[apart], covariance[apart]
        calm = np.argsort(np.einsum("kii->k", covariance))[: max(int(_QUIET * len(windows)), 3)]
        return windows[calm], covariance[calm]


def _some(indices: Integers) -> Integers:
    return indices[:: len(indices) // _MOST_WINDOWS + 1]


def find_ceilings(rates: Floats, step: float, least: float) -> list[Clip]:
    """`rates` is (rows, 3), without blanks. No ceiling is sought nearer to zero than `least`."""
    large = np.flatnonzero(np.einsum("ki,ki->k", rates, rates) > least**2)
    noise = _Noise(rates, step)
    if len(large) < _SEED_ROWS or noise.count < 4:
        return []
    clips, taken = [], np.zeros(len(rates), bool)
    for seed in _seeds(noise, large, taken):
        if clip := _ceiling_through(noise, seed, large[~taken[large]], least):
            clips.append(clip)
            taken |= clip.rows
    return clips


def _seeds(noise: _Noise, large: Integers, taken: Flags) -> Iterator[Integers]:
    """Sets of rows that may lie on a ceiling, and on none of those `taken` so far.

    A long spell shows in the flattest windows. A brief one, or the peaks of a vibration, show in the outermost rows.
    """
    windows = _some(np.flatnonzero(np.bincount(large // noise.rows) == noise.rows))
    values = noise.values(windows)
    values -= values.mean(axis=1, keepdims=True)
    widths = np.linalg.eigvalsh(values.mT @ values)
    # Lines go before planes, which would take their rows.
    for width in widths.T[1::-1]:
        rows = noise.rows * windows[np.argsort(width), None] + np.arange(noise.rows)
        for _ in range(_MOST_SEEDS):
            if not len(rows := rows[~taken[rows].any(axis=1)]):
                break
            yield rows[0]
            # If that one failed, so would another like it.
            point = noise.rates[rows[0]].mean(axis=0)
            alike = np.linalg.norm(noise.rates[rows[:, 0]] - point, axis=1) < _RIPPLE * np.linalg.norm(point)
            rows = rows[1:][~alike[1:] | taken[rows[0]].any()]
    for direction in np.vstack([np.eye(3), -np.eye(3)]):
        if len(free := large[~taken[large]]) >= _SEED_ROWS:
            yield free[np.argpartition(noise.rates[free] @ direction, -_SEED_ROWS)[-_SEED_ROWS:]]


def _ceiling_through(noise: _Noise, on: Integers, free: Integers, least: float) -> Clip | None:
    """The ceiling on which these rows lie, if they do. Its other rows are sought among the `free`."""
    rates = noise.rates
    centre = rates[on].mean(axis=0)
    windows, quiet = noise.quietest(centre)
    if len(windows) < 3:
        return None
    usual = quiet.mean(axis=0)
    for _ in range(_REFITS):
        centre = rates[on].mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(rates[on].T))
        sigmas = np.sqrt(np.einsum("ij,ik,kj->j", axes, usual, axes).clip(0))
        is_dead = variances < (_THIN * sigmas) ** 2
        dead, alive = axes[:, is_dead], axes[:, ~is_dead]
        outward = dead @ (centre @ dead)  # c n
        if (limit := float(np.linalg.norm(outward))) < least:
            return None
        on = free[(np.abs((rates[free] - centre) @ dead) <= _LAYERS[0] * sigmas[is_dead]).all(axis=1)]
        if len(on) < _SEED_ROWS / 2:
            return None
    normal = outward / limit
    sigma = float(np.sqrt(np.median(normal @ quiet @ normal).clip(0)))
    if np.ptp(rates[on], axis=0).any():
        across = np.trace(
            alive.T @ noise.covariance(np.minimum(_some(on) // noise.rows, noise.count - 1)) @ alive, 0, 1, 2
        )
        sigma = min(sigma, float(np.sqrt(np.median(across).clip(0) / max(alive.shape[1], 1))))
    height = rates @ normal - limit
    if sigma < _FINEST * limit or np.sum(height > _SLAB * sigma) > len(on) or np.sum(height > _OVERSHOOT * limit) > 3:
        return None
    quantum = _quantum(noise.values(windows), normal, sigma)
    if _evidence(height[free] / sigma, quantum / sigma, _independence(quiet)) < _EVIDENCE:
        return None

    rows = joined(height >= -_LAYERS[0] * sigma, height > -_RIPPLE * limit)
    scatter = max(float(np.std(height[on]) / sigma), 0.01)
    # Noise is held channel by channel. These sigmas cover a loss along any of the dead directions.
    share = np.linalg.norm(dead, axis=1)
    spread = np.hypot(share * share.sum() / np.linalg.norm(share), _CROSS_AXIS)
    evidence = f"there its noise falls to {100 * scatter:.0f} % of the usual, and the record goes no further"
    return Clip(rows, normal, spread, evidence, is_single=dead.shape[1] == 1, blur=_SETTLING)


def _quantum(windows: Floats, normal: Floats, sigma: float) -> float:
    """The least step in which the values move. For values that are not rounded it is about a sixth of sigma.

    A coarse triad often stands still, or moves evenly. Its steps are then taken whole, as it may have been rotated.
    """
    changes = np.hstack([np.diff(windows, order, axis=1) for order in (1, 2, 3)])
    sizes = np.linalg.norm(changes, axis=2)
    if np.mean(sizes < 0.1 * sigma) < _OFTEN:
        sizes = np.abs(changes @ normal)
    return float(np.median(np.where(sizes > 0.1 * sigma, sizes, np.inf).min(axis=1)))


def _independence(covariances: Floats) -> float:
    """About what share of the rows are independent: less where they are smoothed, interpolated or held.

    In a window of v independent rows, the matrix of correlations has a mean determinant of (1 - 1/v) (1 - 2/v).
    """
    variances = np.prod(np.diagonal(covariances, axis1=1, axis2=2), axis=1)
    return float(np.median(np.linalg.det(covariances) / np.maximum(variances, 1e-300)).clip(0) ** 2)


def _evidence(height: Floats, quantum: float, independence: float) -> float:
    """How much likelier it is that rows pile up on a plane than that they scatter about it by one sigma.

    Of the N rows in a slab about the plane, a share s lie in a thinner layer, where noise would put at most p.

        evidence = N (s ln(s / p) + (1 - s) ln((1 - s) / (1 - p)))
    """
    distance = np.abs(height[np.abs(height) <= _SLAB])
    count, best = independence * len(distance) - 3, 0.0  # any three rows lie in a plane
    for layer in (layer for layer in _LAYERS if layer >= quantum / 2 and count > 0):
        p, s = erf(layer / 2**0.5) / erf(_SLAB / 2**0.5), min(float(np.mean(distance <= layer)), 0.999)
        if s > p**0.25:  # more than a sigma that is wrong by half could explain
            best = max(best, count * (s * np.log(s / p) + (1 - s) * np.log((1 - s) / (1 - p))))
    return best
