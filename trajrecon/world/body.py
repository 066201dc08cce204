"""A rotating ellipsoid with its gravity and its frames.

The inertial axes are the body-fixed axes as they stand at time zero.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorValues
from trajrecon.kernels import strapdown
from trajrecon.world.ellipsoid import WGS84, Ellipsoid
from trajrecon.world.perturbations import Perturbations
from trajrecon.world.rotations import about_z, skew
from trajrecon.world.third_bodies import GM
from trajrecon.world.time_scales import Epoch
from trajrecon.world.weather import MARS_AIR, Atmosphere

_UNPERTURBED = Perturbations()


@dataclass(frozen=True)
class Body(Ellipsoid):
    """The planet or moon of a mission: its shape, its spin, its gravity and its air."""

    gm: float
    rate: float
    field_radius: float
    """The radius to which the zonal coefficients refer."""
    zonals: tuple[float, ...]
    """J2, J3 and J4."""
    name: str = "earth"
    perturbations: Perturbations = _UNPERTURBED
    atmosphere: Atmosphere | None = None
    """The one air that drag, the sensors and air data all use: the standard's, unless the mission states the day's."""
    inertial_from_eme2000: Floats | None = None
    """Known only for the Earth and Mars, in a mission with an epoch."""
    epoch: Epoch | None = None
    """The mission's, which dates the magnetic field."""

    @property
    def field(self) -> Floats:
        """The zonal part of the gravity field, as the kernels take it."""
        return np.array([self.gm, self.field_radius, *self.zonals])

    @property
    def spin(self) -> Floats:
        return np.array([0, 0, self.rate])

    @property
    def air(self) -> Atmosphere:
        """Its atmosphere, for a model that cannot do without."""
        if self.atmosphere is None:
            raise InputError(f"this needs an atmosphere, and {self.name} has none. Remove it")
        return self.atmosphere

    def inertial_from_fixed(self, time: Floats) -> Floats:
        return about_z(self.rate * time)

    def fixed_from_inertial_state(self, time: Floats) -> Floats:
        """The 6 by 6 matrices that give fixed position and body-relative velocity from inertial ones."""
        turn = self.inertial_from_fixed(time).mT
        matrix = np.zeros((*np.shape(time), 6, 6))
        matrix[..., :3, :3] = matrix[..., 3:, 3:] = turn
        matrix[..., 3:, :3] = -turn @ skew(self.spin)
        return matrix

    def gravitation(self, position: Floats) -> Floats:
        """The attraction of `field` at positions (k, 3), in fixed or inertial axes alike. No centrifugal term."""
        position = np.ascontiguousarray(position).reshape(-1, 3)
        acceleration = np.empty_like(position)
        strapdown.attraction(self.field, position, acceleration)
        return acceleration

    @property
    def has_perturbations(self) -> bool:
        return bool(self.perturbations)

    def whole_gravitation(self, time: Floats, position: Floats, values: ErrorValues) -> Floats:
        """That of `field` and of the perturbations, at inertial positions (k, 3)."""
        zonal = self.gravitation(position)
        return zonal + self.perturbation(time, position, values, ())[0] if self.has_perturbations else zonal

    def perturbation(
        self, time: Floats, position: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> tuple[Floats, dict[str, Floats]]:
        """All gravitation beyond `field` at inertial positions (k, 3), and its partials by the body's errors."""
        time, position = np.ascontiguousarray(time, float), np.ascontiguousarray(position, float)
        gravity = self.perturbations.gravity(self.field, self.rate, time, time)
        acceleration, partials = gravity.perturbation(time, position, self.perturbations.errors(values, len(time)))
        columns = self.perturbations.columns
        return acceleration, {name: partials[:, column, :, None] for name, column in columns.items() if name in wanted}


BODIES = {
    # WGS-84, with the zonal terms of EGM96.
    "earth": Body(
        WGS84.radius, WGS84.flattening, 3.986004418e14, 7.292115e-5,
        6378136.3, (1.08262668e-3, -2.53265649e-6, -1.61962159e-6), atmosphere=Atmosphere(),
    ),
    "moon": Body(1737400.0, 0.0, GM["moon"], 2.6616995e-6, 1738000.0, (2.0322e-4, 8.46e-6, -9.70e-6), "moon"),
    "mars": Body(
        3396190.0, 1 - 3376200 / 3396190, 4.2828374e13, 7.0882181e-5,
        3396000.0, (1.95661e-3, 3.1476e-5, -1.5387e-5), "mars", atmosphere=Atmosphere(standard=MARS_AIR),
    ),
}  # fmt: skip
