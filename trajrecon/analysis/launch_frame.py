"""A flight as a range states it: from its launch site, and from each station.

Each function takes Earth-fixed positions (k, 3) and their covariance (k, 3, 3). The sites are taken as exact.
"""

import numpy as np

from trajrecon.analysis.trajectory import ground_range
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import XYZ
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned

_NUDGE = 1.0  # m
_OVERHEAD = 1e-9  # m


def _with_sigmas(
    names: list[str], unit: str, values: Floats, partials: Floats, covariance: Floats
) -> dict[str, Floats]:
    sigmas = np.sqrt(np.sum((partials @ covariance) * partials, axis=-1).clip(0))
    headers = [f"{prefix}{name} [{unit}]" for prefix in ("", "sigma_") for name in names]
    return dict(zip(headers, np.hstack([values, sigmas]).T, strict=True))


def bearing(body: Body, site: Floats, geodetic: Floats) -> Floats:
    """From a site to the places below these, clockwise from north."""
    below = body.fixed_from_geodetic(geodetic * [1, 1, 0] + site * [0, 0, 1])
    north, east, _ = ((below - body.fixed_from_geodetic(site)) @ fixed_from_ned(site)).T
    return np.asarray(np.arctan2(east, north) % (2 * np.pi))


@bundle
class LaunchFrame:
    """Fixed to the body at a site: x is level along the azimuth, y is up, and z = x cross y is to the right."""

    body: Body
    site: Floats
    """Its latitude, longitude and height."""
    azimuth: float

    def _over_the_ground(self, position: Floats) -> Floats:
        """The legs of the right spherical triangle whose hypotenuse is the ground range s, at the angle b from x:

        tan(downrange / R) = tan(s / R) cos b,    sin(crossrange / R) = sin(s / R) sin b
        """
        geodetic, radius = (
            self.body.geodetic_from_fixed(position),
            np.linalg.norm(self.body.fixed_from_geodetic(self.site)),
        )
        arc = ground_range(geodetic, self.site, self.body) / radius
        off = bearing(self.body, self.site, geodetic) - self.azimuth
        along, across = np.arctan2(np.sin(arc) * np.cos(off), np.cos(arc)), np.arcsin(np.sin(arc) * np.sin(off))
        return np.asarray(radius * np.column_stack([along, across]))

    def ground_columns(self, position: Floats, covariance: Floats) -> dict[str, Floats]:
        ranges = self._over_the_ground(position)
        partials = np.stack([self._over_the_ground(position + step) - ranges for step in _NUDGE * np.eye(3)], axis=2)
        return _with_sigmas(["downrange", "crossrange"], "m", ranges, partials / _NUDGE, covariance)

    def vector_columns(self, name: str, unit: str, vector: Floats, covariance: Floats) -> dict[str, Floats]:
        """Of any Earth-fixed vector, along its axes."""
        cos, sin = np.cos(self.azimuth), np.sin(self.azimuth)
        axes = np.array([[cos, sin, 0], [0, 0, -1], [-sin, cos, 0]]) @ fixed_from_ned(self.site).T
        return _with_sigmas([f"{name}_{axis}" for axis in XYZ], unit, vector @ axes.T, axes, covariance)


def look_columns(name: str, body: Body, site: Floats, position: Floats, covariance: Floats) -> dict[str, Floats]:
    """The straight line from a station to the vehicle at one instant, with no refraction or light time."""
    axes = fixed_from_ned(site)
    sight, covariance = (position - body.fixed_from_geodetic(site)) @ axes, axes.T @ covariance @ axes
    north, east, down = sight.T
    level = np.maximum(np.hypot(north, east), _OVERHEAD)
    distance = np.hypot(level, down)[:, None]
    by_azimuth = np.column_stack([-east, north, 0 * down]) / level[:, None] ** 2
    by_elevation = np.column_stack([down * north / level, down * east / level, -level]) / distance**2
    angles = np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arctan2(-down, level)]).T
    partials = np.degrees(np.stack([by_azimuth, by_elevation], axis=1))
    columns = _with_sigmas([f"{name}.azimuth", f"{name}.elevation"], "deg", angles, partials, covariance)
    # Overhead, the azimuth could be any.
    columns[f"sigma_{name}.azimuth [deg]"] = np.minimum(columns[f"sigma_{name}.azimuth [deg]"], 180)
    return columns | _with_sigmas([f"{name}.range"], "m", distance, (sight / distance)[:, None], covariance)
