"""A first rough look at a flight: whether it is a rocket's, and when each part of it begins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.rockets.boost import Boost, find_boost
from trajrecon.drafting.rockets.heights import Heights, joined_heights, landing, readings_of
from trajrecon.drafting.rockets.steady_boost import SteadyBoost, fit_boost

_LEAST_RISE, _LEAST_CLIMB = 30.0, 15.0  # m, m/s
_BALLISTIC = 2.0  # times what free fall takes: the last quarter of a rocket's climb is quicker than this
_THRUST = 3 * G  # m/s^2: no other vehicle is pushed so hard for long
_AWAY, _FIRST_MOMENT = 20.0, 0.3  # m/s, s
_SLOW, _STILL = 6.0, 2.5  # s before apogee, which is about 60 and 25 m/s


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
    def still(self) -> float:
        """From when the pressure is used. Earlier, a port's error would pass for a scale of height: both go as v^2."""
        return max(self.apogee - _STILL, self.burnout + 1)

    @property
    def slowed(self) -> float:
        """From when the pressure is good to a few metres, and a parachute may come out."""
        return max(self.apogee - _SLOW, self.burnout + 1)


def sketch_rocket(streams: Sequence[Stream]) -> Sketch | None:
    """None if the flight is not a rocket's: a push from rest, and a free climb."""
    sensing = [own for kind in ("imu", "axial") for own in streams if own.kind == kind]
    boosts, heights = list(filter(None, map(find_boost, sensing))), joined_heights(streams)
    ends_in_boost = bool(boosts) and boosts[0].burnout is None and boosts[0].force[-1] > _THRUST
    if (heights and not (ends_in_boost or _is_thrown(heights))) or not (boosts or heights):
        return None
    fitted = None
    if boosts:
        ignition, burnout = boosts[0].ignition, boosts[0].burnout or float(boosts[0].time[-1])
        apogee = heights.apogee() if heights and not ends_in_boost else boosts[0].apogee()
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


def begins_in_flight(sketch: Sketch, streams: Sequence[Stream]) -> bool:
    """Whether the instrument that should show the launch is already under thrust, or climbing, in its first rows."""
    if sketch.boosts:
        return bool(sketch.boosts[0].force[0] > _THRUST)
    every = (readings_of(own) for kind in ("baro", "gnss") for own in streams if own.kind == kind)
    time, height = next(own for own in every if len(own[0]) > 2)
    last = max(int(np.searchsorted(time, time[0] + _FIRST_MOMENT)), 1)
    # From rest, 10 g gives a mean speed of 5 g t over a longer first step.
    allowed = _AWAY + 5 * G * max(time[last] - time[0] - _FIRST_MOMENT, 0)
    return bool(np.polyfit(time[: last + 1] - time[0], height[: last + 1], 1)[0] > allowed)
