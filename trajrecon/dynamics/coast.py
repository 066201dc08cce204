"""Coasting flight: a point mass under gravity, drag, sunlight and empirical accelerations."""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Annotated, ClassVar

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Triple, quantity, triple
from trajrecon.dynamics.base import Dynamics, Phase, PhaseContext, Propagation
from trajrecon.dynamics.coast_in_air import CoastInAir
from trajrecon.kernels.coast import Flight
from trajrecon.world import atmosphere
from trajrecon.world.air_errors import AIR_ERRORS
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY, Motion

VEHICLE_ERRORS: Mapping[str, ErrorKind] = {
    "acceleration": ErrorKind("m/s^2", XYZ),
    "acceleration_rate": ErrorKind("m/s^3", XYZ),
    "thrust": ErrorKind("m/s^2"),
    "ballistic_coefficient": ErrorKind("kg/m^2"),
    "drag_scale": ErrorKind("1"),
    "solar_pressure_scale": ErrorKind("1"),
}
DRAG_ERRORS = ("ballistic_coefficient", "drag_scale")
"""These act only in a phase that has a `ballistic_coefficient`."""

# Places in the kernel's row of parameters.
_LINEAR = {"acceleration": [0, 1, 2], "acceleration_rate": [3, 4, 5], "thrust": [6]}
_DRAG, _SUNLIGHT, _BODY = 7, 8, 9

RAIL_SPEED = 20.0
"""m/s: about that at which a rocket leaves its rail, and well above the noise in a radar's velocity."""
_LIGHTEST = 0.01
"""The fraction of the stated ballistic coefficient below which drag stops growing as its inverse."""
_AIR_SPACING = 100.0  # m
_AIR_MARGIN = 2 * _AIR_SPACING


