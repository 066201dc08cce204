"""The attitude of a vehicle relative to its inertial platform, from the gimbal angles."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.world.rotations import apply, matrix_from_quaternion, quaternion_from_vector

ANGLES = ("roll", "pitch", "yaw")
PLATFORM_FROM_BODY = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
"""With every angle zero, the vehicle is level and points downrange: forward is x, right is z, down is -y."""


class Gimbals:
    """A platform's recorded gimbal angles, linear between rows, as an attitude and its rates.

        platform_from_body = P R1(a1) R2(a2) R3(a3)
        w = sum(e_i a_i')

    P is PLATFORM_FROM_BODY. a1 to a3 are the angles (rad) in `order`, and each R turns about its own axis: x for roll,
    y for pitch and z for yaw. w is the angular rate (rad/s), and e_i is gimbal i's axis, both in body axes.
    """

    def __init__(self, rows: Floats, order: Sequence[str], sigma: float) -> None:
        """`rows` holds time, roll, pitch and yaw. `order` runs from the platform's gimbal to the vehicle's."""
        self._time, self._angles, self._sigma = rows[:, 0], rows[:, 1:], sigma
        self._order = [ANGLES.index(name) for name in order]
        self._step = float(np.median(np.diff(self._time)))

    def _interpolate(self, tags: Floats) -> Floats:
        return np.column_stack([np.interp(tags, self._time, angle) for angle in self._angles.T])

    def _turn(self, tags: Floats) -> tuple[Floats, Floats, Floats]:
        """platform_from_body, each gimbal's axis in platform axes (as columns), and the angular rate in body axes."""
        angles, turn = self._interpolate(tags), np.tile(PLATFORM_FROM_BODY, (len(tags), 1, 1))
        axes = np.empty_like(turn)
        for index in self._order:
            axes[:, :, index] = turn[:, :, index]
            turn = turn @ matrix_from_quaternion(quaternion_from_vector(angles[:, index, None] * np.eye(3)[index]))
        late, early = (np.clip(tags + shift, self._time[0], self._time[-1]) for shift in (self._step, -self._step))
        rates = (self._interpolate(late) - self._interpolate(early)) / np.maximum(late - early, self._step)[:, None]
        return turn, axes, apply(turn.mT @ axes, rates)

    def at(self, tags: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """platform_from_body; angular rate and acceleration; roots of the noise of the rotation and of the rate."""
        turn, axes, rate = self._turn(tags)
        spin_up = (self._turn(tags + self._step)[2] - self._turn(tags - self._step)[2]) / (2 * self._step)
        return turn, rate, spin_up, self._sigma * axes, self._sigma / (2**0.5 * self._step) * turn.mT @ axes


def gimbal_angles(platform_from_body: Floats, order: Sequence[str]) -> Floats:
    """Roll, pitch and yaw, unwrapped."""
    from scipy.spatial.transform import Rotation

    sequence = "".join("XYZ"[ANGLES.index(name)] for name in order)
    angles = Rotation.from_matrix(PLATFORM_FROM_BODY.T @ platform_from_body).as_euler(sequence)
    return np.asarray(np.unwrap(angles[:, [list(order).index(name) for name in ANGLES]], axis=0))
