"""A lone accelerometer along a rocket's nose, which drives its gravity turn."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import SettingError, Settings, quantity
from trajrecon.core.table import Table
from trajrecon.dynamics.ascent import LEAN, GravityTurn
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.imu import Imu, Mounting
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import Reading, Sensed, read_at
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import apply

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


class AxialAccelerometer(Imu):
    """One accelerometer along the nose. It reads 1 g on the pad.

        measured = (1 + accel_scale) f + accel_bias + noise    m/s^2

    f is the specific force along the nose, whose direction is that of a `GravityTurn`.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "accel_bias": ErrorKind("m/s^2"),
        "accel_scale": ErrorKind("1"),
        "lean": LEAN,
    }
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (AXIAL_FORCE,)
    COLUMNS: ClassVar[Mapping[str, str]] = AXIAL_FORCE
    NEEDS_ATTITUDE = False

    type: Literal["axial_accelerometer"]
    noise: AxialNoise  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_one_axis(self) -> Self:
        for key in sorted(self.model_fields_set & {"gap_noise", "vibration", "full_scale"}):
            raise SettingError("this is for a triad. Remove it, and raise the noise by a `noise` step", key)
        return self

    def places(self) -> dict[str, int]:
        return dict.fromkeys(AXIAL_FORCE, _PLACE)

    def prepare(self, table: Table) -> Record:
        return self.record_of(self.screened(table, self.form_of(table), "samples", self.noise), self.noise, [1])

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        return _Measured(record.with_noise(self.window_noise()), mounting.body, self.noise)

    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        force = apply(motion.inertial_from_body.mT, motion.acceleration - mounting.body.gravitation(motion.position))
        return Record(motion.time, np.outer(force[:, 0], np.eye(6)[_PLACE]), np.zeros((0, 4)))

    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        force = (1 + values["accel_scale"][:, 0]) * ideal.signal[:][:, _PLACE] + values["accel_bias"][:, 0]
        sigma = np.sqrt(self.densities(ideal.time)[:, _PLACE] / np.gradient(ideal.time))
        return {"time": ideal.time, "axial_force": force + sigma * random.standard_normal(len(force))}


class _Measured(GravityTurn):
    """The force is the record's, and linear between its samples. Its noise is taken to act along the vertical."""

    def __init__(self, record: Record, body: Body, noise: AxialNoise) -> None:
        super().__init__(body, _USUAL_SIGMAS, (noise.accel, noise.side_force, noise.side_force))
        self._record, self._density = record, noise.density
        self._data = whole = record.excerpt(record.time[0], record.time[-1])
        self._signal, step = whole.signal[:, _PLACE], np.diff(whole.time)
        self._once = np.append(0, np.cumsum(step * (self._signal[:-1] + self._signal[1:]) / 2))
        gone = step * self._once[:-1] + step**2 * (2 * self._signal[:-1] + self._signal[1:]) / 6
        self._twice = np.append(0, np.cumsum(gone))
        extra = whole.extra_noise[:, _PLACE] if len(whole.extra_noise) else 0
        self._extra_variance = np.append(0, np.cumsum(step * extra))

    def _totals(self, time: Floats) -> Floats:
        """The signal's integrals since its first sample, once and twice."""
        row = self._data.interval(time)
        since, first = time - self._data.time[row], self._signal[row]
        now = np.interp(time, self._data.time, self._signal)
        once = self._once[row] + since * (first + now) / 2
        return np.array([once, self._twice[row] + since * self._once[row] + since**2 * (2 * first + now) / 6])

    def _force(self, time: Floats, values: ErrorValues) -> Floats:
        measured = np.interp(time, self._data.time, self._data.guide[:, _PLACE])[:, None]
        return (measured - values["accel_bias"]) / (1 + values["accel_scale"])

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return read_at(self._record, time, self._density, reach)

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        return Sensed((reading[:, [_PLACE]] - values["accel_bias"]) / (1 + values["accel_scale"]))

    def _integrals(self, start: Floats, end: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        span, before, after = (end - start)[:, None], self._totals(start)[..., None], self._totals(end)[..., None]
        once, twice = after[0] - before[0], after[1] - before[1] - span * before[0]
        bias, scale = values["accel_bias"], 1 + values["accel_scale"]
        return (once - bias * span) / scale, (twice - bias * span**2 / 2) / scale

    def _walk(self, start: Floats, end: Floats) -> Floats:
        walk, added = super()._walk(start, end), np.interp([start, end], self._data.time, self._extra_variance)
        extra = np.abs(added[1] - added[0]) / np.maximum(np.abs(end - start), TIME_TOLERANCE)
        walk[:, 0] = np.sqrt(walk[:, 0] ** 2 + extra)
        return walk
