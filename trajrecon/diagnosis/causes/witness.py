"""First guesses of a fault's size, from what the other sensors say. A trial has the last word on each."""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.trial import Trial, spread
from trajrecon.flight.layout import stated_values
from trajrecon.problem.observations import relative_motion
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import is_compared
from trajrecon.start.fixes import Fixes
from trajrecon.world.motion import POSITION, Motion
from trajrecon.world.rotations import apply

_GUESSES = 2
_ROWS, _SHIFTS = 24, 400
_STEP, _BASELINE = 0.25, 8  # s; steps, over which a fix's noise makes little acceleration
_MOST_STEPS = 1_000_000


def _lowest_minima(misfit: Floats) -> Integers:
    padded = np.pad(np.nan_to_num(misfit, nan=np.inf, posinf=np.inf), 1, constant_values=np.inf)
    minima = np.flatnonzero((padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:]))
    return minima[np.argsort(misfit[minima])[:_GUESSES]]


def leads_by_force(case: Case, imu: str, fixes: Fixes) -> list[float]:
    """How far the fixes' clock may be ahead of the IMU's. This needs no first state and no attitude.

    Both give the size of the specific force, |f| = |r'' - g|. The guesses are where the two correlate best.
    """
    record = case.data.records[imu]
    tags = case.mission.clock(imu).true_time(record.time)
    if max(np.ptp(tags), np.ptp(fixes.time)) > _MOST_STEPS * _STEP:
        return []
    edges, times = np.arange(tags[0], tags[-1], _STEP), np.arange(fixes.time[0], fixes.time[-1], _STEP)
    if min(len(edges), len(times)) < 4 * _BASELINE:
        return []

    gained = np.cumsum(record.signal[: len(tags) - 1][:, 3:] * np.diff(tags)[:, None], axis=0)
    gained = np.column_stack([np.interp(edges, tags[1:], own) for own in gained.T])
    # A second difference weights the acceleration by a triangle.
    triangle = np.convolve(*np.ones((2, _BASELINE))) / _BASELINE**2
    sensed = np.convolve(np.linalg.norm(np.diff(gained, axis=0), axis=1) / _STEP, triangle, "valid")
    first_sensed = edges[0] + (_BASELINE - 0.5) * _STEP

    path = np.column_stack([np.interp(times, fixes.time, own) for own in fixes.position.T])
    early, middle, late = path[: -2 * _BASELINE], path[_BASELINE:-_BASELINE], path[2 * _BASELINE :]
    force = (early - 2 * middle + late) / (_BASELINE * _STEP) ** 2 - case.mission.body.gravitation(middle)
    seen = np.minimum(np.linalg.norm(force, axis=1), 1.2 * sensed.max())
    # Only where a fix is at hand at all three times.
    steps = np.diff(fixes.time)
    is_near = steps[np.searchsorted(fixes.time[1:-1], times)] <= max(_BASELINE * _STEP, 2 * np.median(steps))
    weight = 1.0 * (is_near[: -2 * _BASELINE] & is_near[_BASELINE:-_BASELINE] & is_near[2 * _BASELINE :])

    def sums(ours: Floats, theirs: Floats) -> Floats:
        """Of their product, at every lag."""
        size = len(ours) + len(theirs) - 1
        return np.fft.irfft(np.fft.rfft(weight * ours, size) * np.fft.rfft(theirs[::-1], size), size)

    (x, one), (y, all_of) = ((own - own.mean(), np.ones(len(own))) for own in (seen, sensed))
    n, sum_x, sum_y = sums(one, all_of), sums(x, all_of), sums(one, y)
    with np.errstate(all="ignore"):
        spreads = (sums(x**2, all_of) - sum_x**2 / n) * (sums(one, y**2) - sum_y**2 / n)
        correlation = (sums(x, y) - sum_x * sum_y / n) / np.sqrt(spreads)
    lags = _lowest_minima(np.where(n > n.max() / 2, -correlation, np.inf)) - (len(sensed) - 1)
    return list(times[_BASELINE] - first_sensed + lags * _STEP)


