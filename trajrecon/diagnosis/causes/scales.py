"""The factors by which a column is often wrong, and the key that mends one."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.instrument import named
from trajrecon.core.units import unit_factor
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import setting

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
    model = case.mission.settings.sensors[sensor]
    assert model.data is not None
    if len(columns) == 1 and (unit := _right_unit(case, sensor, columns[0], factor)):
        return setting(f"data.columns.{columns[0]}.unit", unit)
    vector = columns[0].rpartition("_")[0]
    names = [vector] if vector and {*columns} == {*named(vector, model.signals(model.COLUMNS))} else columns
    stated = model.data.factors
    return " and ".join(setting(f"data.factors.{own}", float(f"{factor * stated.get(own, 1):.10g}")) for own in names)


def _right_unit(case: Case, sensor: str, column: str, factor: float) -> str | None:
    model = case.mission.settings.sensors[sensor]
    assert model.data is not None
    given = model.data.columns.get(column)
    for unit in _SYMBOLS if given and given.unit else ():
        assert given and given.unit
        try:
            if np.isclose(unit_factor(unit, given.unit), factor, atol=0):
                columns = model.data.columns | {column: given.model_copy(update={"unit": unit})}
                # A header that gives the old unit too would refuse the new one.
                case.mission.table(
                    model.data.model_copy(update={"columns": columns}),
                    ("sensors", sensor, "data"),
                    model.COLUMNS,
                    False,
                )
                return unit
        except InputError:
            continue
    return None
