"""How a parameter changes a sensor's gain: the slope H of its reading by the state, at the same reading.

If the parameter c moves by dc, and the vehicle by the dx that leaves the reading as it was, H moves by dH.
For a scale factor dH = H dc. For a bias it is zero, even where the reading is not linear in the state.

Sensors that see a wandering error of the vehicle, such as its wind, are linked by it, and dx keeps all their readings.
Warmer air makes a pitot ask for more airspeed, and a vane, which reads as before, then has a lower gain.
"""

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.estimation.linear import Rows, solve_with_ridge
from trajrecon.flight.layout import Layout
from trajrecon.problem.problem import EpochAssignment, Problem
from trajrecon.problem.rows import Labels, linearise_rows

NUDGE = 0.1  # sigmas, over which a change of gain is differenced
_SAMPLES_PER_AXIS = 4
_RIDGE = 1e-9  # of the trace, so that what no reading sees does not move
_FURTHEST = _RUN_LENGTH = 100  # epochs
_RUNS_AT = (0.25, 0.5, 0.75)  # of the flight
_TINY = float(np.finfo(float).tiny)


@bundle
class Trajectory:
    """An estimate of the whole flight. The first three are as in a nominal."""

    states: Floats
    static: Floats
    anchoring: Floats
    spread: Floats
    """The usual sigma of each of the vehicles' states."""


def gain_changes(
    problem: Problem, assignments: list[EpochAssignment], epochs: range, about: Trajectory, shifts: Floats
) -> tuple[Rows, Labels, Floats]:
    """The rows of these epochs, and their dH (p, rows, dynamic states) for the parameters' `shifts` (p, size)."""
    layout, na, states = problem.layout, problem.layout.dynamic_size, about.states[epochs.start : epochs.stop]
    rows, labels = linearise_rows(problem, assignments, epochs, states, about.static)
    linked = (rows.partials[:, :na] * _shared_walks(layout)).any(axis=1)
    changes = np.zeros((len(shifts), len(rows.residual), na))
    for change, shift in zip(changes, shifts, strict=True):
        if not (rise := rows.partials @ shift).any():
            continue
        deviation = np.tile(shift, (len(epochs), 1))
        held, reach, spread = rise != 0, 0, about.spread
        if (held & linked).any():
            held, reach = held | linked, _reach(rows.epoch[linked], labels.channel[linked])
            # The move stands for one of the wind, which does not turn the vehicle.
            spread = spread * np.repeat([not vector.endswith(".attitude") for vector in layout.vectors], 3)
        deviation[:, : layout.first_parameter] = _compensation(rows, held, rise, spread, reach)
        shifted = layout.corrected(states, deviation), about.static + shift[na:]
        moved = linearise_rows(problem, assignments, epochs, *shifted)[0]
        change[held] = (moved.partials - rows.partials)[held, :na]
    return rows, labels, changes


def _shared_walks(layout: Layout) -> Floats:
    """For each dynamic state that is a wandering error of a vehicle, how far it goes in a second. Zero for the rest."""
    walks = [
        (p.walk or p.sigma * np.sqrt(2 / (p.tau or np.inf))) * (p.owner in layout.whole) for p in layout.stochastic
    ]
    return np.append(np.zeros(layout.first_parameter), walks)


def linked_gains(problem: Problem, about: Trajectory, sigma: Floats) -> Floats:
    """|dH| / |H| for a unit of each parameter (channels, size), in the linked channels and along the walks that link
    them. One channel alone does not show it, so it is taken from a few short runs of epochs."""
    layout, walks = problem.layout, _shared_walks(problem.layout)
    gains = np.zeros((problem.channel_count, layout.size))
    owners = {
        owner
        for sensor in problem.sensors
        for owner in sensor.owners
        if any(
            p.is_stochastic and p.owner == sensor.model.target and p.error in sensor.model.ERRORS for p in layout.free
        )
    }
    columns = [layout.column[p.name] for p in layout.free if p.owner in owners and p.role == "estimate"]
    if not columns:
        return gains
    nudge, assignments = NUDGE * sigma[columns], problem.assign_epochs(about.anchoring)
    shifts, count = np.eye(layout.size)[columns] * nudge[:, None], len(problem.epochs)
    for start in (count * np.array(_RUNS_AT)).astype(int).tolist():
        epochs = range(start, min(start + _RUN_LENGTH, count))
        rows, labels, changes = gain_changes(problem, assignments, epochs, about, shifts)
        size = np.linalg.norm(rows.partials[:, : len(walks)] * walks, axis=1) + _TINY
        ratio = np.linalg.norm(changes * walks, axis=2) / size / nudge[:, None]
        for channel in np.unique(labels.channel).tolist():
            gains[channel, columns] += ratio[:, labels.channel == channel].mean(axis=1) / len(_RUNS_AT)
    return gains


