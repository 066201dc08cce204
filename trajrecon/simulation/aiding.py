"""What the IMUs of a vehicle record when there are several of them, or when its centre of mass moves."""

from dataclasses import replace
from typing import cast

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import JUST_BEFORE, Clock
from trajrecon.core.errors import InputError, under
from trajrecon.core.instrument import Schedule
from trajrecon.dynamics.aiding_imu import with_noise
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.flight.blending import centre_of, noise_parts, strapdown_phases
from trajrecon.flight.mounting import mounting_of
from trajrecon.mission.mission import Mission
from trajrecon.simulation.truth import Truth
from trajrecon.world.motion import Motion, swing_acceleration

_SHARED_STEP = 0.005  # s
_MARGIN = 1.0  # s, of shared noise beyond the flight


def sample_times(imu: str, schedule: Schedule, first: float, last: float) -> Floats:
    with under("sensors", imu, "schedule"):
        # One more step reaches past the end of a flight that is not a whole number of them.
        if len(time := schedule.times(first, last + 0.999 * schedule.every)) < 3:
            raise InputError("gives fewer than three samples in the flight. Shorten `every`")
    return time


def at_datum(mission: Mission, vehicle: str, motion: Motion) -> Motion:
    """The motion of a centre of mass, with the acceleration of the origin of the lever arms in place of its own."""
    if (centre := centre_of(mission, vehicle)) is None:
        return motion
    return replace(motion, acceleration=replace(motion, centre=centre(motion.time)).acceleration_of(np.zeros(3)))


def _moved(time: Floats, signal: Floats, arm: Floats) -> Floats:
    """The samples of an IMU that is `arm` from the one that took these."""
    rate = signal[:, :3]
    return np.hstack([rate, signal[:, 3:] + swing_acceleration(arm, rate, np.gradient(rate, time, axis=0))])


def _phase_of(mission: Mission, vehicle: str, time: Floats) -> tuple[list[str], Integers]:
    """The driving IMUs, and which of them serves each time. During a coast it is the next, or else the last."""
    settings = mission.settings.vehicles[vehicle]
    driven = {index: phase.driver for index, phase in enumerate(settings.phases) if phase.driver}
    return list(driven.values()), np.searchsorted(list(driven)[:-1], settings.phase_at(time - JUST_BEFORE))


def add_ideal_aids(mission: Mission, records: dict[str, Record]) -> None:
    """Each aiding IMU's faultless samples follow from the driving IMU's, as both are fixed in the vehicle."""
    for name, imu in mission.settings.aiding_imus.items():
        phases = list(strapdown_phases(mission, imu.target))
        if imu.schedule is None:
            time, gaps = records[name].time, records[name].gaps
        else:
            time, gaps = sample_times(name, imu.schedule, phases[0][1], phases[-1][2]), np.zeros((0, 4))
        (drivers, phase), signal = _phase_of(mission, imu.target, time), np.empty((len(time), 6))
        for index, driver in enumerate(drivers):
            data = records[driver].excerpt(-np.inf, np.inf)
            arm = np.subtract(imu.lever_arm, cast(StrapdownImu, mission.settings.imus[driver]).lever_arm)
            signal[phase == index] = data.at(_moved(data.nodes, data.signal, arm), time[phase == index])
        records[name] = Record(time, signal, gaps)


def _shared_noise(truth: Truth, vehicle: str, ideal: Record, density: Floats) -> Floats:
    """One random walk for the vehicle, of which each IMU takes the increments over its own steps."""
    (first, last), time = truth.flight.span(vehicle), ideal.time
    grid = np.arange(first - _MARGIN, last + _MARGIN, _SHARED_STEP)
    driver = next(strapdown_phases(truth.flight.mission, vehicle))[0]
    walk = truth.noise(f"{driver}.noise", "shared").standard_normal((len(grid), 6)).cumsum(axis=0)
    edges = np.interp(np.arange(len(time) + 1) - 0.5, np.arange(len(time)), time) if ideal.sampled else time
    steps = np.column_stack([np.diff(np.interp(edges, grid, column)) for column in walk.T])
    return np.asarray(np.sqrt(density * _SHARED_STEP) * steps / np.diff(edges)[:, None])


def record_among_others(truth: Truth, name: str, ideal: Record) -> dict[str, Floats]:
    """The columns of a strapdown IMU, driving or aiding, in a mission that has aiding ones."""
    mission = truth.flight.mission
    imu, aid = cast(StrapdownImu, mission.settings.imus[name]), mission.settings.aiding_imus.get(name)
    vehicle = aid.target if aid else next(s.vehicle for s in truth.flight.arcs if s.imu == name)
    signal, time = ideal.signal[:], ideal.time[-len(ideal.signal) :]
    values = {error.removeprefix(f"{name}."): value for error, value in truth.values((name,), time).items()}
    if aid:
        drivers, phase = _phase_of(mission, vehicle, time)
        arms = np.vstack([truth.values((driver,), time[:1])["lever_arm"] for driver in drivers])
        signal = _moved(time, signal, values["lever_arm"] - arms[phase])
    parts, tags = noise_parts(mission, vehicle), Clock.of(values).tag(time)
    if parts.shared.any():
        signal = signal + _shared_noise(truth, vehicle, ideal, parts.density(None, tags))
    if imu.noise_steps:
        extra = np.maximum(parts.density(name, tags) - parts.usual(name), 0)
        spans = np.gradient(ideal.time) if ideal.sampled else np.diff(ideal.time)
        draws = truth.noise(f"{name}.noise", "windows").standard_normal(signal.shape)
        signal = signal + np.sqrt(extra / spans[:, None]) * draws
    return with_noise(imu, parts.usual(name)).simulate(
        Record(ideal.time, signal, ideal.gaps),
        values,
        mounting_of(mission, vehicle, name),
        truth.noise(f"{name}.noise"),
    )
