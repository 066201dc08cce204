"""A first rough look at a flight: whether it is a rocket's, and when each part of it begins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.rockets.boost import Boost, find_boost
from trajrecon.drafting.rockets.heights import Heights, joined_heights, landing
from trajrecon.drafting.rockets.steady_boost import SteadyBoost, fit_boost

_LEAST_RISE, _LEAST_CLIMB = 30.0, 15.0  # m, m/s
_BALLISTIC = 2.0  # times what free fall takes: the last quarter of a rocket's climb is quicker than this
_WELL_AWAY, _TOO_FAST = 3 * G, 80.0  # m/s^2 and m/s, at the start of a log that has missed the launch
_SLOW = 6.0  # s before apogee, which is about 60 m/s


@dataclass(frozen=True)
class Sketch:
    heights: Heights | None
    boosts: list[Boost]
    """Of each IMU and accelerometer that shows one."""
    fitted: SteadyBoost | None
    """If none does."""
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
        """From when the pressure is good to a few metres, and a parachute may come out."""
        return max(self.apogee - _SLOW, self.burnout + 1)


def sketch_rocket(streams: Sequence[Stream]) -> Sketch | None:
    """None if the flight is not a rocket's: a push from rest, and a free climb."""
    sensing = [own for kind in ("imu", "axial") for own in streams if own.kind == kind]
    boosts, heights = list(filter(None, map(find_boost, sensing))), joined_heights(streams)
    if (heights and not _is_thrown(heights)) or not (boosts or heights):
        return None
    fitted = None
    if boosts:
        ignition, burnout = boosts[0].ignition, boosts[0].burnout or float(boosts[0].time[-1])
        apogee = heights.apogee() if heights else boosts[0].apogee()
    elif heights:
        apogee = heights.apogee()
        fitted = fit_boost(heights, apogee)
        ignition, burnout = fitted.ignition, fitted.burnout
    return Sketch(heights, boosts, fitted, ignition, burnout, apogee, landing(heights, apogee) if heights else None)


def _is_thrown(heights: Heights) -> bool:
    climb = heights.between(-np.inf, heights.top)
    rise = np.ptp(climb.height)
    if rise < _LEAST_RISE:
        return False
    last_quarter = heights.top - climb.time[climb.height < climb.height[-1] - rise / 4][-1]
    fastest = np.max(climb.at(climb.time + 1) - climb.height)
    return bool(fastest > _LEAST_CLIMB and last_quarter < _BALLISTIC * np.sqrt(rise / 2 / G) + 1)
