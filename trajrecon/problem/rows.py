"""The measurements about a nominal trajectory (TRAM 5.1), for a run of epochs."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.clock import Clock
from trajrecon.core.errors import RunawayError
from trajrecon.estimation.combining import with_shared_noise
from trajrecon.estimation.linear import Arrays, Rows
from trajrecon.flight.arc import Arc
from trajrecon.flight.layout import Layout
from trajrecon.problem.observations import SensorObservations, relative_motion
from trajrecon.problem.problem import EpochAssignment, Problem
from trajrecon.sensors.base import is_compared
from trajrecon.world.motion import ATTITUDE, POSITION, RATE, VELOCITY

_LONGEST_REACH = 1e4  # s, from an epoch to a measurement
_SHARED = 6  # the columns of readout noise that rows can have in common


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


class _Leg:
    """One vehicle, flown from its epochs to the times of some rows (TRAM 6.6.4)."""

    def __init__(self, layout: Layout, arc: Arc, start: Floats, time: Floats, states: Floats, static: Floats) -> None:
        self._layout, self._arc, self._wanted = layout, arc, layout.wanted(arc.owners)
        values = layout.values(arc.owners, states[:, layout.whole_stochastic], static)
        whole, self._columns = layout.part(arc.vehicle, arc.dynamics.width)
        self._flown = arc.dynamics.propagate(start, time, states[:, whole], values, self._wanted)
        self.motion = arc.dynamics.motion(time, self._flown.state, values, self._wanted)

    def refer(self, by_motion: Floats, partials: Floats) -> Floats:
        """Add the partials by the state at the epochs. Returns a root of the noise: the readout's, then the leg's."""
        layout, owners, flown = self._layout, self._arc.owners, self._flown
        # Most sensors see no attitude, and many no velocity.
        parts_seen = (part for part in (ATTITUDE, VELOCITY) if by_motion[:, :, part].any())
        seen = min(next(parts_seen, POSITION).stop, self._arc.dynamics.width)
        by_state, by_rate = by_motion[:, :, :seen], by_motion[:, :, RATE]
        parts = [flown.transition, *flown.partials.values()]
        joined = by_state @ np.concatenate([part[:, :seen] for part in parts], axis=2)
        by_start, *by_error, _ = np.split(joined, np.cumsum([part.shape[2] for part in parts]), axis=2)
        partials[:, :, self._columns] += by_start
        layout.add_partials(partials, owners, dict(zip(flown.partials, by_error, strict=True)))
        layout.add_partials(
            partials, owners, {e: by_rate @ by for e, by in self.motion.rate_partials.items() if e in self._wanted}
        )
        return np.concatenate([by_motion @ self.motion.readout_noise, by_state @ flown.noise[:, :seen]], axis=2)


def _compare(
    problem: Problem,
    sensor: SensorObservations,
    arcs: tuple[int, int],
    rows: Integers,
    epoch: Integers,
    states: Floats,
    static: Floats,
) -> _UnsortedRows:
    """Compare rows with the nominal, and refer them to their epochs. `arcs` is as in `EpochAssignment`."""
    (index, other), layout, body = arcs, problem.layout, problem.mission.body
    observations, start = sensor.observations.take(rows), problem.epochs[epoch]
    sensor_values = layout.values(sensor.owners, states[:, layout.whole_stochastic], static)
    time = Clock.of(sensor_values, sensor.lag).true_time(observations.time)
    own = states[:, layout.whole[sensor.model.target]]
    time = time - sensor.model.light_time(time, own[:, POSITION] + (time - start)[:, None] * own[:, VELOCITY], body)
    if not (np.abs(time - start) < _LONGEST_REACH).all():
        raise RunawayError(start[0])
    target = _Leg(layout, problem.arcs[index], start, time, states, static)
    observer = _Leg(layout, problem.arcs[other], start, time, states, static) if other >= 0 else None
    motion = relative_motion(target.motion, observer.motion) if observer else target.motion
    comparison = sensor.model.compare(observations, motion, sensor_values, body, layout.wanted(sensor.owners))

    partials = np.zeros((*comparison.residual.shape, layout.size))
    noise = target.refer(comparison.by_motion, partials)
    if observer:
        noise = np.concatenate([noise, observer.refer(-comparison.by_motion, partials)], axis=2)
    layout.add_partials(partials, sensor.owners, comparison.by_error)
    for error, by in sensor.model.correlated_partials(observations.channels).items():
        comparison.residual[:] -= sensor_values[error] @ by.T
        layout.add_partials(partials, sensor.owners, {error: by[None]})
    layout.add_partials(partials, problem.arcs[index].owners, comparison.by_dynamics)

    # Noise that the state at the epoch knows nothing of counts as noise of the measurement.
    shared = 0 if motion.readout_keys is None else _SHARED
    unseen = noise[:, :, shared:]
    of_sensor = sensor.model.conditioned_noise(observations, comparison.covariance)
    covariance = of_sensor + unseen @ unseen.mT if unseen.size else of_sensor

    row, channel = np.nonzero(is_compared(observations.status))
    band = np.zeros((len(row), len(observations.channels)))
    for back in range(min(len(observations.channels), len(row))):
        later, earlier = slice(back, None), slice(len(row) - back)
        band[later, back] = np.where(
            row[later] == row[earlier], covariance[row[later], channel[later], channel[earlier]], 0
        )
    keys = np.zeros((len(row), 0), np.int64) if motion.readout_keys is None else motion.readout_keys[row]
    return _UnsortedRows(
        epoch=epoch[row],
        time=observations.time[row],
        point=sensor.points.start + rows[row] * len(observations.channels) + channel,
        channel=sensor.channels.start + channel,
        averaged=np.full(len(row), problem.processing[index] == "averaged"),
        partials=partials[row, channel],
        residual=comparison.residual[row, channel],
        band=band if band[:, 1:].any() else band[:, :1],
        loadings=noise[row, channel, :shared],
        keys=keys * len(problem.arcs) + index,
        own_variance=of_sensor[row, channel, channel],
    )
