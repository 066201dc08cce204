"""What a simple model may know of its vehicle."""

from collections.abc import Collection
from functools import cached_property

from trajrecon.core.arrays import Floats
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import Site, fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply
from trajrecon.world.weather import Weather

DEPENDENCIES = ("position", "velocity", "attitude", "angular_rate", "air")
"""What a model can depend on, besides its errors."""


class VehicleState:
    """A point of a vehicle at k times, in SI units and radians. A scalar is an array (k,), and a vector (k, 3).

    Partials are taken only by what a model lists in `DEPENDS_ON`, so it is refused anything else.
    """

    def __init__(
        self, motion: Motion, fixed: Floats, body: Body, depends_on: Collection[str], air_errors: Floats | None = None
    ) -> None:
        """`fixed` (k, 6) is the point's body-fixed position and body-relative velocity."""
        self._air_errors = air_errors
        self._motion, self._fixed, self._body, self._depends_on = motion, fixed, body, depends_on

    def _require(self, part: str) -> None:
        if part not in self._depends_on:
            raise LookupError(f"it uses the {part}, which a sensor must list in DEPENDS_ON, and a phase cannot have")

    @property
    def time(self) -> Floats:
        """The true time, from the mission's time zero."""
        return self._motion.time.copy()

    @property
    def position(self) -> Floats:
        """Body-fixed x, y and z."""
        return self._fixed[:, POSITION].copy()

    @cached_property
    def geodetic(self) -> Floats:
        """Latitude, longitude, and height above the ellipsoid."""
        return self._body.geodetic_from_fixed(self.position)

    @cached_property
    def _ned_from_fixed(self) -> Floats:
        return fixed_from_ned(self.geodetic).mT

    @property
    def velocity_ned(self) -> Floats:
        """Over the ground, along north, east and down."""
        self._require("velocity")
        return apply(self._ned_from_fixed, self._fixed[:, VELOCITY])

    @property
    def ned_from_body(self) -> Floats:
        """(k, 3, 3): its columns are the vehicle's forward, right and down axes, along north, east and down."""
        self._require("attitude")
        fixed_from_inertial = self._body.inertial_from_fixed(self.time).mT
        return self._ned_from_fixed @ fixed_from_inertial @ self._motion.inertial_from_body

    @property
    def angular_rate(self) -> Floats:
        """Relative to inertial space, along the vehicle's axes."""
        self._require("angular_rate")
        return self._motion.angular_rate.copy()

    @cached_property
    def air(self) -> Weather:
        """Its `pressure`, `temperature`, `density` and `sound_speed`, and the `wind` along north, east and down."""
        self._require("air")
        return self._body.air.at(self.geodetic, self._air_errors)

    def position_from(self, site: Site) -> Floats:
        """Along the site's own north, east and down."""
        return (self.position - self._body.fixed_from_geodetic(site.geodetic)) @ fixed_from_ned(site.geodetic)

    def velocity_from(self, site: Site) -> Floats:
        """The rate of change of `position_from`."""
        self._require("velocity")
        return self._fixed[:, VELOCITY] @ fixed_from_ned(site.geodetic)
