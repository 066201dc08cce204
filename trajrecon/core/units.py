"""Quantities such as `0.05 deg/sqrt(h)`, converted to SI and radians.

Angle is a dimension here, so that a rate in Hz cannot pass for one in rad/s, and `g` is standard gravity.
Common symbols are in a table because importing Pint costs as much as filtering a ten-minute flight. Pint
supplies the rest, and a test holds the table to it. A gauss is 100 uT here; Pint's has other dimensions.
"""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from trajrecon.core.errors import InputError

STANDARD_GRAVITY = 9.80665
_BASES = ("meter", "second", "radian", "kilogram", "kelvin", "ampere")


@dataclass(frozen=True)
class _Unit:
    """A unit, as its size in SI units and the power of each base unit in it."""

    factor: float
    powers: tuple[float, ...] = (0,) * len(_BASES)

    def __mul__(self, other: "_Unit") -> "_Unit":
        powers = tuple(a + b for a, b in zip(self.powers, other.powers, strict=True))
        return _Unit(self.factor * other.factor, powers)

    def __pow__(self, power: float) -> "_Unit":
        return _Unit(self.factor**power, tuple(p * power for p in self.powers))


def _family(powers: tuple[int, ...], factors: dict[str, float]) -> dict[str, _Unit]:
    powers += (0,) * (len(_BASES) - len(powers))
    return {name: _Unit(factor, powers) for names, factor in factors.items() for name in names.split()}


