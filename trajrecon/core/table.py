"""A table of data: how a mission names one, and what reading it gives."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StrictInt, StrictStr, field_validator, model_validator

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.errors import InputError, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.settings import (
    Angle,
    Elevation,
    GeoidHeight,
    Length,
    SettingError,
    Settings,
    Time,
    quantity,
)

_TIME_KEYS = ("scale", "format", "week_from", "date_from", "first_date", "offset")
_SCALES = ("UTC", "TAI", "GPS", "TT")
_FORMAT_SCALES = {"unix": "UTC", "gps": "GPS", "time_of_week": "GPS", "time_of_day": None}
_KEY_FORMATS = {"week_from": "time_of_week", "date_from": "time_of_day"}


class Column(Settings):
    """Where one of our columns is in a file with other headers. The keys after `unit` are for the time alone."""

    source: StrictInt | StrictStr = Field(alias="from")
    unit: str | None = None
    scale: str | None = None
    format: Literal["unix", "gps", "time_of_week", "time_of_day"] | None = None
    """What numbers count from, if not from time zero."""
    week_from: StrictInt | StrictStr | None = None
    date_from: StrictInt | StrictStr | None = None
    first_date: str | None = None
    offset: Time = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, given: Any) -> Any:
        return _with_implied_keys(given) if isinstance(given, dict) else {"from": given}

    @field_validator("first_date", mode="before")
    @classmethod
    def _date_as_text(cls, given: Any) -> Any:
        return given if given is None else str(given)

    @field_validator("source", "week_from", "date_from", mode="before")
    @classmethod
    def _name_or_number(cls, given: Any) -> Any:
        if isinstance(given, str) or (type(given) is int and given >= 1):
            return given
        raise SettingError("expected a header name, or a column number counted from 1")


def _with_implied_keys(given: dict[str, Any]) -> dict[str, Any]:
    """A column's keys with the `format` and `scale` that the others imply. Contradictions are refused."""
    keys = {key: value for key, value in given.items() if value is not None or key not in _TIME_KEYS}
    for key, choices in (("scale", _SCALES), ("format", tuple(_FORMAT_SCALES))):
        if key in keys:
            choice = next((each for each in choices if each.lower() == str(keys[key]).lower()), None)
            if choice is None:
                raise SettingError(f"unknown {key} '{keys[key]}'. {suggest(keys[key], choices)}", key)
            keys[key] = choice
    dating = [key for key in (*_KEY_FORMATS, "first_date") if key in keys]
    if len(dating) > 1:
        raise SettingError(f"`{dating[0]}` and `{dating[1]}` both give the date. Keep one", dating[1])
    for key in dating:
        formats = [_KEY_FORMATS[key]] if key in _KEY_FORMATS else ["time_of_day", "time_of_week"]
        if keys.setdefault("format", formats[0]) not in formats:
            raise SettingError(f"`{key}` does not go with `format: {keys['format']}`. Remove one", key)
    scale = _FORMAT_SCALES.get(keys.get("format", ""))
    if scale and keys.setdefault("scale", scale) != scale:
        raise SettingError(f"{keys['format']} times are in {scale}, not {keys['scale']}. Remove `scale`", "scale")
    return keys


class ClockStep(Settings):
    """The clock was set forward `by` so much, or back if that is negative, just after it read `at`."""

    at: Time
    by: Annotated[float, quantity("s")]


class Origin(Settings):
    """The place from which a file's local coordinates are measured. Its height is above the ellipsoid."""

    latitude: Elevation
    longitude: Angle
    height: Length
    axes: Literal["enu", "ned", "neu", "nwu"] | None = None
    """Which way x, y and z point, if the columns are so named."""


class Link(NamedTuple):
    """Who sent the signal that a station receives: the vehicle (1 way), the station itself (2), or another (3)."""

    ways: int
    transmitter: str | None = None
    asked: tuple[str, ...] = ()
    """The channels for which the mission states a noise, or that it lists."""


