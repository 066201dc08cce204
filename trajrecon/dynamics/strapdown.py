"""The equations of a vehicle driven by a strapdown IMU.

The state is that of the vehicle's reference point. Each leg moves it to the IMU, flies there, and moves it
back. That is equivalent to Hyper-X equation 32, and does not need the derivative of a noisy angular rate: the
rate's noise enters at the end of one leg and leaves again at the start of the next. The reference point may be a
centre of mass that moves in the vehicle.
"""

from collections.abc import Callable, Collection

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics import inertial
from trajrecon.dynamics.base import Propagation
from trajrecon.dynamics.inertial import Inertial, correction, linear_terms
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import Sensed
from trajrecon.world.body import Body
from trajrecon.world.motion import (
    ATTITUDE,
    MOTION_WIDTH,
    POSITION,
    QUATERNION,
    RATE,
    VELOCITY,
    Motion,
    Offset,
    offset_of,
    swing_about,
)
from trajrecon.world.rotations import apply, cross, matrix_from_quaternion

_GYRO_TERMS = linear_terms("gyro", inertial.GYRO)


def _rate_partials(rate: Floats, values: ErrorValues, wanted: Collection[str]) -> dict[str, Floats]:
    """Of the angular rate, by the errors of the gyros."""
    errors, partials = [error for error in _GYRO_TERMS if error in wanted], {}
    if errors:
        inverse, sensed = correction(values, "gyro").reshape(-1, 3, 3), np.column_stack([rate, np.ones(len(rate))])
        for error in errors:
            _, sensing, source = np.transpose(_GYRO_TERMS[error])
            partials[error] = -inverse[:, :, sensing] * sensed[:, None, source]
    return partials


