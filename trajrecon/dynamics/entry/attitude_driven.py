"""The equations of a vehicle whose IMU reports its attitude.

The force needs no attitude but the reported one, so position and velocity are those of a point mass. The state's
quaternion is carried beside them, for the sensors and the outputs that need its errors.
"""

from collections.abc import Collection

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics, Propagation
from trajrecon.dynamics.entry.attitudes import Attitudes, Frame, inertial_from_frame, quaternions_of, vectors_of
from trajrecon.dynamics.entry.pushed import Pushed
from trajrecon.dynamics.imu import Mounting
from trajrecon.dynamics.inertial import correction
from trajrecon.dynamics.integrals import AddedNoise, Integrals
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import Reading, Sensed, read_at
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, QUATERNION, VELOCITY, Motion
from trajrecon.world.rotations import apply, matrix_from_quaternion, matrix_from_vector, multiply

_USUAL_SIGMAS = {"accel_bias": 1.0, "accel_scale": 0.1, "accel_misalignment": 0.1, "alignment": 0.1, "time_bias": 1.0}
"""For the steps of the differences."""
_STEPS = {"position": 10.0, "alignment": 1e-5, "time_bias": 1e-4}  # m, rad, s
_GYRO_COLUMNS = 9
"""Of noise. They are empty here, and keep the accelerometers' in the places that they have for any other triad."""


