"""The factors by which a column is often wrong, and the key that mends one."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.errors import InputError, Key
from trajrecon.core.instrument import named
from trajrecon.core.units import unit_factor
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import dotted, setting
from trajrecon.dynamics.imu import Imu

_DEGREE, _FOOT = np.pi / 180, 0.3048
_ANGLES = {"degrees": _DEGREE, "milliradians": 1e-3}
_OTHER_UNITS = {
    "m": {"feet": _FOOT, "km": 1e3, "mm": 1e-3, "cm": 1e-2, "yards": 3 * _FOOT, "nautical miles": 1852.0},
    "m/s": {
        "ft/s": _FOOT,
        "knots": 1852 / 3600,
        "km/h": 1 / 3.6,
        "mph": 0.44704,
        "cm/s": 1e-2,
        "mm/s": 1e-3,
        "km/s": 1e3,
    },
    "m/s^2": {"g": 9.80665, "ft/s^2": _FOOT, "mg": 9.80665e-3},
    "rad": _ANGLES,
    "rad/s": _ANGLES,
    "Pa": {"hPa": 1e2, "kPa": 1e3, "psi": 6894.757},
}
"""By SI unit: the size of others that the same quantity is logged in."""
_SPELT = {"rad": "radians", "rad/s": "radians"}
_SYMBOLS = ("s", "ms", "us", "ns", "min", "m", "ft", "km", "mm", "cm", "nmi", "rad", "deg", "mrad", "Pa", "hPa", "kPa")


def wrong_units(si_unit: str) -> dict[float, str]:
    """By the factor that mends a column: the slip, as in "in feet, not m"."""
    slips, ours = dict[float, str](), _SPELT.get(si_unit, si_unit)
    for other, size in _OTHER_UNITS.get(si_unit, {}).items():
        slips.setdefault(size, f"in {other}, not {ours}")
    for other, size in _OTHER_UNITS.get(si_unit, {}).items():
        slips.setdefault(1 / size, f"in {ours}, not {other}")
    return slips


def how_wrong(factor: float) -> str:
    return f"{max(factor, 1 / factor):.4g} times too {'large' if factor < 1 else 'small'}"


def scale_setting(case: Case, sensor: str, columns: Sequence[str], factor: float) -> str:
    """For each block of `data` that has any of the columns."""
    model, keys = case.mission.settings.sensors[sensor], []
    for key, block in model.blocks().items():
        own = list(columns)
        if isinstance(model, Imu) and len(model.blocks()) > 1 and own != ["time"]:
            places = model.places()
            read = case.mission.table(block, ("sensors", sensor, *key), model.COLUMNS, False).columns
            own = [name for name in read if places.get(name) in {places[column] for column in columns}]
        keys += _block_settings(case, sensor, key, own, factor) if own else []
    return " and ".join(keys)


def _block_settings(case: Case, sensor: str, key: Key, columns: Sequence[str], factor: float) -> list[str]:
    """The `unit` of a lone column, where the mission alone gave that; otherwise entries of `factors`."""
    model = case.mission.settings.sensors[sensor]
    if len(columns) == 1 and (unit := _right_unit(case, sensor, key, columns[0], factor)):
        return [setting(f"{dotted(key)}.columns.{columns[0]}.unit", unit)]
    vector = columns[0].rpartition("_")[0]
    names = [vector] if vector and {*columns} == {*named(vector, model.signals(model.COLUMNS))} else columns
    stated = model.blocks()[key].factors
    return [setting(f"{dotted(key)}.factors.{own}", float(f"{factor * stated.get(own, 1):.10g}")) for own in names]


def _right_unit(case: Case, sensor: str, key: Key, column: str, factor: float) -> str | None:
    model = case.mission.settings.sensors[sensor]
    block = model.blocks()[key]
    given = block.columns.get(column)
    for unit in _SYMBOLS if given and given.unit else ():
        assert given and given.unit
        try:
            if np.isclose(unit_factor(unit, given.unit), factor, atol=0):
                columns = block.columns | {column: given.model_copy(update={"unit": unit})}
                # A header that gives the old unit too would refuse the new one.
                mended = block.model_copy(update={"columns": columns})
                case.mission.table(mended, ("sensors", sensor, *key), model.COLUMNS, False)
                return unit
        except InputError:
            continue
    return None
