"""Fixes that are rounded more coarsely than their stated noise allows.

Rounding to a step q leaves an error of variance q^2 / 12. It is not white: all the n rows that share a value have much
the same error. Each is therefore given n q^2 / 12, so that together they count as one measurement.
"""

from dataclasses import replace

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.conditioning.tracks import differences
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import NED
from trajrecon.sensors.base import ADDED, SCALE, Observations, is_compared
from trajrecon.world.body import Body

_DECIMALS = 10.0 ** -np.arange(8)
_ANGLE_STEPS: Floats = np.concatenate(
    [_DECIMALS, _DECIMALS / 60, _DECIMALS / 3600, np.degrees(_DECIMALS), 0.5 ** np.arange(24)]
)
"""In degrees: decimal places of a degree, a minute, a second and a radian; and the bits of a binary fraction."""
_HEIGHT_STEPS: Floats = np.outer([1, 0.3048], [1, 2, 4, 5, 8, 10, 16, 20, 25, 32, 50, 64, 100, 500, 1000]).ravel()
_FEWEST_ROWS = 10
_COARSE = 1.25  # the sigma of rounding, over the stated one, from which the latter cannot be meant to include it
_ORDINARY = 1.5  # m: rounding within this is left to an estimate of the noise, which takes it in
_LONG_STAY = 10  # rows


def rounding_step(values: Floats, steps: Floats = _ANGLE_STEPS) -> float:
    """The largest of the steps of which all the values are multiples, or zero."""
    for sample in (values[:: len(values) // 8 + 1], values):
        counts = sample / steps[:, None]
        steps = steps[(np.abs(counts - np.rint(counts)) < 1e-4).all(axis=1)]
    return float(steps.max(initial=0))


def widened_for_rounding(
    found: Observations, body: Body, file: str, is_noise_estimated: bool
) -> tuple[Observations, list[Finding]]:
    if not {"geodetic", "position_covariance"} <= found.fields.keys():
        return found, []
    place = found.fields["geodetic"] * [180 / np.pi, 180 / np.pi, 1]
    axes = {NED.index(name): index for index, name in enumerate(found.channels) if name in NED}
    rows = {a: np.flatnonzero(is_compared(found.status[:, i]) & ~np.isnan(place[:, a])) for a, i in axes.items()}
    rows = {axis: own for axis, own in rows.items() if len(own) >= _FEWEST_ROWS}
    values = {axis: place[own, axis] for axis, own in rows.items()}
    steps = {axis: rounding_step(own, _HEIGHT_STEPS if axis == 2 else _ANGLE_STEPS) for axis, own in values.items()}
    degree = np.radians(body.radius + (middle(values[2]) if 2 in values else 0))
    metres = (degree, degree * np.cos(np.radians(middle(values[0]) if 0 in values else 0)), 1.0)

    def has_noise(axis: int, size: float) -> bool:
        """Invented values, such as those of a straight line, are round but exact."""
        return axis in rows and np.abs(differences(found.time[rows[axis]], values[axis], 3)).max() > size

    added, findings = np.zeros(found.status.shape), []
    for group, what, unit in (((0, 1), "latitude and longitude are", "deg"), ((2,), "heights are", "m")):
        own = [axis for axis in group if axis in rows]
        # A coordinate that hardly changes may be rounder by chance than the other.
        finest = min((steps[axis] for axis in own), default=0.0)
        steps |= {axis: finest for axis in own if finest and len(set(values[axis][::5].tolist())) < 4}
        sigmas = {a: middle(found.fields["position_covariance"][rows[a], 0, a, a]) ** 0.5 for a in own}
        sigmas = {axis: max(sigma, _ORDINARY * is_noise_estimated) for axis, sigma in sigmas.items()}
        ratios = {a: steps[a] * metres[a] / 12**0.5 / sigmas[a] for a in own if sigmas[a] > 0 and finest}
        if not ratios or (ratio := max(ratios.values())) < 0.5:
            continue
        worst = max(ratios, key=ratios.__getitem__)
        stays_put = unit == "deg" and finest < 0.02 and has_noise(2, sigmas[worst] / 2)
        if not (stays_put or any(has_noise(axis, steps[axis] / 10) for axis in own)):
            continue
        shared = {axis: _sharing(values[axis]) for axis in own}
        size = f"{steps[worst]:.3g} {unit}" + f" ({steps[worst] * metres[worst]:.3g} m)" * (unit == "deg")
        message = f"{file}: the {what} rounded to {size}"
        message += "" if is_noise_estimated else f", and the stated noise is {sigmas[worst]:.3g} m"
        if ratio > _COARSE:
            for axis in own:
                added[rows[axis], axes[axis]] = shared[axis] * (steps[axis] * metres[axis]) ** 2 / 12
            message += ". Their sigmas are widened for it, and rows that share a value count as one"
            fix = "Log more digits. If the logger cuts digits off, the flight is also shifted by half a step"
            findings.append(Finding("low_precision", message, fix))
        elif middle(shared[worst]) >= _LONG_STAY and np.mean(np.diff(values[worst]) == 0) > 0.9:
            message += ". That error stays the same for many rows, so the sigmas are too small"
            findings.append(Finding("low_precision", message, "Log more digits, or state it as a `position_bias`"))
    if added.any():
        fields = {SCALE: np.ones(added.shape), **found.fields, ADDED: found.fields.get(ADDED, 0) + added}
        found = replace(found, fields=fields)
    return found, findings


def _sharing(values: Floats) -> Floats:
    """For each row, how many have its value."""
    _, back, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[back].astype(np.float64)
