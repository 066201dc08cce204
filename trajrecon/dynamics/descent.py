"""Phases that no IMU can follow: drifting down under a parachute, and lying on the ground."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import NED, ErrorKind, ErrorValues
from trajrecon.core.settings import Triple, quantity, triple
from trajrecon.dynamics.base import Dynamics, Phase, PhaseContext, Propagation
from trajrecon.dynamics.stochastic import markov_step
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply, cross

WIND = ErrorKind("m/s", NED)
_CRUISING = 1000.0  # s: too long for the speed to decay across a gap
_STOPPING, _SETTLED = 0.2, 0.05  # s; m/s/sqrt(s), which leaves a speed of 0.016 m/s


class DescentPhase(Phase):
    """A fall at a steady rate through the air, as under a parachute or in a tumble."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {"descent_rate": ErrorKind("m/s")}

    descent_rate: Annotated[float, quantity("m/s", ">0")]
    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">0")]
    """White acceleration along north, east and down: the swinging, and the gusts."""

    def vehicle_errors(self) -> Mapping[str, ErrorKind]:
        return {"wind": WIND}

    def build(self, context: PhaseContext) -> Dynamics:
        gravity = context.body.gm / context.body.radius**2
        return Drift(context.body, self.descent_rate / gravity, self.noise, self.descent_rate)


class GroundPhase(Phase):
    """At rest on the body. Whatever speed the vehicle arrives with is gone within a second."""

    def build(self, context: PhaseContext) -> Dynamics:
        return Drift(context.body, _STOPPING, (_SETTLED,) * 3, None)


class CruisePhase(Phase):
    """Travel at a velocity that wanders, as of an aircraft or a car that is seen only by its fixes."""

    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">0")]
    """White acceleration along north, east and down: all of its manoeuvres."""

    def build(self, context: PhaseContext) -> Dynamics:
        return Drift(context.body, _CRUISING, self.noise, None)


class Drift(Dynamics):
    """A point mass whose velocity relaxes to a steady one, in axes that turn with the body.

        u' = (d - u) / tau + w
        d  = wind + (descent_rate + its error) down

    u is the velocity over the ground (m/s), and w is white. In a descent tau = descent_rate / g: then the drag, taken
    as linear, balances the weight, and a fall from rest starts at g. The wind is the atmosphere's, plus the vehicle's
    error of that name. On the ground and in cruise d = 0. Over each leg d is constant, so u - d is a Gauss-Markov
    process.
    """

    width, noise_columns, noise_input = 6, 6, "gust"

    def __init__(self, body: Body, tau: float, noise: Triple, descent_rate: float | None) -> None:
        self._body, self._tau, self._noise, self._descent_rate = body, tau, np.array(noise), descent_rate
        self.longest_step = min(1.0, 2 * tau)

    def _steady(self, time: Floats, position: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        """d, and the local axes, at these body-fixed positions."""
        place = self._body.geodetic_from_fixed(position)
        axes = fixed_from_ned(place)
        gust = np.zeros_like(position)
        if self.noise_input in values:
            gust = self._tau * apply(self._body.inertial_from_fixed(time).mT, values[self.noise_input])
        if self._descent_rate is None:
            return gust, axes
        local = values["wind"] + (self._descent_rate + values["descent_rate"]) * [0, 0, 1]
        if (air := self._body.atmosphere) is not None:
            local[:, :2] += air.wind.at(air.above_sea(place))
        return gust + apply(axes, local), axes

    def _leg(self, span: Floats) -> tuple[Floats, Floats]:
        """The partials of position and velocity at the end, by those at the start (k, 2, 2) and by d (k, 2, 1)."""
        shed = -np.expm1(-span / self._tau)
        by_state = np.array([[1 + 0 * span, self._tau * shed], [0 * span, 1 - shed]])
        return by_state.transpose(2, 0, 1), np.column_stack([span - self._tau * shed, shed])[:, :, None]

    def _to_inertial(self, time: Floats) -> Floats:
        return np.asarray(np.linalg.inv(self._body.fixed_from_inertial_state(time)))

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        fixed = np.tile((self._body.fixed_from_inertial_state(epochs[0]) @ state).reshape(2, 3), (len(epochs), 1, 1))
        by_state, by_steady = self._leg(np.diff(epochs))
        # The second sweep takes the vertical and the wind from the places that the first has found.
        for _ in range(2):
            driven = by_steady * self._steady(epochs[:-1], fixed[:-1, 0], values)[0][:, None]
            for leg in range(len(driven)):
                fixed[leg + 1] = by_state[leg] @ fixed[leg] + driven[leg]
        return apply(self._to_inertial(epochs), fixed.reshape(-1, 6))

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        to_fixed, to_inertial = self._body.fixed_from_inertial_state(start), self._to_inertial(end)
        (steady, axes), span = self._steady(start, apply(to_fixed, states)[:, POSITION], values), end - start
        by_state, by_steady = self._leg(span)

        def along(matrix: Floats, axes: Floats) -> Floats:
            """In inertial axes, from what is the same along each of three."""
            return np.asarray(to_inertial @ np.einsum("kab,kij->kaibj", matrix, axes).reshape(len(span), 6, -1))

        same = np.broadcast_to(np.eye(3), axes.shape)
        transition, by_wind = along(by_state, same) @ to_fixed, along(by_steady, axes)
        partials = {"wind": by_wind, "descent_rate": by_wind[:, :, 2:]} if self._descent_rate else {}
        step = markov_step(np.abs(span), 1 / self._tau, 1.0)
        root = np.array([[span * step.shared_noise, span * step.own_noise], [step.end_noise, 0 * span]])
        return Propagation(
            apply(transition, states) + apply(along(by_steady, same), steady),
            transition,
            {error: own for error, own in partials.items() if error in wanted},
            along(root.transpose(2, 0, 1), axes * self._noise),
        )

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        to_fixed, spin = self._body.fixed_from_inertial_state(time), self._body.spin
        position, velocity = np.split(apply(to_fixed, states), 2, axis=1)
        relative = (self._steady(time, position, values)[0] - velocity) / self._tau
        acceleration = apply(to_fixed[:, :3, :3].mT, relative + cross(spin, 2 * velocity + cross(spin, position)))
        return Motion.of_point(time, states[:, POSITION], states[:, VELOCITY], acceleration)
