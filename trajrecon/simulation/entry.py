"""A true entry: a vehicle with no lift, flown through the air with its stated mass, area and drag coefficient."""

from collections.abc import Iterator

import numpy as np

from trajrecon.analysis.air_data import EstimatedAir
from trajrecon.analysis.drag.rows import weight_rate
from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import RunawayError
from trajrecon.dynamics.entry.attitudes import vectors_of
from trajrecon.dynamics.entry.drag_accelerometer import airflow
from trajrecon.dynamics.entry.pushed import march
from trajrecon.dynamics.record import Record
from trajrecon.flight.airframe import Airframe
from trajrecon.flight.mounting import mounting_of
from trajrecon.mission.drag_settings import coefficient_at
from trajrecon.mission.schema import BODY
from trajrecon.simulation.coefficients import true_coefficients
from trajrecon.simulation.truth import Truth, enters
from trajrecon.world.air_errors import TEMPERATURE, WIND, air_errors
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.orbit_axes import orbit_axes, unit
from trajrecon.world.rotations import apply

_STEP = 0.25  # s, of the Runge-Kutta rule


class Entry:
    """The flight of one vehicle from the `start` of its record, in the air and with the errors that a truth has drawn.

        r'' = g(r) - rho Cd(M) A |u| u / (2 m)

    r is inertial position (m), u the velocity through the air (m/s), rho its density (kg/m^3) and M the Mach number.
    The vehicle turns as u does. Its nose is along u, with the wings level, unless it states an attitude to start with.
    """

    def __init__(self, truth: Truth, vehicle: str, start: float, end: float) -> None:
        from scipy.interpolate import CubicHermiteSpline

        self._truth, self._vehicle, self._body = truth, vehicle, truth.flight.mission.body
        self._airframe, self._atmosphere = Airframe(truth.flight.mission, vehicle), truth.atmosphere(vehicle)
        first, grid = truth.motion(vehicle, np.array([start])), np.linspace(start, end, int((end - start) / _STEP) + 2)

        def change(legs: slice, states: Floats) -> Floats:
            step, slopes = grid[1] - grid[0], [self._derivative(grid[legs], states)]
            for part in (step / 2, step / 2, step):
                slopes.append(self._derivative(grid[legs] + part, states + part * slopes[-1]))
            return np.tensordot(step * np.array([1, 2, 2, 1]) / 6, slopes, 1)

        states = march(change, np.append(first.position, first.velocity), len(grid) - 1)
        if not (sound := np.isfinite(states).all(axis=1)).all():
            raise RunawayError(grid[sound.argmin()])
        self._states = CubicHermiteSpline(grid, states, self._derivative(grid, states))
        self._normal = orbit_axes(np.append(first.position, self._airflow(grid[:1], states[:1])))[:, 2]
        arc = next(truth.flight.arcs_at(vehicle, first.time))[0]
        is_stated = truth.flight.mission.settings.imus[str(arc.imu)].NEEDS_ATTITUDE
        self._trim = self._flow_axes(first.time)[0].T @ first.inertial_from_body[0] if is_stated else np.eye(3)

    def _airflow(self, time: Floats, states: Floats) -> Floats:
        wind = air_errors(self._truth.values((self._vehicle,), time))[:, WIND]
        return airflow(self._body, self._atmosphere, time, states, wind)

    def _drag(self, time: Floats, states: Floats) -> Floats:
        values, flow = self._truth.values((self._vehicle,), time), self._airflow(time, states)
        place = self._body.geodetic_from_fixed(apply(self._body.inertial_from_fixed(time).mT, states[:, POSITION]))
        air, speed = self._atmosphere.at(place, air_errors(values)), np.linalg.norm(flow, axis=1)
        coefficient = coefficient_at(self._airframe.settings.drag_coefficient, speed / air.sound_speed)
        area = (coefficient + values["drag_coefficient"][:, 0]) * self._airframe.area(values)
        return np.asarray(-(air.density * area * speed / (2 * self._airframe.mass(time, values)))[:, None] * flow)

    def _derivative(self, time: Floats, states: Floats) -> Floats:
        gravitation = self._body.whole_gravitation(time, states[:, POSITION], self._truth.values((BODY,), time))
        return np.hstack([states[:, VELOCITY], gravitation + self._drag(time, states)])

    def _flow_axes(self, time: Floats) -> Floats:
        """Forward is along the airflow, and right is as near as can be to what it was at the start."""
        forward = unit(self._airflow(time, self._states(time)))
        down = unit(np.cross(self._normal, forward))
        return np.stack([forward, np.cross(down, forward), down], axis=2)

    def motion(self, time: Floats) -> Motion:
        """As an ideal record takes it: the acceleration is that of the zonal field and the drag."""
        states, half = self._states(time), _STEP / 2
        before, attitude, after = (self._flow_axes(time + lag) @ self._trim for lag in (-half, 0, half))
        early, late = vectors_of(before.mT @ attitude) / half, vectors_of(attitude.mT @ after) / half
        acceleration = self._body.gravitation(states[:, POSITION]) + self._drag(time, states)
        turning, readout = ((early + late) / 2, (late - early) / half), np.zeros((len(time), 12, 0))
        return Motion(time, states[:, POSITION], states[:, VELOCITY], acceleration, attitude, *turning, {}, readout)


