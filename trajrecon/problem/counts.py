"""Rows that are counted over an interval, referred to their epochs.

A count is a difference of ranges at its two ends (see `sensors.counts`). The vehicle is flown from the epoch to the
middle of the count, and from there to each end, through as many phases as that takes:

    H = (H_start Phi(start, middle) + H_end Phi(end, middle)) / 2  Phi(middle, epoch)

The three legs have independent noises, which count as the row's. So does what a wandering error adds within the count.
Counts over the same interval, as of several radars, share the noise on the way to each end.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.dynamics.stochastic import discretise
from trajrecon.problem.legs import Leg, Referred
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Observations
from trajrecon.sensors.counts import ends_of
from trajrecon.world.motion import POSITION, VELOCITY, Motion

_PRIME = 1_000_003
_WANDER = -1  # the source of noise that is no arc's


def compare_counts(
    problem: Problem,
    sensor: SensorObservations,
    observations: Observations,
    index: int,
    middle: Leg,
    received: Floats,
    states: Floats,
    static: Floats,
) -> Referred:
    """`middle` is the leg, in arc `index`, to the middles of the counts, which are `received` at these times."""
    layout, model, body = problem.layout, sensor.model, problem.mission.body
    values, wanted = sensor.values(layout, states, static), sensor.wanted(layout)
    intervals, centre, states = model.count_intervals(observations), middle.motion(), states.copy()
    states[:, middle.whole] = middle.flown.state
    residuals, partials, noises, keys = [], [], [], []
    for end, (rows, lapse) in enumerate(ends_of(observations, intervals)):
        time = received + lapse
        time = time - model.light_time(time, centre.position + lapse[:, None] * centre.velocity, body)
        way = _Way(problem, index, centre.time, time, states, static)
        motion = Motion.of_point(time, way.state[:, POSITION], way.state[:, VELOCITY], centre.acceleration)
        comparison = model.compare(rows, motion, values, body, wanted)
        by_middle, roots = way.refer(comparison.by_motion[:, :, : VELOCITY.stop])
        sensor.add_partials(layout, by_middle, comparison.by_error)
        residuals.append(comparison.residual)
        partials.append(by_middle)
        for source, root in roots.items():
            noises.append(root / 2)
            keys.append(_keys(received, intervals, 2 * source + end, root.shape[2]))
    mean = (partials[0] + partials[1]) / 2
    noises.append(middle.carry_back(mean))
    residual = (residuals[0] + residuals[1]) / 2
    return Referred(residual, comparison.covariance, mean, np.concatenate(noises, axis=2), np.hstack(keys))


def _keys(middles: Floats, intervals: Floats, source: int, columns: int) -> Integers:
    """(k, columns): a hash of each count's times to the millisecond, of a source of noise, and of its column."""
    middle, interval = (np.rint(1e3 * time).astype(np.int64)[:, None] for time in (middles, intervals))
    keys: Integers = ((middle * _PRIME + interval) * _PRIME + source) * _PRIME + np.arange(columns)
    return keys


class _Way:
    """One vehicle flown from the middles of some counts to one of their ends, all forwards or all backwards."""

    def __init__(
        self, problem: Problem, index: int, start: Floats, end: Floats, states: Floats, static: Floats
    ) -> None:
        layout, self._vehicle = problem.layout, problem.arcs[index].vehicle
        self._layout = layout
        # As in a step between epochs, a wandering error is held at its mean over the way.
        spans = problem.flight.stochastic_spans.T
        lasting = np.abs(np.clip(end[:, None], *spans) - np.clip(start[:, None], *spans))
        self._step, states, centre = discretise(lasting, layout.stochastic), states.copy(), layout.stochastic_centre
        states[:, layout.whole_stochastic] = (
            centre + (states[:, layout.whole_stochastic] - centre) * self._step.mean_decay
        )

        self._legs: list[tuple[int, Integers, Leg]] = []
        for own, rows, first, last in _pieces(problem, index, start, end):
            leg = Leg(layout, problem.arcs[own], first, last, states[rows], static)
            states[rows, leg.whole] = leg.flown.state
            self._legs.append((own, rows, leg))
        self.state = states[:, layout.whole[self._vehicle]]

    def refer(self, by_state: Floats) -> tuple[Floats, dict[int, Floats]]:
        """From the partials by position and velocity at the end: those at the start, and roots of the noise, by arc."""
        layout, step, noises = self._layout, self._step, {}
        partials = np.zeros((*by_state.shape[:2], layout.size))
        partials[:, :, layout.part(self._vehicle, VELOCITY.stop)[1]] = by_state
        for arc, rows, leg in reversed(self._legs):
            own = partials[rows]
            noise = leg.carry_back(own)
            noises[arc] = np.zeros((len(partials), *noise.shape[1:]))
            partials[rows], noises[arc][rows] = own, noise
        by_mean = partials[:, :, layout.first_parameter : layout.dynamic_size]
        noises[_WANDER] = by_mean * np.hypot(step.shared_noise, step.own_noise)[:, None]
        by_mean *= step.mean_decay[:, None]
        return partials, noises


def _pieces(problem: Problem, index: int, start: Floats, end: Floats) -> Iterator[tuple[int, Integers, Floats, Floats]]:
    """Each arc on the way from arc `index`, the rows that reach it, and their first and last times in it."""
    last = problem.flight.arc_index(problem.arcs[index].vehicle, end)
    rows = np.arange(len(end))
    onward = 1 if (last > index).any() else -1
    while len(rows):
        arc, goes_on = problem.arcs[index], (last[rows] - index) * onward > 0
        stop = np.where(goes_on, arc.end if onward > 0 else arc.start, end[rows])
        yield index, rows, start, stop
        index, rows, start = index + onward, rows[goes_on], stop[goes_on]
