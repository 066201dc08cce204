"""A point mass that falls under gravity, and is pushed by a measured force."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues, Sigmas
from trajrecon.dynamics.point_mass import NOISE_COLUMNS, PointMass
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY

_LEGS_AT_ONCE = 128
_SETTLED = 1e-7  # m, m/s


def march(change: Callable[[slice, Floats], Floats], state: Floats, count: int) -> Floats:
    """The states at the ends of `count` legs in a row, after the first. `change` gives what some legs add to theirs.

    This is Picard's iteration. Many legs are flown at once from guesses, which their sums then replace. The first is
    exact, and so is any other whose start no longer moves. That takes far fewer calls than one for each leg.
    """
    states, done = np.tile(state, (count + 1, 1)), 0
    while done < count:
        legs = slice(done, min(done + _LEGS_AT_ONCE, count))
        with np.errstate(all="ignore"):
            ends = states[done] + np.cumsum(change(legs, states[legs]), axis=0)
            is_settled = (np.abs(ends - states[1:][legs]) < _SETTLED).all(axis=1)
        states[1:][legs], states[1:][legs.stop : legs.stop + _LEGS_AT_ONCE] = ends, ends[-1]
        done += 1 + int(np.append(is_settled[:-1], False).argmin())
    return states


class Pushed(PointMass):
    """The equations of motion, in inertial axes:

        r'' = g(r, t) + f + w

    r is position (m), g gravitation and f specific force (m/s^2), and w is white. Over each leg, g is summed by
    Simpson's rule.
    """

    longest_step, noise_columns = 0.5, NOISE_COLUMNS

    def __init__(self, body: Body, sigmas: Sigmas) -> None:
        self._body, self._sigmas = body, sigmas

    @abstractmethod
    def _push(self, start: Floats, end: Floats, middle: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        """The integrals of f over each leg, once and twice. `middle` (k, 6) is the state halfway, but for f."""

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        def change(legs: slice, states: Floats) -> Floats:
            own = {error: value[legs] for error, value in values.items()}
            return self._fly(epochs[legs], epochs[1:][legs], states, own, np.zeros((1, 2, 3)))

        return march(change, state, len(epochs) - 1)

    def _fly(self, start: Floats, end: Floats, states: Floats, values: ErrorValues, noise: Floats) -> Floats:
        span, position, velocity = (end - start)[:, None], states[:, POSITION], states[:, VELOCITY]
        first = self._body.whole_gravitation(start, position, values)
        halfway = position + span / 2 * velocity + span**2 / 8 * first
        gained, gone = self._push(start, end, np.hstack([halfway, velocity + span / 2 * first]), values)
        middle = self._body.whole_gravitation((start + end) / 2, halfway + gone / 4, values)
        moved = span * velocity + gone + span**2 * (first + 2 * middle) / 6
        last = self._body.whole_gravitation(end, position + moved, values)
        moved += span**2 / 2 * (noise[:, 0] - noise[:, 1] / 3**0.5)
        return np.hstack([moved, gained + span * ((first + 4 * middle + last) / 6 + noise[:, 0])])
