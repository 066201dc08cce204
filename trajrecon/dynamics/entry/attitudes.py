"""The attitudes that an IMU reports, at any time, and the frames that it may report them in."""

from typing import Literal

import numpy as np

from trajrecon.conditioning.sampling import LONG, outstanding, prevailing_step
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.world.body import Body
from trajrecon.world.rotations import matrix_from_quaternion, multiply, quaternion_from_vector, vector_between

Frame = Literal["EME2000", "inertial", "fixed", "NED"]


def inertial_from_frame(frame: Frame, body: Body, time: Floats, position: Floats) -> Floats:
    """(k, 3, 3), for a vehicle at these inertial positions."""
    if frame == "NED":
        return body.inertial_from_ned(body.geodetic_from_inertial(position))
    if frame == "fixed":
        return body.inertial_from_fixed(time)
    turn = body.inertial_from_eme2000 if frame == "EME2000" else np.eye(3)
    assert turn is not None
    return np.broadcast_to(turn, (len(time), 3, 3))


def quaternions_of(matrices: Floats) -> Floats:
    """As `quaternion_from_matrix`, for k of them."""
    trace, odd = np.trace(matrices, axis1=1, axis2=2)[:, None, None], matrices - matrices.mT
    axial = odd[:, [2, 0, 1], [1, 2, 0]]
    outer = np.block(
        [[1 + trace, axial[:, None]], [axial[:, :, None], matrices + matrices.mT + (1 - trace) * np.eye(3)]]
    )
    row = outer[np.arange(len(outer)), np.diagonal(outer, axis1=1, axis2=2).argmax(axis=1)]
    return np.asarray(row / np.linalg.norm(row, axis=1, keepdims=True))


def vectors_of(matrices: Floats) -> Floats:
    """The shortest rotation vectors."""
    return vector_between(quaternions_of(matrices), np.eye(4)[:1])


class Attitudes:
    """From one row to the next the vehicle turns steadily, by the shorter way, whatever a quaternion's sign."""

    def __init__(self, rows: Floats) -> None:
        """Each row is a time tag, and the rotation vector of frame_from_body."""
        self.time, self._quaternions = rows[:, 0], quaternion_from_vector(rows[:, 1:])
        self._steps = np.diff(self.time)
        self.usual_step = prevailing_step(self._steps)
        self._rates = vector_between(self._quaternions[1:], self._quaternions[:-1]) / self._steps[:, None]
        self._is_gap = outstanding(self._steps) & (self._steps > LONG * self.usual_step)

    def _row(self, tags: Floats) -> Integers:
        return np.clip(np.searchsorted(self.time, tags) - 1, 0, len(self._steps) - 1)

    def at(self, tags: Floats) -> Floats:
        """frame_from_body."""
        row = self._row(tags)
        turned = quaternion_from_vector(self._rates[row] * (tags - self.time[row])[:, None])
        return matrix_from_quaternion(multiply(turned, self._quaternions[row]))

    def are_known(self, tags: Floats) -> Flags:
        """Which times are at a row, or between two with no gap."""
        row = self._row(tags)
        inside = np.minimum(tags - self.time[row], self.time[row + 1] - tags)
        return np.asarray((inside > -TIME_TOLERANCE) & ~(self._is_gap[row] & (inside > TIME_TOLERANCE)))

    def sigma(self, tags: Floats) -> Floats:
        """Of the error within a gap, about each axis: what the rates on either side would make of the same time."""
        row = self._row(tags)
        beside = self._rates[np.clip(np.stack([row - 1, row + 1]), 0, len(self._steps) - 1)]
        change = np.linalg.norm(beside - self._rates[row], axis=2).max(axis=0)
        inside = np.minimum(tags - self.time[row], self.time[row + 1] - tags).clip(0)
        return np.asarray(np.minimum(self._is_gap[row] * change * inside, np.pi))
