"""Standard streams: a logger's instruments under our own names, so that a mission need only name the file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import NED, XYZ
from trajrecon.formats.arrays.series import Arrays, Series
from trajrecon.world.geoid import sea_level_below

Columns = Mapping[str, tuple[NDArray[Any], str | None]]
"""By name, the values and their unit."""
_JITTER, _FEWEST_STAMPS = 0.05, 20  # s
_FIRST_DATE = 2001


def add_stream(arrays: Arrays, kind: str, time: Floats, columns: Columns) -> None:
    """The first of a kind is called `kind`, and later ones `kind_2` and so on. One with no rows is left out."""
    if not len(time):
        return
    number = 1 + sum(stream.partition("_")[0] == kind for stream in arrays.streams)
    arrays.streams.append(stream := kind if number == 1 else f"{kind}_{number}")
    for name, (values, unit) in {"time": (time, "s"), **columns}.items():
        arrays.series.append(Series(stream, name, len(time), values.copy, unit))


def add_magnetometer(
    arrays: Arrays, time: Floats, field: Floats, unit: str, current: tuple[Floats, Floats] | None = None
) -> None:
    """Its `load` is the battery's current in amperes, from times and values, if that changes."""
    columns = dict(triad("magnetic_field", field, unit))
    if current and (known := np.isfinite(current[1]) & (current[1] >= 0)).any() and np.ptp(current[1][known]):
        columns["load"] = (np.interp(time, current[0][known], current[1][known]), None)
    add_stream(arrays, "mag", time, columns)


def date_log(arrays: Arrays, years: Floats) -> None:
    """A receiver that has no date yet gives that of its time zero, which is 1980 or before."""
    if arrays.year is None and len(dated := years[years > _FIRST_DATE]):
        arrays.year = float(np.median(dated))


def triad(prefix: str, values: Floats, unit: str) -> Columns:
    return {f"{prefix}_{axis}": (own, unit) for axis, own in zip(XYZ, values.T, strict=True)}


def place(latitude: Floats, longitude: Floats, height: Floats | None = None) -> Columns:
    """From degrees, and metres above the ellipsoid."""
    columns = {"latitude": (latitude, "deg"), "longitude": (longitude, "deg")}
    return columns if height is None else columns | {"height": (height, "m")}


def sea_level(latitude: Floats, longitude: Floats) -> Floats:
    """Above the ellipsoid, from degrees. A receiver's own table of the geoid is coarser, and may differ by metres."""
    return sea_level_below("egm96", np.radians(np.column_stack([latitude, longitude])))


def velocity(*along_ned: Floats) -> Columns:
    """In m/s. The downward one may be left out."""
    return {f"velocity_{axis}": (own, "m/s") for axis, own in zip(NED, along_ned, strict=False)}


def over_ground(speed: Floats, course: Floats) -> tuple[Floats, Floats]:
    """North and east, from a course in degrees clockwise from true north."""
    return speed * np.cos(np.radians(course)), speed * np.sin(np.radians(course))


def steadied(stamps: Floats, own: Floats) -> Floats:
    """An autopilot's stamps of fixes, without their jitter: the receiver's `own` times, on the autopilot's clock.

    Ten milliseconds of jitter is 0.1 m at 10 m/s, many times a fix's white noise. A stamp that is far from the line
    through the others is kept as it is, and so are all if many are.
    """
    if len(stamps) < _FEWEST_STAMPS or not np.isfinite(stamps + own).all():
        return stamps
    own = own - own[len(own) // 2]
    line = own + np.median(stamps - own)
    for _ in range(3):
        is_near = np.abs(stamps - line) < _JITTER
        if is_near.mean() < 0.5 or not np.ptp(own[is_near]):
            return stamps
        line = np.polyval(np.polyfit(own[is_near], stamps[is_near], 1), own)
    is_near &= np.diff(own, prepend=-np.inf) > 0
    return np.where(is_near, line.round(6), stamps) if is_near.mean() > 0.9 else stamps
