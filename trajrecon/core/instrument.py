"""The settings that every entry under `sensors` shares."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE, time_grid
from trajrecon.core.errors import Key, suggest
from trajrecon.core.parameters import ErrorKind, ErrorSettings
from trajrecon.core.settings import Duration, SettingError, Settings, Time
from trajrecon.core.table import DataSource
from trajrecon.core.windows import Exclusion, Fault, HandEdit, NoiseStep, Step, Window

MEANS = ("count_interval", "range_modulus", "frequency_ramp")
"""The columns that say by what means a row's range and rate were measured."""
_GRADES = ("sigma_", "correlation_", "figure_of_merit", "on_track", "clipping", "gyro_clipping", "accel_clipping")
QUALIFIERS = (*_GRADES, *MEANS)
"""How the names begin of the columns that say how the measurements were made, and how good they are."""


def _chosen(given: Any, info: ValidationInfo, key: str, kinds: Mapping[str, type[Window]], example: str) -> Any:
    if not isinstance(given, dict) or key not in given:
        raise SettingError(f"needs a `{key}`, as in {{{key}: {example}}}. {suggest(given, kinds)}")
    if (kind := str(given[key])) not in kinds:
        raise SettingError(f"unknown {key} '{kind}'. {suggest(kind, kinds)}", key)
    return kinds[kind].model_validate(given, context=info.context)


def _chosen_step(given: Any, info: ValidationInfo) -> Any:
    from trajrecon.core.steps import STEPS

    return _chosen(given, info, "step", STEPS, "held")


def _chosen_fault(given: Any, info: ValidationInfo) -> Any:
    from trajrecon.core.faults import FAULTS

    return _chosen(given, info, "fault", FAULTS, "dropout")


def named(name: str, choices: Iterable[str]) -> list[str]:
    """The choice of that name, or else the components of the vector of that name."""
    choices = list(choices)
    return [name] if name in choices else [each for each in choices if each.rpartition("_")[0] == name != ""]


class Schedule(Settings):
    """When a sensor without data would measure. It defaults to the whole flight."""

    every: Duration
    start: Time | None = None
    end: Time | None = None
    faults: list[Annotated[Fault, BeforeValidator(_chosen_fault)]] = Field(default_factory=list)
    streams: dict[str, Annotated[list[Window], Field(min_length=1)]] = Field(default_factory=dict)
    """Recordings of the same telemetry, each with the windows in which it was received."""

    @model_validator(mode="after")
    def _streams_can_be_files(self) -> Self:
        for name, windows in self.streams.items():
            if not re.fullmatch(r"\w+", name, re.ASCII):
                raise SettingError("this names a file. Use only letters, digits and _", "streams", name)
            if any(window.channels is not None for window in windows):
                raise SettingError("a stream has whole rows. Lose `channels` by a dropout fault", "streams", name)
        return self

    @property
    def is_spoilt(self) -> bool:
        return bool(self.faults or self.streams)

    def times(self, first: float, last: float) -> Floats:
        start = first if self.start is None else self.start
        times = time_grid(start, last if self.end is None else min(self.end, last), self.every)
        return times[times >= first - TIME_TOLERANCE]


