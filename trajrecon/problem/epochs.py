"""Choosing the estimation epochs: the times at which the covariance is stepped."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import MOST_TIMES, TIME_TOLERANCE, time_grid
from trajrecon.core.errors import InputError, under
from trajrecon.flight.model import FlightModel

_MOST_DEFAULT_ROWS = 10_000


def output_times(flight: FlightModel, vehicle: str) -> Floats:
    (first, last), stated = flight.span(vehicle), flight.mission.settings.output.every
    every = stated or 0.1
    while stated is None and (last - first) / every > _MOST_DEFAULT_ROWS:
        every *= 10
    with under("output", "every"):
        return time_grid(first, last, every)


def nearest(epochs: Floats, times: Floats) -> Integers:
    return np.searchsorted((epochs[:-1] + epochs[1:]) / 2, times)


def choose_epochs(flight: FlightModel, wanted: Floats, least: float, longest: Sequence[float]) -> Floats:
    """Every phase boundary, event and output time; each `wanted` time that has none within `least`; and enough
    between that no step in an arc is longer than its entry in `longest`."""
    required = [[s.start, s.end] for s in flight.arcs] + [event.times for event in flight.events]
    if reload := flight.mission.settings.estimator.filter.reload:
        required.append(reload.at)
    epochs = np.sort(np.concatenate([*required, *(output_times(flight, name) for name in flight.layout.whole)]))
    epochs = epochs[np.diff(epochs, prepend=-np.inf) > TIME_TOLERANCE]

    least = max(least, 2 * TIME_TOLERANCE)
    wanted = np.sort(wanted[(wanted > epochs[0]) & (wanted < epochs[-1])])
    wanted = wanted[np.abs(wanted - epochs[nearest(epochs, wanted)]) > least / 2]
    slot = np.floor((wanted - epochs[0]) / least + 1e-6)
    epochs = np.sort(np.concatenate([epochs, wanted[np.diff(slot, prepend=-1) > 0]]))

    steps, pieces = np.diff(epochs), np.ones(len(epochs) - 1)
    for arc, most in zip(flight.arcs, longest, strict=True):
        own = slice(*nearest(epochs, np.array([arc.start, arc.end])))
        pieces[own] = np.maximum(pieces[own], np.ceil(steps[own] / most * (1 - 1e-4)))
    if pieces.sum() > MOST_TIMES:
        message = f"the flight would need over {MOST_TIMES:,} epochs. Check its times, or lengthen this step"
        raise InputError(message, ("estimator", "max_step"))
    position = np.concatenate([[0], np.cumsum(pieces)])
    return np.asarray(np.interp(np.arange(position[-1] + 1), position, epochs))
