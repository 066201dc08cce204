"""What events are found from: a flight's height, speed and specific force, by its positions and velocities alone."""

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.flight.mounting import HIGHEST_GROUND
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import cross

AT_REST = 5.0  # m/s
_FIRST_MOMENTS = 2.0  # s


class Track:
    """A vehicle at k increasing times.

    The specific force f is the change of velocity less gravitation. So it needs neither an IMU nor an attitude, and
    includes what the smoother has put down to noise. It is kept as its integrals since the first time:

        lifted = integral of f . up        pushed = integral of f . u / |u|        (m/s)

    u is the velocity over the ground. It stands for the nose, and `up` does so on the pad.
    """

    def __init__(self, body: Body, time: Floats, state: Floats) -> None:
        geodetic = body.geodetic_from_inertial(state[:, POSITION])
        up = -body.inertial_from_ned(geodetic)[:, :, 2]
        velocity = state[:, VELOCITY] - cross(body.spin, state[:, POSITION])
        self.time, self.height = time, geodetic[:, 2]
        self.speed, self.climb = np.linalg.norm(velocity, axis=1), np.vecdot(velocity, up)
        # Positions alone give a poor velocity at the first time, so its means over the first moments count too.
        early = velocity[time <= time[0] + _FIRST_MOMENTS]
        self._first_speed = np.min(np.linalg.norm(early.cumsum(axis=0), axis=1) / np.arange(1, len(early) + 1))

        gravitation = body.gravitation(state[:, POSITION])
        fallen = np.column_stack([integral_of(time, own) for own in gravitation.T])
        gained, onward = np.diff(state[:, VELOCITY] - fallen, axis=0), velocity[:-1] + velocity[1:]
        onward /= np.maximum(np.linalg.norm(onward, axis=1, keepdims=True), 1e-9)
        self.lifted = np.append(0, np.cumsum(np.vecdot(gained, up[:-1] + up[1:]) / 2))
        self.pushed = np.append(0, np.cumsum(np.vecdot(gained, onward)))
        self.weight = float(np.linalg.norm(gravitation[self.height.argmin()]))
        """The specific force at rest, near enough (m/s^2)."""

    @property
    def has_pad(self) -> bool:
        """Whether it starts at rest on the ground."""
        return bool(self._first_speed < AT_REST and self.height[0] < HIGHEST_GROUND)

    @property
    def ends_at_rest(self) -> bool:
        return bool(self.speed[-1] < AT_REST and self.height[-1] < HIGHEST_GROUND)

    def mean_rate(self, integral: Floats, start: float, end: float) -> float:
        """Of one of its series, between two times."""
        first, last = np.interp([start, end], self.time, integral)
        return float((last - first) / (end - start))

    def fall_through(self, integral: Floats, level: float, start: float, end: float) -> float:
        """When the rate of `integral` falls through a level: where the integral of their difference is greatest.

        Noise and brief dips cross the level many times, but hardly move that.
        """
        rows = np.flatnonzero((self.time >= start) & (self.time <= end))
        return float(self.time[rows[np.argmax(integral[rows] - level * self.time[rows])]])