def entry_records(truth: Truth, vehicle: str) -> Iterator[tuple[str, Record]]:
    """What each of its scheduled IMUs records of its entry. The truth has the times of their samples."""
    mission = truth.flight.mission
    arcs = [arc for arc in truth.flight.of(vehicle) if arc.imu and mission.settings.imus[arc.imu].schedule]
    entry = Entry(truth, vehicle, arcs[0].start, arcs[-1].end)
    for imu in dict.fromkeys(str(arc.imu) for arc in arcs):
        motion = entry.motion(truth.flight.records[imu].time.clip(arcs[0].start - _STEP, arcs[-1].end + _STEP))
        motion.time[:] = truth.flight.records[imu].time
        yield imu, mission.settings.imus[imu].ideal_record(motion, mounting_of(mission, vehicle, imu))


def air_from_drag(truth: Truth, vehicle: str, time: Floats) -> EstimatedAir:
    """The true air of a vehicle that has a drag coefficient. Within its window, that air is in hydrostatic balance.

    An entry was flown through the drawn density. Any other flight had its force given, so its density is the one that
    makes this force. Pressure starts from the drawn temperature at the top.
    """
    mission, atmosphere = truth.flight.mission, truth.atmosphere(vehicle)
    body, stated = mission.body, Airframe(mission, vehicle).settings
    errors = truth.air(vehicle, time).errors.copy()
    height = body.geodetic_from_inertial(truth.path(vehicle, time).state[:, POSITION])[:, 2]
    first, last = stated.window or (time[height.argmax()], time[-1])
    inside = (time >= first - TIME_TOLERANCE) & (time <= last + TIME_TOLERANCE)
    if not inside.any():
        return EstimatedAir(errors)
    grid = np.union1d(time[inside], np.linspace(first, last, int((last - first) / _STEP) + 2))
    states = truth.path(vehicle, grid).state
    place = body.geodetic_from_fixed(apply(body.inertial_from_fixed(grid).mT, states[:, POSITION]))
    air = atmosphere.at(place, drawn := truth.air(vehicle, grid).errors)
    density = air.density
    if not enters(mission, vehicle):
        found = true_coefficients(truth, vehicle, grid, drawn)
        coefficient = coefficient_at(stated.drag_coefficient, np.nan_to_num(found["mach [1]"], nan=np.inf))
        coefficient += truth.values((vehicle,), grid)["drag_coefficient"][:, 0]
        density = density * found.get("drag_coefficient [1]", np.nan) / coefficient
    pressure = density[0] * air.pressure[0] / air.density[0] + integral_of(grid, density * weight_rate(body, states))
    rows = np.searchsorted(grid, time[inside])
    errors[inside, TEMPERATURE:] = atmosphere.errors_for(place, np.where(density > 0, density, np.nan), pressure)[rows]
    return EstimatedAir(errors)
