"""A latitude or longitude that is written with letters or signs, such as 33.7752S or W 81°22'19.4"."""

import re
from typing import NamedTuple

AXES = {"latitude": ("north", "south"), "longitude": ("east", "west")}
"""The positive hemisphere of each coordinate, then the negative one."""

_SIDE = r"(?:north|south|east|west|[nsew])\.?"
_NUMBER = r"\d+(?:[.,]\d*)?"
_DEGREES, _MINUTES = "[°º˚*d]|deg(?:rees?)?|度", "['\u2032\u2019\u00b4m]|min|分"
# A bare s means seconds only after an m in the same case. In 33d46m30S, and in 33 46 30 s, it is south.
_SECONDS = "[\"\u2033\u201d]|''|\u2032\u2032|\u2019\u2019|sec|秒"
_LETTERED_SECONDS = rf"(m\s*{_NUMBER}\s*)s(?!ec|outh)|(M\s*{_NUMBER}\s*)S(?!EC|OUTH|outh)"
_ANGLE = (
    rf"(?P<before>{_SIDE})?\s*(?P<sign>[-+\u2212])?(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:{_DEGREES})\s*|[:\s-]\s*)(?P<minutes>{_NUMBER})"
    rf"(?:(?:\s*(?:{_MINUTES})\s*|[:\s-]\s*)(?P<seconds>{_NUMBER})\s*(?:{_SECONDS})?|\s*(?:{_MINUTES}))?"
    rf"|\s*(?P<mark>{_DEGREES}))?[\s,]*(?P<after>{_SIDE})?"
)
"""Compiled only when it is used, which most runs never do."""
_SPELLED_UNIT = re.compile("dms|ddm|degmin(?:sec)?|[d°]'\"?", re.IGNORECASE)


class Spelled(NamedTuple):
    """The parts of such a cell."""

    numbers: list[str]
    """One number; or degrees, minutes and any seconds."""
    is_degrees: bool
    """Whether the cell gives its own unit."""
    is_negative: bool
    side: str
    """The hemisphere as it is written, if it is."""


def spelled(cell: str) -> Spelled | None:
    match = re.fullmatch(_ANGLE, re.sub(_LETTERED_SECONDS, r'\1\2"', cell.strip()), re.IGNORECASE)
    if match is None or (match["before"] and match["after"]):
        return None
    numbers = [number for number in match.group("degrees", "minutes", "seconds") if number]
    if not all(number.isdecimal() for number in numbers[:-1]):
        return None
    is_degrees = len(numbers) > 1 or bool(match["mark"])
    return Spelled(numbers, is_degrees, match["sign"] not in (None, "+"), match["before"] or match["after"] or "")


def is_coordinate(cell: str) -> bool:
    """Whether a cell can be nothing else, as a header such as S1 can."""
    angle = spelled(cell) if any(map(str.isdecimal, cell)) else None
    return angle is not None and (len(angle.numbers) == 3 or not angle.numbers[-1].isdecimal())


def is_spelled_unit(unit: str | None) -> bool:
    """Whether a column's unit only says that each cell has its degrees, minutes and seconds."""
    return _SPELLED_UNIT.fullmatch(re.sub(r"[\s_:,-]", "", unit or "")) is not None


def side_sign(word: str, axis: str) -> int:
    """1 or -1 for a hemisphere of this coordinate, as a letter or a word in any case. Otherwise 0."""
    word = word.strip().rstrip(".").lower()
    return next((sign for sign, side in zip((1, -1), AXES[axis], strict=True) if word in (side, side[0])), 0)
