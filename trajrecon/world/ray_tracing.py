"""Refraction errors along rays from a site, through an atmosphere of concentric layers.

    n r cos(e) = constant along a ray
    dR = int(n_group ds) - R,    dP = int(n ds) - R,    dE = e(site) - E

n is the index of phase, r the distance from the centre, e the ray's local elevation, and s its length. R (m) and E
(rad) are the range and elevation of the straight line to its end. dR, dP and dE are the errors of group range, phase
range and elevation.
"""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.kernels import rays
from trajrecon.world.refractivity import Ionosphere, Troposphere

_GROWTH = 0.0125
"""A layer is this fraction of its distance from the site thick, that distance being increased by `_NEAR`."""
_NEAR = 200.0
_LOWEST_GROUND = -500.0
_FADE = 3000.0
"""The depth over which the gradient dies away below the lowest ground."""


def _spread(distance: float) -> Floats:
    count = int(np.log1p(max(distance, 0) / _NEAR) / _GROWTH) + 2
    return _NEAR * np.expm1(_GROWTH * np.arange(count, dtype=np.float64))


def _layers(
    site_height: float, troposphere: Troposphere | None, ionosphere: Ionosphere | None
) -> tuple[Floats, Floats, Floats]:
    """Heights above the site, with the phase and group refractivities there."""
    floor = min(site_height, 0) + _LOWEST_GROUND
    underground = floor - _FADE * np.linspace(0, 2.5, 60) ** 2
    parts = [np.zeros(1), underground - site_height, -_spread(site_height - floor)]
    if troposphere:
        parts += [troposphere.heights - site_height, _spread(troposphere.heights[-1] - site_height)]
    if ionosphere:
        parts.append(ionosphere.heights[ionosphere.heights > floor] - site_height)
    offsets = np.unique(np.concatenate(parts).round(2))
    heights = site_height + offsets
    # Rays go on underground, in air that stops growing denser, so that every direction has smooth errors.
    heights = np.where(heights < floor, floor + _FADE * np.tanh((heights - floor) / _FADE), heights)
    neutral = troposphere.at(heights) if troposphere else np.zeros_like(heights)
    phase, group = ionosphere.at(heights) if ionosphere else (0.0, 0.0)
    return offsets, neutral + phase, neutral + group


def trace(
    site_height: float,
    earth_radius: float,
    troposphere: Troposphere | None,
    ionosphere: Ionosphere | None,
    launches: Floats,
    ranges: Floats,
) -> Floats:
    """The errors of group range, phase range and elevation, (ranges, launches, 3), as apparent minus true.

    `launches` are apparent elevations, none exactly zero, and `ranges` are true and rising. A ray that a duct
    has trapped gives NaN after its first hop.
    """
    offsets, phase, group = _layers(site_height, troposphere, ionosphere)
    radii = earth_radius + site_height + offsets
    # A uniform core lies below the layers, and a vacuum above them.
    radii = np.concatenate([[0], radii, [radii[-1] + 1000, 2 * (radii[-1] + 1000 + ranges[-1])]])
    phase, group = (1e-6 * np.concatenate([values[:1], values, [0, 0]]) for values in (phase, group))
    errors = np.empty((len(ranges), len(launches), 3))
    rays.trace(radii, phase, group, 1 + int(np.searchsorted(offsets, 0)), launches, ranges, errors)
    return errors
