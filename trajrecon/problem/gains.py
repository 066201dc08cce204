"""How a parameter changes a sensor's gain: the slope H of its reading by the state, at the same reading.

If the parameter c moves by dc, and the vehicle by the dx that leaves the reading as it was, H moves by dH.
For a scale factor dH = H dc. For a bias it is zero, even where the reading is not linear in the state.
"""

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.estimation.linear import Rows, solve_with_ridge
from trajrecon.problem.problem import EpochAssignment, Problem
from trajrecon.problem.rows import Labels, linearise_rows

_SAMPLES_PER_AXIS = 4
_RIDGE = 1e-9  # of the trace, so that what no reading sees does not move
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
) -> tuple[Rows, Floats]:
    """The rows of these epochs, and their dH (p, rows, dynamic states) for the parameters' `shifts` (p, size)."""
    layout, na, states = problem.layout, problem.layout.dynamic_size, about.states[epochs.start : epochs.stop]
    rows = linearise_rows(problem, assignments, epochs, states, about.static)[0]
    changes = np.zeros((len(shifts), len(rows.residual), na))
    for change, shift in zip(changes, shifts, strict=True):
        if not (rise := rows.partials @ shift).any():
            continue
        deviation = np.tile(shift, (len(epochs), 1))
        deviation[:, : layout.first_parameter] = _compensation(rows, rise, about.spread)
        shifted = layout.corrected(states, deviation), about.static + shift[na:]
        moved = linearise_rows(problem, assignments, epochs, *shifted)[0]
        change[rise != 0] = (moved.partials - rows.partials)[rise != 0, :na]
    return rows, changes


def _compensation(rows: Rows, rise: Floats, spread: Floats) -> Floats:
    """At each epoch, the least dx, in sigmas, with H dx = -rise for the rows that rise."""
    count, width, risen = len(rows.count), len(spread), rise != 0
    epoch, noise = rows.epoch[risen], np.sqrt(rows.band[risen, :1])
    slope = rows.partials[risen, :width] * spread / noise
    normal, right = np.zeros((count, width, width)), np.zeros((count, width))
    np.add.at(normal, epoch, slope[:, :, None] * slope[:, None])
    np.add.at(right, epoch, -slope * rise[risen, None] / noise)
    return spread * solve_with_ridge(normal, right[..., None], _RIDGE)[..., 0]


def sampled_gains(problem: Problem, about: Trajectory) -> Floats:
    """Roughly d log(gain) / dc (channels, size), for each sensor's estimated parameters, from a few of its rows."""
    layout, assignments = problem.layout, problem.assign_epochs(about.anchoring)
    gains = np.zeros((problem.channel_count, layout.size))
    for sensor, assigned in zip(problem.clocked, assignments, strict=True):
        columns = [layout.column[p.name] for p in layout.free if p.owner in sensor.owners and p.role == "estimate"]
        if not (columns and len(assigned.rows)):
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