class CoastPhase(Phase):
    """A phase that no IMU drives, in which the vehicle is flown by a model of its forces."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        name: kind for name, kind in VEHICLE_ERRORS.items() if name not in ("acceleration_rate", "solar_pressure_scale")
    }

    noise: Annotated[Triple, triple("m/s/sqrt(s)", ">=0")] | None = None
    """White acceleration along radial, along and cross."""
    ballistic_coefficient: Annotated[float, quantity("kg/m^2", ">0")] | None = None
    """Mass over drag coefficient and area. Without it there is no drag."""

    @property
    def falls_freely(self) -> bool:
        return not (self.ballistic_coefficient or self.errors)

    def vehicle_errors(self) -> Mapping[str, ErrorKind]:
        if self.ballistic_coefficient:
            return {**VEHICLE_ERRORS, **AIR_ERRORS}
        return {name: kind for name, kind in VEHICLE_ERRORS.items() if name not in DRAG_ERRORS}

    def build(self, context: PhaseContext) -> Dynamics:
        for name in (name for name in DRAG_ERRORS if name in self.errors and self.ballistic_coefficient is None):
            message = "this phase has no drag. Give it a ballistic_coefficient, or remove this error"
            raise InputError(message, ("errors", name))
        with under("ballistic_coefficient"):
            noise = self.noise or (0, 0, 0)
            coast = Coast(context.body, context.first_time, noise, self.ballistic_coefficient, context.solar_pressure)
        coast.rail_speed = RAIL_SPEED if context.lifts_off else 0.0
        return CoastInAir(coast, context.body) if self.ballistic_coefficient and context.has_own_air else coast


@lru_cache(maxsize=4)
def _log_density(density: Callable[[Floats], Floats], bottom: float) -> Floats:
    """The table that the kernel interpolates."""
    heights = np.arange(bottom - _AIR_MARGIN, atmosphere.TOP + 3 * _AIR_SPACING, _AIR_SPACING, dtype=float)
    return np.log(density(heights.clip(bottom)))


def _drag(stated: float, values: ErrorValues) -> tuple[Floats, dict[str, Floats]]:
    """The drag area for each unit of mass (k, 1), with the density's scale in it, and its partials.

    An iteration may drive the coefficient through zero. There its inverse is continued by a logarithm with the
    same slope, which stays finite and positive, and still shows the way back.
    """
    coefficient, scale = stated + values["ballistic_coefficient"], 1 + values["drag_scale"]
    held = np.maximum(coefficient, _LIGHTEST * stated)
    shortfall = 1 - coefficient / held
    area = (1 + np.log1p(shortfall)) / held
    return scale * area, {"ballistic_coefficient": -scale / held / held / (1 + shortfall), "drag_scale": area}


def _packed(array: Floats) -> Floats:
    return np.ascontiguousarray(array, float)


class Coast(Dynamics):
    """The dynamics of a point mass, in inertial axes.

        r'' = g(r, t) + acceleration + acceleration_rate (t - t0) + thrust u / sqrt(|u|^2 + u0^2)
              - (1 + drag_scale) rho |u| u / (2 B) + (1 + solar_pressure_scale) C L P (au / |d|)^2 d / |d| + w
        u   = r' - W x r

    r is position (m), g gravitation (m/s^2), and t0 the vehicle's first time (s). u is the velocity (m/s) through air
    that turns with the body at W (rad/s), with no wind. u0 = 0.1 m/s fades the thrust where its direction is lost. rho
    is the density at the vehicle's height (kg/m^3), and B the stated ballistic coefficient plus its error (kg/m^2). w
    is white along radial, along and cross, with the square of `noise` as its spectral density. C is the stated
    solar pressure, Cr A/m (m^2/kg), P is 4.56e-6 N/m^2, d is the position from the Sun, and L is the fraction of the
    Sun's disc that the body leaves in view.

    For a vehicle that lifts off, thrust is upward at rest, and turns smoothly to the velocity by the `rail_speed` U:

        thrust (s u / |u| + (1 - s) up),    s = 3 x^2 - 2 x^3,    x = min(|u| / (U (1 + 4 k^2)), 1)

    k is the sine of the angle of descent, and zero in a climb. On the pad the thrust stands for the push of the ground.
    Any such direction must vanish somewhere. k puts that in a fall at 2.5 U, beyond a parachute and a pad's noise.
    """

    width = 6

    def __init__(
        self,
        body: Body,
        first_time: float,
        noise: Triple = (0, 0, 0),
        ballistic_coefficient: float | None = None,
        solar_pressure: float | None = None,
    ) -> None:
        """`acceleration_rate` counts from the `first_time`."""
        self._air, self._air_bottom = np.zeros(0), 0.0
        if ballistic_coefficient is not None:
            bottom = body.air.standard.bottom
            self._air, self._air_bottom = _log_density(body.air.density_profile, bottom), bottom - _AIR_MARGIN
        self._body, self._first_time, self._ballistic_coefficient = body, first_time, ballistic_coefficient
        self._solar_pressure = solar_pressure
        self._noise_density = np.square(noise, dtype=float)
        self.noise_columns = 6 if self._noise_density.any() else 0
        self.longest_step = 60.0 if ballistic_coefficient is None else 1.0
        self._columns = _LINEAR | {name: [_BODY + column] for name, column in body.perturbations.columns.items()}

    def _flight(self, start: Floats, end: Floats) -> Flight:
        body, is_sunlit = self._body, self._solar_pressure is not None
        gravity = body.gravity(start, end, with_sun=is_sunlit)
        flight = Flight(
            gravity,
            self._first_time,
            body.radius,
            body.flattening,
            self._air_bottom,
            _AIR_SPACING,
            self._air,
            is_sunlit,
        )
        flight.rail_speed = self.rail_speed
        return flight

    def _parameters(self, values: ErrorValues) -> tuple[Floats, dict[str, Floats]]:
        """The kernel's rows, and the partials of its parameters of drag and sunlight."""
        count = len(values["thrust"])
        drag, by_error = np.zeros((count, 1)), dict[str, Floats]()
        if self._ballistic_coefficient is not None:
            with np.errstate(all="ignore"):
                drag, by_error = _drag(self._ballistic_coefficient, values)
        sunlight = np.zeros((count, 1))
        if self._solar_pressure is not None:
            by_error["solar_pressure_scale"] = sunlight + self._solar_pressure
            sunlight = self._solar_pressure * (1 + values["solar_pressure_scale"])
        rows = [*(values[name] for name in _LINEAR), drag, sunlight, self._body.perturbations.errors(values, count)]
        return _packed(np.hstack(rows)), by_error

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        return self._flight(epochs[:-1], epochs[1:]).integrate(_packed(epochs), state, self._parameters(values)[0])

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        parameters, by_error = self._parameters(values)
        known = self._columns | {name: [_DRAG if name in DRAG_ERRORS else _SUNLIGHT] for name in by_error}
        chosen = {name: columns for name, columns in known.items() if name in wanted}
        columns = np.array([column for columns in chosen.values() for column in columns], np.int64)
        ends, by_all, noise = self._flight(start, end).propagate(
            _packed(start), _packed(end), _packed(states), parameters, columns, self._noise_density
        )
        transition, *parts, _ = np.split(by_all, np.cumsum([6, *map(len, chosen.values())]), axis=2)
        partials = dict(zip(chosen, parts, strict=True))
        for name in partials.keys() & by_error.keys():
            partials[name] = partials[name] * by_error[name][:, None]
        return Propagation(ends, transition, partials, noise)

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        acceleration = self._flight(time, time).acceleration(
            _packed(time), _packed(states), self._parameters(values)[0]
        )
        return Motion.of_point(time, states[:, POSITION], states[:, VELOCITY], acceleration)
