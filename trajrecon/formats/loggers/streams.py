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


def add_stream(arrays: Arrays, kind: str, time: Floats, columns: Columns) -> None:
    """The first of a kind is called `kind`, and later ones `kind_2` and so on. One with no rows is left out."""
    if not len(time):
        return
    number = 1 + sum(stream.partition("_")[0] == kind for stream in arrays.streams)
    arrays.streams.append(stream := kind if number == 1 else f"{kind}_{number}")
    for name, (values, unit) in {"time": (time, "s"), **columns}.items():
        arrays.series.append(Series(stream, name, len(time), values.copy, unit))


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
