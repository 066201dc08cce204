"""What the estimator asks of an instrument that observes a vehicle."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, StrictBool, model_validator

from trajrecon.core.arrays import Codes, Flags, Floats, Integers, bundle
from trajrecon.core.errors import Key, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import Instrument, named
from trajrecon.core.noise import NoiseChange, NoiseSchedule
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Offset, SettingError, Settings, UnusedKey
from trajrecon.core.table import DataSource, Table
from trajrecon.core.windows import NoiseStep, Window
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion

UNAFFECTED = "no channel in use is affected"
CORRELATED = "correlated_"
SCALE, ADDED = "noise_scale", "noise_added"
"""Fields (k, channels) of data that conditioning has altered: a factor on each sigma, and a variance then added."""
PARTNER = "partner."
"""Before the names of the errors and tables that a sensor has from its `partner`."""
Value = TypeVar("Value")

TIME_BIAS, LEVER_ARM = ErrorKind("s", may_vary=False), ErrorKind("m", XYZ, may_vary=False)


class Status(IntEnum):
    """What becomes of one channel of one row."""

    ABSENT = 0
    USED = 1
    REJECTED = 2
    WITHHELD = 3
    EXCLUDED = 4
    OUTSIDE = 5
    """Its time is before or after the vehicle's flight."""


@bundle
class Observations:
    """A sensor's checked data."""

    time: Floats  # (k,) the time tags
    channels: tuple[str, ...]
    status: Codes  # (k, channels)
    fields: Mapping[str, Floats]
    """Whatever the model needs of each row."""
    tables: Mapping[str, Floats] = field(default_factory=dict)
    """What the model has tabulated once for all rows."""
    reference: Floats | None = None
    """The trajectory of its `Calibration`, as rows of a time and an inertial state. It is not stored."""
    sensor: str = ""
    """Its name in the mission."""

    @property
    def used_times(self) -> Floats:
        """The tags of the rows in which any channel is used."""
        return np.asarray(self.time[(self.status == Status.USED).any(axis=1)])

    def take(self, rows: Integers) -> "Observations":
        fields = {name: values[rows] for name, values in self.fields.items()}
        return replace(self, time=self.time[rows], status=self.status[rows], fields=fields)


@bundle
class Comparison:
    """The residuals and partials of k rows about a nominal motion.

    Entries for absent channels mean nothing, and may be NaN.
    """

    residual: Floats  # (k, channels) measured less predicted
    covariance: Floats  # (k, channels, channels) of the noise
    by_motion: Floats  # (k, channels, 12) partials of the prediction
    by_error: Mapping[str, Floats]  # (k, channels, components) for each wanted error
    by_dynamics: Mapping[str, Floats] = field(default_factory=dict)
    """The same for errors of the dynamics that it depends on other than through the motion."""


class Calibration(Settings):
    """A window in which a sensor is compared with a trajectory from elsewhere, and not with the estimate."""

    reference: DataSource
    window: Window

    @model_validator(mode="after")
    def _is_one_span(self) -> Self:
        if self.window.channels is not None or not np.isfinite([self.window.start, self.window.end]).all():
            raise SettingError("give a start and an end, as in [0 s, 60 s]", "window")
        return self


