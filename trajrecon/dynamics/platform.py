"""The equations of a vehicle driven by an inertial platform (TR-DA1569 2.1 and 2.2).

A platform is flown as a strapdown IMU whose gyros read zero. The state's quaternion is that of the platform, so
its misalignment is a state, which the gyros' errors drive. A platform that senses a + phi x a is turned by -phi.
"""

from collections.abc import Collection, Sequence

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.clock import Clock
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics import inertial
from trajrecon.dynamics.base import Propagation
from trajrecon.dynamics.gimbals import Gimbals
from trajrecon.dynamics.imu import Mounting
from trajrecon.dynamics.inertial import ACCEL, GYRO, Inertial, correction, linear_terms
from trajrecon.dynamics.readout import Readouts
from trajrecon.dynamics.record import Record
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, QUATERNION, RATE, VELOCITY, Motion
from trajrecon.world.rotations import (
    apply,
    left_jacobian,
    matrix_from_quaternion,
    multiply,
    quaternion_from_matrix,
    quaternion_from_vector,
)

_READOUT_ROWS = [*range(6), *range(9, 15)]


@bundle
class Build:
    """How a platform is made, and how its readout noise is treated."""

    inertial_from_platform: Floats
    spin_axes: Sequence[int]
    density: Floats
    readout_sigma: Floats
    readout_states: bool
    gimbals: Gimbals | None


