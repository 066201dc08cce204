"""What each instrument records of a true flight."""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import JUST_BEFORE, TIME_TOLERANCE, Clock
from trajrecon.core.errors import InputError, under
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.record import Record
from trajrecon.flight.mounting import mounting_of
from trajrecon.ingest.data import Data
from trajrecon.ingest.reading import with_tables
from trajrecon.problem.observations import relative_motion
from trajrecon.sensors.base import Observations, Sensor
from trajrecon.sensors.counts import ends_of
from trajrecon.simulation.aiding import record_among_others
from trajrecon.simulation.noise_changes import merit_of, with_correlated_noise, with_merit, with_window_noise
from trajrecon.simulation.truth import Normal, Truth
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion


def record_imu(truth: Truth, name: str, ideal: Record) -> dict[str, Floats]:
    mission = truth.flight.mission
    if mission.settings.aiding_imus and mission.settings.imus[name].NEEDS_ATTITUDE:
        return record_among_others(truth, name, ideal)
    vehicle = next(arc.vehicle for arc in truth.flight.arcs if arc.imu == name)
    values = truth.values((name,), ideal.time[-len(ideal.signal) :])
    return mission.settings.imus[name].simulate(
        ideal, values, mounting_of(mission, vehicle, name), truth.noise(f"{name}.noise")
    )


def _is_clear(observer: Floats, sight: Floats, body: Body) -> Flags:
    """Whether the body is out of the way: no point between the two vehicles is below its surface."""
    stretched = [1, 1, 1 / (1 - body.flattening)]
    observer, sight = observer * stretched, sight * stretched
    lowest = -np.sum(observer * sight, axis=1) / np.maximum(np.sum(sight**2, axis=1), 1e-12)
    is_above = np.linalg.norm(observer + lowest[:, None] * sight, axis=1) > body.radius
    return np.asarray(is_above | (lowest <= 0) | (lowest >= 1))


def observe(truth: Truth, name: str, data: Data) -> dict[str, Floats]:
    """On the sensor's schedule, or at the times of its data. No rows if it never sees its target."""
    mission = truth.flight.mission
    sensor = mission.settings.observers[name]
    (first, last), owners = truth.flight.span(*sensor.vehicles), (name, sensor.target)
    if sensor.schedule is None:
        blank = data.observations[name]
    else:
        with under("sensors", name, "schedule"):
            tags = sensor.schedule.times(first, last)
        blank = with_tables(mission, name, Observations(tags, (), np.zeros((len(tags), 0), np.uint8), {}))
    with under("sensors", name):
        clocks = truth.values(owners, np.zeros(1))
        lags = dict.fromkeys([None, *map(sensor.lag_of, sensor.CHANNELS)])
        times = np.array([Clock.of(clocks, lag).true_time(blank.time) for lag in lags])
        inside = np.flatnonzero(((times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)).all(axis=0))
        if not len(inside):
            raise InputError(f"has no time within the flight, from {first:g} to {last:g} s")
        blank = blank.take(inside)
        (columns, seen), *later = (_readings(truth, name, blank, time) for time in times[:, inside])
    for lag, (late, _) in zip(list(lags)[1:], later, strict=True):
        columns |= {column: late[column] for column in late if lag in map(sensor.lag_of, sensor.channels_from(column))}
    return {name: column[seen] for name, column in ({"time": blank.time} | columns).items()}


def _readings(truth: Truth, name: str, blank: Observations, time: Floats) -> tuple[dict[str, Floats], Flags]:
    """Every column, were these the true times of the rows; and the rows in which the sensor sees its target."""
    mission = truth.flight.mission
    sensor = mission.settings.observers[name]
    owners = name, sensor.target
    if sensor.attitude_key():
        known = truth.flight.with_attitude(sensor.target, time)
        time = np.where(np.abs(known - time) <= 2 * JUST_BEFORE, known, time)
    delay = sensor.light_time(time, truth.motion(sensor.target, time).position, mission.body)
    motion, random = truth.motion(sensor.target, time - delay), truth.noise(f"{name}.noise")
    is_clear = np.ones(len(time), bool)
    for observer in sensor.vehicles[1:]:
        own = truth.motion(observer, time)
        motion = relative_motion(motion, own)
        is_clear = _is_clear(own.position, motion.position, mission.body)
    body = replace(mission.body, atmosphere=truth.atmosphere(sensor.target)) if sensor.FEELS_THE_FLOW else mission.body
    values = sensor.with_partner(owners, lambda own: truth.values(own, time))
    columns = sensor.simulate(blank, motion, values, body, random)
    counted = _counted_less_instant(truth, sensor, blank, time, motion, values)
    columns |= {channel: columns[channel] + excess for channel, excess in counted.items()}
    seen = is_clear & ~np.isnan(list(columns.values())).all(axis=0)
    if (merit := merit_of(sensor.schedule, blank.time)) is not None or sensor.noise_steps:
        clean = sensor.simulate(blank, motion, values, body, Normal([0], 0.0))
        clean |= {channel: clean[channel] + excess for channel, excess in counted.items()}
        if merit is not None:
            columns = with_merit(sensor, columns, clean, merit)
        if sensor.noise_steps:
            columns = with_window_noise(sensor, blank.time, columns, clean, mission.body, random)
    return with_correlated_noise(sensor, columns, values, mission.body), seen


def _counted_less_instant(
    truth: Truth, sensor: Sensor, blank: Observations, time: Floats, motion: Motion, values: ErrorValues
) -> dict[str, Floats]:
    """How far each counted channel's mean is from its value at the tag. NaN unless the whole count is in view."""
    if not (intervals := sensor.count_intervals(blank)).any():
        return {}
    body, first = truth.flight.mission.body, truth.flight.span(sensor.target)[0]

    def motion_at(time: Floats) -> Motion:
        """Counts of different lengths need not start in order."""
        order = np.argsort(time)
        own, back = truth.motion(sensor.target, time[order]), np.argsort(order)
        return Motion.of_point(time, own.position[back], own.velocity[back], own.acceleration[back])

    began = np.maximum(time - intervals, first)
    earlier = motion_at(began - sensor.light_time(began, motion_at(began).position, body))
    (starts, _), (ends, _) = ends_of(blank, intervals)
    start, end, instant = (
        sensor.simulate(rows, own, values, body, Normal([0], 0.0))
        for rows, own in ((starts, earlier), (ends, motion), (blank, motion))
    )
    lost = np.where(time - intervals < first - TIME_TOLERANCE, np.nan, 0)
    return {
        channel: np.where(intervals > 0, (start[channel] + end[channel]) / 2 - instant[channel] + lost, 0)
        for channel in sensor.COUNTED
        if channel in instant
    }
