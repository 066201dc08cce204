"""The manoeuvres of a coelliptic rendezvous, solved from the states of two vehicles (R-649 II.D).

Both vehicles are flown in the mission's gravity field and by no other force. Arrays hold k cases at once.
"""

from collections.abc import Callable

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.dynamics.base import Propagation
from trajrecon.dynamics.coast import VEHICLE_ERRORS, Coast
from trajrecon.flight.layout import stated_values
from trajrecon.mission.impulse_settings import Manoeuvre
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.orbit_axes import orbit_axes, unit
from trajrecon.world.rotations import apply

_MOST_STEPS = 30
_SPEED_TOLERANCE, _TIME_TOLERANCE = 1e-7, 1e-8  # m/s, s
_NUDGES = np.tile(np.repeat([10.0, 0.01], 3), 2)  # m, m/s


class NoSolutionError(InputError):
    """The targeting of a manoeuvre did not converge, or has no solution."""

    def __init__(self) -> None:
        super().__init__("no such manoeuvre was found. Check its times, and that the stated `delta_v` is near one")


def _iterate(step: Callable[[Floats], Floats], guess: Floats, tolerance: float) -> Floats:
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            change = step(guess)
        if not np.isfinite(change).all():
            break
        guess = guess + change
        if np.abs(change).max() < tolerance:
            return guess
    raise NoSolutionError


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.sum(a * b, axis=-1))


def _pushed(states: Floats, delta_v: Floats) -> Floats:
    return np.hstack([states[:, POSITION], states[:, VELOCITY] + delta_v])


class Guidance:
    """Solves for the impulse that a manoeuvre's `targeting` asks for: CSI, CDH or an intercept."""

    def __init__(self, mission: Mission) -> None:
        self._gm, self._coast = mission.body.gm, Coast(mission.body, 0.0)
        self._values = {error: np.zeros((1, len(kind.components))) for error, kind in VEHICLE_ERRORS.items()}
        self._values |= stated_values(mission, (BODY,))

    def _fly(self, states: Floats, start: float, end: Floats | float) -> Propagation:
        if not np.isfinite(states).all():
            raise NoSolutionError
        count = len(states)
        values = {error: np.repeat(value, count, axis=0) for error, value in self._values.items()}
        return self._coast.propagate(np.full(count, start), np.zeros(count) + end, states, values, ())

    def solve(self, manoeuvre: Manoeuvre, time: float, states: Floats) -> Floats:
        """The impulses (k, 3) along the axes of the stated one, which is the first guess.

        `states` (k, 12) is the active vehicle and then its target, at `time`, before the manoeuvre.
        """
        aim, now = manoeuvre.targeting, manoeuvre.time
        active, target = (self._fly(own, time, now).state for own in (states[:, :6], states[:, 6:]))
        axes = np.eye(3) + np.zeros((len(states), 1, 1)) if manoeuvre.delta_v.frame else orbit_axes(active)
        guess = axes @ manoeuvre.delta_v.components
        if aim and aim.arrival is not None:
            impulse = self._intercept(active, target, now, aim.arrival, guess)
        elif aim and aim.cdh is not None and aim.tpi is not None and aim.elevation is not None:
            impulse = self._phasing(active, target, (now, aim.cdh, aim.tpi), aim.elevation, guess)
        else:
            impulse = self._coelliptic(active, target, now)
        return apply(axes.mT, impulse)

    def linearise(self, manoeuvre: Manoeuvre, time: float, state: Floats) -> tuple[Floats, Floats]:
        """The solution for one pair of states, and its partials (3, 12) by central differences."""
        nudges = np.diag(_NUDGES)
        solved = self.solve(manoeuvre, time, state + np.vstack([np.zeros(12), nudges, -nudges]))
        return solved[0], (solved[1:13] - solved[13:]).T / (2 * _NUDGES)

    def _intercept(self, active: Floats, target: Floats, now: float, arrival: float, guess: Floats) -> Floats:
        """TPI and the midcourse corrections: be where the target is at the time of arrival."""
        goal = self._fly(target, now, arrival).state[:, POSITION]

        def step(impulse: Floats) -> Floats:
            flown = self._fly(_pushed(active, impulse), now, arrival)
            if not np.isfinite(flown.transition).all():
                raise NoSolutionError
            return apply(
                np.asarray(np.linalg.pinv(flown.transition[:, POSITION, VELOCITY]), float),
                goal - flown.state[:, POSITION],
            )

        return _iterate(step, guess, _SPEED_TOLERANCE)

    def _coelliptic(self, active: Floats, target: Floats, now: float) -> Floats:
        """CDH: keep the present difference of height from the target's orbit all the way round, with no change of
        plane. The semi-major axes then differ by it, and the radial speeds are as the mean motions."""
        axes = orbit_axes(active)

        def step(time: Floats) -> Floats:
            state = self._fly(target, now, time).state
            own = orbit_axes(state)
            ahead = np.arctan2(_dot(axes[:, :, 0], own[:, :, 1]), _dot(axes[:, :, 0], own[:, :, 0]))
            return np.asarray(ahead * _dot(state[:, POSITION], own[:, :, 0]) / _dot(state[:, VELOCITY], own[:, :, 1]))

        above = self._fly(target, now, _iterate(step, np.full(len(active), now), _TIME_TOLERANCE)).state
        radius, its_radius = (np.linalg.norm(state[:, POSITION], axis=1) for state in (active, above))
        its_axis = 1 / (2 / its_radius - _dot(above[:, VELOCITY], above[:, VELOCITY]) / self._gm)
        axis = its_axis - (its_radius - radius)
        with np.errstate(invalid="ignore"):
            rising = _dot(above[:, VELOCITY], unit(above[:, POSITION])) * (its_axis / axis) ** 1.5
            level = np.sqrt(self._gm * (2 / radius - 1 / axis) - rising**2)
        if not np.isfinite(level).all():
            raise NoSolutionError
        return apply(axes[:, :, :2], np.column_stack([rising, level])) - active[:, VELOCITY]

    def _phasing(
        self, active: Floats, target: Floats, times: tuple[float, float, float], elevation: float, guess: Floats
    ) -> Floats:
        """CSI: the level impulse after which CDH brings the target to this elevation at TPI."""
        (now, cdh, tpi), along = times, orbit_axes(active)[:, :, 1]
        at_cdh = self._fly(target, now, cdh).state
        at_tpi = self._fly(at_cdh, cdh, tpi).state

        def off_the_line(speed: Floats) -> Floats:
            own = self._fly(_pushed(active, speed[:, None] * along), now, cdh).state
            own = self._fly(_pushed(own, self._coelliptic(own, at_cdh, cdh)), cdh, tpi).state
            return _dot((at_tpi - own)[:, POSITION], orbit_axes(own) @ [np.cos(elevation), -np.sin(elevation), 0])

        def step(speed: Floats) -> Floats:
            miss = off_the_line(speed)
            return -0.01 * miss / (off_the_line(speed + 0.01) - miss)

        return _iterate(step, _dot(guess, along), _SPEED_TOLERANCE)[:, None] * along
