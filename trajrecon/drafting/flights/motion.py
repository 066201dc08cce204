"""The motion that one instrument shows by itself, before there is any filter."""

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.drafting.logs.stream import Stream
from trajrecon.world.rotations import matrix_from_quaternion, multiply, quaternion_from_vector

_EARTH_RADIUS = 6371e3  # m


def whole_rows(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Those with no blank, each later than the one before. `values` is (k, n)."""
    kept = np.isfinite(values).all(axis=1) & np.isfinite(time)
    time, first = np.unique(time[kept], return_index=True)
    return time, values[kept][first]


def sensed(imu: Stream) -> tuple[Floats, Floats, Floats]:
    """Time, angular rate and specific force."""
    time, both = whole_rows(imu.time, np.hstack([imu.vector("angular_rate"), imu.vector("specific_force")]))
    return time, both[:, :3], both[:, 3:]


def at(times: Floats, time: Floats, values: Floats) -> Floats:
    """(k, n) values, interpolated."""
    return np.column_stack([np.interp(times, time, own) for own in values.T])


def means(times: Floats, width: float, time: Floats, values: Floats) -> Floats:
    """Of (k, n) values, over `width` about each of the `times`, or as much of it as was logged."""
    first, last = (np.clip(times + side * width / 2, time[0], time[-1]) for side in (-1, 1))
    integral = np.column_stack([integral_of(time, own) for own in values.T])
    return (at(last, time, integral) - at(first, time, integral)) / np.maximum(last - first, 1e-9)[:, None]


def first_from_body(time: Floats, rate: Floats) -> Floats:
    """The gyros' integral: at each time, the matrix from the IMU's axes to those that it had at the first."""
    turns = (rate[1:] + rate[:-1]) / 2 * np.diff(time)[:, None]
    q = quaternion_from_vector(np.vstack([np.zeros(3), turns]))
    for reach in 2 ** np.arange(len(q).bit_length()):  # a running product, by doubling
        q[reach:] = multiply(q[:-reach], q[reach:])
    return matrix_from_quaternion(q)


def new_fixes(gnss: Stream, *names: str) -> tuple[Floats, Floats]:
    """Time and these columns, without the rows that only hold the last fix."""
    time, values = whole_rows(gnss.time - gnss.latency, np.column_stack([gnss.columns[name] for name in names]))
    is_new = np.diff(values, axis=0, prepend=np.nan).any(axis=1)
    # A place that stays the same for longer than any receiver's step is a fix of something at rest.
    is_new |= np.diff(np.floor(time - time[is_new][np.cumsum(is_new) - 1]) // 2, prepend=0) > 0
    return time[is_new], values[is_new]


def north_east(places: Floats, origin: Floats) -> Floats:
    """In metres, to half a per cent, from (k, 2) latitudes and longitudes."""
    apart = (places - origin + np.pi) % (2 * np.pi) - np.pi
    return np.asarray(_EARTH_RADIUS * apart * [1, np.cos(origin[0])])