class DataSource(Settings):
    """The `data` block of a sensor. `file` is absolute once the mission is loaded."""

    file: str
    reader: StrictStr | None = None
    """The name of the reader of logs to use, in place of one that is chosen by the file's content."""
    sheet: str | None = None
    """The sheet of a workbook, by its name. It is needed only if several have the columns."""
    columns: dict[str, Column] = Field(default_factory=dict)
    factors: dict[str, Annotated[float, quantity("1")]] = Field(default_factory=dict)
    """What multiplies a column, or each of a vector's, whose values are not in the unit that they claim."""
    offsets: dict[str, StrictStr] = Field(default_factory=dict)
    """What is added to a column, after any factor, whose logger has taken something off it."""
    ignore: list[StrictStr] = Field(default_factory=list)
    """Headers that are not read, whatever they are called."""
    damaged_rows: Literal["refuse", "skip"] = "refuse"
    """For a table of text with torn or garbled lines, as a logger leaves them when its power fails."""
    where: dict[str | int, Any] = Field(default_factory=dict)
    geoid_height: GeoidHeight | None = None
    """The height of sea level above the ellipsoid, for a file whose heights are above sea level. With
    `egm96`, that model gives it at each row's place."""
    origin: Origin | None = None
    two_way: Literal["half", "round_trip"] | None = None
    """How much of a two-way path the ranges of a TDM measure, which its standard leaves open."""
    clock_steps: list[ClockStep] | None = None
    """Where the clock was set, in order. If this is given, even as an empty list, no other step is looked for."""
    _link: Link | None = None

    @field_validator("columns", mode="before")
    @classmethod
    def _time_keys_on_time_alone(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for name, column in given.items():
            if name != "time" and isinstance(column, dict):
                for key in _TIME_KEYS:
                    if key in column:
                        raise SettingError(f"`{key}` is for the time column only. Remove it", name, key)
        time = given.get("time")
        return given | {"time": {"from": "time", **time}} if isinstance(time, dict) else given

    @property
    def is_mapped(self) -> bool:
        """Whether any column is taken from one of another name."""
        return any(column.source != name for name, column in self.columns.items())

    @property
    def link(self) -> Link | None:
        """Which of a TDM's ranges and rates are wanted. None if no radar has said."""
        return self._link

    def of_link(self, link: Link) -> Self:
        source = self.model_copy()
        source._link = link
        return source

    def refuse_two_way(self) -> None:
        """For a file that has turned out not to be a TDM."""
        if self.two_way:
            raise InputError(f"is for a CCSDS TDM, which {self.file} is not. Remove it", ("two_way",))


@dataclass(frozen=True)
class Table:
    """Rows in order of strictly increasing time, in SI units and radians. A blank cell is NaN."""

    file: str
    time: Floats
    columns: dict[str, Floats]
    lines: Integers
    """The line of the file, counted from 1, that each row came from."""
    findings: tuple[Finding, ...] = ()
    """What the user should know about how the file was read."""
    row_word: str = "line"
    """What `lines` count: in a file of arrays, rows."""
    reader: type | None = None
    """The class of the `LogReader` that read the file. None for a table of text or a CCSDS message."""
    turn: float = 0.0
    """If the times come from a counter that wrapped, the seconds in one turn of it."""

    def refuse(self, bad: Flags | np.bool_, message: str) -> None:
        """Raise an InputError that names the first of the `bad` rows, if there is one."""
        if bad.any():
            others = int(bad.sum()) - 1
            more = f" (and {others} more)" if others else ""
            raise InputError(f"{self.file}, {self.row_word} {self.lines[bad.argmax()]}{more}: {message}")

    @property
    def reader_faults(self) -> str:
        """To end the refusal of a table that lacks its columns: a plug-in may have failed to read it."""
        return "".join(f". Also, {finding}" for finding in self.findings if finding.code == "reader_warning")


def span_of(time: Floats) -> tuple[float, float]:
    """The span of a finding about the rows at these times."""
    return float(time.min()), float(time.max())
