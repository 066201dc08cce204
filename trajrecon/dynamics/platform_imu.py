"""The inertial platform: its settings, its thirty errors (TR-DA1569 2.1), and its data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.screening import Form
from trajrecon.core.arrays import Floats
from trajrecon.core.clock import Clock
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import OFF_DIAGONAL, XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Angle, SettingError, Settings, Triple, UnusedKey, quantity, triple
from trajrecon.core.table import Table
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.gimbals import ANGLES, Gimbals, gimbal_angles
from trajrecon.dynamics.imu import CLOCK_ERRORS, AccelNoise, AngleWalk, Imu, Mounting, VelocityWalk, WhiteNoise, triads
from trajrecon.dynamics.inertial import distortion
from trajrecon.dynamics.platform import Build, Platform
from trajrecon.dynamics.record import Record
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import apply, cross, matrix_from_quaternion, quaternion_from_vector

_FORCES, _INCREMENTS = triads(specific_force="m/s^2"), triads(delta_velocity="m/s")
_TOTALS = triads(accumulated_velocity="m/s")
_GIMBALS = {f"gimbal_{name}": "rad" for name in ANGLES}
_SPIN_ERRORS = ("gyro_spin_unbalance", "gyro_anisoelastic")
Axis = Literal["x", "y", "z"]


class Orientation(Settings):
    """The azimuth of the platform's x axis, clockwise from north, at the vehicle's first time and place."""

    azimuth: Angle


class Noise(WhiteNoise):
    """A platform's white noise, and the sigmas of each readout of velocity and of each gimbal angle."""

    gyro: AngleWalk = (0, 0, 0)
    accel: VelocityWalk = (0, 0, 0)
    readout: Annotated[Triple, triple("m/s", ">=0")] = (0, 0, 0)
    gimbal: Annotated[float, quantity("rad", ">=0")] = 0


