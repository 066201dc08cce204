"""What the pitot, the vanes and the flush ports share: the flow at their place on the vehicle."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Mounted, Observations, Status
from trajrecon.sensors.direct import Direct
from trajrecon.world.air_errors import AIR_ERRORS, NAMES, air_errors
from trajrecon.world.body import Body
from trajrecon.world.impact_pressure import impact_ratio
from trajrecon.world.motion import Motion, fixed_state
from trajrecon.world.rotations import apply
from trajrecon.world.vehicle_state import VehicleState
from trajrecon.world.weather import Weather

SHARED_ERRORS: Mapping[str, ErrorKind] = {"lever_arm": LEVER_ARM, "time_bias": TIME_BIAS, **AIR_ERRORS}


class Flow(NamedTuple):
    """The air at a probe, at k times."""

    air: Weather
    velocity: Floats
    """(k, 3): the probe's through the air. In body axes, or along north, east and down if only its size matters."""

    @property
    def speed(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity, axis=1))

    @property
    def impact_pressure(self) -> Floats:
        air = self.air
        heat_ratio = air.sound_speed**2 * air.density / air.pressure
        return air.pressure * impact_ratio(self.speed / air.sound_speed, heat_ratio)


class Probe(Direct, Mounted):
    """A sensor that feels the velocity of its own place through the air:  u = C' (v - wind) + w x lever_arm.

    v is the vehicle's velocity over the ground and w its rate of turn. C' takes north, east and down to body axes.
    """

    IN_DRAWN_AIR = True
    NEEDS_ESTIMATED: ClassVar[tuple[str, ...]]
    """The errors of the air that its own errors cannot stand for."""

    def flow(self, motion: Motion, values: ErrorValues, body: Body) -> Flow:
        place = fixed_state(motion, values["lever_arm"] + self.lever_arm, body)
        probe = VehicleState(motion, place, body, self.DEPENDS_ON, air_errors(values))
        velocity = probe.velocity_ned - probe.air.wind
        return Flow(probe.air, apply(probe.ned_from_body.mT, velocity) if "attitude" in self.DEPENDS_ON else velocity)

    def needs_estimated(self) -> tuple[str, ...]:
        return self.NEEDS_ESTIMATED

    def review_air(self, observations: Observations, body: Body, uncertain: Flags) -> Iterator[Finding]:
        exact = [name for name in self.needs_estimated() if not uncertain[NAMES.index(name)]]
        if exact and (observations.status == Status.USED).any():
            names = ", ".join(f"`{name}`" for name in exact)
            message = f"`atmosphere.sigma` does not reach a sensor, so this one takes {names} as zero"
            yield Finding("air_taken_as_exact", message, f"Give each a sigma under the `errors` of {self.target}")
