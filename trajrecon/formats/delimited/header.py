"""The names and units in a table's header."""

import re
from dataclasses import dataclass
from functools import lru_cache

from trajrecon.formats.delimited.cells import SPACES, comment_text, filled_width, split

_NAME_AND_UNIT = re.compile(r"([^\[]*)\[(.*)\]|([^(]*)\((.*)\)")
_WORD_AND_UNIT = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\s*\[[^\]]*\]|\s*\(\S*\))?\S*|\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t|(?<=[\])])\s")
_LEADING_UNIT = re.compile(
    r"[\[(]?([mun\u00b5\u03bc]?s|sec|seconds?|min|h|UTC|TAI|GPS|TT|k?m|ft|(?i:.*hh:mm:ss.*))[\])]?"
)


@lru_cache(1024)
def normalized(name: str) -> str:
    """A name without regard to letter case, or to spaces and hyphens in place of underscores."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass(frozen=True)
class Heading:
    """One cell of the header."""

    text: str
    name: str
    unit: str | None
    unit_below: str | None = None
    """What a row of units gives, if the header has another."""

    @classmethod
    def parse(cls, text: str) -> "Heading":
        """From `name [unit]`, `name (unit)` or a bare name."""
        match = _NAME_AND_UNIT.fullmatch(text)
        if match is None:
            return cls(text, text, None)
        name, unit = (part.strip() for part in match.groups() if part is not None)
        return cls(text, name.rstrip("_ "), "1" if unit == "-" else unit or None)

    def is_called(self, name: str) -> bool:
        return bool(self.text) and normalized(name) in (normalized(self.name), normalized(self.text))


def readings(line: str, delimiter: str) -> list[list[Heading]]:
    """The ways to read a line, which may be a comment, as a header with this delimiter."""
    line = (comment_text(line) or line).lstrip("\ufeff")
    if delimiter == SPACES:
        words = [quoted or bare for quoted, bare in _WORD_AND_UNIT.findall(line)]
        splits = [words, _WIDE_GAP.split(line.strip())]
    else:
        splits = [split(line, delimiter) or []]
    return [_with_indices([Heading.parse(cell.strip()) for cell in cells[: filled_width(cells)]]) for cells in splits]


def _with_indices(headings: list[Heading]) -> list[Heading]:
    """In gyro[0], gyro[1] and gyro[2], the brackets hold no units."""
    vectors = {own.name for own in headings if own.unit == "2"}
    return [Heading(h.text, h.text, None) if h.name in vectors and (h.unit or "").isdecimal() else h for h in headings]


def is_units_row(cells: list[str], time_index: int) -> bool:
    return time_index < len(cells) and _LEADING_UNIT.fullmatch(cells[time_index]) is not None


def _units_of(cells: list[str]) -> list[str | None]:
    bare = [cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells]
    return ["1" if unit == "-" else unit or None for unit in bare]


def with_units(headings: list[Heading], cells: list[str]) -> list[Heading]:
    """Headings completed by a row of units that stands below them."""
    units = _units_of(cells) + [None] * len(headings)
    return [
        Heading(each.text, each.name, each.unit or unit, unit if each.unit and unit != each.unit else None)
        for each, unit in zip(headings, units, strict=False)
    ]


def is_other_header(line: str, delimiter: str, headings: list[Heading]) -> bool:
    """Whether a comment is a header that has these columns in another order, or in other units."""
    names = [normalized(each.name) for each in headings]
    for others in readings(line, delimiter):
        other_names = [normalized(each.name) for each in others]
        if len(others) == len(names) and sum(name in names for name in other_names if name) > max(len(names) / 2, 1):
            units = [(ours.unit, theirs.unit) for ours, theirs in zip(headings, others, strict=True)]
            return other_names != names or any(a and b and a.lower() != b.lower() for a, b in units)
    return False
