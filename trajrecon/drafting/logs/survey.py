"""A home-made table's columns: what each means by its name, and its numbers as the file has them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import XYZ
from trajrecon.core.table import Table
from trajrecon.drafting.logs.answers import MEANINGS, NOTHING, Answers, flag
from trajrecon.drafting.logs.as_run import source_of
from trajrecon.drafting.logs.evidence import Verdict
from trajrecon.drafting.logs.stream import Account, Block
from trajrecon.dynamics.imu import triads
from trajrecon.formats.column_names import Axis, axes_of, opposite_names, our_names, split_unit
from trajrecon.formats.contents import ListedColumn
from trajrecon.formats.delimited.cells import is_missing
from trajrecon.formats.delimited.header import normalized
from trajrecon.formats.delimited.packed_angles import Packing
from trajrecon.formats.delimited.units import scaled_factor, stated_unit
from trajrecon.formats.tables import read_table

SPEED = "ground_speed"
"""No sensor reads it, but it shows the unit of a receiver's other speeds."""
FEWEST_ROWS = 10
_INCREMENTS = triads(delta_angle="rad", delta_velocity="m/s")
_SI_UNITS = MEANINGS | _INCREMENTS | {SPEED: "m/s"}
_GAUSS = {"g": "G", "mg": "mG"}
_HINTS = {
    SPEED: r"(?:gps|gnss)?(?:(?:ground|gnd|g|h|horiz(?:ontal)?|horz)?(?:speed|spd)|(?:ground|h|horiz(?:ontal)?|horz)"
    r"v(?:el|elocity)?|sog)",
    "velocity_down": r"(?:gps|gnss)?(?:vert(?:ical)?(?:v|vel|velocity|speed)|vspeed|climb)",
    "height": "h|elev(?:ation)?",
}
"""Names that would mean something else in a radar's file, or are too loose for `run` to remark on."""


@dataclass
class Column:
    """A column that an instrument may have written."""

    listed: ListedColumn
    label: str
    """Its name, or its number if that is needed to pick it."""
    ours: str
    unit: str | None
    """From the header or a flag at first, and from the physics once that has been heard."""
    instrument: str = ""
    is_stated: bool = False
    """Whether a flag gave its meaning."""
    sign: int = 1
    values: Floats = field(default_factory=lambda: np.empty(0))
    """As the file has them."""

    @property
    def factor(self) -> float:
        assert self.unit
        return self.sign * scaled_factor(self.unit, _SI_UNITS[self.ours])

    @property
    def is_live(self) -> bool:
        """A logger may write zeros until an instrument starts, and one value for ever if that then fails."""
        known = self.values[~np.isnan(self.values) & (self.values != 0)]
        return len(known) > 1 and bool(np.ptp(known))

    def entry(self) -> Block | str | int:
        """Under `columns`."""
        if self.sign > 0 and self.listed.unit and self.unit == stated_unit(self.listed.name, self.listed.unit):
            return self.listed.pick
        assert self.unit
        turned = f"-{self.unit}" if self.unit[0].isdigit() else f"-1 {self.unit}"
        return {"from": self.listed.pick, "unit": self.unit if self.sign > 0 else turned}


@dataclass
class Survey:
    """The rows of one table, or those of them that one instrument wrote."""

    path: Path
    data: Block
    """What picks those rows and their time."""
    listed: Sequence[ListedColumn]
    columns: list[Column]
    account: Account
    time: Floats = field(default_factory=lambda: np.empty(0))
    """In the order of the file."""
    spoken_for: set[str | int] = field(default_factory=set)
    """The picks of the columns that are read, or said to be left out. The surveys of one table share it."""

    def meaning(self, ours: str) -> list[Column]:
        """Any that a flag has named come first."""
        return sorted((own for own in self.columns if own.ours == ours), key=lambda own: not own.is_stated)

    def triads(self, name: str) -> list[list[Column]]:
        """Each instrument's x, y and z."""
        instruments = dict.fromkeys(column.instrument for column in self.meaning(f"{name}_x"))
        axes = [{column.instrument: column for column in self.meaning(f"{name}_{axis}")[::-1]} for axis in XYZ]
        return [[own[each] for own in axes] for each in instruments if all(each in own for own in axes)]

    def name(self, columns: Sequence[Column]) -> str:
        return f"{self.path.name}: {', '.join(column.label for column in columns)}"

    def say(self, lines: list[str], columns: Sequence[Column], text: str) -> None:
        if (line := f"{self.name(columns)} {'is' if len(columns) == 1 else 'are'} {text}") not in lines:
            lines.append(line)

    def leave_out(self, columns: Sequence[Column], why: str) -> None:
        self.say(self.account.found, columns, f"{why}, and left out")
        self.spoken_for.update(column.listed.pick for column in columns)
        self.columns = [column for column in self.columns if not any(column is own for own in columns)]

    def settle(self, columns: Sequence[Column], verdict: Verdict | None, examples: Sequence[str]) -> None:
        """Give these columns the unit that the physics has shown, or ask for it."""
        if verdict is None:
            first = columns[0]
            answers = " or ".join(flag(self.path, first.label, first.ours, unit) for unit in examples[:2])
            raise InputError(f"{self.name(columns)}: in what unit? The numbers do not show. Add {answers}")
        for column in columns:
            column.unit = verdict.unit
        self.say(self.account.assumed, columns, f"in {verdict.unit}, going by {verdict.words}")

    def read(self, where: dict[str | int, str]) -> tuple["Survey", Table]:
        """A copy with the numbers of these rows. Latitude and longitude are blank where there is no fix."""
        columns, wanted, names = dict(self.data["columns"]), {}, []
        for index, column in enumerate(self.columns):
            is_place = column.ours in ("latitude", "longitude") and column.ours not in wanted
            names.append(name := column.ours if is_place else f"column_{index}")
            wanted[name] = _SI_UNITS[column.ours]
            columns[name] = {"from": column.listed.pick, "unit": column.unit or plain_unit(column)}
        data = self.data | ({"where": where} if where else {})
        table = read_table(source_of(self.path, data | {"columns": columns}), wanted, ordered=False)
        copies = []
        for name, column in zip(names, self.columns, strict=True):
            unit = columns[name]["unit"]
            factor = np.radians(1) if Packing.of(unit) else scaled_factor(unit, wanted[name])
            copies.append(replace(column, values=table.columns[name] / factor))
        return replace(self, data=data, columns=copies, time=table.time), table


