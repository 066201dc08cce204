"""Which of an IMU's axes point forward, right and down: down from gravity, and forward from the motion."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.axes import matrix_of_axes, names_of_axes
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.drafting.flights.field_fit import Turns
from trajrecon.drafting.flights.motion import at, first_from_body, integral, means, sensed, size
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.vehicles.journey import Journey, Track
from trajrecon.dynamics.strapdown_imu import Axes
from trajrecon.world.orbit_axes import unit
from trajrecon.world.rotations import apply

_BASE, _STEP, _WINDOW = 2.0, 0.5, 32  # s, of a second difference; s; steps, over which gyros hardly drift
_LONGEST_GAP = 2.5  # s, between fixes
_CLEARLY = 0.5
"""The share of the misfit as logged, below which another sign of a triad is believed."""
_STEADY = 0.7
"""The share of its travel that a vehicle makes in one direction of its own, if that is to be called forward."""


@dataclass(frozen=True)
class Mounting:
    """Each list has the file's axes that point forward, right and down."""

    gyro: list[str]
    accel: list[str]
    is_forward_seen: bool
    askew: float
    """The angle by which those axes miss the vehicle's, in rad."""
    signs: tuple[int, int]
    """What the gyros and the accelerometers are multiplied by to make them right-handed."""


@dataclass(frozen=True)
class _Overlay:
    misfit: float
    """In m^2/s^4."""
    travel: Floats
    """The mean velocity in the IMU's axes, over the mean speed."""
    first_down: Floats
    """By each window, the vertical in the axes that the gyros take the IMU to have had at first."""


def _overlay(time: Floats, rate: Floats, force: Floats, track: Track, times: Floats) -> _Overlay:
    """In each window of `times`, the rotation that best lays the IMU's specific force over r'' - g of the fixes."""

    def bend(time: Floats, path: Floats) -> Floats:
        early, middle, late = (at(times.ravel() + lead, time, path) for lead in (-_BASE, 0, _BASE))
        return ((early - 2 * middle + late) / _BASE**2).reshape(*times.shape, 3)

    turned = first_from_body(time, rate)
    ours = bend(time, integral(time, integral(time, apply(turned, force))))
    theirs = bend(track.time, track.position) - [0, 0, STANDARD_GRAVITY]
    left, _, right = np.linalg.svd(theirs.mT @ ours)
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    ned_from_first = left @ right
    # The heading shows as far as the level acceleration changes.
    weight = np.minimum(theirs[:, :, :2].var(axis=1).sum(axis=1), 1.0)
    misses = (theirs - ours @ ned_from_first.mT)[:, :, :2].var(axis=1).sum(axis=1)
    velocity = track.change(_BASE, times.ravel()).reshape(theirs.shape)
    in_body = apply(turned[np.searchsorted(time, times)].mT, velocity @ ned_from_first)
    travel = weight @ in_body.mean(axis=1) / max(weight @ np.linalg.norm(velocity, axis=2).mean(axis=1), 1e-9)
    return _Overlay(float(weight @ np.minimum(misses, 1.0) / max(weight.sum(), 1e-9)), travel, ned_from_first[:, 2])


def _windows(track: Track, journey: Journey) -> Floats:
    """(n, _WINDOW) times, with fixes throughout."""
    times = np.arange(journey.start + _BASE, journey.end - _BASE, _STEP)
    if len(times) < _WINDOW:
        return np.zeros((0, _WINDOW))
    times = np.lib.stride_tricks.sliding_window_view(times, _WINDOW)[:: _WINDOW // 4]
    gaps = np.append(0, np.cumsum(np.diff(track.time) > _LONGEST_GAP))
    first, last = (np.interp(own, track.time, gaps) for own in (times[:, 0] - _BASE, times[:, -1] + _BASE))
    return np.asarray(times[first == last])


def _gyro_bias(time: Floats, rate: Floats, track: Track, only_at_rest: bool = False) -> Floats:
    """What the gyros read at rest. With no rest, what they usually read; or else zero, since a vehicle may circle."""
    smooth = means(track.time, 1.0, time, rate)
    is_still = ~track.is_moving() & (track.time > time[0]) & (track.time < time[-1])
    if is_still.sum() > 10:
        return np.asarray(np.median(smooth[is_still], axis=0))
    return np.zeros(3) if only_at_rest else np.asarray(np.median(smooth, axis=0))


def _nearest_axis(direction: Floats) -> Floats:
    index = np.abs(direction).argmax()
    return np.asarray(np.eye(3)[index] * np.copysign(1, direction[index]))


def find_mounting(imu: Stream, track: Track, journey: Journey) -> Mounting:
    """Any mirroring of a triad is a rotation and a change of sign, so four signs cover every way to log an IMU."""
    time, rate, force = sensed(imu)
    rate, times = rate - _gyro_bias(time, rate, track), _windows(track, journey)
    rows = (time > journey.start - 1) & (time < journey.end + 1)
    time, rate, force = time[rows], rate[rows], force[rows]
    signs, travel = (1, 1), np.zeros(3)
    if len(times):
        fits = {(a, b): _overlay(time, a * rate, b * force, track, times) for a, b in product((1, -1), repeat=2)}
        best = min(fits, key=lambda own: fits[own].misfit)
        signs = best if fits[best].misfit < _CLEARLY * fits[signs].misfit else signs
        travel = fits[signs].travel
    weight = -signs[1] * np.median(force, axis=0)
    down = _nearest_axis(weight)
    level = travel - down * (travel @ down)
    is_seen = bool(np.linalg.norm(level) > _STEADY)
    forward = _nearest_axis(level) if is_seen else np.eye(3)[int(down[0] != 0)]
    directions = np.array([weight, level if is_seen else forward])
    askew = np.arccos(np.clip(np.sum(directions * [down, forward], axis=1) / size(directions), -1, 1)).max()
    axes = np.array([forward, np.cross(down, forward), down])
    return Mounting(names_of_axes(signs[0] * axes), names_of_axes(signs[1] * axes), is_seen, float(askew), signs)


def turns_of(imu: Stream, axes: Axes, track: Track, journey: Journey) -> Turns:
    """Down is from the fixes, which take the vehicle's acceleration out of its specific force, if there are enough."""
    time, rate, force = sensed(imu)
    rate, rows = (
        rate - _gyro_bias(time, rate, track, only_at_rest=True),
        (time > journey.start - 1) & (time < journey.end + 1),
    )
    time, rate, force = time[rows], rate[rows] @ matrix_of_axes(axes.gyro).T, force[rows] @ matrix_of_axes(axes.accel).T
    turned = first_from_body(time, rate)
    if len(windows := _windows(track, journey)):
        down = at(time, windows.mean(axis=1), _overlay(time, rate, force, track, windows).first_down)
    else:
        down = -means(time, _STEP * _WINDOW, time, apply(turned, force))
    return Turns(time, rate, turned, unit(apply(turned.mT, down)))
