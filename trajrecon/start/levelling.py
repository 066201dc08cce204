"""The first attitude of a strapdown IMU, but for one turn: about the specific force, or about a launch rail."""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics
from trajrecon.mission.start_settings import Rail
from trajrecon.start.fixes import FEWEST, Fixes
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION
from trajrecon.world.rotations import matrix_from_euler

_WINDOWS = (8.0, 16.0, 32.0, 64.0)  # s; a longer one averages more noise, and gathers more gyro drift
_GOOD_TILT, _USABLE_TILT = np.radians([3, 15])
_TREND = 8.0  # times the variance of the rest
_TILT_SIGMA = np.radians(20)  # far wider than the error, since the filter will use the same data again


@bundle
class Level:
    """A first attitude that is known but for a turn about one axis."""

    inertial_from_body: Floats
    axis: Floats
    """The inertial direction about which the attitude is unknown."""
    tilt_sigma: float


def level_on_rail(rail: Rail, inertial_from_ned: Floats) -> Level:
    """A steep rail with no azimuth is taken as vertical, to within its lean."""
    elevation, lean = (np.pi / 2, np.pi / 2 - rail.elevation) if rail.azimuth is None else (rail.elevation, 0)
    attitude = inertial_from_ned @ matrix_from_euler(np.array([0, elevation, rail.azimuth or 0]))
    return Level(attitude, attitude[:, 0], float(np.hypot(rail.sigma, lean)))


@bundle
class Overlay:
    """The attitude that best lays an IMU's integrated force over some fixes, and how well that fits."""

    inertial_from_body: Floats
    """At the start."""
    axis: Floats
    """The inertial direction of most of the force."""
    miss: float
    """Of a usual fix."""
    bend: float
    """The RMS distance of the fixes, less gravity, from a straight line."""
    is_noise: bool
    """Whether the misfit has no more of a smooth trend than noise would."""
    tilt: float
    """The sigma of the axis."""


def level_from_fixes(dynamics: Dynamics, values: ErrorValues, start: float, fixes: Fixes, body: Body) -> Level | None:
    """None if the specific force is too weak to show in the fixes, as in free fall."""
    best, level = _USABLE_TILT, None
    for window in _WINDOWS:
        count = int(np.searchsorted(fixes.time, fixes.time[0] + window))
        if count >= FEWEST + 2 and best > _GOOD_TILT:
            fit = lay_over(dynamics, values, start, Fixes(fixes.time[:count], fixes.position[:count]), body)
            if fit.tilt < best:
                best, level = fit.tilt, Level(fit.inertial_from_body, fit.axis, _TILT_SIGMA)
    return level


def lay_over(
    dynamics: Dynamics, values: ErrorValues, start: float, fixes: Fixes, body: Body, has_gravity: bool = True
) -> Overlay:
    """The rotation that best lays the doubly integrated specific force over the fixes, less gravity (Wahba's
    problem), with the first position and velocity free. It is all in inertial axes, so at rest it levels, and with
    good gyros it finds north too."""
    time, origin = fixes.time, fixes.position[len(fixes.time) // 2]
    state = np.concatenate([origin, np.zeros(3), [1.0, 0, 0, 0]])
    each = {error: np.repeat(value, len(time), axis=0) for error, value in values.items()}
    fall = (time[:, None] - start) ** 2 / 2 * body.gravitation(origin)
    sensed = dynamics.integrate(np.append(start, np.maximum(time, start)), state, each)[1:, POSITION] - fall
    paths = np.nan_to_num(np.hstack([sensed - origin, fixes.position - origin - has_gravity * fall])).clip(-1e30, 1e30)

    line, kept = np.column_stack([np.ones(len(time)), time - time.mean()]), np.ones(len(time), bool)
    for _ in range(2):
        ours, theirs = np.hsplit(paths - line @ np.linalg.lstsq(line[kept], paths[kept])[0], 2)
        left, _, right = np.linalg.svd(theirs[kept].T @ ours[kept])
        attitude = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        misses = np.linalg.norm(theirs - ours @ attitude.T, axis=1)
        miss = float(np.sort(misses)[len(misses) // 2])
        kept = misses <= 2.5 * miss
    bend, size = float(np.linalg.norm(theirs[kept]) / np.sqrt(kept.sum())), float(np.linalg.norm(ours[kept]))
    apart = (theirs - ours @ attitude.T)[kept]
    trend = np.sum((np.linalg.qr(np.vander(line[kept, 1], 4))[0].T @ apart) ** 2)
    is_noise = bool(trend / 2 < _TREND * (np.sum(apart**2) - trend) / max(len(apart) - 4, 1))
    return Overlay(attitude, left[:, 0], miss, bend, is_noise, miss / max(size, 1e-12))
