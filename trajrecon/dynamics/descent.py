"""Phases that no IMU can follow: drifting down under a parachute, and lying on the ground."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import Triple, quantity, triple
from trajrecon.dynamics.base import Dynamics, Phase, PhaseContext, Propagation
from trajrecon.dynamics.stochastic import markov_step
from trajrecon.world.air_errors import AIR_ERRORS
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply, cross

_GUST = 4.0  # s for which a swing or a gust lasts; on real descents 3 to 6 s is the likeliest
_CRUISING = 1000.0  # s: too long for the speed to decay across a gap
_STOPPING, _SETTLED = 0.2, 0.05  # s; m/s/sqrt(s), which leaves a speed of 0.016 m/s


class DescentPhase(Phase):
    """A fall at a steady rate through the air, as under a parachute or in a tumble."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {"descent_rate": ErrorKind("m/s")}

    descent_rate: Annotated[float, quantity("m/s", ">0")]
    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">0")]
    """White acceleration along north, east and down: the swinging, and the gusts."""

    def vehicle_errors(self) -> Mapping[str, ErrorKind]:
        return {"wind": AIR_ERRORS["wind"]}

    def build(self, context: PhaseContext) -> Dynamics:
        """With tau = descent_rate / g the drag, taken as linear, balances the weight, and a fall starts at g."""
        tau = self.descent_rate * context.body.radius**2 / context.body.gm
        return Drift(context.body, (max(tau, _GUST), max(tau, _GUST), tau), self.noise, self.descent_rate)


class GroundPhase(Phase):
    """At rest on the body. Whatever speed the vehicle arrives with is gone within a second."""

    def build(self, context: PhaseContext) -> Dynamics:
        return Drift(context.body, (_STOPPING,) * 3, (_SETTLED,) * 3, None)


class CruisePhase(Phase):
    """Travel at a velocity that wanders, as of an aircraft or a car that is seen only by its fixes."""

    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">0")]
    """White acceleration along north, east and down: all of its manoeuvres."""

    def build(self, context: PhaseContext) -> Dynamics:
        return Drift(context.body, (_CRUISING,) * 3, self.noise, None)


class Drift(Dynamics):
    """A point mass whose velocity relaxes to a steady one, along each of north, east and down.

        u' = (d - u) / tau + w
        d  = wind + (descent_rate + its error) down

    u is the velocity over the ground (m/s), and w is white. The wind is the atmosphere's, plus the vehicle's error of
    that name. On the ground and in cruise d = 0. Over each leg d is constant, so u - d is a Gauss-Markov process.
    """

    width, noise_columns, noise_input = 6, 6, "gust"

    def __init__(self, body: Body, tau: Triple, noise: Triple, descent_rate: float | None) -> None:
        self._body, self._tau, self._noise, self._descent_rate = body, np.array(tau), np.array(noise), descent_rate
        self.longest_step = min(1.0, 2 * min(tau))

    def _steady(self, time: Floats, position: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        """The local axes at these body-fixed positions, and d along them."""
        place = self._body.geodetic_from_fixed(position)
        axes, steady = fixed_from_ned(place), np.zeros_like(position)
        if self.noise_input in values:
            steady += self._tau * apply((self._body.inertial_from_fixed(time) @ axes).mT, values[self.noise_input])
        if self._descent_rate is not None:
            steady += values["wind"] + (self._descent_rate + values["descent_rate"]) * [0, 0, 1]
            if (air := self._body.atmosphere) is not None:
                steady[:, :2] += air.wind.at(air.above_sea(place))
        return axes, steady

    def _leg(self, span: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """The partials of the body-fixed state at the end: by that at the start (k, 6, 6), and by d (k, 6, 3)."""
        shed = -np.expm1(-span[:, None] / self._tau)
        by_state = np.tile(np.eye(6), (len(span), 1, 1))
        by_state[:, :, VELOCITY] = _along(axes, self._tau * shed, 1 - shed) @ axes.mT
        return by_state, _along(axes, span[:, None] - self._tau * shed, shed)

    def _to_inertial(self, time: Floats) -> Floats:
        return np.asarray(np.linalg.inv(self._body.fixed_from_inertial_state(time)))

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        fixed = np.tile(self._body.fixed_from_inertial_state(epochs[0]) @ state, (len(epochs), 1))
        # The second sweep takes the vertical and the wind from the places that the first has found.
        for _ in range(2):
            axes, steady = self._steady(epochs[:-1], fixed[:-1, POSITION], values)
            by_state, by_steady = self._leg(np.diff(epochs), axes)
            for leg, driven in enumerate(apply(by_steady, steady)):
                fixed[leg + 1] = by_state[leg] @ fixed[leg] + driven
        return apply(self._to_inertial(epochs), fixed)

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        to_fixed, to_inertial, span = self._body.fixed_from_inertial_state(start), self._to_inertial(end), end - start
        axes, steady = self._steady(start, apply(to_fixed, states)[:, POSITION], values)
        by_state, by_steady = (to_inertial @ own for own in self._leg(span, axes))
        transition = by_state @ to_fixed
        partials = {"wind": by_steady, "descent_rate": by_steady[:, :, 2:]} if self._descent_rate else {}
        # The position moves by the leg's length times the mean velocity.
        step = markov_step(np.abs(span)[:, None], 1 / self._tau, self._noise**2)
        shared = _along(axes, span[:, None] * step.shared_noise, step.end_noise)
        own = _along(axes, span[:, None] * step.own_noise, 0 * step.own_noise)
        return Propagation(
            apply(transition, states) + apply(by_steady, steady),
            transition,
            {error: by for error, by in partials.items() if error in wanted},
            to_inertial @ np.concatenate([shared, own], axis=2),
        )

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        to_fixed = self._body.fixed_from_inertial_state(time)
        spin = to_fixed[:, :3, :3] @ self._body.spin
        position, velocity = np.split(apply(to_fixed, states), 2, axis=1)
        axes, steady = self._steady(time, position, values)
        relative = apply(axes, (steady - apply(axes.mT, velocity)) / self._tau)
        acceleration = apply(to_fixed[:, :3, :3].mT, relative + cross(spin, 2 * velocity + cross(spin, position)))
        return Motion.of_point(time, states[:, POSITION], states[:, VELOCITY], acceleration)


def _along(axes: Floats, of_position: Floats, of_velocity: Floats) -> Floats:
    """(k, 6, 3): the body-fixed state's partials by three local quantities, each of which acts along its own axis."""
    return np.concatenate([axes * of_position[:, None], axes * of_velocity[:, None]], axis=1)
