"""The boost of a rocket that has no accelerometer, from its heights."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.rockets.heights import STEP, Heights

_PAD_NOISE = 5.0  # m
_LATE = 0.3  # s: by when a rocket has risen out of that noise, at the soonest


@dataclass(frozen=True)
class SteadyBoost:
    ignition: float
    burnout: float
    thrust: float
    """The specific force, in m/s^2."""
    terminal_speed: float


def fit_boost(heights: Heights, apogee: float) -> SteadyBoost:
    """The steady push and the coast that best fit the climb.

        v' = a in the boost,    v' = -g (1 + v^2 / c^2) in the coast

    a is constant, and c is the terminal speed.
    At s seconds before apogee, v = c tan(g s / c), and -c^2 / g ln cos(g s / c) is left to go.
    """
    from scipy.optimize import least_squares

    climb = heights.between(-np.inf, heights.top)
    pad = climb.at(climb.time[climb.height < climb.height.min() + np.ptp(climb.height) / 10][-1] - 5)
    rising = float(climb.time[climb.height < pad + _PAD_NOISE][-1])
    climb = climb.between(rising - 5, np.inf)

    def coast(unknowns: Floats) -> tuple[float, float]:
        """How long it lasts, and c. The unknowns are the ignition, the length of the burn, and g s / c at its end."""
        length = max(apogee - unknowns[0] - unknowns[1], STEP)
        return length, G * length / unknowns[2]

    def misses(unknowns: Floats) -> Floats:
        (ignition, burn, angle), (length, terminal) = unknowns, coast(unknowns)
        pushed = terminal * np.tan(angle) / burn * np.clip(climb.time - ignition, 0, burn) ** 2 / 2
        left = np.clip(apogee - climb.time, 0, length) * G / terminal
        coasted = terminal**2 / G * np.log(np.cos(left) / np.cos(angle))
        return np.asarray((pad + pushed + coasted - climb.height) / (climb.height[-1] - pad))

    span = max(apogee - rising, 1.0)
    bounds = [rising - 3, 2 * STEP, 0.2], [rising - _LATE, 0.8 * span, 1.5]
    best = least_squares(misses, [rising - 2 * _LATE, span / 4, 0.5], bounds=bounds, loss="soft_l1", f_scale=0.01).x
    (ignition, burn, angle), terminal = best.tolist(), coast(best)[1]
    return SteadyBoost(ignition, ignition + burn, G + terminal * np.tan(angle) / burn, terminal)
