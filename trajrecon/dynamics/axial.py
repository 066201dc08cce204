"""A lone accelerometer along a rocket's nose, which drives its gravity turn."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import SettingError, Settings, quantity
from trajrecon.core.table import Table
from trajrecon.dynamics.ascent import LEAN, GravityTurn
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.imu import Imu, Mounting
from trajrecon.dynamics.integrals import AddedNoise, Integrals
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import Reading, Sensed, read_at
from trajrecon.world.motion import Motion

AXIAL_FORCE = {"axial_force": "m/s^2"}
_PLACE = 5  # among a record's six channels
_USUAL_SIGMAS = {"accel_bias": 1.0, "accel_scale": 0.1, "lean": 0.1}  # for the steps of the differences


class AxialNoise(Settings):
    """White noise, as the random walks of velocity that it causes."""

    accel: Annotated[float, quantity("m/s/sqrt(s)", ">0")]
    side_force: Annotated[float, quantity("m/s/sqrt(s)", ">=0")] = 0.0
    """What is not measured: the level force, towards any side."""

    @property
    def density(self) -> Floats:
        return np.array([0, 0, 0, 0, 0, self.accel**2])


class LoneAccelerometer(Imu):
    """One accelerometer and no gyros. Its dynamics say along what it measures."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {"accel_bias": ErrorKind("m/s^2"), "accel_scale": ErrorKind("1")}
    NEEDS_ATTITUDE = False

    noise: AxialNoise  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_one_axis(self) -> Self:
        for key in sorted(self.model_fields_set & {"gap_noise", "vibration", "full_scale"}):
            raise SettingError("this is for a triad. Remove it, and raise the noise by a `noise` step", key)
        return self

    def places(self) -> dict[str, int]:
        return dict.fromkeys(self.COLUMNS, _PLACE)

    def prepare(self, table: Table) -> Record:
        return self.record_of(self.screened(table, self.form_of(table), "samples", self.noise), self.noise, [1])

    @abstractmethod
    def sensed(self, force: Floats, motion: Motion) -> Floats:
        """What it would read, without errors, of this specific force in inertial axes."""

    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        force = self.sensed(motion.acceleration - mounting.body.gravitation(motion.position), motion)
        return Record(motion.time, np.outer(force, np.eye(6)[_PLACE]), np.zeros((0, 4)))

    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        force = (1 + values["accel_scale"][:, 0]) * ideal.signal[:][:, _PLACE] + values["accel_bias"][:, 0]
        sigma = np.sqrt(self.densities(ideal.time)[:, _PLACE] / np.gradient(ideal.time))
        return {"time": ideal.time, **dict.fromkeys(self.COLUMNS, force + sigma * random.standard_normal(len(force)))}


class LoneSignal:
    """A lone accelerometer's record, linear between its samples, with its errors removed."""

    def __init__(self, record: Record, noise: AxialNoise) -> None:
        self._record, self._density = record, noise.density
        self._data = whole = record.excerpt(record.time[0], record.time[-1])
        self._integrals, self._added = Integrals(whole.time, whole.signal[:, [_PLACE]]), AddedNoise(whole)

    @staticmethod
    def corrected(signal: Floats, values: ErrorValues) -> Floats:
        """(k, 1), from rows of a record's channels."""
        return (signal[:, [_PLACE]] - values["accel_bias"]) / (1 + values["accel_scale"])

    def read(self, time: Floats, reach: float) -> Reading:
        return read_at(self._record, time, self._density, reach)

    def force(self, time: Floats, values: ErrorValues) -> Floats:
        """(k, 1): the part that stands clear of the noise."""
        return self.corrected(self._data.at(self._data.guide, time), values)

    def integrals(self, start: Floats, end: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        """(k, 1): over each leg, once and twice."""
        span, (once, twice) = (end - start)[:, None], self._integrals.over(start, end)
        bias, scale = values["accel_bias"], 1 + values["accel_scale"]
        return (once - bias * span) / scale, (twice - bias * span**2 / 2) / scale

    def added_density(self, start: Floats, end: Floats) -> Floats:
        """Of the noise that gaps and conditioning add in each leg."""
        return self._added.density(start, end)[:, -1]


class AxialAccelerometer(LoneAccelerometer):
    """One accelerometer along the nose. It reads 1 g on the pad.

        measured = (1 + accel_scale) f + accel_bias + noise    m/s^2

    f is the specific force along the nose, whose direction is that of a `GravityTurn`.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {**LoneAccelerometer.ERRORS, "lean": LEAN}
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (AXIAL_FORCE,)
    COLUMNS: ClassVar[Mapping[str, str]] = AXIAL_FORCE

    type: Literal["axial_accelerometer"]

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        return _Measured(LoneSignal(record.with_noise(self.window_noise()), self.noise), mounting, self.noise)

    def sensed(self, force: Floats, motion: Motion) -> Floats:
        return np.asarray(np.vecdot(motion.inertial_from_body[:, :, 0], force))


class _Measured(GravityTurn):
    """The force is the record's. Its noise is taken to act along the vertical."""

    def __init__(self, signal: LoneSignal, mounting: Mounting, noise: AxialNoise) -> None:
        sigmas = {**mounting.sigmas, **_USUAL_SIGMAS}
        super().__init__(mounting.body, sigmas, (noise.accel, noise.side_force, noise.side_force))
        self._signal = signal

    def _force(self, time: Floats, values: ErrorValues) -> Floats:
        return self._signal.force(time, values)

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return self._signal.read(time, reach)

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        return Sensed(self._signal.corrected(reading, values))

    def _integrals(self, start: Floats, end: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        return self._signal.integrals(start, end, values)

    def _walk(self, start: Floats, end: Floats) -> Floats:
        walk = super()._walk(start, end)
        walk[:, 0] = np.sqrt(walk[:, 0] ** 2 + self._signal.added_density(start, end))
        return walk