_DEGREE = math.pi / 180
SYMBOLS = {
    # These come first, so that a header's G or MG, where it is no field's unit, is still taken for g or mg.
    **_family((0, -2, 0, 1, 0, -1), {"T": 1, "uT": 1e-6, "nT": 1e-9, "G gauss": 1e-4, "mG mgauss milligauss": 1e-7}),
    **_family((0, 0, 0, 0, 0), {"1": 1, "% percent": 1e-2, "ppm": 1e-6, "ppb": 1e-9}),
    **_family((1, 0, 0, 0, 0), {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "nmi": 1852}),
    **_family((0, 1, 0, 0, 0), {"s sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h hr": 3600}),
    **_family((0, -1, 0, 0, 0), {"Hz": 1, "GHz": 1e9}),
    **_family((0, 0, 1, 0, 0), {"rad": 1, "mrad": 1e-3, "urad": 1e-6, "deg °": _DEGREE}),
    **_family((0, 0, 1, 0, 0), {"arcmin": _DEGREE / 60, "arcsec": _DEGREE / 3600}),
    **_family((0, -1, 1, 0, 0), {"dps": _DEGREE}),
    **_family((1, -1, 0, 0, 0), {"fpm": 0.3048 / 60, "kt knot": 1852 / 3600, "mph": 0.44704}),
    **_family((0, 0, 0, 1, 0), {"kg": 1}),
    **_family((0, 0, 0, 0, 1), {"K": 1}),
    **_family((-1, -2, 0, 1, 0), {"Pa": 1, "hPa mbar": 100, "kPa": 1e3, "bar": 1e5}),
    **_family((-1, -2, 0, 1, 0), {"psi": 0.45359237 * STANDARD_GRAVITY / 0.0254**2, "inHg": 3386.388640341}),
    **_family((1, -2, 0, 0, 0), {"g": STANDARD_GRAVITY}),
    **_family((1, -2, 0, 0, 0), {"mg": STANDARD_GRAVITY * 1e-3, "ug": STANDARD_GRAVITY * 1e-6}),
}
_AMBIGUOUS = {
    "nm": "write nmi for nautical miles, or nanometer",
    "NM": "write nmi for nautical miles",
    "mil": "it has several sizes; write mrad or deg",
    "mils": "it has several sizes; write mrad or deg",
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(.*?)\s*", re.DOTALL)
_TOKEN = re.compile(r"[A-Za-z_]+|[-+]?\d+\.?\d*|\S")
_SPELLINGS = {"**": "^", "²": "^2", "³": "^3", "\u00b5": "u", "\u03bc": "u", "·": "*", "√": "sqrt "}


@cache
def _pint_registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _symbol(name: str) -> _Unit:
    if name in SYMBOLS:
        return SYMBOLS[name]
    if name in _AMBIGUOUS:
        raise InputError(f"the unit '{name}' is ambiguous: {_AMBIGUOUS[name]}")
    registry = _pint_registry()
    if name.isidentifier() and registry.parse_unit_name(name):
        one, zero = (registry.Quantity(size, name).to_base_units() for size in (1.0, 0.0))
        powers = dict(one.unit_items())
        if zero.magnitude == 0 and set(powers) <= set(_BASES):
            return _Unit(one.magnitude, tuple(powers.get(base, 0) for base in _BASES))
    raise InputError(
        f"'{name}' is not a known unit. Write units such as m, ft, s, deg, g, m/s^2 or deg/sqrt(h); letter case matters"
    )


def _product(tokens: list[str]) -> _Unit:
    """Consume `a*b/c` from the front of `tokens`, left to right."""
    unit = _power(tokens)
    while tokens and tokens[0] != ")":
        sign = -1 if tokens[0] == "/" else 1
        if tokens[0] in "*/":
            tokens.pop(0)
        unit *= _power(tokens) ** sign
    return unit


def _power(tokens: list[str]) -> _Unit:
    token = tokens.pop(0)
    if token == "sqrt":
        return _power(tokens) ** 0.5
    if token == "(":
        unit = _product(tokens)
        tokens.pop(0)
    else:
        unit = _symbol(token)
    if tokens and tokens[0] == "^":
        unit **= float(tokens[1])
        del tokens[:2]
    return unit


@cache
def _parse(text: str) -> _Unit:
    plain = text
    for spelling, replacement in _SPELLINGS.items():
        plain = plain.replace(spelling, replacement)
    tokens = _TOKEN.findall(plain) or ["1"]
    try:
        unit = _product(tokens)
        if not tokens and 0 < unit.factor < math.inf:
            return unit
    except (IndexError, ValueError, ArithmeticError, RecursionError):
        pass
    raise InputError(f"cannot read the unit '{text}'. Join units with * / ^ and sqrt(), as in m/s^2")


def _examples(si_unit: str) -> str:
    if si_unit == "1":
        return "a bare number, % or ppm"
    if si_unit == "T":
        return "uT, nT or gauss"
    return f"{si_unit} or {si_unit.replace('rad', 'deg')}" if "rad" in si_unit else si_unit


def unit_factor(unit: str, si_unit: str) -> float:
    """What a number in `unit` is multiplied by to be in `si_unit`. "1" and "" have no dimension."""
    given, wanted = _parse(unit), _parse(si_unit)
    if given.powers != wanted.powers:
        raise InputError(f"'{unit}' is the wrong kind of unit here. Use one like {_examples(si_unit)}")
    return given.factor / wanted.factor


def require_si(unit: str, name: str) -> None:
    """A model declares its quantities in SI units and radians, with no prefix."""
    try:
        factor = _parse(unit).factor
    except InputError as error:
        raise TypeError(f"the unit of {name}: {error}") from None
    if not math.isclose(factor, 1):
        raise TypeError(f"{name} is declared in {unit}. Declare it in SI units and radians; missions may use any")


def to_si(quantity: object, si_unit: str) -> float:
    """The value of a mission's quantity. A bare number must have no dimension, or be zero."""
    match = None if isinstance(quantity, bool) else _QUANTITY.fullmatch(str(quantity))
    if match is None:
        found = "nothing" if quantity is None else f"'{quantity}'"
        raise InputError(f"expected a number with a unit like {_examples(si_unit)}, but found {found}")
    number, unit = float(match[1]), match[2]
    if re.match(r"[,.\d]", unit) and not unit.startswith("1/"):
        raise InputError(f"cannot read '{quantity}'. Write one number, with a decimal point and no grouping")
    if unit.startswith(":"):
        raise InputError(f"cannot read '{quantity}'. Write one number, with a unit like {_examples(si_unit)}")
    if not unit and number != 0 and si_unit != "1":
        raise InputError(f"{quantity} has no unit. Add one like {_examples(si_unit)}")
    value = number * unit_factor(unit, si_unit) if unit else number
    if not abs(value) < 1e100:
        raise InputError(f"'{quantity}' is too large. Check its exponent")
    return value


def to_si_each(quantity: object, si_unit: str, count: int) -> tuple[float, ...]:
    """`count` values, from one quantity that stands for all or from a list that gives each."""
    if not isinstance(quantity, list | tuple):
        return (to_si(quantity, si_unit),) * count
    if len(quantity) != count:
        wanted = "one value" if count == 1 else f"one value or a list of {count}"
        raise InputError(f"expected {wanted}, but found a list of {len(quantity)}")
    return tuple(to_si(item, si_unit) for item in quantity)
