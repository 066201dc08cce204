"""What the estimator asks of an instrument that drives a vehicle's dynamics, and the phase that it drives."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, TypeAdapter, ValidationInfo, model_validator

from trajrecon.conditioning.denoising import significant_part
from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.gaps import Bridged, bridge_increments, bridge_samples, bridge_totals
from trajrecon.conditioning.sampling import prevailing_step
from trajrecon.conditioning.saturation.treatment import bound, unwrap
from trajrecon.conditioning.screening import Form, Screened, screen
from trajrecon.conditioning.vibration import scatter_levels, vibration_levels
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.clock import Clock
from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import Instrument
from trajrecon.core.noise import NoiseSchedule, excess_spans
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Angle, Elevation, SettingError, Settings, Triple, UnusedKey, triple
from trajrecon.core.table import DataSource, Table
from trajrecon.core.windows import NoiseStep
from trajrecon.dynamics.base import Dynamics, Phase, PhaseContext
from trajrecon.dynamics.record import Record
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import about_z, matrix_from_euler, quaternion_from_matrix

CLOCK_ERRORS = {"time_bias": ErrorKind("s", may_vary=False), "time_drift": ErrorKind("1", may_vary=False)}
_LONG_RECORD = 100_000  # rows
WALKS = ("rad/sqrt(s)",) * 3 + ("m/s/sqrt(s)",) * 3
AngleWalk = Annotated[Triple, triple("rad/sqrt(s)", ">=0")]
VelocityWalk = Annotated[Triple, triple("m/s/sqrt(s)", ">=0")]


def triads(**units: str) -> dict[str, str]:
    """The columns name_x, name_y and name_z for each name, with its unit."""
    return {f"{name}_{axis}": unit for name, unit in units.items() for axis in XYZ}


def _one_block_or_several(given: Any, info: ValidationInfo) -> Any:
    """Pydantic's own union would report a mistake once for each of its members."""
    if given == []:
        raise SettingError("needs a block for each file, as in [{file: gyro.csv}, {file: accel.csv}]")
    if isinstance(given, list):
        return TypeAdapter(list[DataSource]).validate_python(given, context=info.context)
    return None if given is None else DataSource.model_validate(given, context=info.context)


class HasDensity(Protocol):
    """A `noise` block."""

    @property
    def density(self) -> Floats: ...


class AccelNoise(Settings):
    """The white noise of three accelerometers, as the random walk of velocity that it causes."""

    accel: VelocityWalk

    @property
    def density(self) -> Floats:
        """For each of a record's six channels."""
        return np.square([0, 0, 0, *self.accel], dtype=float)


class WhiteNoise(AccelNoise):
    """White noise, as the random walks of angle and velocity that it causes, along the IMU's axes."""

    gyro: AngleWalk

    @property
    def density(self) -> Floats:
        return np.square([*self.gyro, *self.accel], dtype=float)


class Vibration(Settings):
    """How much of the scatter that a record shows beyond that of its quiet times acts as noise, along each axis:

        density(t) = noise^2 + vibration^2 scatter(t).

    White noise has 1. A vibration that the samples resolve mostly cancels in their sum, and has far less.
    """

    gyro: Annotated[Triple, triple("1", ">=0")] = (0, 0, 0)
    accel: Annotated[Triple, triple("1", ">=0")] = (0, 0, 0)


class AccelRange(Settings):
    """Where each accelerometer clips, before any calibration."""

    accel: Annotated[Triple, triple("m/s^2", ">0")] | None = None

    @property
    def limits(self) -> Floats:
        """For each of a record's six channels. Infinite if none is stated."""
        unstated = (np.inf,) * 3
        return np.array([*(getattr(self, "gyro", None) or unstated), *(self.accel or unstated)])


class FullScale(AccelRange):
    """Where each gyro and accelerometer clips, before any calibration."""

    gyro: Annotated[Triple, triple("rad/s", ">0")] | None = None


class Attitude(Settings):
    """A stated roll, pitch and heading, with their uncertainty.

    The sigmas are about the level forward axis, the level right axis and the vertical.

    In level flight they are the sigmas of roll, pitch and heading. Unlike those, they still span every
    rotation when the nose points straight up.
    """

    roll: Angle
    pitch: Elevation
    heading: Angle
    sigma: Annotated[Triple, triple("rad", ">=0")]

    def in_inertial_axes(self, inertial_from_ned: Floats) -> tuple[Floats, Floats]:
        """The quaternion, and the directions of the three sigmas."""
        angles = np.array([self.roll, self.pitch, self.heading])
        quaternion = quaternion_from_matrix(inertial_from_ned @ matrix_from_euler(angles))
        return quaternion, inertial_from_ned @ about_z(angles[2])


