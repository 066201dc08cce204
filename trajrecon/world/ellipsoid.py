"""The shape of a body, geodetic coordinates, and the local axes."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.settings import Angle, Elevation, Length, Settings


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution. With N the radius of curvature square to the meridian, a place is at

    x + i y = (N + h) cos(latitude) exp(i longitude),    z = (N (1 - f)^2 + h) sin(latitude).
    """

    radius: float
    flattening: float

    def curvature_radii(self, latitude: Floats) -> tuple[Floats, Floats]:
        """Along the meridian, and square to it."""
        squashed = (1 - self.flattening) ** 2
        stretch = 1 - (1 - squashed) * np.sin(latitude) ** 2
        return self.radius * squashed / stretch**1.5, self.radius / np.sqrt(stretch)

    def fixed_from_geodetic(self, geodetic: Floats) -> Floats:
        """Positions from latitude, longitude and height, along the last axis."""
        latitude, longitude, height = geodetic[..., 0], geodetic[..., 1], geodetic[..., 2]
        normal = self.curvature_radii(latitude)[1]
        across = (normal + height) * np.cos(latitude)
        z = (normal * (1 - self.flattening) ** 2 + height) * np.sin(latitude)
        return np.stack([across * np.cos(longitude), across * np.sin(longitude), z], axis=-1)

    def geodetic_from_fixed(self, position: Floats) -> Floats:
        """Latitude, longitude and height, by Bowring's iteration, which is regular at the poles."""
        x, y, z = position[..., 0], position[..., 1], position[..., 2]
        across, ratio = np.hypot(x, y), 1 - self.flattening
        focus = self.radius * (1 - ratio**2)
        reduced = np.arctan2(z, ratio * across)
        for _ in range(3):
            latitude = np.arctan2(z + focus / ratio * np.sin(reduced) ** 3, across - focus * np.cos(reduced) ** 3)
            sin, cos = np.sin(latitude), np.cos(latitude)
            reduced = np.arctan2(ratio * sin, cos)
        height = across * cos + z * sin - self.radius * np.hypot(cos, ratio * sin)
        return np.stack([latitude, np.arctan2(y, x), height], axis=-1)


WGS84 = Ellipsoid(6378137.0, 1 / 298.257223563)


def fixed_from_ned(geodetic: Floats) -> Floats:
    """The matrices whose columns are north, east and down."""
    sin, cos = np.sin(geodetic[..., 0]), np.cos(geodetic[..., 0])
    sin_longitude, cos_longitude = np.sin(geodetic[..., 1]), np.cos(geodetic[..., 1])
    elements = [
        *(-sin * cos_longitude, -sin_longitude, -cos * cos_longitude),
        *(-sin * sin_longitude, cos_longitude, -cos * sin_longitude),
        *(cos, np.zeros_like(cos), -sin),
    ]
    return np.stack(elements, axis=-1).reshape(*geodetic.shape[:-1], 3, 3)


class Site(Settings):
    """A place on the ground. Its height is above the ellipsoid."""

    latitude: Elevation
    longitude: Angle
    height: Length

    @property
    def geodetic(self) -> Floats:
        return np.array([self.latitude, self.longitude, self.height])
