"""The coefficients of force and moment at some instants of one arc.

    F = m f - T x                        M = I w' + w x I w
    CL = F . (sin a, 0, -cos a) / q S    Cl = Mx / q S b
    CD = -F . u / |u| q S                Cm = My / q S c
    CY = Fy / q S                        Cn = Mz / q S b

All is in body axes. f is the specific force at the centre of mass, T the thrust, w the angular rate and u the velocity
through the air. a is the angle of attack, q the dynamic pressure, S the area, c the length and b the span.
"""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.sensed import Sensed
from trajrecon.flight.airframe import Airframe
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import apply, cross
from trajrecon.world.weather import Atmosphere

_COEFFICIENTS = ("lift", "drag", "side_force", "rolling_moment", "pitching_moment", "yawing_moment")
HEADERS = (
    *("mach [1]", "dynamic_pressure [Pa]", "angle_of_attack [deg]", "sideslip [deg]"),
    *(f"{name}_coefficient [1]" for name in _COEFFICIENTS),
)
MACH, PRESSURE, ATTACK, SIDESLIP, LIFT, DRAG, SIDE, ROLLING, PITCHING, YAWING, BRAKING = range(11)
COEFFICIENTS, FORCES, MOMENTS, AIRFLOW, WIDTH = slice(4, 10), slice(4, 7), slice(7, 10), slice(11, 14), 14
"""The places of the quantities in a row. After the HEADERS come two that show where a coefficient means nothing: the
drag for each unit of mass (m/s^2), and the velocity through the air along north, east and down (m/s)."""
_CALM = 1e-6  # m/s: a slower airflow has no direction
_LEAST_LOAD = 1e-30  # N: with less, there is no air


@bundle
class Instants:
    """All that the coefficients depend on, at k times of one arc."""

    body: Body
    atmosphere: Atmosphere
    airframe: Airframe
    dynamics: Dynamics
    time: Floats
    states: Floats
    errors: ErrorValues
    """Of the arc's owners."""
    own_errors: ErrorValues
    """The vehicle's, of which those of its airframe are read."""
    air_errors: Floats  # (k, 5)
    reading: Floats | None
    """The values of the dynamics' `Reading`, if an IMU drives them."""

    def place(self) -> tuple[Floats, Floats]:
        """The latitude, longitude and height, and inertial_from_ned there."""
        return self.body.local_frame(self.time, self.states[:, POSITION])

    def attitude(self) -> Floats | None:
        """inertial_from_body, if the dynamics know it."""
        if not self.dynamics.knows_attitude:
            return None
        return self.dynamics.motion(self.time, self.states, self.errors, ()).inertial_from_body

    def quantities(self, attitude: Floats | None) -> Floats:
        """(k, WIDTH), with NaN for what cannot be known. Finding the `attitude` is costly, so it is given."""
        (geodetic, local), rows = self.place(), np.full((len(self.time), WIDTH), np.nan)
        air = self.atmosphere.at(geodetic, self.air_errors)
        airflow = self.states[:, VELOCITY] - cross(self.body.spin, self.states[:, POSITION]) - apply(local, air.wind)
        speed = np.linalg.norm(airflow, axis=1)
        rows[:, AIRFLOW] = apply(local.mT, airflow)
        rows[:, MACH], rows[:, PRESSURE] = speed / air.sound_speed, air.density * speed**2 / 2
        rows[self.atmosphere.above_sea(geodetic) > self.atmosphere.standard.sound_top, MACH] = np.nan

        along = airflow / np.where(speed > _CALM, speed, np.nan)[:, None]
        if attitude is not None:
            forward, right, down = apply(attitude.mT, along).T
            rows[:, ATTACK], rows[:, SIDESLIP] = np.degrees([np.arctan2(down, forward), np.arcsin(right.clip(-1, 1))])
        if self.reading is not None:
            sensed = self.dynamics.sensed(self.time, self.states, self.errors, self.reading)
            rows[:, FORCES], rows[:, MOMENTS] = self._forces(sensed, along, attitude), self._moments(sensed)
            rows[:, BRAKING] = rows[:, DRAG] / self.airframe.mass(self.time, self.own_errors)
            load = rows[:, PRESSURE] * self.airframe.area(self.own_errors)
            rows[:, COEFFICIENTS] /= np.where((speed > _CALM) & (load > _LEAST_LOAD), load, np.nan)[:, None]
        return rows

    def _forces(self, sensed: Sensed, along: Floats, attitude: Floats | None) -> Floats:
        """Lift, drag and side force (N). `along` is the direction of the velocity through the air."""
        force = self.airframe.mass(self.time, self.own_errors)[:, None] * sensed.force
        thrust, unknown = self.airframe.thrust(self.time, self.own_errors), np.full(len(force), np.nan)
        if force.shape[1] == 1:
            # A lone accelerometer is on a rocket whose fins keep its nose into the airflow.
            return np.column_stack([unknown, thrust - force[:, 0], unknown])
        if attitude is None:
            # Nothing says which way any thrust points.
            return np.column_stack([unknown, np.where(thrust == 0, -np.vecdot(force, along), np.nan), unknown])
        force, along = apply(attitude.mT, force) - np.outer(thrust, [1, 0, 0]), apply(attitude.mT, along)
        attack = np.arctan2(along[:, 2], along[:, 0])
        lift = force[:, 0] * np.sin(attack) - force[:, 2] * np.cos(attack)
        return np.column_stack([lift, -np.vecdot(force, along), force[:, 1]])

    def _moments(self, sensed: Sensed) -> Floats:
        """Each over its reference length (N)."""
        if sensed.rate is None or sensed.spin_up is None or not self.airframe.has_inertia:
            return np.full((len(self.time), 3), np.nan)
        inertia, stated = self.airframe.inertia(self.time, self.own_errors), self.airframe.settings
        moment = apply(inertia, sensed.spin_up) + cross(sensed.rate, apply(inertia, sensed.rate))
        lengths = np.array([stated.span, stated.length, stated.span], float)  # NaN where there is none
        return np.asarray(moment / lengths)


def given_columns(quantities: Floats) -> list[int]:
    """The places of the HEADERS that have a value in any row. The others are left out of a table."""
    return [place for place in range(len(HEADERS)) if place <= PRESSURE or np.isfinite(quantities[:, place]).any()]
