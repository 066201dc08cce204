"""Flying an IMU's record: what a strapdown IMU and an inertial platform share."""

from abc import abstractmethod
from collections.abc import Collection, Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import Clock
from trajrecon.core.errors import RunawayError
from trajrecon.core.parameters import OFF_DIAGONAL, XYZ, ErrorValues
from trajrecon.dynamics.base import Dynamics, Propagation
from trajrecon.dynamics.record import Excerpt, Record
from trajrecon.dynamics.sensed import Reading, Sensed, read_at
from trajrecon.kernels import strapdown as kernel
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY, difference
from trajrecon.world.rotations import apply, matrix_from_quaternion

# The parts of the kernel's calibration.
GYRO_BIAS, GYRO_MATRIX, ACCEL_BIAS, ACCEL_MATRIX = slice(0, 3), slice(3, 12), slice(12, 15), slice(15, 24)
BY_FORCE, BY_SQUARE, _PERTURBATION, _CLOCK = slice(24, 33), slice(33, 42), slice(42, 45), 45

# A term is what one component of an error multiplies: its triad, its sensing axis, and what that axis senses.
Terms = Mapping[str, list[tuple[int, int, int]]]
GYRO, ACCEL = 0, 1
ONE, FORCE, SQUARE = 3, 4, 7
_SENSING, _SENSED = ([XYZ.index(pair[i]) for pair in OFF_DIAGONAL] for i in range(2))

_SMALL_ANGLE = 0.01  # rad
_LARGEST_TAG = 1e12  # s
_AVERAGE = np.array([1, 2, 2, 2, 1]) / 8
_MOST_IN_MEAN = 20  # samples; every one up to 2 kHz


def linear_terms(name: str, triad: int) -> Terms:
    return {
        f"{name}_bias": [(triad, axis, ONE) for axis in range(3)],
        f"{name}_scale": [(triad, axis, axis) for axis in range(3)],
        f"{name}_misalignment": [(triad, *pair) for pair in zip(_SENSING, _SENSED, strict=True)],
    }


def distortion(values: ErrorValues, triad: str) -> Floats:
    """The matrices in: measured = distortion . true + bias."""
    matrix = (1 + values[f"{triad}_scale"])[:, None, :] * np.eye(3)
    matrix[:, _SENSING, _SENSED] = values[f"{triad}_misalignment"]
    return matrix


def correction(values: ErrorValues, triad: str) -> Floats:
    """The inverses of the distortions, flattened. One stands for all if they are the same."""
    if not any(values[f"{triad}_{error}"].any() for error in ("scale", "misalignment")):
        return np.eye(3).reshape(1, 9)
    own = {name: values[name] for name in (f"{triad}_scale", f"{triad}_misalignment")}
    if all((value == value[:1]).all() for value in own.values()):
        own = {name: value[:1] for name, value in own.items()}
    inverse = np.linalg.inv(distortion(own, triad))
    return np.asarray(inverse, np.float64).reshape(-1, 9)


def _root(covariance: Floats) -> Floats:
    """Cholesky factors of 3 by 3 matrices that may be singular."""
    size = np.trace(covariance, axis1=-2, axis2=-1)[..., None, None]
    safe = np.where(size > 0, covariance + 1e-14 * size * np.eye(3), np.eye(3))
    root: Floats = np.linalg.cholesky(safe) * (size > 0)
    return root


def _noise_root(gathered: Floats, axes: Floats, transition: Floats, duration: Floats) -> Floats:
    """Spread each triad's noise (k, 2, 3, 3) evenly over its leg, and follow it to the end.

    Noise that enters with the fraction u of the leg still to go acts through 1, u and u^2. The columns are
    their coefficients on the orthonormal Legendre polynomials in u, three at a time: one for each of
    the IMU's `axes` in the middle of the leg, so that the noise of each gyro and accelerometer can be told apart.
    """
    root = axes[:, None] @ _root(axes.mT[:, None] @ gathered @ axes[:, None])
    angle, velocity = root[:, 0], root[:, 1]
    tilt, span = transition[:, VELOCITY, ATTITUDE] @ angle, duration[:, None, None]
    noise = np.zeros((len(duration), 9, 5, 3))
    noise[:, ATTITUDE, 0] = angle
    for degree, (of_u, of_square) in enumerate([(1 / 2, 1 / 3), (12**-0.5, 12**-0.5), (0, 180**-0.5)]):
        noise[:, VELOCITY, degree], noise[:, POSITION, degree] = of_u * tilt, of_square * span / 2 * tilt
    noise[:, VELOCITY, 3] = velocity
    noise[:, POSITION, 3], noise[:, POSITION, 4] = span / 2 * velocity, span * 12**-0.5 * velocity
    return noise.reshape(-1, 9, 15)


