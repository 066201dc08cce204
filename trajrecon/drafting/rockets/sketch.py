"""A first rough look at a flight: whether it is a rocket's, and when each part of it begins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.rockets.boost import Boost, find_boost
from trajrecon.drafting.rockets.heights import STEP, Heights, joined_heights, landing

_LEAST_RISE, _LEAST_CLIMB = 30.0, 15.0  # m, m/s
_BALLISTIC = 2.0  # times what free fall takes: the last quarter of a rocket's climb is quicker than this
_PAD_NOISE = 5.0  # m
_WELL_AWAY, _TOO_FAST = 3 * G, 80.0  # m/s^2 and m/s, at the start of a log that has missed the launch
_SLOW = 6.0  # s before apogee: from 60 m/s down, a port's error is only a few metres


@dataclass(frozen=True)
class Sketch:
    heights: Heights | None
    boosts: list[Boost]
    """Of each IMU and accelerometer that shows one."""
    ignition: float
    burnout: float
    apogee: float
    """It may be after the end of the logs."""
    landing: float | None

    @property
    def first(self) -> float:
        """When the instrument that shows the launch begins."""
        return float(self.boosts[0].time[0] if self.boosts or not self.heights else self.heights.time[0])

    @property
    def last(self) -> float:
        """Until when the flight can be followed."""
        return float(self.heights.time[-1] if self.heights else self.boosts[0].time[-1])

    @property
    def begins_in_flight(self) -> bool:
        if self.boosts or not self.heights:
            return bool(self.boosts[0].force[0] > _WELL_AWAY)
        return bool(self.heights.at(self.first + 1) - self.heights.at(self.first) > _TOO_FAST)

    @property
    def slowed(self) -> float:
        """From when the speed no longer spoils the static pressure."""
        return max(self.apogee - _SLOW, self.burnout + 1)


def sketch_rocket(streams: Sequence[Stream]) -> Sketch | None:
    """None if the flight is not a rocket's: a push from rest, and a free climb."""
    sensing = [own for kind in ("imu", "axial") for own in streams if own.kind == kind]
    boosts, heights = list(filter(None, map(find_boost, sensing))), joined_heights(streams)
    if (heights and not _is_thrown(heights)) or not (boosts or heights):
        return None
    if boosts:
        ignition, burnout = boosts[0].ignition, boosts[0].burnout or float(boosts[0].time[-1])
        apogee = heights.apogee() if heights else boosts[0].apogee()
    elif heights:
        apogee = heights.apogee()
        ignition, burnout = _fitted_boost(heights, apogee)
    return Sketch(heights, boosts, ignition, burnout, apogee, landing(heights, apogee) if heights else None)


def _is_thrown(heights: Heights) -> bool:
    climb = heights.between(-np.inf, heights.top)
    rise = np.ptp(climb.height)
    if rise < _LEAST_RISE:
        return False
    last_quarter = heights.top - climb.time[climb.height < climb.height[-1] - rise / 4][-1]
    fastest = np.max(climb.at(climb.time + 1) - climb.height)
    return bool(fastest > _LEAST_CLIMB and last_quarter < _BALLISTIC * np.sqrt(rise / 2 / G) + 1)


def _fitted_boost(heights: Heights, apogee: float) -> tuple[float, float]:
    """Ignition and burnout, from the steady push and the coast that best fit the climb.

        v' = a in the boost,    v' = -g - k v^2 in the coast

    Back from apogee, the coast has v = c tan(g s / c) and has fallen -c^2 / g ln cos(g s / c), where c^2 = g / k.
    """
    from scipy.optimize import least_squares

    climb = heights.between(-np.inf, heights.top)
    low = climb.time[climb.height < np.median(climb.height[: int(1 / STEP)]) + _PAD_NOISE]
    rising = float(low[-1] if len(low) else climb.time[0])
    climb = climb.between(rising - 5, np.inf)
    pad, rise = climb.height[0], climb.height[-1] - climb.height[0]

    def misses(unknowns: Sequence[float]) -> "np.ndarray":
        ignition, burn, angle = unknowns  # the last is g s / c at burnout
        coast = max(apogee - ignition - burn, STEP)
        terminal = G * coast / angle
        speed, since = terminal * np.tan(angle), np.clip(climb.time - ignition, 0, burn)
        left = np.clip(apogee - climb.time, 0, coast) * G / terminal
        coasted = terminal**2 / G * np.log(np.cos(left) / np.cos(angle))
        return np.asarray((pad + speed * since**2 / burn / 2 + coasted - climb.height) / rise)

    span = max(apogee - rising, 1.0)
    bounds = [rising - 3, 2 * STEP, 0.01], [rising + STEP, 0.8 * span, 1.5]
    ignition, burn, _ = least_squares(
        misses, [rising - 0.5, span / 4, 0.5], bounds=bounds, loss="soft_l1", f_scale=0.01
    ).x
    # A port's error and a logger's own filter delay the first rise, so the fit may be late but is seldom early.
    ignition = min(ignition, rising - 0.3)
    return float(ignition), float(ignition + burn)
