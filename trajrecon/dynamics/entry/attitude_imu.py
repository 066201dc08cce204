"""An IMU that reports its attitude in place of its rates: its settings, its errors and its data."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.gaps import bridge_samples
from trajrecon.conditioning.screening import Screened
from trajrecon.core.arrays import Floats
from trajrecon.core.axes import SignedAxes, matrix_of_axes
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import OFF_DIAGONAL, XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import SettingError
from trajrecon.core.table import Table
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.entry.attitude_driven import AttitudeDriven
from trajrecon.dynamics.entry.attitudes import Attitudes, Frame, inertial_from_frame, quaternions_of, vectors_of
from trajrecon.dynamics.imu import CLOCK_ERRORS, AccelNoise, Imu, Mounting, triads
from trajrecon.dynamics.inertial import distortion
from trajrecon.dynamics.record import Record
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import apply, matrix_from_quaternion, matrix_from_vector

_FORCES = triads(specific_force="m/s^2")
_QUATERNION = {f"quaternion_{part}": "1" for part in "wxyz"}
_NORM_TOLERANCE = 0.02
_MOST_UNSOUND = 0.1  # of the rows: any more, and the columns are wrong


class AttitudeImu(Imu):
    """Three accelerometers that are fixed in the vehicle, and the attitude that its own gyros have given.

        measured force    = (I + E) f + accel_bias + noise    m/s^2
        measured attitude = exp(alignment) Q
        tag               = t + time_bias                     s

    f is the specific force in body axes, and E has `accel_scale` on its diagonal and `accel_misalignment` off it. Q is
    frame_from_body, and exp is the matrix of a rotation vector (rad), here about the frame's axes.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "alignment": ErrorKind("rad", XYZ, may_vary=False),
        "accel_bias": ErrorKind("m/s^2", XYZ),
        "accel_scale": ErrorKind("1", XYZ),
        "accel_misalignment": ErrorKind("rad", OFF_DIAGONAL),
        "time_bias": CLOCK_ERRORS["time_bias"],
    }
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (_FORCES,)
    COLUMNS: ClassVar[Mapping[str, str]] = _QUATERNION | _FORCES
    NEEDS_ATTITUDE, IS_OF_ENTRY = False, True

    type: Literal["attitude_imu"]
    frame: Frame
    axes: SignedAxes = XYZ
    noise: AccelNoise  # type: ignore[assignment]

    @model_validator(mode="after")
    def _can_act(self) -> Self:
        if np.linalg.det(self._body_from_file) < 0:
            raise SettingError("these are a mirror image, which no quaternion describes. Check their signs", "axes")
        if self.vibration and any(self.vibration.gyro):
            raise SettingError("this IMU records no rates to show their vibration. Remove it", "vibration", "gyro")
        return self

    @property
    def _body_from_file(self) -> Floats:
        return matrix_of_axes(self.axes)

    def places(self) -> dict[str, int]:
        return {f"specific_force_{name[-1]}": 3 + axis for axis, name in enumerate(self.axes)}

    def prepare(self, table: Table) -> Record:
        self.form_of(table)
        data = self.screened(table, list(self.places()), "samples", self.noise)
        attitudes = self._attitude_rows(table, data)
        record = self.record_of(data, self.noise, self._body_from_file.sum(axis=1).tolist())
        record.gimbals = attitudes
        return record

    def _attitude_rows(self, table: Table, data: Screened) -> Floats:
        """Times and rotation vectors. What is dropped is noted in `data`."""
        if not (given := [name for name in _QUATERNION if name in table.columns]):
            return np.zeros((0, 4))
        if len(given) < len(_QUATERNION):
            raise InputError(f"{table.file} needs all of {', '.join(_QUATERNION)}. Map the others", ("data",))
        quaternion = np.column_stack([table.columns[name] for name in _QUATERNION])
        for window in self.exclude:
            if named := [name for name in _QUATERNION if name in (window.channels or _QUATERNION)]:
                quaternion[covered := window.covers(table.time)] = np.nan
                data.edits.append(
                    Edit(window.KEY, "removed", window.reason or "excluded", {named[0]: table.time[covered]})
                )
        if any(column.any() for column in data.columns):
            # A row that screening found to be made up has no attitude either.
            quaternion[~np.isin(table.time, data.time)] = np.nan
        norm = np.linalg.norm(quaternion, axis=1)
        is_sound, is_unsound = np.abs(norm - 1) <= _NORM_TOLERANCE, np.abs(norm - 1) > _NORM_TOLERANCE
        if not self.screening or np.sum(is_unsound & (norm > 0)) > _MOST_UNSOUND * len(norm):
            table.refuse(is_unsound, "this quaternion's length is not 1. Check its columns, or `exclude` the row")
        rows = Screened(table, given, "samples", table.time, table.lines, [], findings=data.findings, edits=data.edits)
        rows.report("dropout", is_unsound, "the quaternion's length is not 1", "It is treated as blank")
        rows.edit(is_unsound, "removed", "the quaternion's length is not 1")
        frame_from_file = matrix_from_quaternion(quaternion[is_sound] / norm[is_sound, None])
        return np.column_stack([table.time[is_sound], vectors_of(frame_from_file @ self._body_from_file.T)])

    def completed(self, record: Record) -> Record:
        """A force is of use only where the attitude is known. Gaps are bridged in the frame, and so priced there."""
        known = Attitudes(record.gimbals).are_known(record.time) if len(record.gimbals) > 2 else np.zeros(0, bool)
        if known.sum() < 3:
            message = f"this IMU needs {', '.join(_QUATERNION)} at the times of its force. Map them with `columns`"
            raise InputError(message, ("data",))
        rows = slice(known.argmax(), len(known) - known[::-1].argmax())
        record.time, record.signal = record.time[rows], record.signal[rows]
        record.guide = None if record.guide is None else record.guide[rows]
        attitudes = Attitudes(record.gimbals)
        force = apply(attitudes.at(record.time), record.signal[:][:, 3:])
        force[~known[rows]] = np.nan
        gaps = bridge_samples(record.time, force, np.full(3, self.noise.density.max()), attitudes.usual_step).gaps
        if self.gap_noise is not None:
            gaps[:, 3] = self.gap_noise.density.max()
        # The body turns in a gap, so the noise along any axis of the frame may lie along each of its own.
        spread = [np.column_stack([gaps[:, :2], np.full(len(gaps), place), gaps[:, 3]]) for place in (3, 4, 5)]
        record.gaps = np.vstack([record.gaps, *spread])
        return record

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        return AttitudeDriven(record.with_noise(self.window_noise()), mounting, self.frame, self.noise.density)

    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        force = apply(motion.inertial_from_body.mT, motion.acceleration - mounting.body.gravitation(motion.position))
        frame = inertial_from_frame(self.frame, mounting.body, motion.time, motion.position)
        attitudes = np.column_stack([motion.time, vectors_of(frame.mT @ motion.inertial_from_body)])
        return Record(motion.time, np.hstack([0 * force, force]), np.zeros((0, 4)), attitudes)

    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        tags = ideal.time + values["time_bias"][:, 0]
        force = apply(distortion(values, "accel"), ideal.signal[:][:, 3:]) + values["accel_bias"]
        sigma = np.sqrt(self.densities(tags)[:, 3:] / np.gradient(ideal.time)[:, None])
        force = (force + sigma * random.standard_normal(force.shape)) @ self._body_from_file
        reported = matrix_from_vector(values["alignment"]) @ Attitudes(ideal.gimbals).at(ideal.time)
        columns = np.hstack([quaternions_of(reported @ self._body_from_file), force])
        return {"time": tags, **dict(zip(self.COLUMNS, columns.T, strict=True))}