class Instrument(Settings):
    """An entry under `sensors`: an IMU, which drives a vehicle's dynamics, or a sensor, which observes them."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]]
    """The errors that the model depends on: its own, and any of its vehicle's."""
    COLUMNS: ClassVar[Mapping[str, str]]
    """The columns that its data can have besides time, and their SI units."""
    NEEDS_DATA: ClassVar[bool] = True

    type: str
    data: DataSource | None = None
    schedule: Schedule | None = None
    exclude: list[Exclusion] = Field(default_factory=list)
    conditioning: list[Annotated[Step, BeforeValidator(_chosen_step)]] = Field(default_factory=list)
    errors: dict[str, ErrorSettings] = Field(default_factory=dict)

    @classmethod
    def error_kinds(cls, of_vehicle: bool = False) -> dict[str, ErrorKind]:
        """Its own errors, or else those of its vehicle that it depends on."""
        return {name: kind for name, kind in cls.ERRORS.items() if kind.of_vehicle == of_vehicle}

    def own_errors(self) -> dict[str, ErrorKind]:
        """Those that its `errors` can list."""
        return self.error_kinds()

    def blocks(self) -> dict[Key, DataSource]:
        """Its blocks of `data`, each by its key. Only an IMU can have several."""
        return {("data",): self.data} if self.data else {}

    def reading(self, source: DataSource) -> DataSource:
        """One of its blocks, with what the file's reader must know of the instrument."""
        return source

    def files(self) -> dict[Key, str]:
        """The files that it reads, as written, by the key that names each."""
        files: dict[Key, str | None] = {(*key, "file"): block.file for key, block in self.blocks().items()}
        files |= {("conditioning", index, "data", "file"): step.file() for index, step in enumerate(self.conditioning)}
        return {key: file for key, file in files.items() if file is not None}

    def signals(self, columns: Iterable[str]) -> list[str]:
        """Those of the columns that hold measurements, as opposed to saying how good they are."""
        return [name for name in columns if not name.startswith(QUALIFIERS)]

    def columns_of(self, name: str) -> list[str]:
        """The columns that a name in a step's `channels` stands for."""
        return named(name, self.signals(self.COLUMNS))

    def channel_names(self) -> Sequence[str]:
        """The names that a window's `channels` can have."""
        return list(self.COLUMNS)

    def noise_units(self, name: str) -> list[str]:
        """The unit of the noise of each channel that a name stands for."""
        return []

    def jumps(self, column: str) -> Sequence[Window]:
        """The windows at whose ends a column of its data jumps, and nothing is wrong."""
        return ()

    def barred(self, column: str, time: Floats, columns: Mapping[str, Floats]) -> Flags:
        """The rows in which the mission keeps a column out of the estimate."""
        barred = np.zeros(len(time), bool)
        for window in self.exclude:
            if window.channels is None or column in window.channels:
                barred |= window.covers(time)
        return barred

    @property
    def noise_steps(self) -> list[NoiseStep]:
        return [step for step in self.conditioning if isinstance(step, NoiseStep)]

    def check_windows(self, windows: Sequence[Window], *key: str) -> None:
        for index, window in enumerate(windows):
            for name in window.channels or ():
                if name not in self.channel_names():
                    message = f"unknown channel '{name}'. {suggest(name, self.channel_names())}"
                    raise SettingError(message, *key, index, "channels")

    def with_edits(self, edits: Sequence[HandEdit], *key: str) -> Self:
        self.check_windows(edits, *key)
        return self.model_copy(update={"exclude": [*self.exclude, *edits]})

    @model_validator(mode="after")
    def _steps_suit_it(self) -> Self:
        self.check_windows(self.exclude, "exclude")
        for index, step in enumerate(self.conditioning):
            if step.file() and self.data is None:
                raise SettingError("there is no `data` to splice this to. Remove it", "conditioning", index)
            is_noise, units = isinstance(step, NoiseStep), []
            for name in step.channels or (self.channel_names() if is_noise else ()):
                own = self.noise_units(name) if is_noise else [self.COLUMNS[c] for c in self.columns_of(name)]
                if step.channels and not own:
                    choices = dict.fromkeys([*self.channel_names(), *self.signals(self.COLUMNS)])
                    known = [c for c in choices if (self.noise_units if is_noise else self.columns_of)(c)]
                    message = f"unknown channel '{name}'. {suggest(name, known)}"
                    raise SettingError(message, "conditioning", index, "channels")
                units += own
            try:
                step.check(units)
            except SettingError as error:
                raise SettingError(str(error), "conditioning", index, *error.key) from None
        return self

    @model_validator(mode="after")
    def _faults_suit_it(self) -> Self:
        for index, fault in enumerate(self.schedule.faults if self.schedule else ()):
            try:
                for name in (name for name in fault.channels or () if not self.columns_of(name)):
                    known = [c for c in dict.fromkeys([*self.channel_names(), *self.COLUMNS]) if self.columns_of(c)]
                    raise SettingError(f"unknown channel '{name}'. {suggest(name, known)}", "channels")
                if fault.WRITES and fault.WRITES not in self.COLUMNS:
                    lacking = fault.WRITES.replace("_", " ")
                    raise SettingError(f"a {self.type} has no {lacking}. Use a `noise` step under `conditioning`")
                fault.check([self.COLUMNS[c] for name in fault.channels or () for c in self.columns_of(name)])
            except SettingError as error:
                raise SettingError(str(error), "schedule", "faults", index, *error.key) from None
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.data is None and self.schedule is None and self.NEEDS_DATA:
            raise SettingError("needs its data, as in `data: {file: name.csv}`, or a schedule to simulate")
        if self.data is not None and self.schedule is not None:
            raise SettingError("a sensor has data or a schedule, not both. Remove one", "schedule")
        return self
