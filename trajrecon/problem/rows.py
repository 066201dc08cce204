"""The measurements about a nominal trajectory (TRAM 5.1), for a run of epochs."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.clock import Clock
from trajrecon.core.errors import RunawayError
from trajrecon.estimation.combining import with_shared_noise
from trajrecon.estimation.linear import Arrays, Rows
from trajrecon.problem.legs import Leg, Referred
from trajrecon.problem.observations import SensorObservations, relative_motion
from trajrecon.problem.problem import EpochAssignment, Problem
from trajrecon.sensors.base import Observations, is_compared
from trajrecon.world.motion import POSITION, VELOCITY

_LONGEST_REACH = 1e4  # s, from an epoch to a measurement


@dataclass
class Labels(Arrays):
    """For each row of the linear problem: its point and its channel among those of all sensors, and whether
    it is averaged with its neighbours."""

    point: Integers
    channel: Integers
    averaged: Flags


@dataclass
class _UnsortedRows(Arrays):
    """Rows before they are sorted by epoch."""

    epoch: Integers
    time: Floats
    point: Integers
    channel: Integers
    averaged: Flags
    partials: Floats
    residual: Floats
    band: Floats
    loadings: Floats
    keys: Integers
    own_variance: Floats


def linearise_rows(
    problem: Problem,
    assignments: list[EpochAssignment],
    epochs: range,
    states: Floats,
    static: Floats,
    own_variances: Floats | None = None,
) -> tuple[Rows, Labels]:
    """The measurements that are assigned to these epochs, whether they are to be used or not.

    `own_variances`, by point, is given the part of each row's variance that is its sensor's noise.
    """
    none, nothing = np.zeros(0, np.int64), np.zeros(0)
    matrices = (np.zeros((0, problem.layout.size)), nothing, np.zeros((0, 1)), np.zeros((0, 0)), none.reshape(0, 0))
    pieces = [_UnsortedRows(none, nothing, none, none, np.zeros(0, bool), *matrices, nothing)]
    for sensor, assigned in zip(problem.clocked, assignments, strict=True):
        here = slice(*np.searchsorted(assigned.epoch, [epochs.start, epochs.stop]))
        for index, other in sorted(
            set(zip(assigned.arc[here].tolist(), assigned.observer_arc[here].tolist(), strict=True))
        ):
            own = (assigned.arc[here] == index) & (assigned.observer_arc[here] == other)
            rows, epoch = assigned.rows[here][own], assigned.epoch[here][own]
            pieces.append(_compare(problem, sensor, (index, other), rows, epoch, states[epoch - epochs.start], static))
    unsorted = _UnsortedRows.join(pieces)
    if own_variances is not None:
        own_variances[unsorted.point] = unsorted.own_variance
    order = np.lexsort((unsorted.time, unsorted.epoch))
    count = np.bincount(unsorted.epoch - epochs.start, minlength=len(epochs))
    rows = Rows(count, unsorted.partials[order], unsorted.residual[order], unsorted.band[order])
    if unsorted.loadings.any():
        rows = with_shared_noise(rows, unsorted.loadings[order], unsorted.keys[order])
    return rows, Labels(unsorted.point[order], unsorted.channel[order], unsorted.averaged[order])


def _refer(
    problem: Problem,
    sensor: SensorObservations,
    observations: Observations,
    arcs: tuple[int, int],
    start: Floats,
    states: Floats,
    static: Floats,
) -> Referred:
    """Compare rows with the nominal, and refer them to their epochs, which are at the times `start`."""
    (index, other), layout, body = arcs, problem.layout, problem.mission.body
    values = sensor.values(layout, states, static)
    received = Clock.of(values, sensor.lag).true_time(observations.time) - sensor.half_counts(observations)
    own = states[:, layout.whole[sensor.model.target]]
    roughly = own[:, POSITION] + (received - start)[:, None] * own[:, VELOCITY]
    time = received - sensor.model.light_time(received, roughly, body)
    if not (np.abs(time - start) < _LONGEST_REACH).all():
        raise RunawayError(start[0])
    target = Leg(layout, problem.arcs[index], start, time, states, static)
    if sensor.is_counted:
        from trajrecon.problem.counts import compare_counts

        return compare_counts(problem, sensor, observations, index, target, received, states, static)

    legs = [target, Leg(layout, problem.arcs[other], start, time, states, static)] if other >= 0 else [target]
    motions = [leg.motion() for leg in legs]
    motion = relative_motion(*motions) if other >= 0 else motions[0]
    comparison = sensor.model.compare(observations, motion, values, body, sensor.wanted(layout))

    partials = np.zeros((*comparison.residual.shape, layout.size))
    noise = target.refer(motions[0], comparison.by_motion, partials)
    if other >= 0:
        noise = np.concatenate([noise, legs[1].refer(motions[1], -comparison.by_motion, partials)], axis=2)
    sensor.add_partials(layout, partials, comparison.by_error)
    layout.add_partials(partials, problem.arcs[index].owners, comparison.by_dynamics)
    return Referred(comparison.residual, comparison.covariance, partials, noise, motion.readout_keys)


def _compare(
    problem: Problem,
    sensor: SensorObservations,
    arcs: tuple[int, int],
    rows: Integers,
    epoch: Integers,
    states: Floats,
    static: Floats,
) -> _UnsortedRows:
    """One sensor's rows, a channel at a time, with their noise. `arcs` is as in `EpochAssignment`."""
    index, layout, observations = arcs[0], problem.layout, sensor.observations.take(rows)
    referred = _refer(problem, sensor, observations, arcs, problem.epochs[epoch], states, static)
    partials, noise = referred.partials, referred.noise
    for error, by in sensor.model.correlated_partials(observations.channels).items():
        referred.residual[:] -= sensor.values(layout, states, static)[error] @ by.T
        layout.add_partials(partials, sensor.owners, {error: by[None]})

    # Noise that the state at the epoch knows nothing of counts as noise of the measurement.
    shared = 0 if referred.keys is None else referred.keys.shape[1]
    unseen = noise[:, :, shared:]
    of_sensor = sensor.model.conditioned_noise(observations, referred.covariance)
    covariance = of_sensor + unseen @ unseen.mT if unseen.size else of_sensor

    row, channel = np.nonzero(is_compared(observations.status))
    band = np.zeros((len(row), len(observations.channels)))
    for back in range(min(len(observations.channels), len(row))):
        later, earlier = slice(back, None), slice(len(row) - back)
        band[later, back] = np.where(
            row[later] == row[earlier], covariance[row[later], channel[later], channel[earlier]], 0
        )
    keys = np.zeros((len(row), 0), np.int64) if referred.keys is None else referred.keys[row]
    return _UnsortedRows(
        epoch=epoch[row],
        time=observations.time[row],
        point=sensor.points.start + rows[row] * len(observations.channels) + channel,
        channel=sensor.channels.start + channel,
        averaged=np.full(len(row), problem.processing[index] == "averaged"),
        partials=partials[row, channel],
        residual=referred.residual[row, channel],
        band=band if band[:, 1:].any() else band[:, :1],
        loadings=noise[row, channel, :shared],
        keys=keys * len(problem.arcs) + index,
        own_variance=of_sensor[row, channel, channel],
    )
