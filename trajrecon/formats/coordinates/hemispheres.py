"""The column that holds the hemisphere of a latitude or a longitude."""

import re

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.formats.coordinates.cells import TextColumns
from trajrecon.formats.delimited.cells import is_missing
from trajrecon.formats.delimited.spelled_angles import AXES, side_sign

_SUFFIX = "(?:dir(?:ection)?|hem(?:i|isphere)?|ref|sign|ind(?:icator)?)"
_NAMES = {
    "latitude": rf"(?:gps)?(?:lat(?:itude)?(?:{_SUFFIX}|ns)|(?:ns|northsouth){_SUFFIX}?|(?:is)?south|hemisphere)",
    "longitude": rf"(?:gps)?(?:(?:lon(?:g|gitude)?|lng)(?:{_SUFFIX}|ew|we)|(?:ew|we|eastwest){_SUFFIX}?|(?:is)?west)",
}
_QUADRANT = re.compile(r"([ns])[ /,]?([ew])", re.IGNORECASE)


def _sign(cell: str, axis: str, is_named: bool) -> int:
    """Under a header that says what it is, a cell may also hold both letters, a sign, or a letter's ASCII code."""
    if is_named:
        if quadrant := _QUADRANT.fullmatch(cell):
            cell = quadrant[1 + list(AXES).index(axis)]
        elif cell in ("69", "78", "83", "87"):
            cell = chr(int(cell))
        elif cell in ("-", "-1", "+", "+1"):
            return -1 if cell[0] == "-" else 1
    return side_sign(cell, axis)


class Hemispheres:
    """Finds such columns by their cells. `places` has the index of each coordinate that is read."""

    def __init__(self, columns: TextColumns, places: dict[str, int]) -> None:
        self._columns, self._places = columns, places
        self._candidates = {axis: [i for i in columns.spare if self._may_be(i, axis)] for axis in places}
        self.indices = [index for own in self._candidates.values() for index in own]

    def _is_named(self, index: int, axis: str) -> bool:
        name = "".join(self._columns.words(index))
        return re.fullmatch(_NAMES[axis], name) is not None or name in ("hemisphere", "hemispheres", "quadrant")

    def _may_be(self, index: int, axis: str) -> bool:
        # Until it has a fix, a receiver leaves the letters blank.
        sample = self._columns.sample(index)
        has_letters = any(side_sign(cell, axis) for cell in sample)
        return has_letters or self._is_named(index, axis) or not sample

    def _signs(self, axis: str) -> dict[int, Floats]:
        """For each column that holds this axis's letters, the sign of each row: 0 for any other text, NaN if blank."""
        found = {}
        for index in self._candidates[axis]:
            is_named = self._is_named(index, axis)
            signs = self._columns.coded(index, lambda c: np.nan if is_missing(c) else _sign(c, axis, is_named))  # noqa: B023
            if np.sum(np.abs(signs) == 1) > 10 * np.sum(signs == 0):
                found[index] = signs
        return found

    def _chosen(self, axis: str, found: dict[str, dict[int, Floats]]) -> int | None:
        """By its name, or by standing next to the coordinate, or as one of the only pair. NMEA has other N, S and E."""
        own, place = found[axis], self._places[axis]
        named = [index for index in own if self._is_named(index, axis)]
        beside = [index for index in (place + 1, place - 1) if index in own and self._columns.layout.is_numbered]
        is_pair = len(found) == 2 and all(found.values()) and len(own) == 1
        return next(iter(named or beside or list(own) * is_pair), None)

    def signed(self, file: str, values: dict[str, Floats]) -> tuple[dict[str, Floats], list[Finding]]:
        """The coordinates, made negative in the south and west. One that is negative already stays so."""
        found, label = {axis: self._signs(axis) for axis in self._places}, self._columns.layout.label
        signed, done, findings = {}, [], []
        for axis in self._places:
            index, side, is_positive = self._chosen(axis, found), AXES[axis][1], values[axis] > 0
            if index is None:
                doubts = [i for i, signs in found[axis].items() if (signs < 0).any()]
                doubts += [i for i in self._candidates[axis] if self._is_unread(i, axis, found)]
                if doubts and not (values[axis] < 0).any():
                    message = f"{file}: the {axis} is read as positive, but {label(doubts[0])} may give its hemisphere"
                    fix = f"If it is {side}, give it a unit such as -1 deg"
                    findings.append(Finding("column_unread", message, fix))
                continue
            signs = found[axis][index]
            if (turned := is_positive & (signs < 0)).any():
                # With no letter, a value could be on either side, unless every other row is on one.
                unknown = is_positive & (np.abs(signs) != 1) if (signs > 0).any() else np.zeros(len(signs), bool)
                turned |= is_positive & ~(signs > 0)
                signed[axis] = np.where(unknown, np.nan, np.where(turned, -values[axis], values[axis]))
                done.append(f"the {axis} is {side} where {label(index)} says so")
        if done:
            message = f"{file}: the hemisphere is read from a column of letters: {', and '.join(done)}"
            findings.append(Finding("convention_assumed", message))
        return signed, findings

    def _is_unread(self, index: int, axis: str, found: dict[str, dict[int, Floats]]) -> bool:
        """Whether a column has a hemisphere's name, and a few codes that we do not know."""
        codes = {cell.strip() for cell in self._columns.cells[index]} - {"", "0"}
        is_known = any(index in own for own in found.values())
        return self._is_named(index, axis) and not is_known and 0 < len(codes) <= 2