class PlatformImu(Imu):
    """Three accelerometers on a platform that gyros hold still in inertial space (TR-DA1569 2-2 and 2-5).

        measured = (I + E) a + phi x a + accel_bias + accel_threshold + noise
        phi_i    = alignment_i + gyro_drift_i t + gyro_input_unbalance_i int(a_i dt)
                   + gyro_spin_unbalance_i int(a_s dt) + gyro_anisoelastic_i int(a_s^2 dt)

    a is the specific force (m/s^2) in the ideal platform's axes: x downrange, y up and z to the right. E has
    `accel_scale` on its diagonal and `accel_misalignment` off it. phi is in rad, t counts from the vehicle's first time
    (s), and s is gyro i's entry in `gyro_spin_axes`.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "accel_bias": ErrorKind("m/s^2", XYZ),
        "accel_threshold": ErrorKind("m/s^2", XYZ),
        "accel_scale": ErrorKind("1", XYZ),
        "accel_misalignment": ErrorKind("rad", OFF_DIAGONAL),
        "alignment": ErrorKind("rad", XYZ, may_vary=False),
        "gyro_drift": ErrorKind("rad/s", XYZ),
        "gyro_input_unbalance": ErrorKind("rad/s/(m/s^2)", XYZ),
        "gyro_spin_unbalance": ErrorKind("rad/s/(m/s^2)", XYZ),
        "gyro_anisoelastic": ErrorKind("rad/s/(m/s^2)^2", XYZ),
        **CLOCK_ERRORS,
    }
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (_FORCES, _INCREMENTS, _TOTALS)
    COLUMNS: ClassVar[Mapping[str, str]] = _FORCES | _INCREMENTS | _TOTALS | _GIMBALS
    NEEDS_ATTITUDE = False
    IS_ALIGNED = True

    type: Literal["platform_imu"]
    orientation: Orientation
    gyro_spin_axes: Annotated[list[Axis], Field(min_length=3, max_length=3)] | None = None
    gimbal_order: list[Literal["roll", "pitch", "yaw"]] = Field(default=["pitch", "yaw", "roll"])
    noise: Noise = Field(default_factory=Noise)
    gap_noise: AccelNoise | None = None
    """A platform has no readings of its gyros to lose."""
    readout: Literal["states", "measurements"] = "states"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sorted(self.gimbal_order) != sorted(ANGLES):
            raise SettingError("name roll, pitch and yaw once each, from the platform outwards", "gimbal_order")
        for key in self.errors:
            if key.startswith(_SPIN_ERRORS) and self.gyro_spin_axes is None:
                raise SettingError("this error needs `gyro_spin_axes`, as in [z, z, x]", "errors", key)
        if self.gyro_spin_axes is not None and any(map(str.__eq__, self.gyro_spin_axes, XYZ)):
            raise SettingError("a gyro cannot spin about its own input axis", "gyro_spin_axes")
        if self.vibration and any(self.vibration.gyro):
            raise SettingError("a platform records no rates to show their vibration. Remove it", "vibration", "gyro")
        if "readout" in self.model_fields_set - self.noise.model_fields_set:
            raise SettingError("this says how to treat `noise.readout`. State that, or remove this", "readout")
        return self

    @property
    def _spin_axes(self) -> list[int]:
        return [XYZ.index(axis) for axis in self.gyro_spin_axes or ("z", "z", "x")]

    def _axes(self, mounting: Mounting) -> Floats:
        """inertial_from_platform: x downrange, y up, and z to the right."""
        cos, sin = np.cos(self.orientation.azimuth), np.sin(self.orientation.azimuth)
        ned_from_platform: Floats = np.array([[cos, 0, -sin], [sin, 0, cos], [0, -1, 0]])
        return mounting.inertial_from_ned @ ned_from_platform

    def places(self) -> dict[str, int]:
        return {name: 3 + axis for form in self.FORMS for axis, name in enumerate(form)}

    def unused_keys(self, record: Record) -> Iterator[UnusedKey]:
        if not any(self.noise.readout):
            yield "readout", "`noise.readout` is zero"
        if not len(record.gimbals):
            yield from ((key, "the data have no gimbal angles") for key in ("gimbal_order", "noise.gimbal"))
        if not any(key.startswith(_SPIN_ERRORS) for key in self.errors):
            yield "gyro_spin_axes", "no error depends on a spin axis"

    @property
    def lends_readout_noise(self) -> bool:
        return self.readout == "measurements" and any(self.noise.readout)

    def prepare(self, table: Table) -> Record:
        names = self.form_of(table)
        if names[0] in _FORCES and any(self.noise.readout):
            raise InputError(
                "this is noise on a velocity, and the data are accelerations. Use `accel`", ("noise", "readout")
            )
        form: Form = "samples" if names[0] in _FORCES else "increments" if names[0] in _INCREMENTS else "totals"
        if form == "totals" and self.full_scale:
            raise InputError("running totals are not checked for clipping. Remove this", ("full_scale",))
        data = self.screened(table, names, form, self.noise)
        record = self.record_of(data, self.noise, (1, 1, 1))
        if (
            gimbals := self._gimbal_rows(
                table, data.time[(data.time >= record.time[0]) & (data.time <= record.time[-1])]
            )
        ) is not None:
            record.gimbals = gimbals
            for window in self.exclude:
                if named := [name for name in _GIMBALS if name in (window.channels or ())]:
                    times = dict.fromkeys(named, table.time[window.covers(table.time)])
                    record.edits.append(Edit(window.KEY, "removed", window.reason or "excluded", times))
        return record

    def _gimbal_rows(self, table: Table, time: Floats) -> Floats | None:
        if not (given := [name for name in _GIMBALS if name in table.columns]):
            return None
        rows = np.searchsorted(table.time, time)
        angles = np.column_stack([table.time, *(table.columns[name] for name in given)])[rows]
        for name in given:
            angles[self.barred(name, table.time[rows], {})] = np.nan
        angles = angles[np.isfinite(angles.sum(axis=1))]
        if len(given) < 3 or len(angles) < 2:
            raise InputError(f"{table.file} needs rows with all of {', '.join(_GIMBALS)}, or none of them", ("data",))
        angles[:, 1:] = np.unwrap(angles[:, 1:], axis=0)
        return np.asarray(angles)

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        gimbals = Gimbals(record.gimbals, self.gimbal_order, self.noise.gimbal) if len(record.gimbals) else None
        readout = np.array(self.noise.readout, float)
        build = Build(
            self._axes(mounting), self._spin_axes, self.noise.density, readout, self.readout == "states", gimbals
        )
        return Platform(record.with_noise(self.window_noise()), mounting, build)

    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        axes = self._axes(mounting)
        force = (motion.acceleration - mounting.body.gravitation(motion.position)) @ axes
        means = (force[1:] + force[:-1]) / 2
        gimbals = np.column_stack([motion.time, gimbal_angles(axes.T @ motion.inertial_from_body, self.gimbal_order)])
        return Record(motion.time, np.hstack([0 * means, means]), np.zeros((0, 4)), gimbals)

    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """TR-DA1569 equations 2-2 and 2-5, as they stand."""
        force, steps = ideal.signal[:][:, 3:], np.diff(ideal.time)
        nodes = ideal.time if ideal.sampled else ideal.time[1:] - steps / 2
        spans = (np.gradient(ideal.time) if ideal.sampled else steps)[:, None]
        density = self.densities(Clock.of(values).tag(ideal.time[-len(force) :]))
        white = np.sqrt(density / spans) * random.standard_normal((len(force), 6))
        along_spin = force[:, self._spin_axes]
        drift = values["gyro_drift"] + values["gyro_input_unbalance"] * force + white[:, :3]
        drift += values["gyro_spin_unbalance"] * along_spin + values["gyro_anisoelastic"] * along_spin**2
        turned = np.cumsum(np.diff(nodes)[:, None] * (drift[1:] + drift[:-1]) / 2, axis=0)
        turned = np.vstack([np.zeros(3), turned]) + max(nodes[0] - mounting.first_time, 0) * drift[0]
        angle = values["alignment"] + turned - [np.interp(mounting.first_time, nodes, t - t[0]) for t in turned.T]
        sensed = apply(distortion(values, "accel"), force) + cross(angle, force) + white[:, 3:]
        sensed += values["accel_bias"] + values["accel_threshold"]

        time = ideal.time[-len(force) :]
        if not ideal.sampled:
            sensed = sensed * spans + np.diff(self.noise.readout * random.standard_normal((len(force) + 1, 3)), axis=0)
        columns = {
            "time": Clock.of(values).tag(time),
            **dict(zip(_FORCES if ideal.sampled else _INCREMENTS, sensed.T, strict=True)),
        }
        if len(ideal.gimbals):
            true = Gimbals(ideal.gimbals, self.gimbal_order, 0).at(time)[0]
            angles = gimbal_angles(matrix_from_quaternion(quaternion_from_vector(angle)) @ true, self.gimbal_order)
            columns.update(
                zip(_GIMBALS, (angles + self.noise.gimbal * random.standard_normal(angles.shape)).T, strict=True)
            )
        return columns
