"""A lone accelerometer that measures drag, on a vehicle with no lift and no gyros."""

from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar, Literal

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.table import Table
from trajrecon.dynamics.axial import AxialNoise, LoneAccelerometer, LoneSignal
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.entry.pushed import Pushed
from trajrecon.dynamics.imu import Mounting
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import Reading, Sensed
from trajrecon.world.air_errors import AIR_ERRORS
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.orbit_axes import orbit_axes, unit
from trajrecon.world.rotations import apply, cross
from trajrecon.world.weather import Atmosphere

DECELERATION = {"deceleration": "m/s^2"}
_USUAL_SIGMAS = {"accel_bias": 1.0, "accel_scale": 0.1, "wind": 10.0}  # for the steps of the differences


class DragAccelerometer(LoneAccelerometer):
    """One accelerometer, whose force is taken to act against the velocity through the air.

        measured = (1 + accel_scale) D + accel_bias + noise    m/s^2
        f        = -D u / |u|,    u = r' - W x r - wind

    D is the size of the specific force f. r is inertial position (m), and W the planet's spin (rad/s). The wind is the
    atmosphere's, plus the vehicle's error of that name (m/s).
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {**LoneAccelerometer.ERRORS, "wind": AIR_ERRORS["wind"]}
    FORMS: ClassVar[Sequence[Mapping[str, str]]] = (DECELERATION,)
    COLUMNS: ClassVar[Mapping[str, str]] = DECELERATION
    IS_OF_ENTRY = True

    type: Literal["drag_accelerometer"]

    def prepare(self, table: Table) -> Record:
        record = super().prepare(table)
        if -np.min(signal := record.signal[:]) > 2 * np.max(signal) and signal.mean() < -signal.std() / 10:
            message = f"{table.file}: the deceleration is mostly negative, but it is the size of the force"
            raise InputError(f"{message}. Map it with `unit: -1 m/s^2`", ("data",))
        return record

    def dynamics(self, record: Record, mounting: Mounting) -> Dynamics:
        return _Braked(LoneSignal(record.with_noise(self.window_noise()), self.noise), mounting, self.noise)

    def sensed(self, force: Floats, motion: Motion) -> Floats:
        return np.asarray(np.linalg.norm(force, axis=1))


def airflow(body: Body, air: Atmosphere, time: Floats, states: Floats, wind: Floats) -> Floats:
    """The velocity through the air, in inertial axes. `wind` is the vehicle's error, along north, east and down."""
    place = body.geodetic_from_inertial(states[:, POSITION])
    axes = body.inertial_from_ned(place)
    place[:, 1] -= body.rate * time
    stated = air.at(place).wind if air.wind.values.any() or air.errors else 0
    return states[:, VELOCITY] - cross(body.spin, states[:, POSITION]) - apply(axes, stated + wind)


class _Braked(Pushed):
    """Drag does not turn the velocity through the air, so over a leg it acts along that of the middle."""

    def __init__(self, signal: LoneSignal, mounting: Mounting, noise: AxialNoise) -> None:
        super().__init__(mounting.body, {**mounting.sigmas, **_USUAL_SIGMAS})
        self._signal, self._noise = signal, noise

    def _airflow(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        return airflow(self._body, self._body.air, time, states, values["wind"])

    def _push(self, start: Floats, end: Floats, middle: Floats, values: ErrorValues) -> tuple[Floats, Floats]:
        against = -unit(self._airflow((start + end) / 2, middle, values))
        once, twice = self._signal.integrals(start, end, values)
        return once * against, twice * against

    def _noise_axes(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """The first is along the airflow."""
        return orbit_axes(np.hstack([self._airflow(time, states, values), states[:, POSITION]]))

    def _walk(self, start: Floats, end: Floats) -> Floats:
        along = np.sqrt(self._noise.accel**2 + self._signal.added_density(start, end))
        return np.column_stack([along, np.full((len(start), 2), self._noise.side_force)])

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return self._signal.read(time, reach)

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        return Sensed(-self._signal.corrected(reading, values))

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        force = -self._signal.force(time, values) * unit(self._airflow(time, states, values))
        acceleration = self._body.whole_gravitation(time, states[:, POSITION], values) + force
        return Motion.of_point(time, states[:, POSITION], states[:, VELOCITY], acceleration)