def plain_unit(column: Column) -> str:
    """In which to read it while its own is unknown."""
    if column.ours.startswith("magnetic_field"):
        return "uT"
    return "deg" if column.ours in ("latitude", "longitude") else _SI_UNITS[column.ours]


def unit_of(column: ListedColumn, ours: str) -> str | None:
    """The unit that its header gives, if that suits the meaning."""
    if ours in ("latitude", "longitude") and Packing.of(column.unit):
        return column.unit
    for unit in filter(None, (stated_unit(column.name, column.unit), split_unit(f"_ {column.unit or column.name}")[1])):
        unit = _GAUSS.get(unit, unit) if _SI_UNITS[ours] == "T" else unit
        try:
            scaled_factor(unit, _SI_UNITS[ours])
        except InputError:
            continue
        return unit
    return None


def named_columns(path: Path, listed: Sequence[ListedColumn], answers: Answers) -> Iterator[Column]:
    """Those whose meaning a flag gives, or their name."""
    stated = [answers.about(path, column, number) for number, column in enumerate(listed, 1)]
    free = [column.name for column, own in zip(listed, stated, strict=True) if own is None or own.meaning != NOTHING]
    aliases, opposites, axes = our_names(free), opposite_names(free), axes_of(free)
    for column, own in zip(listed, stated, strict=True):
        label, axis = str(column.pick), axes.get(column.name)
        if own and own.meaning != NOTHING:
            instrument = axis.instrument if axis and axis.ours == own.meaning else ""
            yield Column(column, label, own.meaning, own.unit or unit_of(column, own.meaning), instrument, True)
        elif not own and (ours := _meaning(column, axis, aliases, opposites)):
            sign = opposites.get(column.name, (ours, 1))[1]
            yield Column(column, label, ours, unit_of(column, ours), axis.instrument if axis else "", sign=sign)


def _meaning(
    column: ListedColumn, axis: Axis | None, aliases: dict[str, str], opposites: dict[str, tuple[str, int]]
) -> str | None:
    stem = split_unit(column.name)[0]
    options = [aliases.get(column.name), opposites.get(column.name, (None,))[0]]
    options += [ours for ours, pattern in _HINTS.items() if re.fullmatch(pattern, stem)]
    if (ours := normalized(column.name)) in _INCREMENTS and unit_of(column, ours):
        return ours
    is_in_triad = axis and axis.ours == aliases.get(column.name)
    # Alone, `pad_az` is an azimuth, and so is `az` beside an elevation.
    is_force = "acc" in stem or (axis and not axis.instrument and "elevation" not in aliases.values())
    if axis and axis.ours.startswith("specific_force") and is_force and not is_in_triad:
        options.append("axial_force")
    # The unit tells `gx` in g from a gyro, and says what a bare `x` is.
    letter = stem if stem in XYZ else axis.ours[-1] if axis and is_in_triad else None
    letter = None if axis and axis.ours.startswith("magnetic_field") else letter
    by_unit = [f"{triad}_{letter}" for triad in ("specific_force", "angular_rate") if letter]
    options = [ours for ours in by_unit if unit_of(column, ours)] + options
    has_digits = [bool(re.search(r"\d", cell)) for cell in column.cells if not is_missing(cell)]
    is_text = sum(has_digits) < len(has_digits) / 2
    for ours in (ours for ours in options if ours in _SI_UNITS):
        has_other_unit = column.unit and stated_unit(column.name, column.unit) and not unit_of(column, ours)
        if not has_other_unit and (not is_text or ours in ("latitude", "longitude")):
            return ours
    return None
