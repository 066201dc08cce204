"""A trajectory that is given as rows of a time and an inertial state."""

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE


def interpolate_states(rows: Floats, time: Floats) -> tuple[Flags, Floats]:
    """Which times the rows span, and the states there. Position is a Hermite cubic, and velocity its slope."""
    covered = (time >= rows[0, 0] - TIME_TOLERANCE) & (time <= rows[-1, 0] + TIME_TOLERANCE)
    index = np.clip(np.searchsorted(rows[:, 0], time[covered]) - 1, 0, len(rows) - 2)
    a, b = rows[index], rows[index + 1]
    span = b[:, :1] - a[:, :1]
    u, chord = (time[covered, None] - a[:, :1]) / span, (b[:, 1:4] - a[:, 1:4]) / span
    bend, twist = 3 * chord - 2 * a[:, 4:7] - b[:, 4:7], a[:, 4:7] + b[:, 4:7] - 2 * chord
    position = a[:, 1:4] + span * u * (a[:, 4:7] + u * (bend + u * twist))
    quaternion = (1 - u) * a[:, 7:] + u * b[:, 7:] * np.sign(np.sum(a[:, 7:] * b[:, 7:], axis=1, keepdims=True))
    quaternion /= np.linalg.norm(quaternion, axis=1, keepdims=True)
    return covered, np.hstack([position, a[:, 4:7] + u * (2 * bend + 3 * u * twist), quaternion])
