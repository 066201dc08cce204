"""The motion that one instrument shows by itself, before there is any filter."""

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.drafting.logs.stream import Stream
from trajrecon.sensors.barometer import pressure_altitude
from trajrecon.world.ellipsoid import WGS84
from trajrecon.world.rotations import matrix_from_quaternion, multiply, quaternion_from_vector

_EARTH_RADIUS = 6371e3  # m
_LONGEST_HOLD = 2.0  # s: a place that stays the same for longer is that of something at rest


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
    sums = integral(time, values)
    return (at(last, time, sums) - at(first, time, sums)) / np.maximum(last - first, 1e-9)[:, None]


def first_from_body(time: Floats, rate: Floats) -> Floats:
    """The gyros' integral: at each time, the matrix from the IMU's axes to those that it had at the first."""
    turns = (rate[1:] + rate[:-1]) / 2 * np.diff(time)[:, None]
    q = quaternion_from_vector(np.vstack([np.zeros(3), turns]))
    for reach in 2 ** np.arange(len(q).bit_length()):  # a running product, by doubling
        q[reach:] = multiply(q[:-reach], q[reach:])
    return matrix_from_quaternion(q)


def altitudes_of(baro: Stream) -> Floats:
    """The pressure altitude of each row: from its pressure, or else the logger's own."""
    columns = baro.columns
    return pressure_altitude(columns["pressure"]) if "pressure" in columns else columns["pressure_altitude"]


def places_of(gnss: Stream) -> Floats:
    """(k, 3): latitude, longitude and height, with NaN for what is not given."""
    blank = np.full(len(gnss.time), np.nan)
    if "latitude" in gnss.columns:
        return np.column_stack([gnss.columns.get(name, blank) for name in ("latitude", "longitude", "height")])
    return WGS84.geodetic_from_fixed(np.column_stack([gnss.columns.get(axis, blank) for axis in "xyz"]))


def new_fixes(gnss: Stream, values: Floats) -> tuple[Floats, Floats]:
    """When each was taken, and its (k, n) values, without the rows that only hold the last."""
    time, values = whole_rows(gnss.time - gnss.latency, values)
    is_new = np.diff(values, axis=0, prepend=np.nan).any(axis=1)
    held_for = time - time[is_new][np.cumsum(is_new) - 1]
    is_new |= np.diff(held_for // _LONGEST_HOLD, prepend=0) > 0
    return time[is_new], values[is_new]


def north_east(places: Floats, origin: Floats) -> Floats:
    """In metres, to half a per cent, from (k, 2) latitudes and longitudes."""
    apart = (places - origin + np.pi) % (2 * np.pi) - np.pi
    return np.asarray(_EARTH_RADIUS * apart * [1, np.cos(origin[0])])


def integral(time: Floats, values: Floats) -> Floats:
    """Of (k, n) values, from the first time to each."""
    return np.column_stack([integral_of(time, own) for own in values.T])


def size(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=1))
