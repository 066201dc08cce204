"""What a vehicle's drag and path say of the air at each of many times, before any of it is integrated."""

from dataclasses import fields
from typing import Self

import numpy as np

from trajrecon.analysis.aerodynamics.coefficients import AIRFLOW, DRAG, PRESSURE
from trajrecon.analysis.aerodynamics.partials import linearise
from trajrecon.analysis.budget.views import rows_of
from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.dynamics.record import RowSource
from trajrecon.dynamics.sensed import REACH
from trajrecon.flight.airframe import Airframe
from trajrecon.flight.arc import Arc
from trajrecon.problem.problem import Problem
from trajrecon.world.air_errors import WIND
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import cross

LOAD, SPEED, WEIGHT, COEFFICIENT = range(4)
"""The places of the quantities in `DragRows.by_state`."""
_STATE_STEPS = np.repeat([1.0, 1e-3], 3)  # m, m/s
_LONGEST_REACH = 0.6  # s: short beside the time in which an entry crosses a scale height
_ROWS_AT_ONCE = 2000


@bundle
class DragRows:
    """At k epochs."""

    epochs: Integers
    time: Floats
    place: Floats
    """(k, 3): latitude, longitude and height."""
    usual_density: Floats
    """The stated atmosphere's."""
    load: Floats
    """2 m D / (A V^2) in kg/m^3, which is the density times the drag coefficient. D is the drag in m/s^2."""
    load_per_drag: Floats
    is_measured: Flags
    """False in a hole of the IMU's record."""
    speed: Floats
    """V, through the air."""
    weight: Floats
    """Gravity times the rate of descent, so that pressure rises at the density times this."""
    coefficient_error: Floats
    by_state: Floats
    """(k, 4, n): the partials of those four."""
    by_stated_wind: Floats
    """(k, 4, 3): their change for one of the atmosphere's own sigmas of each component."""
    noise: Floats
    """The sigma of the load from the IMU's noise, which is not in the state."""
    memory: Floats
    """The time for which that noise lasts."""
    bias: Floats
    """The sigma of the load from the priors of the IMU's errors."""

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def weight_rate(body: Body, states: Floats) -> Floats:
    """Gravity, with the planet's spin, times the rate of descent."""
    position = states[:, POSITION]
    down = body.inertial_from_ned(body.geodetic_from_inertial(position))[:, :, 2]
    gravity = body.gravitation(position) - cross(body.spin, cross(body.spin, position))
    return np.asarray(np.vecdot(gravity, down) * np.vecdot(states[:, VELOCITY], down))


def drag_rows(
    problem: Problem, airframe: Airframe, vehicle: str, epochs: Integers, states: RowSource, static: Floats
) -> DragRows:
    """At epochs in which an IMU drives the vehicle. Each reading is smoothed as far as the rows beside it."""
    reach = float(np.clip(1.25 * np.median(np.diff(problem.epochs[epochs])), REACH, _LONGEST_REACH))
    pieces = [
        _of_arc(problem, airframe, arc, some[own], rows_of(states, some[own]), static, reach)
        for some in np.array_split(epochs, len(epochs) // _ROWS_AT_ONCE + 1)
        for arc, own in problem.flight.arcs_at(vehicle, problem.epochs[some])
    ]
    return DragRows(*(np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(DragRows)))


def _of_arc(
    problem: Problem, airframe: Airframe, arc: Arc, epochs: Integers, whole: Floats, static: Floats, reach: float
) -> DragRows:
    layout, body, time = problem.layout, problem.mission.body, problem.epochs[epochs]
    found = linearise(problem.flight, airframe, arc, time, whole, static, reach)
    # Those are for the stated air, whose density cancels in the product of the drag coefficient and the pressure.
    airflow, pressure, coefficient = (found.quantities[:, part] for part in (AIRFLOW, PRESSURE, DRAG))
    speed = np.linalg.norm(airflow, axis=1).clip(1e-6)
    load, chain = 2 * pressure * coefficient / speed**2, np.zeros((len(time), 4, found.quantities.shape[1]))
    chain[:, SPEED, AIRFLOW], chain[:, LOAD, AIRFLOW] = (
        airflow / speed[:, None],
        -2 * airflow * (load / speed**2)[:, None],
    )
    chain[:, LOAD, PRESSURE], chain[:, LOAD, DRAG] = 2 * coefficient / speed**2, 2 * pressure / speed**2
    by_state = chain @ found.by_state

    part, deviation = layout.part(arc.vehicle, 6)
    for column, nudge in enumerate(np.diag(_STATE_STEPS), deviation.start):
        more, less = (weight_rate(body, whole[:, part] + sign * nudge) for sign in (1, -1))
        by_state[:, WEIGHT, column] = (more - less) / (2 * nudge.sum())
    layout.add_partials(
        by_state[:, COEFFICIENT, None], (arc.vehicle,), {"drag_coefficient": np.ones((len(time), 1, 1))}
    )

    own, errors = (
        layout.values(each, whole[:, layout.whole_stochastic], static) for each in ((arc.vehicle,), arc.owners)
    )
    reading = arc.dynamics.read(time, errors, reach)
    assert reading is not None
    priors = [p.sigma * (p.owner == arc.imu and "bias" in p.error and "accel" in p.error) for p in layout.free]
    return DragRows(
        epochs,
        time,
        body.local_frame(time, whole[:, part][:, POSITION])[0],
        2 * pressure / speed**2,
        load,
        2 * airframe.mass(time, own) / (airframe.area(own) * speed**2),
        np.ones(len(time), bool),
        speed,
        weight_rate(body, whole[:, part]),
        own["drag_coefficient"][:, 0],
        by_state,
        chain @ found.stated_air[:, :, WIND],
        np.linalg.norm((chain @ found.noise)[:, LOAD], axis=1),
        reading.memory,
        np.linalg.norm(by_state[:, LOAD, layout.first_parameter :] * priors, axis=1),
    )
