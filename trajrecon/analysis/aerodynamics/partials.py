"""The partials of the coefficients, by differences, so that they hold for every kind of IMU and each of its errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trajrecon.analysis.aerodynamics.coefficients import ATTACK, WIDTH, Instants
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorValues, difference_step
from trajrecon.dynamics.imu import CLOCK_ERRORS
from trajrecon.dynamics.sensed import CHANNELS, REACH
from trajrecon.flight.airframe import Airframe
from trajrecon.flight.arc import Arc
from trajrecon.flight.model import FlightModel
from trajrecon.mission.aerodynamics_settings import AIRFRAME_ERRORS
from trajrecon.world.air_errors import NAMES, air_errors
from trajrecon.world.motion import ATTITUDE, corrected

_STATE_STEPS = np.repeat([0.1, 1e-4, 1e-6], 3)  # m, m/s, rad
_AIR_STEPS = np.array([1e-4, 1e-4, 1e-4, 1e-3, 1e-6])  # m/s thrice, K, a fraction
_READING_STEP = 1e-5  # rad/s, m/s^2 or rad/s^2


@bundle
class Linearised:
    """The quantities at k times, and how they depend on each kind of error. Partials are zero where they are NaN."""

    quantities: Floats  # (k, WIDTH)
    by_state: Floats  # (k, WIDTH, n)
    noise: Floats
    """(k, WIDTH, any): a root of the covariance of the IMU's noise, which is not in the state."""
    stated_air: Floats
    """(k, WIDTH, 5): the change for one of the atmosphere's own sigmas of each error of the air."""


def _moved(values: ErrorValues, error: str, component: int, step: float) -> ErrorValues:
    return {**values, error: values[error] + step * np.eye(values[error].shape[1])[component]}


def linearise(
    flight: FlightModel, airframe: Airframe, arc: Arc, time: Floats, whole: Floats, static: Floats, reach: float = REACH
) -> Linearised:
    """About the whole states at some times of one arc."""
    layout, body, dynamics = flight.layout, flight.mission.body, arc.dynamics
    errors, own = (
        layout.values(each, whole[:, layout.whole_stochastic], static) for each in (arc.owners, (arc.vehicle,))
    )
    (part, deviation), read = layout.part(arc.vehicle, dynamics.width), dynamics.read(time, errors, reach)
    states, air, reading = whole[:, part], air_errors(own), read.values if read else None
    here = Instants(body, body.air, airframe, dynamics, time, states, errors, own, air, reading)
    attitude = here.attitude()
    quantities = here.quantities(attitude)

    def slope(moved: Instants, step: float, may_turn: bool = False) -> Floats:
        change = moved.quantities(moved.attitude() if may_turn else attitude) - quantities
        change[:, ATTACK] -= 360 * np.round(change[:, ATTACK] / 360)
        return np.nan_to_num(change / step)

    def slopes(move: Callable[[Floats], Instants], steps: Floats) -> Floats:
        return np.stack([slope(move(shift), shift.sum()) for shift in np.diag(steps)], axis=2)

    by_state, by_air = (
        np.zeros((len(time), WIDTH, layout.size)),
        slopes(lambda d: replace(here, air_errors=air + d), _AIR_STEPS),
    )
    for index, step in enumerate(_STATE_STEPS[: dynamics.width]):
        moved = replace(here, states=corrected(states, np.tile(step * np.eye(dynamics.width)[index], (len(time), 1))))
        by_state[:, :, deviation.start + index] = slope(moved, step, index >= ATTITUDE.start)
    for p in layout.free:
        step, column = difference_step(p.sigma + p.walk), by_state[:, :, layout.column[p.name]]
        if p.owner == arc.imu:
            moved = replace(here, errors=_moved(errors, p.error, p.component, step))
            if is_clock := p.error in CLOCK_ERRORS and (later := dynamics.read(time, moved.errors, reach)) is not None:
                moved = replace(moved, reading=later.values)
            column[:] = slope(moved, step, is_clock)
        elif p.owner == arc.vehicle and p.error in AIRFRAME_ERRORS:
            column[:] = slope(replace(here, own_errors=_moved(own, p.error, p.component, step)), step)
        elif p.owner == arc.vehicle and (name := p.name.removeprefix(f"{p.owner}.")) in NAMES:
            column[:] = by_air[:, :, NAMES.index(name)]

    noise = np.zeros((len(time), WIDTH, 0))
    if read:
        by_reading = slopes(lambda d: replace(here, reading=read.values + d), np.full(CHANNELS, _READING_STEP))
        readout = dynamics.motion(time, states, errors, ()).readout_noise[:, : min(dynamics.width, ATTITUDE.stop)]
        by_motion = by_state[:, :, deviation][:, :, : readout.shape[1]]
        noise = np.concatenate([by_reading * read.sigma[:, None], by_motion @ readout], axis=2)
    return Linearised(quantities, by_state, noise, by_air * body.air.sigma(here.place()[0])[:, None])
