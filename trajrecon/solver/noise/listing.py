"""The noises of a mission that are to be estimated."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from trajrecon.conditioning.vibration import scatter_levels, vibration_levels
from trajrecon.core.arrays import Floats
from trajrecon.dynamics.imu import WALKS
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import CORRELATED, Status
from trajrecon.solver.noise.unknowns import (
    TRIADS,
    CoastNoise,
    CorrelationTime,
    ErrorNoise,
    ImuNoise,
    SensorNoise,
    Unknown,
    VibrationNoise,
    nonzero,
    written,
)

_SHAKEN_ROWS = 4  # as many as a partial by time is averaged over
_TIMES_IN_RECORD = 20
"""A record of this many correlation times shows a Gauss-Markov error's sigma to about 15 %. A shorter one shows only
sigma^2 / tau."""


def stated_unknowns(problem: Problem) -> list[Unknown]:
    return [*_of_sensors(problem), *_of_imus(problem), *_of_coasts(problem), *_of_errors(problem)]


def _shaking(problem: Problem, sensor: SensorObservations) -> float:
    """By how much vibration changes the vehicle's velocity within a few rows of its IMU, if the sensor's clock is free.

    A smoothed velocity can have less white noise than that. Were it believed, the cost would be as rough a function of
    the clock's error as the vibration is of time, and the iteration would wander.
    """
    clocks = {f"{sensor.name}.{error}" for error in ("time_bias", *sensor.model.LAGS)}
    if not any(p.free and p.name in clocks for p in problem.mission.parameters):
        return 0.0
    records = [problem.data.records[arc.imu] for arc in problem.flight.of(sensor.model.target) if arc.imu]
    variances = [scatter_levels(r.time, r.signal[:], r.usual_step)[1][:, 1].mean() * r.usual_step for r in records]
    return float(np.sqrt(_SHAKEN_ROWS * max(variances, default=0)))


def _of_sensors(problem: Problem) -> Iterator[Unknown]:
    for sensor in problem.sensors:
        model, observed = sensor.model, sensor.observations
        used = [
            channel
            for channel, status in zip(observed.channels, observed.status.T, strict=True)
            if (status == Status.USED).any()
        ]
        stated = {key: value for key, value in dict(getattr(model, "noise", {})).items() if value is not None}
        for key, channels in model.noise_groups().items():
            if not (is_used := np.isin(channels, used)).any():
                continue
            unit, size = model.CHANNELS[channels[0]], stated.get(key)
            if (
                sensor.name in problem.data.with_own_sigmas
                or not isinstance(size, float | tuple)
                or np.size(size) != len(channels)
            ):
                yield SensorNoise(sensor.name, key, unit, is_used.astype(float), channels, None)
                continue
            keys = problem.mission.document.data["sensors"][sensor.name]["noise"]
            keys = keys if isinstance(keys, dict) else {name: written([value], unit) for name, value in stated.items()}
            unknown = SensorNoise(sensor.name, key, unit, np.atleast_1d(size), channels, keys)
            unknown.free = nonzero(is_used)
            if unit == "m/s":
                unknown.least = np.maximum(unknown.least, np.minimum(_shaking(problem, sensor), unknown.stated))
            yield unknown


def blended_imus(problem: Problem) -> list[str]:
    """IMUs that aid one another are weighed by their noise, which so shapes the problem. It stays as stated."""
    aiding = problem.mission.settings.aiding_imus
    drivers = [arc.imu for arc in problem.arcs if arc.imu and any(imu.target == arc.vehicle for imu in aiding.values())]
    return list(dict.fromkeys([*drivers, *aiding]))


def _of_imus(problem: Problem) -> Iterator[Unknown]:
    for name, imu in problem.mission.settings.imus.items():
        record, sizes = problem.data.records[name], np.sqrt(imu.noise.density).reshape(2, 3)
        edges, scatter = scatter_levels(record.time, record.signal[:], record.usual_step)
        levels, typical = vibration_levels(scatter), np.sqrt(scatter.mean(axis=0))
        column_at = {place: column for column, place in reversed(imu.places().items())}
        for triad, key in enumerate(TRIADS):
            is_replaced = not imu.noise_schedule().at(edges).factor[:, 3 * triad : 3 * triad + 3].any()
            if name in blended_imus(problem) or is_replaced or not sizes[triad].any() or 3 * triad not in column_at:
                continue
            columns = [column_at[3 * triad + axis] for axis in range(3)]
            yield ImuNoise(name, key, WALKS[3 * triad], sizes[triad], columns, typical[triad])
            if levels[:, triad].any():
                # The first guess adds as much noise as is stated, over the whole record.
                guess = np.minimum(sizes[triad] / np.sqrt(levels[:, triad].mean()), 1)
                share = np.array(getattr(imu.vibration, key, (0, 0, 0)), float)
                own = share if share.any() else guess
                yield VibrationNoise(
                    name, f"vibration.{key}", "1", own, edges, levels[:, triad], is_added=not share.any()
                )


def _of_coasts(problem: Problem) -> Iterator[Unknown]:
    for index, arc in enumerate(problem.arcs):
        if any(noise := getattr(arc.phase, "noise", None) or ()):
            size, path = np.sqrt(np.mean(np.square(noise), keepdims=True)), ".".join(map(str, arc.key))
            yield CoastNoise(arc.owners[0], "noise", "m/s/sqrt(s)", size, path, index, np.divide(noise, size))


def _of_errors(problem: Problem) -> Iterator[Unknown]:
    """Every walk, and every Gauss-Markov error of a sensor. Those of the dynamics stay as stated."""
    settings, duration = problem.mission.settings, problem.epochs[-1] - problem.epochs[0]
    paths = {name: f"sensors.{name}" for name in settings.sensors} | {
        name: f"vehicles.{name}" for name in settings.vehicles
    }
    paths |= {arc.owners[0]: ".".join(map(str, arc.key)) for arc in problem.arcs if not arc.imu}
    for (owner, error), members in groupby(problem.mission.parameters, lambda p: (p.owner, p.error)):
        own = list(members)
        error, unit, names = error.removeprefix(f"{owner}."), own[0].unit, [p.name for p in own]
        walk, sigma, tau = np.array([(p.walk, p.sigma, p.tau) if p.free else (0, 0, 0) for p in own], float).T
        if walk.any():
            yield ErrorNoise(owner, f"{error}.walk", f"{unit}/sqrt(s)", walk, paths[owner], names)
        if tau.any() and owner in settings.sensors and owner not in settings.imus:
            # A slow error keeps its sigma, and can only turn out to change more slowly than stated.
            is_fast = (tau > 0) & ((_TIMES_IN_RECORD * tau < duration) | error.startswith(CORRELATED))
            yield from markov_unknowns(owner, error, unit, sigma * is_fast, tau, names, duration)


def markov_unknowns(
    owner: str,
    error: str,
    unit: str,
    sigma: Floats,
    tau: Floats,
    names: Sequence[str],
    duration: float,
    is_added: bool = False,
) -> Iterator[Unknown]:
    """Of a sensor's error. A sigma of zero is one that stays as stated."""
    time = CorrelationTime(owner, f"{error}.tau", "s", tau, f"sensors.{owner}", names, is_added=is_added)
    time.least, time.most = (
        np.where(sigma > 0, time.least, tau),
        np.where(sigma > 0, np.maximum(duration, tau), time.most),
    )
    if sigma.any():
        size = ErrorNoise(owner, f"{error}.sigma", unit, sigma, f"sensors.{owner}", names, is_added=is_added)
        # A slow error shows only sigma^2 / tau, which is a straight valley in the logarithms.
        size.is_variance = False
        yield size
    yield time
