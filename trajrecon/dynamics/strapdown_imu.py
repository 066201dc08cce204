"""The strapdown IMU: its settings, its errors (Hyper-X equations 47 and 48), and its data."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from trajrecon.conditioning.saturation.declared import FLAG_COLUMNS
from trajrecon.core.arrays import Floats
from trajrecon.core.axes import SignedAxes, signed_axes
from trajrecon.core.clock import Clock
from trajrecon.core.parameters import OFF_DIAGONAL, XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Offset, Settings
from trajrecon.core.table import Table
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.imu import CLOCK_ERRORS, FullScale, Imu, Mounting, WhiteNoise, triads
from trajrecon.dynamics.inertial import distortion
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown import Strapdown
from trajrecon.world.motion import Motion, swing_acceleration
from trajrecon.world.rotations import apply

TRIADS = ("gyro", "accel")
_RATES = triads(angular_rate="rad/s", specific_force="m/s^2")
_INCREMENTS = triads(delta_angle="rad", delta_velocity="m/s")


class Axes(Settings):
    """Which of the file's axes point forward, right and down. One list serves both triads."""

    gyro: SignedAxes = XYZ
    accel: SignedAxes = XYZ

    @model_validator(mode="before")
    @classmethod
    def _from_one_list(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else dict.fromkeys(TRIADS, signed_axes(given))

    def sources(self) -> list[tuple[int, int]]:
        """For each of the six body channels, its place among the file's six, and its sign."""
        return [
            (3 * triad + XYZ.index(name[-1]), -1 if name[0] == "-" else 1)
            for triad, names in enumerate((self.gyro, self.accel))
            for name in names
        ]


class StrapdownImu(Imu):
    """Three gyros and three accelerometers that are fixed in the vehicle (Hyper-X equations 47 and 48).

        measured rate  = (I + E_gyro) w + gyro_bias + noise      rad/s
        measured force = (I + E_accel) f + accel_bias + noise    m/s^2
        tag            = (1 + time_drift) t + time_bias          s

    w is the inertial angular rate and f the specific force at the IMU, in body axes. Each E has its triad's `scale` on
    the diagonal and its `misalignment` off it: the entry yx is how much of x the y instrument senses. Increments are
    the integrals of these over true time.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "gyro_bias": ErrorKind("rad/s", XYZ),
        "gyro_scale": ErrorKind("1", XYZ),
        "gyro_misalignment": ErrorKind("rad", OFF_DIAGONAL),
        "accel_bias": ErrorKind("m/s^2", XYZ),
        "accel_scale": ErrorKind("1", XYZ),
        "accel_misalignment": ErrorKind("rad", OFF_DIAGONAL),
        "lever_arm": ErrorKind("m", XYZ, may_vary=False),
        **CLOCK_ERRORS,
    }
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (_RATES, _INCREMENTS)
    COLUMNS: ClassVar[Mapping[str, str]] = _RATES | _INCREMENTS | FLAG_COLUMNS
    NEEDS_ATTITUDE = True

    type: Literal["strapdown_imu"]
    gap_noise: WhiteNoise | None = None
    full_scale: FullScale | None = None
    axes: Axes = Field(default_factory=Axes)
    lever_arm: Offset = (0, 0, 0)

    def places(self) -> dict[str, int]:
        return {list(form)[source]: i for form in self.FORMS for i, (source, _) in enumerate(self.axes.sources())}

    def prepare(self, table: Table) -> Record:
        names = self.form_of(table)
        sources, signs = zip(*self.axes.sources(), strict=True)
        in_body_order = [names[source] for source in sources]
        data = self.screened(table, in_body_order, "samples" if names[0] in _RATES else "increments", self.noise)
        return self.record_of(data, self.noise, signs)

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        record = record.with_noise(self.window_noise())
        return Strapdown(record, mounting.body, self.noise.density, np.array(self.lever_arm, float))

    def ideal_record(self, motion: Motion, mounting: Mounting) -> Record:
        force = apply(motion.inertial_from_body.mT, motion.acceleration - mounting.body.gravitation(motion.position))
        force += swing_acceleration(np.array(self.lever_arm), motion.angular_rate, motion.angular_acceleration)
        return Record(motion.time, np.hstack([motion.angular_rate, force]), np.zeros((0, 4)))

    def simulate(
        self, ideal: Record, values: ErrorValues, mounting: Mounting, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        true, steps = ideal.signal[:], np.diff(ideal.time)
        signal = np.hstack(
            [
                apply(distortion(values, triad), true[:, 3 * i : 3 * i + 3]) + values[f"{triad}_bias"]
                for i, triad in enumerate(TRIADS)
            ]
        )
        spans = (np.gradient(ideal.time) if ideal.sampled else steps)[:, None]
        tags = Clock.of(values).tag(ideal.time[-len(signal) :])
        signal += np.sqrt(self.densities(tags) / spans) * random.standard_normal(signal.shape)
        names, signal = (list(_RATES), signal) if ideal.sampled else (list(_INCREMENTS), signal * spans)
        columns = {"time": tags}
        in_body_order = {names[source]: sign * signal[:, i] for i, (source, sign) in enumerate(self.axes.sources())}
        return columns | {name: in_body_order[name] for name in names}