def _motion(problem: Problem, states: Floats, vehicle: str, arc_index: int, epochs: Integers) -> Motion:
    layout, arc = problem.layout, problem.arcs[arc_index]
    values = layout.values(arc.owners, states[epochs][:, layout.whole_stochastic], layout.prior_static)
    whole = layout.part(vehicle, arc.dynamics.width)[0]
    return arc.dynamics.motion(problem.epochs[epochs], states[epochs][:, whole], values, ())


def leads_by_flight(case: Case, sensor: str, others: Trial) -> tuple[list[float], float]:
    """How far a sensor's clock may be ahead, and to within what.

    Some of its rows are slid along the flight that the `others` give. The guesses are where they miss it least.
    """
    problem, model = others.problem, case.mission.settings.observers[sensor]
    assert problem is not None
    rows, (first, last) = case.data.observations[sensor], problem.flight.span(*model.vehicles)
    usable = np.flatnonzero(is_compared(rows.status).any(axis=1))
    length = np.ptp(rows.time[usable])
    rows = rows.take(spread(usable, int(_ROWS * np.clip(length / (last - first), 1, 200))))
    time = case.mission.clock(sensor).true_time(rows.time)
    half = min(length, last - first) / 2
    count = int(_SHIFTS * np.clip(length / (last - first), 1, 5))
    leads, step = np.linspace(time[0] + half - last, time[-1] - half - first, count, retstep=True)

    lead, row = np.nonzero((time - leads[:, None] >= first) & (time - leads[:, None] < last))
    epoch = np.searchsorted((problem.epochs[:-1] + problem.epochs[1:]) / 2, time[row] - leads[lead])
    arcs = np.column_stack([problem.flight.arc_index(own, problem.epochs[epoch]) for own in model.vehicles])
    cost, values = np.zeros(len(row)), stated_values(case.mission, (sensor, model.target))
    for indices in np.unique(arcs, axis=0):
        own = (arcs == indices).all(axis=1)
        target, *observer = (
            _motion(problem, others.states, *pair, epoch[own]) for pair in zip(model.vehicles, indices, strict=True)
        )
        moved = replace(rows.take(row[own]), time=case.mission.clock(sensor).tag(target.time), sensor=sensor)
        each = {error: np.repeat(value, own.sum(), axis=0) for error, value in values.items()}
        with np.errstate(all="ignore"):
            seen = model.compare(
                moved, relative_motion(target, *observer) if observer else target, each, case.mission.body, {}
            )
            # The flight of the others may have drifted, so a miss counts by its order of size.
            miss = np.log1p(seen.residual**2 / np.einsum("kii->ki", seen.covariance))
        used = is_compared(moved.status) & np.isfinite(miss)
        cost[own] = np.where(used, miss, 0).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    with np.errstate(all="ignore"):
        return list(leads[_lowest_minima(np.bincount(lead, cost, count) / np.bincount(lead, None, count))]), float(step)


def offset_from_flight(case: Case, sensor: str, others: Trial) -> Floats:
    """The flight that the `others` give, less the sensor's own fixes: a median, in body-fixed axes."""
    problem, model, body = others.problem, case.mission.settings.observers[sensor], case.mission.body
    values = stated_values(case.mission, (sensor, model.target))
    time, seen = model.positions(case.data.observations[sensor], values, body)
    if problem is None or not (inside := (time >= problem.epochs[0]) & (time <= problem.epochs[-1])).any():
        return np.zeros(3)
    path = others.states[:, problem.layout.whole[model.target]][:, POSITION]
    flown = np.column_stack([np.interp(time[inside], problem.epochs, own) for own in path.T])
    return np.asarray(np.median(apply(body.inertial_from_fixed(time[inside]).mT, flown) - seen[inside], axis=0))
