"""Choosing a column's unit from what its numbers must mean.

Each clue is an estimate of the unit's size, with a spread in its logarithm. For a unit of size u,

    cost = rarity + sum(ln(1 + (ln(size / u) / spread)^2))

which is minus the logarithm of a posterior with Cauchy errors, so that one wild clue cannot outvote the rest.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from trajrecon.formats.delimited.units import scaled_factor

_CLEAR = 1.0  # of cost: odds of e to 1
_AGREES = 3.0  # spreads


class Clue(NamedTuple):
    """What one fact says of a unit."""

    size: float
    """In SI units."""
    spread: float
    """Of the logarithm of the size."""
    words: str
    """To follow "going by"."""


class Verdict(NamedTuple):
    """The unit that the clues favour, and the sharpest clue that agrees with it."""

    unit: str
    words: str


def clue(expected: float, seen: float, spread: float, words: str) -> list[Clue]:
    """For something that should be `expected` in SI units, and is `seen` in the file's. Empty if nothing is seen."""
    is_usable = math.isfinite(seen) and seen > 0 and math.isfinite(expected) and expected > 0
    return [Clue(expected / seen, spread, words)] if is_usable else []


def weigh(rarities: Mapping[str, float], si_unit: str, clues: Iterable[Clue]) -> Verdict | None:
    """`rarities` are minus the logarithms of the units' prior odds. None if no unit fits, or two do."""
    clues = sorted((own for own in clues if own.size > 0), key=lambda own: own.spread)
    misses = {
        unit: [math.log(own.size / scaled_factor(unit, si_unit)) / own.spread for own in clues] for unit in rarities
    }
    costs = {unit: rarity + sum(math.log1p(miss**2) for miss in misses[unit]) for unit, rarity in rarities.items()}
    best, *others = sorted(costs, key=costs.__getitem__)
    agreeing = [own for own, miss in zip(clues, misses[best], strict=True) if abs(miss) < _AGREES]
    is_clear = all(costs[other] - costs[best] > _CLEAR for other in others)
    return Verdict(best, agreeing[0].words) if agreeing and is_clear else None
