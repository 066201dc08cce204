"""A site's refraction errors, tabulated over true range and true elevation (TRAM 6.5)."""

import math

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.kernels import splines
from trajrecon.world.ray_tracing import trace
from trajrecon.world.refractivity import Ionosphere, Troposphere

UNITS = {"range_scales": "m", "elevation_scale": "rad", "group_range": "m", "phase_range": "m", "elevation": "rad"}
"""The unit of each field of a RefractionTable."""

_RANGE_SCALES = (1e3, 2e7, 1e10)
_ELEVATION_SCALE = math.radians(1)
_RANGE_NODES = 280
_ELEVATION_NODES = 220
"""Even, so that no ray leaves exactly level."""


def _range_places(distance: Floats, scales: Floats, nodes: int) -> Floats:
    """The place on a grid that is even in log((R + near) / (R + far)), with its first two derivatives."""
    near, far, last = scales
    first = math.log(near / far)
    density = (nodes - 1) / (math.log((last + near) / (last + far)) - first)
    inner, outer = 1 / (distance + near), 1 / (distance + far)
    slope = density * (far - near) * inner * outer
    return np.array([density * (np.log1p((near - far) * outer) - first), slope, -slope * (inner + outer)])


def _elevation_place(elevation: Floats, scale: float, nodes: int) -> Floats:
    """The place on a grid that is even in asinh(E / scale), from the nadir to the zenith."""
    return (nodes - 1) / 2 * (1 + np.arcsinh(elevation / scale) / math.asinh(math.pi / 2 / scale))


def _elevation_places(elevation: Floats, scale: float, nodes: int) -> Floats:
    """That place with its first two derivatives."""
    inverse = 1 / (elevation * elevation + scale * scale)
    slope = (nodes - 1) / 2 / math.asinh(math.pi / 2 / scale) * np.sqrt(inverse)
    return np.array([_elevation_place(elevation, scale, nodes), slope, -slope * elevation * inverse])


@bundle
class RefractionTable:
    """A site's refraction errors, which `ray_tracing` defines, at any range and elevation.

    Apparent minus true values, as the coefficients (ranges, elevations) of bicubic B-splines.
    """

    range_scales: Floats
    """Nodes are spaced geometrically between the first two of these ranges, and end at the third."""
    elevation_scale: Floats
    """One angle: nodes are spaced evenly within it of the horizontal, and geometrically beyond."""
    group_range: Floats
    phase_range: Floats
    elevation: Floats

    @classmethod
    def traced(
        cls, site_height: float, earth_radius: float, troposphere: Troposphere | None, ionosphere: Ionosphere | None
    ) -> "RefractionTable":
        """The table of a site on a sphere. Where several rays reach one point, the highest at the site counts."""
        near, far, last = _RANGE_SCALES
        ratio = np.geomspace(near / far, (last + near) / (last + far), _RANGE_NODES)
        ranges = np.maximum((far * ratio - near) / (1 - ratio), 0)
        span = math.asinh(math.pi / 2 / _ELEVATION_SCALE)
        launches = _ELEVATION_SCALE * np.sinh(np.linspace(-span, span, _ELEVATION_NODES))
        errors = trace(site_height, earth_radius, troposphere, ionosphere, launches, ranges)
        nodes = np.empty_like(errors)
        splines.regrid(_elevation_place(launches - errors[..., 2], _ELEVATION_SCALE, _ELEVATION_NODES), errors, nodes)
        fitted = (splines.fit(splines.fit(nodes[..., field].T.copy()).T.copy()) for field in range(3))
        return cls(np.array(_RANGE_SCALES), np.array([_ELEVATION_SCALE]), *fitted)

    def at(self, range: Floats, elevation: Floats) -> Floats:
        """The errors (3, 6, k) at k true ranges and elevations.

        The first axis is group range, phase range, elevation. The second is the value and its derivatives by
        R, E, RR, RE and EE.
        """
        if range.shape != elevation.shape:
            raise ValueError("each range needs one elevation")
        rows, columns = self.elevation.shape
        x = _range_places(np.maximum(range, 0.0), self.range_scales, rows - 2)
        y = _elevation_places(np.clip(elevation, -math.pi / 2, math.pi / 2), self.elevation_scale[0], columns - 2)
        errors = np.empty((3, 6, x.shape[1]))
        for coefficients, out in zip((self.group_range, self.phase_range, self.elevation), errors, strict=True):
            splines.evaluate(coefficients, x, y, out)
        return errors