def _add_second_order(gathered: Floats, transition: Floats) -> None:
    """Widen the noise (k, 2, 3, 3) of legs whose angle a is uncertain by degrees, for the terms in its square.

    They are  a x da / 2  in attitude and  a x (a x dv) / 2  in velocity, summed along the leg. Were they left out,
    the directions that large noise does not reach to first order would seem exact, and no iteration could settle.
    """
    large = np.flatnonzero(np.trace(gathered[:, 0], axis1=1, axis2=2) > _SMALL_ANGLE**2)
    if not len(large):
        return
    angle, by_angle = gathered[large, 0], transition[large, VELOCITY, ATTITUDE]
    size = np.einsum("kii->k", angle)  # E |a|^2
    tilt = np.einsum("kij,kjl,kil->k", by_angle, angle, by_angle)  # E |a x dv|^2
    # For a random walk, the first has a variance of (A1 A2 + A2 A3 + A3 A1) / 4, the Ai being the eigenvalues of a's.
    pairs = np.maximum(size**2 - np.einsum("kij,kji->k", angle, angle), 0) / 2
    gathered[large, 0] += (pairs / 4)[:, None, None] * np.eye(3)
    # The mean square of the second, for a walk about one axis, is 7/48 E |a|^2 E |a x dv|^2.
    gathered[large, 1] += (7 / 48 * size * tilt)[:, None, None] * np.eye(3)


