"""Positions and velocities along axes that are fixed to the ground at an origin."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import Origin, Table
from trajrecon.world.ellipsoid import Ellipsoid, fixed_from_ned
from trajrecon.world.rotations import apply

_VECTORS = {"": "m", "velocity_": "m/s", "sigma_": "m", "sigma_velocity_": "m/s"}
_DIRECTIONS = {"n": ("north", 1), "e": ("east", 1), "d": ("down", 1), "w": ("east", -1), "u": ("down", -1)}
_GEODETIC = ("latitude", "longitude", "height")


def local_columns(wanted: Mapping[str, str]) -> dict[str, str]:
    """The columns to read in place of the `wanted` ones, from a file that has an origin."""
    if "latitude" not in wanted:
        raise InputError(
            "is for positions on the ground or in flight, which these data are not. Remove it", ("origin",)
        )
    vectors = {prefix: unit for prefix, unit in _VECTORS.items() if not prefix or f"{prefix}north" in wanted}
    local = {prefix + axis: unit for prefix, unit in vectors.items() for axis in (*NED, "up", *XYZ)}
    return {name: unit for name, unit in wanted.items() if name not in _GEODETIC} | local


def from_local(table: Table, origin: Origin, shape: Ellipsoid) -> Table:
    """With latitude, longitude and height, and with velocities along north, east and down at each fix.

    position = origin + N d,  with N the origin's fixed_from_ned and d the row's north, east and down.
    """
    columns = _along_ned(table, origin)
    if not {"north", "east"} <= columns.keys():
        message = f"{table.file} lacks the columns east and north, or x and y. Map them, or remove this"
        raise InputError(message, ("origin",))
    blank = np.full(len(table.time), np.nan)
    offset = np.column_stack([columns.pop(axis, blank) for axis in NED])
    site = np.array([origin.latitude, origin.longitude, origin.height])
    axes = fixed_from_ned(site)
    place = shape.geodetic_from_fixed(shape.fixed_from_geodetic(site) + np.nan_to_num(offset) @ axes.T)

    names = [f"velocity_{axis}" for axis in NED]
    velocity = np.column_stack([columns.get(name, blank) for name in names])
    turned = np.where(np.isnan(velocity), np.nan, apply(fixed_from_ned(place).mT @ axes, np.nan_to_num(velocity)))
    columns |= {name: values for name, values in zip(names, turned.T, strict=True) if name in columns}

    place[np.isnan(offset[:, :2]).any(axis=1)] = np.nan
    place[np.isnan(offset[:, 2]), 2] = np.nan
    columns |= {name: values for name, values in zip(_GEODETIC, place.T, strict=True) if not np.isnan(values).all()}
    return replace(table, columns=columns)


def _along_ned(table: Table, origin: Origin) -> dict[str, Floats]:
    """The columns, with up, x, y and z turned into north, east and down."""
    letters = {"up": "u"} | dict(zip(XYZ, origin.axes or "", strict=False))
    columns: dict[str, Floats] = {}
    for name, values in table.columns.items():
        prefix, axis = name[: name.rfind("_") + 1], name.rpartition("_")[2]
        if prefix in _VECTORS and axis in (*XYZ, "up"):
            if axis not in letters:
                message = f"{table.file} has a column {name}. Say which way x, y and z point, with `axes`: enu or ned"
                raise InputError(message, ("origin",))
            axis, sign = _DIRECTIONS[letters[axis]]
            name, values = prefix + axis, values if "sigma" in prefix else sign * values
        if name in columns:
            raise InputError(f"{table.file} has two columns that give {name}. Rename one", ("origin",))
        columns[name] = values
    if origin.axes and not any(name.rpartition("_")[2] in XYZ for name in table.columns):
        raise InputError(f"{table.file} has no columns x, y and z. Remove this", ("origin", "axes"))
    return columns
