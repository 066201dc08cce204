"""The climb of a rocket whose attitude is not measured: a gravity turn."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Triple, triple
from trajrecon.dynamics.base import Dynamics, Phase, PhaseContext
from trajrecon.dynamics.point_mass import NOISE_COLUMNS, PointMass
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.orbit_axes import unit
from trajrecon.world.rotations import apply, cross

LEAN = ErrorKind("rad", ("north", "east"))
_RAIL_SPEED = 25.0  # m/s: about that at which fins take over from the rail


class GravityTurn(PointMass):
    """A rocket that is pushed or braked along its nose, which points up the rail and then along the velocity.

        r'' = g(r) + f n + w
        n   = unit(u + u0 (up + lean)),    u = r' - W x r

    r is inertial position (m), g gravitation, and f the specific force along the nose (m/s^2). u is the velocity over
    the ground (m/s), and u0 = 25 m/s. `lean` (rad) turns the nose towards north and east, as a tilted rail or the wind
    does. w is white, and stands for the forces across the nose. Over each leg, g and n are those of its middle.
    """

    longest_step, noise_input = 0.2, "gust"

    def __init__(self, body: Body, sigmas: Sigmas, noise: Triple) -> None:
        self._body, self._sigmas, self._noise = body, sigmas, noise
        self.noise_columns = NOISE_COLUMNS * any(noise)

    def _force(self, time: Floats, values: ErrorValues) -> Floats:
        """f, as (k, 1)."""
        return values["thrust"]

    def _integrals(self, start: Floats, end: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        """Of f over each leg, once and twice."""
        span = (end - start)[:, None]
        return values["thrust"] * span, values["thrust"] * span**2 / 2

    def _walk(self, start: Floats, end: Floats) -> Floats:
        return np.tile(self._noise, (len(start), 1))

    def _rail(self, position: Floats, values: ErrorValues) -> Floats:
        """u0 (up + lean)."""
        local = np.column_stack([values["lean"], -np.ones(len(position))])
        return _RAIL_SPEED * apply(self._body.inertial_from_ned(self._body.geodetic_from_inertial(position)), local)

    def _fly(self, start: Floats, end: Floats, states: Floats, values: ErrorValues, noise: Floats) -> Floats:
        span, (gained, gone) = (end - start)[:, None], self._integrals(start, end, values)
        middle = states[:, POSITION] + span / 2 * states[:, VELOCITY]
        steady = (
            self._body.whole_gravitation((start + end) / 2, middle, values)
            + noise[:, 0]
            + values.get(self.noise_input, 0)
        )
        # The force itself adds only along the nose, so it does not turn it.
        unpushed = states[:, VELOCITY] + span / 2 * steady - cross(self._body.spin, middle)
        nose = unit(unpushed + self._rail(middle, values))
        moved = span * states[:, VELOCITY] + span**2 / 2 * (steady - noise[:, 1] / 3**0.5) + gone * nose
        return np.hstack([moved, span * steady + gained * nose])

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        position, velocity = states[:, POSITION], states[:, VELOCITY]
        nose = unit(velocity - cross(self._body.spin, position) + self._rail(position, values))
        acceleration = self._body.whole_gravitation(time, position, values) + self._force(time, values) * nose
        return Motion.of_point(time, position, velocity, acceleration)


class AscentPhase(Phase):
    """A rocket's boost, with no accelerometer. Its error `thrust` is the whole specific force along the nose."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {"thrust": ErrorKind("m/s^2"), "lean": LEAN}

    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">=0")] | None = None
    """White acceleration along radial, along and cross."""

    def build(self, context: PhaseContext) -> Dynamics:
        return GravityTurn(context.body, context.sigmas, self.noise or (0, 0, 0))
