"""Liftoff, and the end of each burn."""

import numpy as np

from trajrecon.analysis.events.smoothed import Smoothed
from trajrecon.analysis.events.track import Track
from trajrecon.conditioning.series import runs
from trajrecon.core.units import STANDARD_GRAVITY as G

_UNDER_WAY, FLYING = 3.0, 20.0  # m/s
_LEAST_CLIMB = np.sin(np.radians(30))
_LEAST_ACCELERATION = 0.5  # m/s^2
NEAR_PAD = 20.0  # m
_LIFTOFF_FORCE, _BRISK = 2 * G, 3 * G
_NO_THRUST = 0.1 * G
"""A force along the path that is put down to ullage motors, or to the errors of a coast."""
_LONGEST_DIP, _AFTER_BURN = 0.5, 1.0  # s
_LEAST_THRUST, _LEAST_SHARE = 0.2 * G, 0.1
"""Of any burn: its mean force, and its gain of speed over that of the greatest, unless it gains as a rocket does."""
_ROCKET_THRUST, _ROCKET_GAIN = 1.5 * G, 50.0  # m/s^2, m/s
"""With no liftoff, a burn must be beyond any aircraft or car."""
_FEWEST_LEGS = 3
"""An impulsive manoeuvre takes one."""


def find_liftoff(flight: Smoothed, track: Track) -> float | None:
    """When the upward force passes 2 g, for a vehicle that goes from rest on its pad to a steep climb at 20 m/s.

    A rocket that leaves at under 3 g may never reach 2. Its level is its weight, and a quarter of the excess.
    """
    flying = int(np.argmax(track.speed > FLYING))
    if not (track.has_pad and flying and track.climb[flying] > _LEAST_CLIMB * track.speed[flying]):
        return None
    slow = int(np.flatnonzero(track.climb[:flying] < _UNDER_WAY).max(initial=0))
    start, end = track.time[[slow, flying]]
    if (
        track.mean_rate(track.speed, start, end) < _LEAST_ACCELERATION
        or track.height[slow] - track.height[0] > NEAR_PAD
    ):
        return None

    fine = flight.track(start - max(end - start, 1.0), end)
    under_way = fine.time[np.flatnonzero(fine.climb[:-1] < _UNDER_WAY).max(initial=0)]
    force = fine.mean_rate(fine.lifted, under_way, end)
    level = _LIFTOFF_FORCE if force > _BRISK else track.weight + (force - track.weight) / 4
    return fine.fall_through(-fine.lifted, -level, fine.time[0], end)


def _burns(track: Track, liftoff: float | None, apogee: float) -> list[tuple[float, float]]:
    """The spans of thrust that begin before apogee."""
    is_pushed = np.diff(track.pushed) > _NO_THRUST * np.diff(track.time)
    # At rest the velocity has no direction.
    first, stop = runs(is_pushed & (track.speed[1:] > _UNDER_WAY))
    is_apart = track.time[first[1:]] - track.time[stop[:-1]] > _LONGEST_DIP
    first, stop = np.append(first[:1], first[1:][is_apart]), np.append(stop[:-1][is_apart], stop[-1:])

    start, end, gain = track.time[first], track.time[stop], track.pushed[stop] - track.pushed[first]
    force, is_burn = gain / (end - start), (start < apogee) & (end > (-np.inf if liftoff is None else liftoff))
    is_rocket = is_burn & (force > _ROCKET_THRUST) & (gain > _ROCKET_GAIN) & (stop - first >= _FEWEST_LEGS)
    if liftoff is None and not is_rocket.any():
        return []
    is_burn &= (force > _LEAST_THRUST) & (gain > min(_LEAST_SHARE * gain[is_burn].max(initial=0), _ROCKET_GAIN))
    return list(zip(start[is_burn].tolist(), end[is_burn].tolist(), strict=True))


def _burnout(flight: Smoothed, track: Track, start: float, end: float) -> float:
    after = min(end + _AFTER_BURN, track.time[-1])
    thrust, drag = track.mean_rate(track.pushed, start, end), track.mean_rate(track.pushed, end, after)
    is_measured = flight.has_accelerometer((start + end) / 2)
    # Measured, the force falls through zero, unless there is no drag. Inferred, its fall is blurred both ways.
    level = (0.0 if drag < -_NO_THRUST else _NO_THRUST) if is_measured else (thrust + drag) / 2
    row = int(np.searchsorted(track.time, track.fall_through(track.pushed, level, start, after)))
    fine = flight.track(*track.time[np.clip([row - 1, row + 1], 0, len(track.time) - 1)])
    return fine.fall_through(fine.pushed, level, *fine.time[[0, -1]])


def find_burnouts(flight: Smoothed, track: Track, liftoff: float | None, apogee: float) -> dict[str, float]:
    """`burnout` ends the last burn, unless the data end first. Earlier ones are `burnout_1` and so on."""
    burns = _burns(track, liftoff, apogee)
    names = [*(f"burnout_{number}" for number in range(1, len(burns))), "burnout"]
    ended = ((name, burn) for name, burn in zip(names, burns, strict=False) if burn[1] < track.time[-1])
    return {name: _burnout(flight, track, *burn) for name, burn in ended}
