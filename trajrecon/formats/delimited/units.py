"""The unit of a column, from its header and from the mission, which must agree."""

import math
import re

from trajrecon.core.errors import InputError
from trajrecon.core.units import SYMBOLS, unit_factor
from trajrecon.formats.column_names import split_unit
from trajrecon.formats.delimited.header import Heading

_SCALED = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s+([^\s/*].*)")
_HABITS = {
    r"(?<=/s)2$": "^2",
    r"^mb$": "mbar",
    r"(?<=^deg)[ _]?(?:n|e|north|east)$": "",
    r"^g'?s$": "g",
    r"^dd$": "deg",
    r"(?<= s)-([12])$": r"^-\1",
    r"^mps2$": "m/s^2",
    r"^(m|ft)[ ,_]+(?:a?msl|asl|agl|hae)$": r"\1",
}
"""How headers often write what a mission may not."""


def is_unit(text: str) -> bool:
    try:
        unit_factor(text, text)
    except InputError:
        return False
    return True


def _spellings(unit: str) -> list[str]:
    """As it stands, and as it is usually written: headers are often put in capitals, units and all."""
    symbols = {symbol.lower(): symbol for symbol in SYMBOLS}
    usual = re.sub(r"[A-Za-z]+", lambda word: symbols.get(word[0].lower(), word[0].lower()), unit)
    for habit, meaning in _HABITS.items():
        usual = re.sub(habit, meaning, usual)
    return list(dict.fromkeys((unit, usual)))


def stated_unit(name: str, unit: str | None) -> str | None:
    """A column's unit as a mission would write it, from its header or else from the end of its name."""
    return next(filter(is_unit, reversed(_spellings(unit))), None) if unit else split_unit(name)[1]


def _factors(unit: str, si_unit: str) -> dict[str, float]:
    """By each spelling of a header's unit that is of the right kind."""
    factors = {}
    for spelling in _spellings(unit):
        try:
            factors[spelling] = unit_factor(spelling, si_unit)
        except InputError:
            continue
    return factors


def _differs(unit: str, si_unit: str, factor: float) -> bool:
    """Whether this is a unit of the right kind, but not of this size."""
    sizes = _factors(unit, si_unit).values()
    return bool(sizes) and not any(math.isclose(size, abs(factor), rel_tol=1e-12) for size in sizes)


def two_units(stated: str | None, other: str | None, giver: str = "the mission") -> InputError:
    return InputError(
        f"the header gives the unit '{stated}', but {giver} gives '{other}'. Remove or correct the one that is wrong"
    )


def not_a_unit(stated: str | None, name: str, mapped: str | None) -> str:
    """Brackets also hold things that are not units, as in "altitude (MSL)"."""
    return f"'{stated}' is not a known unit, so {name} is read in {mapped}, as the mission says"


def column_factor(name: str, si_unit: str, heading: Heading, mapped: str | None) -> tuple[float, str | None]:
    """What turns the column into SI units, and any caveat on it. `mapped` is the unit that the mission gives."""
    factor = _header_factor(heading.unit or "1", si_unit) if mapped is None else _mapped_factor(name, mapped, si_unit)
    if heading.unit_below and _differs(heading.unit_below, si_unit, factor):
        raise two_units(heading.unit, heading.unit_below, "the row below it")
    if mapped is None or heading.unit == mapped:
        return factor, None
    if heading.unit is None:
        ending = split_unit(heading.name)[1]
        if ending and not _SCALED.fullmatch(mapped) and _differs(ending, si_unit, factor):
            return factor, f"{name} is read in {mapped}, as the mission says, although the name suggests {ending}"
        return factor, None
    if not any(map(is_unit, _spellings(heading.unit))):
        return factor, not_a_unit(heading.unit, name, mapped)
    if not _factors(heading.unit, si_unit) or _differs(heading.unit, si_unit, factor):
        raise two_units(heading.unit, mapped)
    return factor, None


def _header_factor(unit: str, si_unit: str) -> float:
    factors = _factors(unit, si_unit) or {unit: unit_factor(unit, si_unit)}
    if not math.isclose(min(factors.values()), max(factors.values())):
        raise InputError(
            f"the unit could be {' or '.join(map(repr, factors))}, which differ. Write it out, or in lower case"
        )
    return next(iter(factors.values()))


def scaled_factor(unit: str, si_unit: str) -> float:
    """As `unit_factor`, for a unit that may have a factor before it, as in `1e-7 deg`."""
    scaled = _SCALED.fullmatch(unit)
    return float(scaled[1]) * unit_factor(scaled[2], si_unit) if scaled else unit_factor(unit, si_unit)


def _mapped_factor(name: str, mapped: str, si_unit: str) -> float:
    multiple = float(scaled[1]) if (scaled := _SCALED.fullmatch(mapped)) else 1.0
    if not 0 < (multiple if name == "time" else abs(multiple)) < 1e100:
        raise InputError(f"the unit '{mapped}' has a factor that {name} cannot take. Correct it")
    return scaled_factor(mapped, si_unit)
