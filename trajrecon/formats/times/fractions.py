"""Fractions of a second that have lost their leading zeros, as when "%d.%d" prints 21.030417 as 21.30417."""

import re
from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Flags, Floats

_FRACTION = re.compile(r"(?:^\s*[-+\u2212]?\d+|:\d\d)[.,](\d+)(?![\d.]|[eEdD][-+\d])")
_FEWEST = 3  # rows that show it
_FIRST_ROWS = 1000
_ROUNDING = 1e-6  # of a float that holds Unix seconds


def may_be_unpadded(numbers: Floats) -> bool:
    """Whether the steps are uneven, and no fraction begins with a zero. Only then are the cells worth reading."""
    for part in (numbers[:_FIRST_ROWS], numbers):
        fraction = np.abs(part) % 1
        if ((fraction > _ROUNDING) & (fraction < 0.1 - _ROUNDING)).any():
            return False
    return bool(fraction.any() and np.count_nonzero(np.abs(np.diff(numbers, 2)) > 0.01) >= _FEWEST)


def padding(numbers: Floats, cells: Sequence[str]) -> tuple[Floats, int] | None:
    """What to add to each number to give its fraction all its digits, and how many those are.

    None unless that makes the steps far more even: most programs drop trailing zeros, which do no harm.
    """
    digits = [found[1] if (found := _FRACTION.search(cell)) else "0" for cell in cells]
    width = max(map(len, digits))
    written = np.array([float(f"0.{own}") for own in digits])
    lacking = width - np.array([len(own) for own in digits])
    change = np.sign(numbers) * written * (10.0**-lacking - 1)
    moved = change != 0
    if moved.sum() < _FEWEST:
        return None
    beside = moved[1:] | moved[:-1]
    as_read, padded = (_unevenness(np.diff(own), beside) for own in (numbers, numbers + change))
    return (change, width) if padded < as_read / 4 else None


def _unevenness(steps: Floats, chosen: Flags) -> float:
    """How far the chosen steps lie from the usual one. The worst tenth may be gaps, and are left out."""
    misses = np.sort(np.abs(steps[chosen] - np.median(steps)))
    return float(misses[: len(misses) - len(misses) // 10].mean()) + _ROUNDING


def shows_lost_zeros(numbers: Floats) -> bool:
    """Whether the time runs through a second and falls back to a tenth of it, in second after second.

    That shows the fault even where the digits as they were printed are lost, as in a spreadsheet.
    """
    whole, steps = np.floor(np.abs(numbers)), np.diff(numbers)
    falls = (steps < -0.3) & (whole[1:] == whole[:-1])
    in_most_seconds = len(np.unique(whole[1:][falls])) >= max(_FEWEST, len(np.unique(whole)) / 2)
    return in_most_seconds and bool(np.mean(steps < 0) < 0.25)