class Sensor(Instrument):
    """An instrument that observes a vehicle:  measured = h(motion, errors) + noise.

    A model declares what it has and what it depends on, and is given that. `compare` is h and its partials.
    """

    CHANNELS: ClassVar[Mapping[str, str]]
    """The channels that the model can have, and their SI units."""
    FIELDS: ClassVar[Mapping[str, str]]
    """The units of the fields and tables of its Observations."""
    DEPENDS_ON: ClassVar[Collection[str]] = ("position", "velocity")
    """The parts of the motion at its own place that it reads, and whether it needs the air."""
    SENSES_INCREMENTS: ClassVar[bool] = False
    """Whether the dynamics take it as a further source of increments, so that its rows follow from the phases."""
    LOCATES: ClassVar[bool] = True
    """Whether its agreeing with the estimate vouches for where the vehicle is."""
    FEELS_THE_FLOW: ClassVar[bool] = False
    """Whether it reads the velocity through the air. Only then is it simulated in air drawn by `atmosphere.sigma`."""
    HAS_GAIN: ClassVar[bool] = True
    """Whether its errors could trade against the size of the flight. Those of one that reads a direction cannot."""
    NOISE_KIND: ClassVar[Literal["own", "difference", "allowance"]] = "own"
    """Whether its rows hold noise of their own, the difference of two IMUs', or none, with only an allowance for it."""

    COLUMN_CHANNELS: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The channels that a column goes into, where that is not just the one of its own name."""
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {}
    """For an error, or one of its components, that affects only some channels: those channels."""
    LAGS: ClassVar[Collection[str]] = ()
    """The errors that add to `time_bias` for the channels that they affect."""
    COUNTED: ClassVar[Collection[str]] = ()
    """The channels that may be means over `count_intervals`. See `sensors.counts`."""
    NOISE_KEYS: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The channels of each key under `noise`, where that is not just the one of its own name."""

    target: str
    channels: list[str] | None = Field(None, min_length=1)
    withhold: list[Window] = Field(default_factory=list)
    check_only: StrictBool = False

    @model_validator(mode="after")
    def _knows_its_channels(self) -> Self:
        if self.check_only and self.withhold:
            raise SettingError("`check_only` already withholds every row. Remove one", "withhold")
        for name in self.channels or ():
            if name not in self.CHANNELS:
                raise SettingError(f"unknown channel '{name}'. {suggest(name, self.CHANNELS)}", "channels")
        self.check_windows(self.withhold, "withhold")
        return self

    @property
    def vehicles(self) -> tuple[str, ...]:
        """Its target; then, if another vehicle carries it, that one. It then sees only their relative motion."""
        return (self.target,)

    @property
    def partner(self) -> str | None:
        """Another sensor whose errors and tables its readings depend on."""
        return None

    def with_partner(
        self, owners: tuple[str, ...], of: Callable[[tuple[str, ...]], Mapping[str, Value]]
    ) -> Mapping[str, Value]:
        """What `of` gives for the owners of its errors, and under `PARTNER` what it gives for its partner."""
        if self.partner is None:
            return of(owners)
        return {**of(owners), **{PARTNER + name: value for name, value in of((self.partner,)).items()}}

    def among(self, sensors: Mapping[str, Instrument]) -> Self:
        """Itself, with what it needs to know of the mission's other sensors."""
        return self

    def count_intervals(self, observations: Observations) -> Floats:
        """For each row, the time up to its tag over which the `COUNTED` channels are means. Zero is an instant."""
        return np.zeros(len(observations.time))

    def lag_of(self, channel: str) -> str | None:
        """The error by which this channel is later than the sensor's clock, if the mission lists one."""
        return next((error for error in self.LAGS if error in self.errors and channel in self.AFFECTS[error]), None)

    def channel_names(self) -> Sequence[str]:
        return list(self.CHANNELS)

    def channels_from(self, column: str) -> tuple[str, ...]:
        return self.COLUMN_CHANNELS.get(column, (column,) if column in self.CHANNELS else ())

    def channel_unit(self, column: str, columns: Mapping[str, Floats], body: Body) -> Floats | float:
        """How much of its channel one unit of a column makes, in each row."""
        return 1.0

    def signals(self, columns: Iterable[str]) -> list[str]:
        signals = super().signals(columns)
        return [name for name in signals if self.channels_from(name)] or signals

    def columns_of(self, name: str) -> list[str]:
        return named(name, super().signals(self.COLUMNS)) or [
            c for c in self.COLUMNS if self.channels_from(c) == (name,)
        ]

    def channels_of(self, name: str) -> list[str]:
        """The channels that a name in a step's `channels` stands for."""
        return named(name, self.CHANNELS) or [
            each for column in self.columns_of(name) for each in self.channels_from(column)
        ]

    def noise_units(self, name: str) -> list[str]:
        return [self.CHANNELS[channel] for channel in self.channels_of(name)]

    @classmethod
    @cache
    def noise_groups(cls) -> Mapping[str, tuple[str, ...]]:
        """The channels that have noise of their own, by their key under `noise`."""
        grouped = {channel for channels in cls.NOISE_KEYS.values() for channel in channels}
        alone = {channel: (channel,) for channel in cls.CHANNELS if channel not in grouped}
        return {**cls.NOISE_KEYS, **alone} if cls.NOISE_KIND == "own" else {}

    def own_errors(self) -> dict[str, ErrorKind]:
        """Any noise can have a correlated part, which adds to the reading: the error `correlated_<key>`.

        These are left out unless the mission lists one, as each error costs a little in every comparison.
        """
        kinds = self.error_kinds()
        for key, channels in (
            self.noise_groups().items() if any(name.startswith("corr") for name in self.errors) else ()
        ):
            components = tuple(channel.removeprefix(f"{key}_") for channel in channels) if channels[1:] else ("",)
            kinds.setdefault(CORRELATED + key, ErrorKind(self.CHANNELS[channels[0]], components))
        return kinds

    def correlated_partials(self, channels: Sequence[str]) -> dict[str, Floats]:
        """(channels, components) for each correlated error that it lists: 1 where a component adds to a channel."""
        listed = {name.partition(".")[0] for name in self.errors} - self.ERRORS.keys()
        groups = {CORRELATED + key: own for key, own in self.noise_groups().items() if CORRELATED + key in listed}
        return {error: np.equal.outer(channels, own).astype(float) for error, own in groups.items()}

    def barred(self, column: str, time: Floats, columns: Mapping[str, Floats]) -> Flags:
        barred: Flags = columns.get("on_track", np.ones(len(time))) == 0
        for window in (*self.exclude, *self.withhold):
            if window.channels is None or set(window.channels) & set(self.channels_from(column) or self.CHANNELS):
                barred |= window.covers(time)
        return barred

    def noise_schedule(self, channels: Sequence[str]) -> NoiseSchedule:
        def places(step: NoiseStep) -> list[int]:
            chosen = [each for name in step.channels or self.CHANNELS for each in self.channels_of(name)]
            return [index for index, channel in enumerate(channels) if channel in chosen]

        return NoiseSchedule(self.noise_steps, [self.CHANNELS[channel] for channel in channels], places)

    def conditioned_noise(self, observations: Observations, covariance: Floats) -> Floats:
        """The covariance that `compare` gave, with the `noise` steps and what altering the values has cost."""
        if self.noise_steps:
            covariance = self.noise_schedule(observations.channels).at(observations.time).covariance(covariance)
        if SCALE in observations.fields:
            covariance = NoiseChange(observations.fields[SCALE], observations.fields[ADDED]).covariance(covariance)
        return covariance

    def statuses(self, time: Floats, present: Flags) -> Codes:
        """Apply `channels`, `withhold` and `exclude` to the points (k, all channels) that hold a value."""
        status = np.full(present.shape, Status.WITHHELD if self.check_only else Status.USED, np.uint8)
        for windows, mark in ((self.withhold, Status.WITHHELD), (self.exclude, Status.EXCLUDED)):
            for window in windows:
                status[window.covers(time)[:, None] & self._among(window.channels)] = mark
        status[~(present & self._among(self.channels))] = Status.ABSENT
        return status

    def _among(self, names: list[str] | None) -> Flags:
        return np.array([names is None or name in names for name in self.CHANNELS])

    def observations(self, time: Floats, status: Codes, fields: Mapping[str, Floats]) -> Observations:
        """Observations with only those channels that have a value somewhere."""
        kept = (status != Status.ABSENT).any(axis=0)
        channels = tuple(name for name, keep in zip(self.CHANNELS, kept, strict=True) if keep)
        return Observations(time, channels, np.ascontiguousarray(status[:, kept]), fields)

    @abstractmethod
    def channels_with_noise(self) -> list[str]:
        """Those for which the mission states a noise, and so expects data."""

    def calibrated_by(self) -> Calibration | None:
        return None

    def in_use(self, observations: Observations) -> set[str]:
        """Those of the names in `AFFECTS` that the data have."""
        return set(observations.channels)

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        """The keys that these data leave with nothing to do. Those that are stated earn a warning."""
        in_use = self.in_use(observations)
        for key in self.errors:
            affected = self.AFFECTS.get(key) or self.AFFECTS.get(key.partition(".")[0])
            if affected and in_use.isdisjoint(affected):
                yield f"errors.{key}", UNAFFECTED
        for error, partials in self.correlated_partials(observations.channels).items():
            if not partials.any():
                yield f"errors.{error}", UNAFFECTED

    def review(self, observations: Observations, body: Body) -> Iterator[Finding]:
        """Other findings about its settings, given these data. Unlike `prepare`, this runs again if `errors` change."""
        windows = [(window.KEY, name, [name]) for window in self.exclude for name in window.channels or ()]
        windows += [("withhold", name, [name]) for window in self.withhold for name in window.channels or ()]
        windows += [
            ("noise", name, self.channels_of(name)) for step in self.noise_steps for name in step.channels or ()
        ]
        for label, name, channels in () if self.channels else windows:
            if set(channels).isdisjoint(observations.channels):
                present = ", ".join(observations.channels)
                message = f"the `{label}` window has no effect on {name}, as the channels of these data are {present}"
                yield Finding("unused_key", message, "Name those")

    def review_air(self, observations: Observations, body: Body, uncertain: Flags) -> Iterator[Finding]:
        """Findings about the air that it takes as exact, given which of the vehicle's five errors of it are not."""
        return iter(())

    def light_time(self, time: Floats, position: Floats, body: Body) -> Floats | float:
        """About how long before each true time the vehicle was where the row shows it, given roughly where it is."""
        return 0.0

    def attitude_key(self) -> Key:
        """The key, if any, that makes it depend on the vehicle's attitude."""
        return ("type",) if {"attitude", "angular_rate"} & set(self.DEPENDS_ON) else ()

    def tabulate(self, body: Body, files: Mapping[Key, Path]) -> dict[str, Floats]:
        """The tables of its Observations. `files` are those of `files()`."""
        return {}

    def positions(self, observations: Observations, values: ErrorValues, body: Body) -> tuple[Floats, Floats]:
        """True times and rough body-fixed positions from the rows alone, from which a flight can start itself."""
        return np.zeros(0), np.zeros((0, 3))

    def still_until(self, time: float) -> float:
        """Until when it knows its target to be at rest, from this time on."""
        return time

    @abstractmethod
    def prepare(self, table: Table, body: Body) -> Observations:
        """Check the data, and keep what `compare` needs."""

    @abstractmethod
    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """Residuals and partials, given the motion at each row's true time less its light time."""

    @abstractmethod
    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """The columns, besides time, that it would give. `blank` has the tags and the tables. NaN is no reading."""


class Mounted(Sensor):
    """A sensor that reads the motion of its own place on the vehicle."""

    lever_arm: Offset = (0, 0, 0)

    def attitude_key(self) -> Key:
        estimated = [("errors", key) for key in self.errors if key.startswith("lever_arm")]
        return super().attitude_key() or (("lever_arm",) if any(self.lever_arm) else next(iter(estimated), ()))


def is_compared(status: Codes) -> Flags:
    """Which points get a residual."""
    return (status >= Status.USED) & (status <= Status.WITHHELD)
