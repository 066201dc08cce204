"""The factors by which a column is often wrong, and the key that mends one."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from trajrecon.core.errors import InputError, Key
from trajrecon.core.instrument import named
from trajrecon.core.table import DataSource, Table
from trajrecon.core.units import unit_factor
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import blocks, dotted, setting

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
    """The `unit` of a lone column, where the mission alone gave that; otherwise an entry of `factors`."""
    model, vector, keys = case.mission.settings.sensors[sensor], columns[0].rpartition("_")[0], list[str]()
    names = [vector] if vector and {*columns} == {*named(vector, model.signals(model.COLUMNS))} else columns
    for key, source, _ in blocks(case, sensor):

        def read(source: DataSource, key: Key = key) -> Table:
            return case.mission.table(source, ("sensors", sensor, *key), model.COLUMNS, ordered=False)

        if len(columns) == 1 and (unit := _right_unit(read, source, columns[0], factor)):
            keys.append(setting(dotted(*key, "columns", columns[0], "unit"), unit))
        elif len(key) == 1 or columns[0] in ("time", *read(source).columns):
            sizes = {name: float(f"{factor * source.factors.get(name, 1):.10g}") for name in names}
            keys += [setting(dotted(*key, "factors", name), size) for name, size in sizes.items()]
    return " and ".join(keys)


def _right_unit(read: Callable[[DataSource], Table], source: DataSource, column: str, factor: float) -> str | None:
    if (given := source.columns.get(column)) is None or given.unit is None:
        return None
    for unit in _SYMBOLS:
        with suppress(InputError):
            if np.isclose(unit_factor(unit, given.unit), factor, atol=0):
                # A header that gives the old unit too would refuse the new one.
                read(
                    source.model_copy(
                        update={"columns": source.columns | {column: given.model_copy(update={"unit": unit})}}
                    )
                )
                return unit
    return None
