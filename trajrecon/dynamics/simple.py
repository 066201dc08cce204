"""The kind of phase that another package writes: a coast with one more force, which one function gives."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from trajrecon.core.arrays import Floats
from trajrecon.core.declarations import declared_errors, plain_errors
from trajrecon.core.errors import RunawayError
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.registry import blaming
from trajrecon.dynamics.base import Dynamics, PhaseContext
from trajrecon.dynamics.coast import CoastPhase
from trajrecon.dynamics.point_mass import PointMass
from trajrecon.world.air_errors import AIR_ERRORS, air_errors
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import apply
from trajrecon.world.vehicle_state import VehicleState

_TOLERANCES = np.repeat([1e-6, 1e-7], 3)  # m, m/s: of each step of the integration


class SimplePhase(CoastPhase):
    """A phase that states its `ERRORS`, each with its SI unit, and an `acceleration` that adds to those of a coast.

    Its annotated attributes are its keys in a mission, besides those of a coast.
    """

    ERRORS: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def acceleration(self, vehicle: VehicleState, errors: Mapping[str, Floats]) -> ArrayLike:
        """(k, 3) along north, east and down, without gravity. No row may depend on another."""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        cls.ERRORS = declared_errors(cls, SimplePhase, CoastPhase.ERRORS)

    @property
    def falls_freely(self) -> bool:
        return False

    def vehicle_errors(self) -> Mapping[str, ErrorKind]:
        own = {name: kind for name, kind in self.ERRORS.items() if kind.of_vehicle}
        return {**super().vehicle_errors(), **self.applied_air(), **own}

    def applied_air(self) -> Mapping[str, ErrorKind]:
        """The errors of the air that are applied for it. One that it declares itself is its own to apply."""
        return {name: kind for name, kind in AIR_ERRORS.items() if name not in self.ERRORS}

    def build(self, context: PhaseContext) -> Dynamics:
        return Forced(self, super().build(context), context)


class Forced(PointMass):
    """The dynamics of a `SimplePhase`: r'' = a_coast(r, r') + a_phase(r, r') + w, in inertial axes and m/s^2.

    All the legs are integrated as one system, so they share their steps, and the error of the integration drops out of
    the differences.
    """

    longest_step = 1.0

    def __init__(self, phase: SimplePhase, coast: Dynamics, context: PhaseContext) -> None:
        self._phase, self._coast, self._body, self._sigmas = phase, coast, context.body, context.sigmas
        self.noise_columns = coast.noise_columns

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        motion, to_fixed = self._coast.motion(time, states, values, ()), self._body.fixed_from_inertial_state(time)
        air = air_errors({name: values[name] for name in self._phase.applied_air() if name in values})
        vehicle = VehicleState(motion, apply(to_fixed, states), self._body, ("position", "velocity", "air"), air)
        with blaming(f"'{self._phase.dynamics}'"):
            local = np.asarray(self._phase.acceleration(vehicle, plain_errors(values, self._phase.ERRORS)), float)
            if local.shape != (len(time), 3):
                raise TypeError(f"acceleration gave the shape {local.shape}, not {len(time), 3}")
        inertial_from_ned = to_fixed[:, :3, :3].mT @ fixed_from_ned(vehicle.geodetic)
        return replace(motion, acceleration=motion.acceleration + apply(inertial_from_ned, local))

    def _fly(self, start: Floats, end: Floats, states: Floats, values: ErrorValues, noise: Floats) -> Floats:
        from scipy.integrate import solve_ivp

        def rate(u: float, moved: Floats) -> Floats:
            now = self.motion(start + u * (end - start), states + moved.reshape(-1, 6), values, ())
            acceleration = now.acceleration + noise[:, 0] + 3**0.5 * (2 * u - 1) * noise[:, 1]
            if not (is_sound := np.isfinite(acceleration).all(axis=1)).all():
                raise RunawayError(now.time[is_sound.argmin()])
            return np.ravel((end - start)[:, None] * np.hstack([now.velocity, acceleration]))

        tolerances = np.tile(_TOLERANCES, len(states))
        flown = solve_ivp(rate, (0, 1), np.zeros(states.size), t_eval=[1], first_step=1, rtol=1e-9, atol=tolerances)
        if not flown.success:
            raise RunawayError(start.min())
        return np.asarray(flown.y.reshape(-1, 6))

    def _walk(self, start: Floats, end: Floats) -> Floats:
        return np.tile(self._phase.noise or (0, 0, 0), (len(start), 1))