class Inertial(Dynamics):
    """Inertial navigation of the IMU's own point and axes. Subclasses say what its errors are.

        r'' = C f + g(r, t)          dr'' = G dr - (C f) x psi + C df
        C'  = C [w x]                psi' = C dw

    r is inertial position (m), C is inertial_from_imu, g is gravitation (m/s^2) and G its gradient (1/s^2). f is the
    specific force (m/s^2) and w the angular rate (rad/s), in the IMU's axes and with its errors removed. On the right
    are the deviations, true less nominal: psi is a small rotation in inertial axes (rad), and df and dw hold what is
    left of the errors, and the white noise.
    """

    width = 9
    longest_step = 1.0

    def __init__(self, record: Record, body: Body, density: Floats, terms: Terms) -> None:
        self._record, self._body, self._density, self._terms = record, body, density, terms
        self._is_noisy = bool(density.any() or record.gaps[:, 3].any() or record.added[:, 3].any())
        self.noise_columns = 15 * self._is_noisy
        # Accelerations serve mainly in partials by time. They are averaged this far to each side, so that they
        # change smoothly as a clock error is adjusted.
        self._averaging = min(max(2 * record.usual_step, 0.02), 0.2)
        # Each of the average's five points is itself a mean of the samples around it. Were any skipped, vibration
        # would alias into the partial, and pass for information about the clock.
        spacing = self._averaging / 2
        count = int(np.clip(round(spacing / record.usual_step), 1, _MOST_IN_MEAN))
        self._lags = spacing * (np.arange(-2, 3)[:, None] + (np.arange(count) - (count - 1) / 2) / count)

    @abstractmethod
    def _fill(self, calibration: Floats, values: ErrorValues) -> None:
        """Put the instrument's errors in the kernel's calibration."""

    def _calibration(self, values: ErrorValues) -> Floats:
        count = len(values["time_bias"])
        if count > 1 and not any(value.strides[0] for value in values.values()):
            return self._calibration({error: value[:1] for error, value in values.items()}).repeat(count, axis=0)
        calibration = np.zeros((count, _CLOCK + 1))
        self._fill(calibration, values)
        ticks = 1 + values["time_drift"]
        calibration[:, _CLOCK] = 1 / ticks[:, 0]
        if not self._record.sampled:
            # The record is increments over seconds of the IMU's clock. A fast clock does not enlarge them.
            for part in (GYRO_BIAS, ACCEL_BIAS, BY_FORCE, BY_SQUARE):
                calibration[:, part] /= ticks
            for part in (GYRO_MATRIX, ACCEL_MATRIX):
                calibration[:, part] *= ticks
        return calibration

    def _read(self, time: Floats, values: ErrorValues) -> tuple[Floats, Excerpt]:
        """The IMU's tags for true times (..., k), and the data around them."""
        tags = Clock.of(values).tag(time)
        if not ((np.abs(tags) < _LARGEST_TAG).all() and (np.abs(values["time_drift"]) < 0.5).all()):
            raise RunawayError(float(time.min()))
        return tags, self._record.excerpt(tags.min() + self._lags[0, 0], tags.max() + self._lags[-1, -1])

    def _nearby(self, time: Floats, values: ErrorValues) -> tuple[Floats, Floats, Floats]:
        """The true angular rate, its derivative, and the specific force, at the IMU."""
        (tags, data), calibration = self._read(time, values), self._calibration(values)
        gyro, accel = (calibration[:, part].reshape(-1, 3, 3) for part in (GYRO_MATRIX, ACCEL_MATRIX))
        nearby = data.at(data.guide, tags + self._lags[:, :, None]).mean(axis=1)
        rate = apply(gyro, data.at(data.signal, tags)[:, :3] - calibration[:, GYRO_BIAS])
        spin_up = apply(gyro, nearby[4, :, :3] - nearby[0, :, :3]) / (2 * self._averaging)
        return rate, spin_up, apply(accel, np.tensordot(_AVERAGE, nearby[:, :, 3:], 1) - calibration[:, ACCEL_BIAS])

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return read_at(self._record, Clock.of(values).tag(time), self._sample_density(), reach)

    def _sample_density(self) -> Floats:
        """Of the noise in single samples."""
        return self._density

    def _force(self, values: ErrorValues, reading: Floats) -> Floats:
        """The true specific force at the IMU, in its axes."""
        calibration = self._calibration(values)
        return apply(calibration[:, ACCEL_MATRIX].reshape(-1, 3, 3), reading[:, 3:6] - calibration[:, ACCEL_BIAS])

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        return Sensed(apply(matrix_from_quaternion(states[:, QUATERNION]), self._force(values, reading)))

    def _perturb(
        self,
        calibration: Floats,
        start: Floats,
        end: Floats,
        states: Floats,
        values: ErrorValues,
        wanted: Collection[str],
    ) -> dict[str, Floats]:
        """Add gravity beyond the zonal field, as in the middle of each leg. Returns the partials by its errors."""
        if not self._body.has_perturbations:
            return {}
        span = (end - start)[:, None]
        middle = states[:, POSITION] + span / 2 * states[:, VELOCITY]
        calibration[:, _PERTURBATION], partials = self._body.perturbation((start + end) / 2, middle, values, wanted)
        span = span[:, :, None]
        return {error: np.hstack([span**2 / 2 * by, span * by, 0 * by]) for error, by in partials.items()}

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        tags, data = self._read(epochs, {error: values[error][:1] for error in ("time_bias", "time_drift")})
        calibration, states = self._calibration(values), np.tile(state[:10], (len(epochs), 1))
        kernel.integrate(data.time, data.signal, self._body.field, tags, calibration, states)
        if self._body.has_perturbations:
            self._perturb(calibration, epochs[:-1], epochs[1:], states[:-1], values, ())
            kernel.integrate(data.time, data.signal, self._body.field, tags, calibration, states)
        return states

    def _carry(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        """Propagate, with partials by every error but the clock's."""
        (tags, data), calibration = self._read(np.stack([start, end]), values), self._calibration(values)
        partials = self._perturb(calibration, start, end, states, values, wanted)
        errors = [error for error in self._terms if error in wanted]
        terms = np.array([term for error in errors for term in self._terms[error]], np.int64).reshape(-1, 3)
        first, states = states[:, QUATERNION], np.array(states[:, :10], order="C")
        columns, gathered = np.empty((len(start), 9, 9 + len(terms))), np.empty((len(start), 2, 3, 3))
        kernel.propagate(
            *(data.time, data.signal, data.guide, self._body.field, self._density, data.extra_noise, terms),
            *(tags[0], tags[1], calibration, states, columns, gathered),
        )
        if not self._record.sampled:
            columns[:, :, 9:] *= calibration[:, _CLOCK, None, None]
        transition, *by_error, _ = np.split(columns, np.cumsum([9, *(len(self._terms[e]) for e in errors)]), axis=2)
        noise = np.zeros((len(start), 9, 0))
        if self._is_noisy:
            _add_second_order(gathered, transition)
            middle = first + np.copysign(1, np.vecdot(first, states[:, QUATERNION]))[:, None] * states[:, QUATERNION]
            axes = matrix_from_quaternion(middle / np.linalg.norm(middle, axis=1, keepdims=True))
            noise = _noise_root(gathered, axes, transition, end - start)
        return Propagation(states, transition, partials | dict(zip(errors, by_error, strict=True)), noise)

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        flown = self._carry(start, end, states, values, wanted)
        if "time_bias" in wanted:
            # Gravity hardly changes with time, so to shift the signal is to slide along the trajectory.
            before, after = self._derivative(start, states, values), self._derivative(end, flown.state, values)
            flown.partials["time_bias"] = (after - apply(flown.transition, before))[:, :, None]
        if "time_drift" in wanted:
            step = 2 * self._record.usual_step / max(np.abs(end).max(), 1e3)
            faster, slower = (
                self._carry(start, end, states, {**values, "time_drift": values["time_drift"] + change}, ()).state
                for change in (step, -step)
            )
            flown.partials["time_drift"] = difference(faster, slower)[:, :, None] / (2 * step)
        return flown

    def _derivative(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """The state's rate of change, as a deviation per second of the IMU's clock."""
        motion, rate = self.motion(time, states, values, ()), self._nearby(time, values)[0]
        turning = apply(matrix_from_quaternion(states[:, QUATERNION]), rate)
        derivative = np.hstack([motion.velocity, motion.acceleration, turning])
        return np.asarray(derivative / (1 + values["time_drift"]))
