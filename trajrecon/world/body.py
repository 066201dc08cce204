"""A rotating ellipsoid with its gravity and its frames.

The inertial axes are the body-fixed axes as they stand at time zero. A body turns steadily about their z axis,
unless it is the Earth with its true orientation.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorValues
from trajrecon.kernels import strapdown
from trajrecon.kernels.coast import Gravity, Turning
from trajrecon.world.ellipsoid import WGS84, Ellipsoid, fixed_from_ned
from trajrecon.world.perturbations import Perturbations
from trajrecon.world.rotations import about_z, apply, skew
from trajrecon.world.third_bodies import GM, NO_EPHEMERIS
from trajrecon.world.time_scales import Epoch
from trajrecon.world.weather import MARS_AIR, Atmosphere

if TYPE_CHECKING:
    from trajrecon.world.orientation.parameters import EarthParameters
    from trajrecon.world.orientation.true_earth import TrueEarth

_UNPERTURBED = Perturbations()
_FELT_TILT = 1e-5  # rad. With its pole less far from z, the zonal field is within 0.04 ug, which no IMU feels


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
    orientation: "TrueEarth | None" = None
    """None for a body that turns steadily."""
    flight_time: float = 0.0
    """A time of the flight (s), which may be years from time zero. `spin` is as it is then."""

    def turned_by(self, parameters: "EarthParameters") -> "Body":
        """The Earth as it truly turns, with this pole and UT1."""
        from trajrecon.world.orientation.true_earth import TrueEarth

        true = TrueEarth(parameters, self.rate)
        return replace(self, orientation=true, inertial_from_eme2000=true.inertial_from_eme2000)

    @property
    def field(self) -> Floats:
        """The zonal part of the gravity field, as the kernels take it."""
        return np.array([self.gm, self.field_radius, *self.zonals])

    @property
    def spin(self) -> Floats:
        """The angular velocity in inertial axes. Over a day the true one moves from it by under 1e-6 rad."""
        return self._near_flight[1] if self.orientation else np.array([0, 0, self.rate])

    def spin_at(self, time: Floats) -> Floats:
        """The same at these times, exactly."""
        return self.orientation.at(time)[1] if self.orientation else self.spin

    @cached_property
    def _near_flight(self) -> tuple[Floats, Floats]:
        """U such that inertial_from_fixed is nearly U Rz(rate t) during the flight; and the spin."""
        time = np.array(self.flight_time)
        return self.inertial_from_fixed(time) @ about_z(-self.rate * time), self.spin_at(time)

    def geodetic_from_inertial(self, position: Floats) -> Floats:
        """For those who need no time. The longitude is the fixed one plus `rate` times the time.

        On the true Earth the height is exact at `flight_time`, and within 0.1 m for a week.
        """
        return self.geodetic_from_fixed(position @ self._near_flight[0] if self.orientation else position)

    def local_frame(self, time: Floats, position: Floats) -> tuple[Floats, Floats]:
        """At inertial positions (k, 3): the latitude, longitude and height, and the matrices inertial_from_ned."""
        turn = self.inertial_from_fixed(time)
        place = self.geodetic_from_fixed(apply(turn.mT, position))
        return place, turn @ fixed_from_ned(place)

    def inertial_from_ned(self, place: Floats) -> Floats:
        """At a place that `geodetic_from_inertial` gave."""
        return self._near_flight[0] @ fixed_from_ned(place) if self.orientation else fixed_from_ned(place)

    @property
    def air(self) -> Atmosphere:
        """Its atmosphere, for a model that cannot do without."""
        if self.atmosphere is None:
            raise InputError(f"this needs an atmosphere, and {self.name} has none. Remove it")
        return self.atmosphere

    def inertial_from_fixed(self, time: Floats) -> Floats:
        return self.orientation.at(time)[0] if self.orientation else about_z(self.rate * time)

    def fixed_from_inertial_state(self, time: Floats) -> Floats:
        """The 6 by 6 matrices that give fixed position and body-relative velocity from inertial ones."""
        turn, spin = self.orientation.at(time) if self.orientation else (self.inertial_from_fixed(time), self.spin)
        matrix = np.zeros((*np.shape(time), 6, 6))
        matrix[..., :3, :3] = matrix[..., 3:, 3:] = turn.mT
        matrix[..., 3:, :3] = -turn.mT @ skew(spin)
        return matrix

    def gravitation(self, position: Floats) -> Floats:
        """The attraction of `field` at positions (k, 3), about the z of their axes. No centrifugal term."""
        position = np.ascontiguousarray(position).reshape(-1, 3)
        acceleration = np.empty_like(position)
        strapdown.attraction(self.field, position, acceleration)
        return acceleration

    @property
    def has_perturbations(self) -> bool:
        """Whether an IMU would feel any gravitation beyond `gravitation` in inertial axes."""
        is_tilted = self.orientation is not None and np.hypot(*self._near_flight[0][:2, 2]) > _FELT_TILT
        return bool(self.perturbations or is_tilted)

    def gravity(self, start: Floats, end: Floats, with_sun: bool = False) -> Gravity:
        """The kernel's model of all gravitation, good for the legs from `start` to `end`."""
        turning = self.orientation.covering(start, end) if self.orientation else Turning(self.rate)
        ephemeris, sky = NO_EPHEMERIS, self.perturbations.third_bodies
        if sky and self.inertial_from_eme2000 is not None and (with_sun or self.perturbations.has_tides):
            ephemeris = sky.covering(start, end, self.inertial_from_eme2000)
        return self.perturbations.gravity(self.field, turning, ephemeris)

    def whole_gravitation(self, time: Floats, position: Floats, values: ErrorValues) -> Floats:
        """That of `field` and of the perturbations, at inertial positions (k, 3)."""
        zonal = self.gravitation(position)
        return zonal + self.perturbation(time, position, values, ())[0] if self.has_perturbations else zonal

    def perturbation(
        self, time: Floats, position: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> tuple[Floats, dict[str, Floats]]:
        """All gravitation beyond `field` at inertial positions (k, 3), and its partials by the body's errors."""
        time, position = np.ascontiguousarray(time, float), np.ascontiguousarray(position, float)
        gravity = self.gravity(time, time)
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