class Strapdown(Inertial):
    """The dynamics that a strapdown IMU drives: those of `Inertial`, at the IMU's lever arm.

        w = (I + E_gyro)^-1 (measured - gyro_bias)
        f = (I + E_accel)^-1 (measured - accel_bias)
        r_imu  = r + C (l - c)
        r_imu' = r' + C (w x (l - c) - c')

    w is in rad/s and f in m/s^2; see `StrapdownImu` for E. r is the reference point's inertial position (m), and C is
    inertial_from_body. l is the stated lever arm plus its error, and c the moving centre of mass, if any (m).
    """

    knows_attitude = True
    readout_columns = 3

    def __init__(self, record: Record, body: Body, density: Floats, lever_arm: Floats) -> None:
        super().__init__(record, body, density, {**_GYRO_TERMS, **linear_terms("accel", inertial.ACCEL)})
        self._lever_arm = lever_arm
        self.centre: Callable[[Floats], Floats] | None = None
        """Gives a Motion's `centre`, if the reference point moves."""

    def _fill(self, calibration: Floats, values: ErrorValues) -> None:
        calibration[:, inertial.GYRO_BIAS] = values["gyro_bias"]
        calibration[:, inertial.GYRO_MATRIX] = correction(values, "gyro")
        calibration[:, inertial.ACCEL_BIAS] = values["accel_bias"]
        calibration[:, inertial.ACCEL_MATRIX] = correction(values, "accel")

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        arm = self._lever_arm + values["lever_arm"][:1]
        if not (arm.any() or self.centre):
            return super().integrate(epochs, state, values)
        first, at_imu = {error: value[:1] for error, value in values.items()}, state.copy()
        at_imu[:6] += self._offset(epochs[:1], state[None], first, ())[0].value[0]
        states = super().integrate(epochs, at_imu, values)
        states[1:, :6] -= self._offset(epochs[1:], states[1:], values, ())[0].value
        states[0] = state
        return states

    def _carry(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        arm = self._lever_arm + values["lever_arm"]
        if not (arm.any() or self.centre or "lever_arm" in wanted):
            return super()._carry(start, end, states, values, wanted)

        (there, rate_before), at_imu = self._offset(start, states, values, wanted), states.copy()
        at_imu[:, :6] += there.value
        flown = super()._carry(start, end, at_imu, values, wanted)
        back, rate_after = self._offset(end, flown.state, values, wanted)
        flown.state[:, :6] -= back.value

        leave, arrive = np.tile(np.eye(9), (2, len(start), 1, 1))
        leave[:, :6, ATTITUDE], arrive[:, :6, ATTITUDE] = there.by_attitude, -back.by_attitude
        carry = arrive @ flown.transition
        partials = {error: arrive @ partial for error, partial in flown.partials.items()}
        for error in partials.keys() & rate_before.keys():
            partials[error] += carry[:, :, :6] @ there.by_rate @ rate_before[error]
            partials[error][:, :6] -= back.by_rate @ rate_after[error]
        if "lever_arm" in wanted:
            partials["lever_arm"] = carry[:, :, :6] @ there.by_arm
            partials["lever_arm"][:, :6] -= back.by_arm
        return Propagation(flown.state, carry @ leave, partials, arrive @ flown.noise)

    def _offset(
        self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> tuple[Offset, dict[str, Floats]]:
        """The IMU's, and the partials of the angular rate. It is a part of `motion`, at a fraction of the cost."""
        (tags, data), calibration = self._read(time, values), self._calibration(values)
        gyro = calibration[:, inertial.GYRO_MATRIX].reshape(-1, 3, 3)
        rate = apply(gyro, data.at(data.signal, tags)[:, :3] - calibration[:, inertial.GYRO_BIAS])
        centre = self.centre(time) if self.centre else np.zeros((len(time), 3, 3))
        arm, attitude = self._lever_arm + values["lever_arm"], matrix_from_quaternion(states[:, QUATERNION])
        return offset_of(arm - centre[:, 0], attitude, rate, -centre[:, 1]), _rate_partials(rate, values, wanted)

    def steady_rate(self, time: Floats, values: ErrorValues) -> Floats:
        """The part of the angular rate that stands clear of its noise."""
        tags, data = self._read(time, values)
        return apply(
            correction(values, "gyro").reshape(-1, 3, 3), data.at(data.guide, tags)[:, :3] - values["gyro_bias"]
        )

    def _derivative(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """The centre of mass keeps true time, and does not slide with the IMU's clock."""
        derivative = super()._derivative(time, states, values)
        if self.centre:
            motion = self.motion(time, states, values, ())
            turn, (_, pace, gain) = motion.inertial_from_body, motion.centre.swapaxes(0, 1)
            own = np.hstack([apply(turn, pace), apply(turn, cross(motion.angular_rate, pace) + gain)])
            derivative[:, :6] -= own / (1 + values["time_drift"])
        return derivative

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        calibration = self._calibration(values)
        gyro = calibration[:, inertial.GYRO_MATRIX].reshape(-1, 3, 3)
        rate, spin_up = apply(gyro, reading[:, :3] - calibration[:, inertial.GYRO_BIAS]), apply(gyro, reading[:, 6:])
        centre = self.centre(time) if self.centre else np.zeros((len(time), 3, 3))
        force = self._force(values, reading) - swing_about(centre, self._lever_arm + values["lever_arm"], rate, spin_up)
        return Sensed(apply(matrix_from_quaternion(states[:, QUATERNION]), force), rate, spin_up)

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        rate, spin_up, force = self._nearby(time, values)
        arm = self._lever_arm + values["lever_arm"]
        position, attitude = states[:, POSITION], matrix_from_quaternion(states[:, QUATERNION])
        centre = self.centre(time) if self.centre else np.zeros((len(time), 3, 3))
        acceleration = apply(attitude, force - swing_about(centre, arm, rate, spin_up))
        acceleration += self._body.whole_gravitation(time, position, values)

        inverse = correction(values, "gyro").reshape(-1, 3, 3)
        by_drift = spin_up * time[:, None] + (0 if self._record.sampled else rate + apply(inverse, values["gyro_bias"]))
        rate_partials = {"time_bias": spin_up[:, :, None], "time_drift": by_drift[:, :, None]}
        rate_partials |= _rate_partials(rate, values, wanted)

        tags, data = self._read(time, values)
        interval = data.interval(tags)
        density = self._density[:3] + (3 * data.extra_noise[interval, :3] if len(data.extra_noise) else 0)
        rate_sigma = np.sqrt(density / (data.time[interval + 1] - data.time[interval])[:, None])
        readout = np.zeros((len(time), MOTION_WIDTH, 3))
        readout[:, RATE] = rate_sigma[:, None, :] * np.eye(3)
        if arm.any() or self.centre:
            readout[:, :6] = -offset_of(arm - centre[:, 0], attitude, rate).by_rate @ readout[:, RATE]
        velocity = states[:, VELOCITY]
        return Motion(
            time, position, velocity, acceleration, attitude, rate, spin_up, rate_partials, readout, None, centre
        )
