"""Rotations, over any leading axes. Quaternions have the scalar first.

SciPy's Rotation does the same, but importing it takes longer than a whole run; the tests compare the two.
"""

import numpy as np

from trajrecon.core.arrays import Floats


def skew(v: Floats) -> Floats:
    """The matrix that takes u to the cross product of v and u."""
    matrix = np.zeros((*v.shape, 3))
    matrix[..., 2, 1], matrix[..., 0, 2], matrix[..., 1, 0] = v[..., 0], v[..., 1], v[..., 2]
    return matrix - matrix.mT


def cross(a: Floats, b: Floats) -> Floats:
    """As numpy.cross, at a fraction of its cost on short arrays."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return a[..., ahead] * b[..., behind] - a[..., behind] * b[..., ahead]


def apply(matrix: Floats, v: Floats) -> Floats:
    product: Floats = np.einsum("...ij,...j->...i", matrix, v)
    return product


def about_z(angle: Floats) -> Floats:
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., 0, 0] = matrix[..., 1, 1] = np.cos(angle)
    matrix[..., 1, 0] = np.sin(angle)
    matrix[..., 0, 1], matrix[..., 2, 2] = -matrix[..., 1, 0], 1
    return matrix


def multiply(p: Floats, q: Floats) -> Floats:
    scalar = p[..., :1] * q[..., :1] - np.sum(p[..., 1:] * q[..., 1:], axis=-1, keepdims=True)
    vector = p[..., :1] * q[..., 1:] + q[..., :1] * p[..., 1:] + cross(p[..., 1:], q[..., 1:])
    return np.concatenate([scalar, vector], axis=-1)


def quaternion_from_vector(angle: Floats) -> Floats:
    size = np.linalg.norm(angle, axis=-1, keepdims=True)
    return np.concatenate([np.cos(size / 2), angle / 2 * np.sinc(size / (2 * np.pi))], axis=-1)


def vector_between(to: Floats, start: Floats) -> Floats:
    """The shortest rotation vector that turns the attitude `start` into `to`, in their outer axes."""
    q = multiply(to, start * [1, -1, -1, -1])
    half = np.arctan2(np.linalg.norm(q[..., 1:], axis=-1, keepdims=True), np.abs(q[..., :1]))
    vector: Floats = np.copysign(2 / np.sinc(half / np.pi), q[..., :1]) * q[..., 1:]
    return vector


def left_jacobian(angle: Floats) -> Floats:
    """J such that the rotation angle + d is the rotation J d applied after the rotation `angle`."""
    size, k = max(float(np.linalg.norm(angle)), 1e-4), skew(angle)
    jacobian: Floats = np.eye(3) + (1 - np.cos(size)) / size**2 * k + (size - np.sin(size)) / size**3 * k @ k
    return jacobian


_AXES = skew(np.eye(3))
_FROM_PRODUCTS = np.zeros((16, 9))  # of a quaternion's parts: the matrix is I + 2 w K + 2 K K
_FROM_PRODUCTS.reshape(4, 4, 3, 3)[:, 1:] = 2 * np.concatenate([[np.eye(3)], _AXES])[:, None] @ _AXES


def matrix_from_quaternion(q: Floats) -> Floats:
    products = (q[..., :, None] * q[..., None, :]).reshape(*q.shape[:-1], 16)
    return np.eye(3) + (products @ _FROM_PRODUCTS).reshape(*q.shape[:-1], 3, 3)


def quaternion_from_matrix(matrix: Floats) -> Floats:
    """For one matrix. Takes the best-conditioned row of 4 q q'."""
    trace, odd = np.trace(matrix), matrix - matrix.T
    outer = np.empty((4, 4))
    outer[0, 0] = 1 + trace
    outer[0, 1:] = outer[1:, 0] = odd[2, 1], odd[0, 2], odd[1, 0]
    outer[1:, 1:] = matrix + matrix.T + (1 - trace) * np.eye(3)
    row: Floats = outer[np.argmax(np.diag(outer))]
    return row / float(np.linalg.norm(row))


def matrix_from_euler(angles: Floats) -> Floats:
    """ned_from_body for roll, pitch and heading."""
    roll, pitch, heading = (about_z(angles[..., i]) for i in range(3))
    y_from_z, x_from_z = [1, 2, 0], [2, 0, 1]
    return heading @ pitch[..., y_from_z, :][..., y_from_z] @ roll[..., x_from_z, :][..., x_from_z]


def euler_from_matrix(ned_from_body: Floats) -> Floats:
    """Roll, pitch and heading, the last in [0, 2 pi). With the nose vertical, roll takes up any heading."""
    m = ned_from_body
    pitch = np.arctan2(-m[..., 2, 0], np.hypot(m[..., 0, 0], m[..., 1, 0]))
    heading = np.arctan2(m[..., 1, 0], m[..., 0, 0])
    sin, cos = np.sin(heading), np.cos(heading)
    roll = np.arctan2(sin * m[..., 0, 2] - cos * m[..., 1, 2], cos * m[..., 1, 1] - sin * m[..., 0, 1])
    return np.stack([roll, pitch, np.where(heading < -1e-12, heading + 2 * np.pi, np.abs(heading))], axis=-1)


def euler_partials(angles: Floats) -> Floats:
    """The change of roll, pitch and heading for a small rotation about north, east and down."""
    pitch, heading = angles[..., 1], angles[..., 2]
    sin, cos, zero = np.sin(heading), np.cos(heading), np.zeros_like(heading)
    roll_row = np.stack([cos, sin, zero], axis=-1) / np.maximum(np.cos(pitch), 1e-12)[..., None]
    heading_row = roll_row * np.sin(pitch)[..., None] + [0, 0, 1]
    return np.stack([roll_row, np.stack([-sin, cos, zero], axis=-1), heading_row], axis=-2)


def wrapped(angle: Floats) -> Floats:
    """Into [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def matrix_from_vector(vector: Floats) -> Floats:
    return matrix_from_quaternion(quaternion_from_vector(vector))
