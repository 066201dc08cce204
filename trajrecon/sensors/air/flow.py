"""The flow of air at a place on a vehicle, and its partials."""

from typing import NamedTuple, Self

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.world.air_errors import PRESSURE, TEMPERATURE, WIND
from trajrecon.world.body import Body
from trajrecon.world.impact_pressure import impact_ratio
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, RATE, VELOCITY, Motion
from trajrecon.world.rotations import apply, cross, skew

FLOW_STEPS = np.array([1e-3, 1e-3, 1e-3, 1e-5, 1e-5])
"""For differences by the five things that make a flow: its velocity (m/s), ln temperature and ln pressure."""


class Flow(NamedTuple):
    """What a probe feels, at k times."""

    velocity: Floats
    """(k, 3): the probe's through the air, in body axes."""
    sound_speed: Floats
    pressure: Floats
    heat_ratio: Floats

    @property
    def speed(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity, axis=1))

    @property
    def impact_pressure(self) -> Floats:
        return self.pressure * impact_ratio(self.speed / self.sound_speed, self.heat_ratio)

    def moved(self, change: Floats) -> Self:
        """By a change of the five."""
        return self._replace(
            velocity=self.velocity + change[WIND],
            sound_speed=self.sound_speed * np.exp(change[TEMPERATURE] / 2),
            pressure=self.pressure * np.exp(change[PRESSURE]),
        )


class Station:
    """A place on a vehicle, in the vehicle's air:  u = C' (v - W x r - A wind).

    r and v are the place's inertial position and velocity, so v holds the swing of the lever arm. W is the body's spin,
    and C and A take body axes and north, east and down to inertial ones.
    """

    def __init__(self, motion: Motion, arm: Floats, errors: Floats, body: Body) -> None:
        """`errors` (k, 5) are the vehicle's, of the air."""
        self._motion, self._offset, self._errors, self._body = motion, motion.offset(arm), errors, body
        position, velocity = motion.position + self._offset.value[:, :3], motion.velocity + self._offset.value[:, 3:]
        self._place, self._axes = body.local_frame(motion.time, position)
        self._air = air = body.air.at(self._place, errors)
        self._airflow = velocity - cross(body.spin, position) - apply(self._axes, air.wind)
        heat_ratio = air.sound_speed**2 * air.density / air.pressure
        self.flow = Flow(apply(motion.inertial_from_body.mT, self._airflow), air.sound_speed, air.pressure, heat_ratio)

    def _turning(self) -> Floats:
        """(k, 3, 3): the turn of north, east and down, and so of the wind, for each metre along them."""
        turn = np.zeros((len(self._place), 3, 3))
        turn[:, 0, 1], turn[:, 1, 0], turn[:, 2, 1] = 1, -1, -np.tan(self._place[:, 0])
        return turn / (self._body.radius + self._place[:, 2, None, None])

    def partials(self) -> tuple[Floats, dict[str, Floats]]:
        """Of the five: by the motion (k, 5, 12), and by the lever arm, the clock and the errors of the air."""
        motion, offset, air, count = self._motion, self._offset, self._air, len(self._place)
        to_body, slope = motion.inertial_from_body.mT, self._body.air.slopes(self._place)
        by_air = np.zeros((count, 5, 5))
        by_air[:, WIND, WIND] = -to_body @ self._axes
        by_air[:, TEMPERATURE, TEMPERATURE] = 1 / air.temperature
        by_air[:, PRESSURE, PRESSURE] = 1 / (1 + self._errors[:, PRESSURE])

        # To climb is to change the air by its slopes.
        thinning = slope.pressure / air.pressure * (1 + self._errors[:, PRESSURE]) ** 2
        by_height = apply(by_air, np.column_stack([slope.wind, slope.temperature, thinning]))
        by_place = np.zeros((count, 5, 6))
        by_place[:, :, POSITION] = -by_height[:, :, None] * self._axes[:, None, :, 2]
        by_place[:, WIND, POSITION] -= to_body @ skew(self._body.spin)
        by_place[:, WIND, POSITION] += to_body @ self._axes @ skew(air.wind) @ self._turning() @ self._axes.mT
        by_place[:, WIND, VELOCITY] = to_body

        by_motion = np.zeros((count, 5, MOTION_WIDTH))
        by_motion[:, :, :6], by_motion[:, :, RATE] = by_place, by_place @ offset.by_rate
        by_motion[:, :, ATTITUDE] = by_place @ offset.by_attitude
        by_motion[:, WIND, ATTITUDE] += to_body @ skew(self._airflow)
        return by_motion, {
            "lever_arm": by_place @ offset.by_arm,
            "time_bias": -apply(by_motion, motion.pace)[:, :, None],
            "wind": by_air[:, :, WIND],
            "air_temperature": by_air[:, :, TEMPERATURE, None],
            "air_pressure": by_air[:, :, PRESSURE, None],
        }
