"""A smooth motion through the rows of a flight profile."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError, under
from trajrecon.core.table import DataSource
from trajrecon.flight.mounting import initial_of
from trajrecon.mission.mission import Mission
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY, Motion, difference
from trajrecon.world.rotations import apply, cross, matrix_from_euler, quaternion_from_matrix

COLUMNS: Mapping[str, str] = {
    **dict.fromkeys(("velocity_north", "velocity_east", "velocity_down"), "m/s"),
    **dict.fromkeys(("roll", "pitch", "heading"), "rad"),
}
_NODE_STEP = 0.1  # s, at most, between the points through which position and attitude are splined
_SPEED_MISMATCH, _TURN_MISMATCH = 0.1, 1e-3  # m/s, rad


class Profile:
    """Velocity and Euler angles pass through the rows as cubic splines. Position follows from the velocity."""

    def __init__(self, mission: Mission, vehicle: str, source: DataSource, last: float) -> None:
        from scipy.interpolate import CubicSpline

        key, initial = ("vehicles", vehicle, "profile"), initial_of(mission, vehicle)
        table, self._body = mission.table(source, key, COLUMNS), mission.body
        first = initial.time
        with under(*key):
            if missing := [f"{name} [{unit}]" for name, unit in COLUMNS.items() if name not in table.columns]:
                raise InputError(
                    f"{table.file} lacks {', '.join(missing)}. Add them, or map other headers with `columns`"
                )
            rows = np.column_stack([table.columns[name] for name in COLUMNS])
            table.refuse(np.isnan(rows).any(axis=1), "a profile may have no blank cell. Fill it, or remove the row")
            if table.time[0] > first + TIME_TOLERANCE or table.time[-1] < last - TIME_TOLERANCE:
                raise InputError(f"{table.file} must cover the flight, from {first:g} to {last:g} s")
            rows[:, 3:] = np.unwrap(rows[:, 3:], axis=0)
            self._spline = CubicSpline(table.time, rows)

            prior = initial.prior(self._body).state
            nodes = np.linspace(first, last, int((last - first) / _NODE_STEP) + 4)
            self._place = CubicSpline(nodes, self._positions(nodes, prior[POSITION]))
            start = self.motion(nodes[:1])
            state = np.concatenate([start.position[0], start.velocity[0], prior[QUATERNION]])
            state[QUATERNION] = quaternion_from_matrix(start.inertial_from_body[0])
            apart = np.abs(difference(state, prior))
            if apart[VELOCITY].max() > _SPEED_MISMATCH or (initial.attitude and apart[ATTITUDE].max() > _TURN_MISMATCH):
                raise InputError(
                    f"at {first:g} s, {table.file} and `initial` differ in velocity or attitude. Make them agree"
                )

    def _positions(self, nodes: Floats, start: Floats) -> Floats:
        from scipy.integrate import solve_ivp

        def velocity(time: float, position: Floats) -> Floats:
            return apply(fixed_from_ned(self._body.geodetic_from_fixed(position)), self._spline(time)[:3])

        fixed = self._body.inertial_from_fixed(nodes[0]).T @ start
        path = solve_ivp(velocity, nodes[[0, -1]], fixed, t_eval=nodes, rtol=1e-10, atol=1e-3)
        return np.asarray(path.y.T)

    def _kinematics(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """Inertial position, velocity and attitude."""
        body: Body = self._body
        fixed, rows = self._place(time), self._spline(time)
        turn = body.inertial_from_fixed(time)
        local = turn @ fixed_from_ned(body.geodetic_from_fixed(fixed))
        position = apply(turn, fixed)
        return (
            position,
            apply(local, rows[:, :3]) + cross(body.spin, position),
            local @ matrix_from_euler(rows[:, 3:]),
        )

    def motion(self, time: Floats) -> Motion:
        """Rates and accelerations are central differences."""
        step = 1e-3
        (_, slower, before), (position, velocity, attitude), (_, faster, after) = (
            self._kinematics(time + shift) for shift in (-step, 0, step)
        )

        def axial(matrix: Floats) -> Floats:
            vector: Floats = (matrix - matrix.mT)[:, [2, 0, 1], [1, 2, 0]] / 2
            return vector

        rate = axial(attitude.mT @ (after - before)) / (2 * step)
        spin_up = axial(attitude.mT @ (after - 2 * attitude + before)) / step**2
        acceleration = (faster - slower) / (2 * step)
        return Motion(time, position, velocity, acceleration, attitude, rate, spin_up, {}, np.zeros((len(time), 12, 0)))
