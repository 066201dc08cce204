"""What the user has said of the logs by flags, and the questions that those flags answer."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.parameters import NED, XYZ
from trajrecon.formats.contents import ListedColumn
from trajrecon.formats.delimited.header import Heading, normalized
from trajrecon.formats.delimited.packed_angles import Packing
from trajrecon.formats.delimited.units import scaled_factor

MEANINGS = {
    "time": "s",
    **{f"specific_force_{axis}": "m/s^2" for axis in XYZ},
    **{f"angular_rate_{axis}": "rad/s" for axis in XYZ},
    **{"axial_force": "m/s^2", "latitude": "rad", "longitude": "rad", "height": "m"},
    **{f"velocity_{axis}": "m/s" for axis in NED},
    **{"pressure": "Pa", "pressure_altitude": "m", "indicated_airspeed": "m/s"},
    **{f"magnetic_field_{axis}": "T" for axis in XYZ},
}
"""What a column can be, with its SI unit."""
NOTHING = "none"
DATUMS = ("sea", "ellipsoid")
_FORM = 'Write it as in --column "ALT=height [ft]", or with its file, --column "gps.csv:ALT=height [ft]"'


@dataclass(frozen=True)
class Stated:
    """One --column."""

    text: str
    column: str
    meaning: str
    unit: str | None

    @classmethod
    def parse(cls, text: str) -> "Stated":
        column, _, rest = (part.strip() for part in text.rpartition("="))
        heading = Heading.parse(rest)
        meaning = normalized(heading.name)
        if not column or not meaning:
            raise InputError(f'--column "{text}" does not give a column and its meaning. {_FORM}')
        if meaning not in (choices := [*MEANINGS, NOTHING]):
            raise InputError(f'--column "{text}" has an unknown meaning. {suggest(meaning, choices)}')
        if heading.unit and not (meaning.endswith("tude") and Packing.of(heading.unit)):
            try:
                scaled_factor(heading.unit, MEANINGS.get(meaning, "1"))
            except InputError as error:
                raise InputError(f'--column "{text}": {error}') from None
        return cls(text, column, meaning, heading.unit)

    def is_about(self, path: Path, column: ListedColumn, number: int) -> bool:
        names = [own for own in (column.name, str(number), str(column.pick)) if own]
        names += [f"{file}:{name}" for file in (path.name, path) for name in names]
        return Heading.parse(self.column).name in names or self.column in names


@dataclass
class Answers:
    """The flags of `init` that say what a file does not."""

    heights: str | None = None
    """One of DATUMS, for a receiver's heights that are not labelled."""
    columns: Sequence[Stated] = ()
    offsets: Sequence[str] = ()
    """Each --offset, as typed."""
    used: set[Stated | str] = field(default_factory=set)

    @classmethod
    def parse(cls, heights: str | None, columns: Sequence[str], offsets: Sequence[str] = ()) -> "Answers":
        if heights is not None and heights not in DATUMS:
            raise InputError(f"--heights {heights} is not known. Give --heights sea or --heights ellipsoid")
        return cls(heights, [Stated.parse(text) for text in columns], offsets)

    def about(self, path: Path, column: ListedColumn, number: int) -> Stated | None:
        found = [own for own in self.columns if own.is_about(path, column, number)]
        if len({(own.meaning, own.unit) for own in found}) > 1:
            raise InputError(f'--column "{found[0].text}" and "{found[1].text}" are about one column. Keep one')
        self.used.update(found)
        return found[0] if found else None

    def is_above_sea(self, label: str, assumed: list[str]) -> bool:
        """For the heights with this label, whose datum the file does not give."""
        self.used.add("heights")
        if self.heights is None:
            assumed.append(f"{label}: the heights are above sea level. If not, add --heights ellipsoid")
        return self.heights != "ellipsoid"

    def refuse_unused(self) -> None:
        for own in (own for own in self.columns if own not in self.used):
            raise InputError(
                f'--column "{own.text}" names no column of these tables. `trajrecon check FILE` lists them'
            )
        if self.heights and "heights" not in self.used:
            raise InputError("--heights is for a receiver's heights with no stated datum, and these logs have none")


def flag(path: Path, column: str, meaning: str, unit: str = "") -> str:
    """The --column that says this, ready for a shell."""
    return "--column " + shlex.quote(f"{path.name}:{column}={meaning}" + f" [{unit}]" * bool(unit))
