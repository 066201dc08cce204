"""A vehicle's state and motion, in inertial axes.

A state is position and velocity; then, if the dynamics have one, the quaternion that takes the IMU's axes to
inertial ones; then any states of the dynamics' own. Its deviation has a rotation vector, in inertial axes, in
place of the quaternion. A deviation of motion is position, velocity, that rotation, and the angular rate in body axes.
"""

from collections.abc import Mapping
from dataclasses import field
from typing import Self

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.world.body import Body
from trajrecon.world.rotations import apply, cross, multiply, quaternion_from_vector, skew, vector_between

POSITION, VELOCITY, ATTITUDE, RATE = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)
QUATERNION = slice(6, 10)
MOTION_WIDTH = 12


def whole_width(width: int) -> int:
    """The length of a state whose deviation has this length."""
    return width + (width > 6)


def corrected(state: Floats, deviation: Floats) -> Floats:
    if state.shape[-1] == 6:
        return state + deviation
    turned = multiply(quaternion_from_vector(deviation[..., ATTITUDE]), state[..., QUATERNION])
    return np.concatenate([state[..., :6] + deviation[..., :6], turned, state[..., 10:] + deviation[..., 9:]], axis=-1)


def difference(state: Floats, nominal: Floats) -> Floats:
    """The deviation that corrects `nominal` to `state`."""
    plain = state - nominal
    if state.shape[-1] == 6:
        return plain
    turn = vector_between(state[..., QUATERNION], nominal[..., QUATERNION])
    return np.concatenate([plain[..., :6], turn, plain[..., 10:]], axis=-1)


@bundle
class Motion:
    """What a sensor can see of a vehicle at k times."""

    time: Floats  # (k,)
    position: Floats  # (k, 3)
    velocity: Floats
    acceleration: Floats
    inertial_from_body: Floats  # (k, 3, 3)
    angular_rate: Floats  # (k, 3) in body axes
    angular_acceleration: Floats
    rate_partials: Mapping[str, Floats]
    """The partials (k, 3, components) of the angular rate by the errors of the dynamics."""
    readout_noise: Floats
    """(k, 12, any): a root of the covariance of noise that is in this instant's motion but not in the state."""
    readout_keys: Integers | None = None
    """(k, 6): of that noise's first columns, those with the same key are the same noise, at whatever time."""
    centre: Floats = field(default_factory=lambda: np.zeros((0, 3, 3)))
    """(k, 3, 3): where the point described is in body axes, from the origin of the lever arms; then the first and
    second derivatives of that. Zero unless it is a centre of mass that moves."""

    def __post_init__(self) -> None:
        if not len(self.centre):
            object.__setattr__(self, "centre", np.broadcast_to(0.0, (len(self.time), 3, 3)))

    @property
    def pace(self) -> Floats:
        """(k, 12): its rate of change, as a deviation."""
        turning = apply(self.inertial_from_body, self.angular_rate)
        return np.hstack([self.velocity, self.acceleration, turning, self.angular_acceleration])

    def offset(self, arm: Floats) -> "Offset":
        """Of the point that is fixed in the body at this lever arm."""
        return offset_of(arm - self.centre[:, 0], self.inertial_from_body, self.angular_rate, -self.centre[:, 1])

    def acceleration_of(self, arm: Floats) -> Floats:
        """Of the same point."""
        swing = swing_about(self.centre, arm, self.angular_rate, self.angular_acceleration)
        return self.acceleration + apply(self.inertial_from_body, swing)

    @classmethod
    def of_point(cls, time: Floats, position: Floats, velocity: Floats, acceleration: Floats) -> Self:
        """The motion of a vehicle whose attitude is unknown. Its axes are taken as inertial, and must not matter."""
        level, still = np.tile(np.eye(3), (len(time), 1, 1)), np.zeros_like(position)
        return cls(time, position, velocity, acceleration, level, still, still, {}, np.zeros((len(time), 12, 0)))


@bundle
class Offset:
    """Position and velocity of a point fixed in the body, less those of the body's origin."""

    value: Floats  # (k, 6)
    by_attitude: Floats  # (k, 6, 3)
    by_rate: Floats
    by_arm: Floats


def offset_of(arm: Floats, inertial_from_body: Floats, angular_rate: Floats, arm_rate: Floats | float = 0.0) -> Offset:
    reach, swing = apply(inertial_from_body, arm), apply(inertial_from_body, cross(angular_rate, arm) + arm_rate)
    return Offset(
        value=np.hstack([reach, swing]),
        by_attitude=-np.hstack([skew(reach), skew(swing)]),
        by_rate=np.hstack([np.zeros_like(inertial_from_body), -inertial_from_body @ skew(arm)]),
        by_arm=np.hstack([inertial_from_body, inertial_from_body @ skew(angular_rate)]),
    )


def fixed_derivative(body: Body, to_fixed: Floats, fixed: Floats, acceleration: Floats) -> Floats:
    """Velocity and acceleration relative to the body, given the fixed state (k, 6) and the inertial acceleration."""
    spin = to_fixed[:, :3, :3] @ body.spin if body.orientation else body.spin
    apparent = cross(spin, 2 * fixed[:, VELOCITY] + cross(spin, fixed[:, POSITION]))
    return np.hstack([fixed[:, VELOCITY], apply(to_fixed[:, :3, :3], acceleration) - apparent])


def swing_acceleration(arm: Floats, angular_rate: Floats, angular_acceleration: Floats) -> Floats:
    """The acceleration of a point fixed in the body, less that of the origin, in body axes."""
    return cross(angular_acceleration, arm) + cross(angular_rate, cross(angular_rate, arm))


def swing_about(centre: Floats, arm: Floats, angular_rate: Floats, angular_acceleration: Floats) -> Floats:
    """As `swing_acceleration`, less that of a Motion's `centre` in place of the origin (Hyper-X equation 32)."""
    swing = swing_acceleration(arm - centre[:, 0], angular_rate, angular_acceleration)
    return swing - 2 * cross(angular_rate, centre[:, 1]) - centre[:, 2]


def fixed_state(motion: Motion, arm: Floats, body: Body) -> Floats:
    """(k, 6): the body-fixed position and body-relative velocity of a point on the vehicle."""
    inertial = np.hstack([motion.position, motion.velocity]) + motion.offset(arm).value
    return apply(body.fixed_from_inertial_state(motion.time), inertial)