class Platform(Inertial):
    """The dynamics that an inertial platform drives (TR-DA1569 equations 2-2, 2-5 and 2-6).

        r''    = P exp(-phi) f + g(r, t)
        f      = (I + E)^-1 (measured - accel_bias - accel_threshold)
        phi_i' = gyro_drift_i + gyro_input_unbalance_i f_i + gyro_spin_unbalance_i f_s + gyro_anisoelastic_i f_s^2

    r is inertial position (m), g gravitation and f specific force (m/s^2). P is the ideal inertial_from_platform, and
    exp the matrix of a rotation vector. phi (rad) starts at `alignment`, and its equation is to first order. s is gyro
    i's spin axis. See `PlatformImu` for E.
    """

    def __init__(self, record: Record, mounting: Mounting, build: Build) -> None:
        accel, spin = linear_terms("accel", ACCEL), list(enumerate(build.spin_axes))
        terms = {
            **accel,
            "accel_threshold": accel["accel_bias"],
            "gyro_drift": [(GYRO, axis, inertial.ONE) for axis in range(3)],
            "gyro_input_unbalance": [(GYRO, axis, inertial.FORCE + axis) for axis in range(3)],
            "gyro_spin_unbalance": [(GYRO, axis, inertial.FORCE + along) for axis, along in spin],
            "gyro_anisoelastic": [(GYRO, axis, inertial.SQUARE + along) for axis, along in spin],
        }
        super().__init__(record, mounting.body, build.density, terms)
        self._mounting, self._build, self.knows_attitude = mounting, build, build.gimbals is not None
        self._readouts = Readouts(mounting.clock.true_time(record.time)) if build.readout_sigma.any() else None
        self._has_states = self._readouts is not None and build.readout_states
        if self._has_states:
            self.width, self.start_columns, self.noise_columns = 15, 6, self.noise_columns + 9
        self._walks = bool(build.density[:3].any())
        self.start_columns += 3 * self._walks
        self.readout_columns = 6 * (self._readouts is not None and not self._has_states) + 6 * self.knows_attitude

    def _fill(self, calibration: Floats, values: ErrorValues) -> None:
        calibration[:, inertial.GYRO_BIAS], calibration[:, inertial.GYRO_MATRIX] = (
            values["gyro_drift"],
            np.eye(3).ravel(),
        )
        calibration[:, inertial.ACCEL_BIAS] = values["accel_bias"] + values["accel_threshold"]
        calibration[:, inertial.ACCEL_MATRIX] = correction(values, "accel")
        by_force, by_square = calibration[:, inertial.BY_FORCE], calibration[:, inertial.BY_SQUARE]
        along_spin = 3 * np.arange(3) + self._build.spin_axes
        by_force[:, ::4] = values["gyro_input_unbalance"]
        by_force[:, along_spin] += values["gyro_spin_unbalance"]
        by_square[:, along_spin] = values["gyro_anisoelastic"]

    def _sample_density(self) -> Floats:
        """Each increment has the noise of the two readouts at its ends."""
        return self._density + np.pad(2 * self._build.readout_sigma**2 / self._record.usual_step, (3, 0))

    def begin(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation:
        """Set the platform's axes, or take them up again. While it was not in use it sensed no force, but drifted."""
        count, is_new = len(time), self._mounting.last_used is None
        idle = time[:, None] - (
            self._mounting.first_time if self._mounting.last_used is None else self._mounting.last_used
        )
        angle = -(is_new * values["alignment"] + values["gyro_drift"] * idle)
        states, transition = states.copy(), np.tile(np.eye(self.width), (count, 1, 1))
        if is_new:
            states[:, QUATERNION] = quaternion_from_matrix(self._build.inertial_from_platform)
            transition[:, ATTITUDE] = 0
        by_angle = np.zeros((count, self.width, 3))
        by_angle[:, ATTITUDE] = -matrix_from_quaternion(states[:, QUATERNION]) @ [left_jacobian(a) for a in angle]
        states[:, QUATERNION] = multiply(states[:, QUATERNION], quaternion_from_vector(angle))
        noise = np.zeros((count, self.width, self.start_columns))
        states[:, 10:], transition[:, 9:] = 0, 0
        if self._has_states:
            noise[:, 9:, :6] = np.diag(np.tile(self._build.readout_sigma, 2))
        if self._walks:
            noise[:, :, -3:] = by_angle * np.sqrt(self._build.density[:3] * idle.clip(0))[:, None]
        partials = {"alignment": is_new * by_angle, "gyro_drift": by_angle * idle[:, :, None]}
        return Propagation(states, transition, partials, noise)

    def _readout_effects(self, readouts: Readouts, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """On position, velocity and the readout states: of those states (k, 12, 6), and of fresh noise (k, 12, 9)."""
        axes = np.array([self._build.inertial_from_platform] * 2 + [np.eye(3)] * 2)
        carried, fresh = readouts.over(start, end)
        return (
            np.einsum("kij,iab->kiajb", carried, axes).reshape(-1, 12, 6),
            np.einsum("kij,iab->kiajb", fresh, axes * self._build.readout_sigma).reshape(-1, 12, 9),
        )

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        states = super().integrate(epochs, state, values)
        if self._readouts is None or not self._has_states:
            return states
        moved = self._readout_effects(self._readouts, np.full(len(epochs), epochs[0]), epochs)[0] @ state[10:]
        states[:, :6] += moved[:, :6]
        return np.hstack([states, moved[:, 6:]])

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        flown = super().propagate(start, end, states, values, wanted)
        if self._readouts is None or not self._has_states:
            return flown
        carried, fresh = self._readout_effects(self._readouts, start, end)
        moved = apply(carried, states[:, 10:])
        flown.state[:, :6] += moved[:, :6]
        transition, noise = np.zeros((len(start), 15, 15)), np.zeros((len(start), 15, self.noise_columns))
        transition[:, :9, :9], transition[:, _READOUT_ROWS, 9:] = flown.transition, carried
        noise[:, :9, :-9], noise[:, _READOUT_ROWS, -9:] = flown.noise, fresh
        partials = {error: np.pad(by, ((0, 0), (0, 6), (0, 0))) for error, by in flown.partials.items()}
        return Propagation(np.hstack([flown.state, moved[:, 6:]]), transition, partials, noise)

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        position, attitude = states[:, POSITION], matrix_from_quaternion(states[:, QUATERNION])
        acceleration = apply(attitude, self._nearby(time, values)[2]) + self._body.whole_gravitation(
            time, position, values
        )
        readout, keys = np.zeros((len(time), MOTION_WIDTH, self.readout_columns)), None
        if self._readouts is not None and not self._has_states:
            # TRAM 6.9: the noise of the two nearest readouts counts as noise of each measurement of velocity.
            around = self._readouts.around(time)
            shares = self._readouts.share(around, time)[0]
            axes = self._build.inertial_from_platform * self._build.readout_sigma
            readout[:, VELOCITY, :6] = np.einsum("kj,ab->kajb", shares, axes).reshape(-1, 3, 6)
            keys = (3 * around[:, :, None] + np.arange(3)).reshape(-1, 6)

        rate = spin_up = np.zeros_like(position)
        if (gimbals := self._build.gimbals) is not None:
            turn, rate, spin_up, angle_noise, rate_noise = gimbals.at(Clock.of(values).tag(time))
            readout[:, ATTITUDE, -6:-3], readout[:, RATE, -3:] = attitude @ angle_noise, rate_noise
            attitude = attitude @ turn
        velocity = states[:, VELOCITY]
        return Motion(time, position, velocity, acceleration, attitude, rate, spin_up, {}, readout, keys)