class _Turned(Pushed):
    """The force is linear between its samples in the frame's axes, where a spin does not alias it.

    The errors are in body axes, so each product of Q with the force, and Q itself, has its own integrals.
    """

    def __init__(self, record: Record, mounting: Mounting, frame: Frame, density: Floats) -> None:
        super().__init__(mounting.body, {**mounting.sigmas, **_USUAL_SIGMAS})
        self.attitudes, self._frame, self._density = Attitudes(record.gimbals), frame, density[3:]
        whole = record.excerpt(record.time[0], record.time[-1])
        known = self.attitudes.are_known(whole.time)
        sensed = np.column_stack([whole.signal[known, 3:], np.ones(known.sum())])
        products = self.attitudes.at(whole.time[known])[..., None] * sensed[:, None, None]
        self._products, self._added = Integrals(whole.time[known], products.reshape(-1, 36)), AddedNoise(whole)

    def _true_frame(self, time: Floats, position: Floats, values: ErrorValues) -> Floats:
        return inertial_from_frame(self._frame, self._body, time, position) @ matrix_from_vector(-values["alignment"])

    def attitude(self, time: Floats, position: Floats, values: ErrorValues) -> Floats:
        """inertial_from_body."""
        return self._true_frame(time, position, values) @ self.attitudes.at(time + values["time_bias"][:, 0])

    def _corrected(self, products: Floats, values: ErrorValues) -> Floats:
        """Q (I + E)^-1 (measured - accel_bias), or an integral of it."""
        inverse = np.broadcast_to(correction(values, "accel").reshape(-1, 3, 3), (len(products), 3, 3))
        weights = np.dstack([inverse, -apply(inverse, values["accel_bias"])])
        return apply(products.reshape(-1, 3, 12), weights.reshape(-1, 12))

    def _push(self, start: Floats, end: Floats, middle: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        frame, late = self._true_frame((start + end) / 2, middle[:, POSITION], values), values["time_bias"][:, 0]
        once, twice = self._products.over(start + late, end + late)
        return apply(frame, self._corrected(once, values)), apply(frame, self._corrected(twice, values))

    def _noise_axes(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        return self.attitude(time, states[:, POSITION], values)

    def _walk(self, start: Floats, end: Floats) -> Floats:
        return np.sqrt(self._density + self._added.density(start, end))

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        position, force = (
            states[:, POSITION],
            self._corrected(self._products.at(time + values["time_bias"][:, 0]), values),
        )
        acceleration = apply(self._true_frame(time, position, values), force)
        acceleration += self._body.whole_gravitation(time, position, values)
        return Motion.of_point(time, position, states[:, VELOCITY], acceleration)


class AttitudeDriven(Dynamics):
    """The dynamics that an `AttitudeImu` drives.

        C   = F(r, t) exp(-alignment) Q(t + time_bias)
        r'' = C (I + E)^-1 (measured - accel_bias) + g(r, t)

    C is inertial_from_body, F is inertial_from_frame, and Q is the reported frame_from_body. exp is the matrix of a
    rotation vector. r is inertial position (m), and g is gravitation (m/s^2).
    """

    width, knows_attitude, readout_columns = 9, True, 3
    longest_step, noise_columns = _Turned.longest_step, _GYRO_COLUMNS + _Turned.noise_columns

    def __init__(self, record: Record, mounting: Mounting, frame: Frame, density: Floats) -> None:
        self._point, self._record, self._density = _Turned(record, mounting, frame, density), record, density

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return read_at(self._record, time + values["time_bias"][:, 0], self._density, reach)

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        force = apply(correction(values, "accel").reshape(-1, 3, 3), reading[:, 3:6] - values["accel_bias"])
        return Sensed(apply(matrix_from_quaternion(states[:, QUATERNION]), force))

    def _attitude_partials(
        self, time: Floats, position: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> dict[str, Floats]:
        """Of the small rotation of C (k, 3, components): by the position, and by the wanted errors."""
        given, partials = {**values, "position": position}, {}
        for name in (name for name in _STEPS if name in wanted or name == "position"):
            columns = []
            for nudge in _STEPS[name] * np.eye(given[name].shape[1]):
                nudged = ({**given, name: given[name] + sign * nudge} for sign in (1, -1))
                more, less = (self._point.attitude(time, own["position"], own) for own in nudged)
                columns.append((more @ less.mT - less @ more.mT)[:, [2, 0, 1], [1, 2, 0]] / (4 * _STEPS[name]))
            partials[name] = np.dstack(columns)
        return partials

    def begin(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation:
        """The reported attitude replaces any other."""
        states, transition = states.copy(), np.tile(np.eye(9), (len(time), 1, 1))
        states[:, QUATERNION] = quaternions_of(self._point.attitude(time, states[:, POSITION], values))
        partials = self._attitude_partials(time, states[:, POSITION], values, wanted)
        transition[:, ATTITUDE, ATTITUDE], transition[:, ATTITUDE, POSITION] = 0, partials.pop("position")
        partials = {error: np.pad(by, ((0, 0), (6, 0), (0, 0))) for error, by in partials.items()}
        return Propagation(states, transition, partials, np.zeros((len(time), 9, 0)))

    def _turn(self, start: Floats, end: Floats, before: Floats, after: Floats, values: ErrorValues) -> Floats:
        """C(end) C(start)', from the states at those times."""
        attitude = self._point.attitude
        return attitude(end, after[:, POSITION], values) @ attitude(start, before[:, POSITION], values).mT

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        points = self._point.integrate(epochs, state[:6], values)
        # The errors that turn the attitude are constants, so one turn serves from the first epoch to each.
        first = np.zeros(len(epochs) - 1, int)
        turn = self._turn(epochs[first], epochs[1:], points[first], points[1:], values)
        return np.hstack(
            [points, np.vstack([state[QUATERNION], multiply(quaternions_of(turn), state[None, QUATERNION])])]
        )

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        """With T the turn over the leg, and dC the change of C that each cause makes:

        rotation(end) = T (rotation(start) - dC(start)) + dC(end)
        """
        flown = self._point.propagate(start, end, states[:, :6], values, wanted)
        turn = self._turn(start, end, states, flown.state, values)
        before = self._attitude_partials(start, states[:, POSITION], values, wanted)
        after = self._attitude_partials(end, flown.state[:, POSITION], values, wanted)

        def widened(of_point: Floats, cause: str = "") -> Floats:
            own = after[cause] - turn @ before[cause] if cause in after else 0
            return np.hstack([of_point, after["position"] @ of_point[:, POSITION] + own])

        transition = np.pad(widened(flown.transition), ((0, 0), (0, 0), (0, 3)))
        transition[:, ATTITUDE, POSITION] -= turn @ before["position"]
        transition[:, ATTITUDE, ATTITUDE] = turn
        return Propagation(
            np.hstack([flown.state, multiply(quaternions_of(turn), states[:, QUATERNION])]),
            transition,
            {error: widened(by, error) for error, by in flown.partials.items()},
            np.pad(widened(flown.noise), ((0, 0), (0, 0), (_GYRO_COLUMNS, 0))),
        )

    def _rate(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """In body axes: the mean over one step of the record."""
        half = self._point.attitudes.usual_step / 2
        position, velocity = states[:, POSITION], states[:, VELOCITY]
        before, after = (self._point.attitude(time + lag, position + lag * velocity, values) for lag in (-half, half))
        return vectors_of(before.mT @ after) / (2 * half)

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        point, half = self._point.motion(time, states, values, ()), self._point.attitudes.usual_step / 2
        earlier, rate, later = (self._rate(time + lag, states, values) for lag in (-half, 0, half))
        spin_up, readout = (later - earlier) / (2 * half), np.zeros((len(time), MOTION_WIDTH, 3))
        readout[:, ATTITUDE] = self._point.attitudes.sigma(time + values["time_bias"][:, 0])[:, None, None] * np.eye(3)
        attitude, partials = matrix_from_quaternion(states[:, QUATERNION]), {"time_bias": spin_up[:, :, None]}
        return Motion(
            time, point.position, point.velocity, point.acceleration, attitude, rate, spin_up, partials, readout
        )