class InertialPhase(Phase):
    """A phase in which the record of the named IMU carries the vehicle."""

    dynamics: Literal["inertial"]
    imu: str
    attitude: Attitude | None = None

    @property
    def driver(self) -> str:
        return self.imu

    def build(self, context: PhaseContext) -> Dynamics:
        return context.imu_dynamics(self.imu)


@bundle
class Mounting:
    """What an IMU's dynamics need to know of the vehicle."""

    body: Body
    first_time: float
    inertial_from_ned: Floats
    """The local axes at the vehicle's first time and stated place."""
    clock: Clock = field(default_factory=Clock)
    """The IMU's, as the mission states it."""
    last_used: float | None = None
    """When an earlier phase with this IMU ended."""
    sigmas: Sigmas = field(default_factory=dict)
    """Of the errors of the body's gravity."""


class Imu(Instrument):
    """An instrument whose record drives an `inertial` phase."""

    FORMS: ClassVar[Sequence[Mapping[str, str]]]
    """The sets of columns, one of which its data must have."""
    NEEDS_ATTITUDE: ClassVar[bool]
    IS_ALIGNED: ClassVar[bool] = False
    """Whether its axes are set by the place where the vehicle starts, so that this must be stated."""
    AIDS: ClassVar[bool] = False
    """Whether it has a `target`, and so drives no phase."""
    IS_OF_ENTRY: ClassVar[bool] = False
    """Whether it is an entry probe's, which is sampled slowly but for bursts. Its noise is that of its usual rate."""

    data: Annotated[DataSource | list[DataSource] | None, PlainValidator(_one_block_or_several)] = None  # type: ignore[assignment]
    """Each block of a list has some of the columns, at its own times."""
    noise: WhiteNoise
    gap_noise: AccelNoise | None = None
    vibration: Vibration | None = None
    full_scale: AccelRange | None = None
    screening: StrictBool = True

    @model_validator(mode="after")
    def _windows_add_noise(self) -> Self:
        if not self.noise_steps:
            return self
        if (self.window_noise()[:, 3] < 0).any():
            message = "a `noise` step cannot lower an IMU's noise. State the least in `noise`, and raise it elsewhere"
            raise SettingError(message, "conditioning")
        if not self.noise.density.any() and all(step.factor for step in self.noise_steps):
            raise SettingError("there is no `noise` for a factor to multiply. State it, or a `sigma`", "conditioning")
        return self

    def blocks(self) -> dict[Key, DataSource]:
        if isinstance(self.data, list):
            return {("data", index): block for index, block in enumerate(self.data)}
        return super().blocks()

    @abstractmethod
    def places(self) -> dict[str, int]:
        """For each column that is integrated, its place among the record's six channels."""

    def _places_of(self, name: str) -> list[int]:
        return [place for column, place in self.places().items() if column in self.columns_of(name)]

    def noise_units(self, name: str) -> list[str]:
        return [WALKS[place] for place in self._places_of(name)]

    def _places_in(self, step: NoiseStep) -> Iterable[int]:
        if step.factor and not step.channels:
            return range(6)
        return (place for name in step.channels or self.places() for place in self._places_of(name))

    def noise_schedule(self) -> NoiseSchedule:
        return NoiseSchedule(self.noise_steps, WALKS, self._places_in)

    def densities(self, time: Floats) -> Floats:
        """(k, 6): the spectral density of the noise at each time tag, with the `noise` steps."""
        return self.noise_schedule().at(time).variance(self.noise.density)

    def window_noise(self) -> Floats:
        """Rows like those of `Record.added`, for what the `noise` steps add."""
        return excess_spans(self.noise_steps, self.densities, self.noise.density)

    def unused_keys(self, record: Record) -> Iterator[UnusedKey]:
        """As a sensor's."""
        return iter(())

    @property
    def lends_readout_noise(self) -> bool:
        """Whether the noise of its readouts counts as that of the measurements of velocity."""
        return False

    def form_of(self, table: Table) -> list[str]:
        """The set of columns that the table has."""
        choices = "; or ".join(", ".join(n for n in form if not n.endswith(("_y", "_z"))) for form in self.FORMS)
        counts = [sum(name in table.columns for name in form) for form in self.FORMS]
        form = self.FORMS[counts.index(max(counts))]
        if counts.count(len(form)) > 1:
            raise InputError(f"{table.file} has more than one set of ({choices}). Rename all but one", ("data",))
        if missing := [f"{name} [{unit}]" for name, unit in form.items() if name not in table.columns]:
            choices += "; each with its y and z" * (len(form) > 1)
            raise InputError(
                f"{table.file} lacks {', '.join(missing)}. This IMU needs {choices}. "
                f"Map other headers with `columns`, or list a block for each file under `data`{table.reader_faults}",
                ("data",),
            )
        return list(form)

    def screened(self, table: Table, names: Sequence[str], form: Form, noise: HasDensity) -> Screened:
        """The named columns, without what is excluded or was never measured."""
        columns = [table.columns[name] for name in names]
        data = Screened(table, names, form, table.time, table.lines, columns)
        for window in self.exclude:
            excluded, times = window.covers(table.time), {}
            for index, name in enumerate(names):
                if window.channels is None or name in window.channels:
                    times[name] = table.time[excluded & ~np.isnan(columns[index])]
                    columns[index] = np.where(excluded, np.nan, columns[index])
            data.edits.append(Edit(window.KEY, "removed", window.reason or "excluded", times))
            for name in (name for name in window.channels or () if name not in table.columns):
                message = f"the `{window.KEY}` window has no effect on {name}, as {table.file} has {', '.join(names)}"
                data.findings.append(Finding("unused_key", message, "Name those"))
        if self.screening:
            unwrap(data)
            screen(data, noise.density[-len(names) :])
        bound(data, (self.full_scale or AccelRange()).limits[-len(names) :], self.screening, self.IS_OF_ENTRY)
        return data

    def record_of(self, data: Screened, noise: HasDensity, signs: Sequence[int]) -> Record:
        """The record from the first whole row to the last. An IMU without gyros gets zeros for them.

        The columns move into it one at a time. The table keeps them only if edits make its raw rows worth storing.
        """
        signal = np.empty((len(data.time), len(signs)), order="F")
        for channel, (name, sign) in enumerate(zip(data.names, signs, strict=True)):
            np.multiply(data.columns.pop(0), sign, out=signal[:, channel])
            if len(signal) > _LONG_RECORD and not (data.edits or self.conditioning):
                del data.table.columns[name]
        whole = np.flatnonzero(~np.isnan(signal @ np.ones(len(signs))))
        if len(whole) < 3:
            blank = [name for name, own in zip(data.names, signal.T, strict=True) if np.isnan(own).all()]
            cause = f". No value is left of {', '.join(blank)}" * bool(blank)
            raise InputError(f"{data.table.file} has fewer than three usable rows with every channel{cause}", ("data",))
        rows, absent = slice(whole[0], whole[-1] + 1), 6 - len(signs)
        main_step = prevailing_step(np.diff(data.time)) if self.IS_OF_ENTRY else 0.0
        bridges: dict[Form, Callable[..., Bridged]] = {
            "samples": partial(bridge_samples, main_step=main_step),
            "increments": bridge_increments,
            "totals": bridge_totals,
        }
        bridged = bridges[data.form](data.time[rows], signal[rows], noise.density[absent:])
        signal = np.pad(bridged.signal, ((0, 0), (absent, 0))) if absent else bridged.signal
        record = Record(bridged.time, signal, np.vstack([bridged.gaps, *data.added_noise]))
        record.gaps[:, 2] += absent
        record.findings = data.findings + _sparse_rows(data, bridged)
        record.edits = data.edits
        if self.gap_noise is not None:
            record.gaps[:, 3] = self.gap_noise.density[record.gaps[:, 2].astype(int)]
        record.clipped, record.changed = np.vstack([record.clipped, *data.clipped]), data.changed
        record.clipped[:, 2] += absent
        record.gaps = np.vstack([record.gaps, record.clipped])
        if self.vibration:
            edges, scatter = scatter_levels(record.time, signal, record.usual_step)
            added = vibration_levels(scatter).repeat(3, axis=1) * np.square(
                [*self.vibration.gyro, *self.vibration.accel]
            )
            window, place = np.nonzero(added)
            record.added = np.column_stack([edges[window], edges[window + 1], place, added[window, place]])
        if noise.density.any() or self.noise_steps:
            record.guide = guide = significant_part(signal, np.sqrt(noise.density / record.usual_step))
            for start, end, place, extra in self.window_noise():
                own = slice(*np.searchsorted(record.time, [start, end])), slice(int(place), int(place) + 1)
                guide[own] = significant_part(signal[own], np.sqrt((noise.density[own[1]] + extra) / record.usual_step))
        return record

    @abstractmethod
    def prepare(self, table: Table) -> Record:
        """Check the data, and bring them to the form that the dynamics integrate."""

    def completed(self, record: Record) -> Record:
        """Once the parts that `prepare` made of its files are joined."""
        return record

    @abstractmethod
    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics: ...

    @abstractmethod
    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        """What a faultless instrument would record of this motion."""

    @abstractmethod
    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """The columns, time among them, that this instrument would give. `values` is at each ideal row."""


def _sparse_rows(data: Screened, bridged: Bridged) -> list[Finding]:
    if not len(bridged.thinned):
        return []
    start, end = bridged.thinned[:, 0].min(), bridged.thinned[:, 1].max()
    row = f"{data.table.row_word} {data.lines[np.searchsorted(data.time, start)]}"
    message = (
        f"{data.table.file}, {row}: between {start:.12g} and "
        f"{end:.12g} s, rows come at less than the record's main rate. Noise is added for what they miss"
    )
    return [Finding("imu_gap", message, span=(start, end))]