def _reach(epoch: Integers, channel: Integers) -> int:
    """How many epochs to each side hold a row of every channel. It is zero if they are all read together."""
    fewest = np.unique(channel, return_counts=True)[1].min()
    return 0 if fewest >= len(np.unique(epoch)) else min(int(np.ptp(epoch)) // int(fewest) + 1, _FURTHEST)


def _compensation(rows: Rows, held: Flags, rise: Floats, spread: Floats, reach: int) -> Floats:
    """At each epoch, the least dx, in sigmas, with H dx = -rise for the `held` rows within `reach` epochs of it."""
    count, width = len(rows.count), len(spread)
    epoch, noise = rows.epoch[held], np.sqrt(rows.band[held, :1])
    slope = rows.partials[held, :width] * spread / noise
    normal, right = np.zeros((count, width, width)), np.zeros((count, width))
    np.add.at(normal, epoch, slope[:, :, None] * slope[:, None])
    np.add.at(right, epoch, -slope * rise[held, None] / noise)
    if reach:
        normal, right = (
            np.apply_along_axis(np.convolve, 0, own, np.ones(2 * reach + 1))[reach:-reach] for own in (normal, right)
        )
    return spread * solve_with_ridge(normal, right[..., None], _RIDGE)[..., 0]


def sampled_gains(problem: Problem, about: Trajectory) -> Floats:
    """Roughly d log(gain) / dc (channels, size), for each sensor's estimated parameters, from a few of its rows."""
    layout, assignments = problem.layout, problem.assign_epochs(about.anchoring)
    gains = np.zeros((problem.channel_count, layout.size))
    for sensor, assigned in zip(problem.clocked, assignments, strict=True):
        columns = [layout.column[p.name] for p in layout.free if p.owner in sensor.owners and p.role == "estimate"]
        if not (columns and len(assigned.rows) and sensor.model.HAS_GAIN):
            continue
        count = min(len(assigned.rows), _SAMPLES_PER_AXIS * layout.first_parameter)
        some = np.arange(count) * len(assigned.rows) // count
        sample = [_taken(own, some if own is assigned else some[:0]) for own in assignments]
        gains[sensor.channels, columns] += _gains_of(problem, sample, about)[sensor.channels, columns]
    return gains


def _taken(assigned: EpochAssignment, some: Integers) -> EpochAssignment:
    return EpochAssignment(**{name: own[some] for name, own in vars(assigned).items()})


def _gains_of(problem: Problem, sample: list[EpochAssignment], about: Trajectory) -> Floats:
    """Mixed partials are symmetric, so one shift v of the state gives dH v for every parameter at once:

        dH v = (the change in the partial by c) + (the change in H) dx

    Each epoch is shifted along one axis, by its sigma, and the axes take turns.
    """
    layout, width = problem.layout, problem.layout.first_parameter
    epochs = np.flatnonzero(np.bincount(np.concatenate([own.epoch for own in sample])))
    axis = np.arange(len(epochs)) % width
    shift = (about.spread[:, None] * np.eye(width, layout.dynamic_size))[axis]
    shifted = about.states.copy()
    shifted[epochs] = layout.corrected(shifted[epochs], shift)

    def linearised(states: Floats) -> tuple[Rows, Labels]:
        return linearise_rows(problem, sample, range(len(states)), states, about.static)

    (rows, labels), moved = linearised(about.states), linearised(shifted)[0]
    slope, change = rows.partials[:, :width], moved.partials - rows.partials
    least = slope * about.spread**2
    least /= np.vecdot(least, slope)[:, None] + _TINY  # the dx that raises the reading by one
    by_parameter = change - np.vecdot(change[:, :width], least)[:, None] * rows.partials  # dH v
    axis = axis[np.searchsorted(epochs, rows.epoch)]
    response = slope[np.arange(len(axis)), axis] * about.spread[axis]  # H v

    # A gain acts on the vector that a channel chiefly sees. A clock or a lag mixes in that vector's rate instead.
    seen = np.zeros((problem.channel_count, len(layout.vectors)))
    np.add.at(seen, (labels.channel, axis // 3), response**2)
    is_chief = axis // 3 == seen.argmax(axis=1)[labels.channel]
    # The least squares of  dH v = gain H v,  channel by channel.
    weight = (labels.channel == np.arange(problem.channel_count)[:, None]) * response * is_chief
    gains = weight @ np.nan_to_num(by_parameter) / ((weight @ response)[:, None] + _TINY)
    return np.asarray(np.nan_to_num(gains))
