"""The dynamics about a nominal trajectory (TRAM 5.1), for a run of epochs.

The nominal need not obey the dynamics. Each step is flown afresh from its own epoch, and where it lands, less
the next nominal state, is the step's offset (TRAM 7.2.3). The events at an epoch are part of the step into it.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.linear import Steps
from trajrecon.flight.arc import Arc
from trajrecon.problem.problem import Problem
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import left_jacobian, skew

_SMALL_TURN = 3e-3  # rad


def _legs(problem: Problem, epochs: range) -> Iterator[tuple[Arc, slice, slice]]:
    """Each arc that is flown on the way into these epochs, which steps are its own, and its noise columns."""
    for arc, (first, last), noise in zip(problem.arcs, problem.edges, problem.arc_noise, strict=True):
        low, high = max(first + 1, epochs.start), min(last + 1, epochs.stop)
        if low < high:
            yield arc, slice(low - epochs.start, high - epochs.start), noise


def _times(problem: Problem, epochs: range) -> Floats:
    """The time before these epochs, then theirs. The flight's first epoch is reached from itself."""
    return problem.epochs[np.maximum(np.arange(epochs.start - 1, epochs.stop), 0)]


def fly(problem: Problem, epochs: range, origin: Floats, static: Floats) -> Floats:
    """The states at these epochs without noise, from the state `origin` at the epoch before."""
    pieces, start = [origin[None]], epochs.start
    for stop in sorted({at + 1 for at in problem.event_epochs if at in epochs} | {epochs.stop}):
        pieces.append(_fly_freely(problem, range(start, stop), pieces[-1][-1], static))
        for event, at in zip(problem.flight.events, problem.event_epochs, strict=True):
            if at == stop - 1:
                pieces[-1][-1] = event.apply(problem.layout, pieces[-1][-1], static).state
        start = stop
    return np.concatenate(pieces[1:])


def _fly_freely(problem: Problem, epochs: range, origin: Floats, static: Floats) -> Floats:
    layout, times = problem.layout, _times(problem, epochs)
    stochastic_step, centre = problem.flight.stochastic_step(times), layout.stochastic_centre
    states = np.tile(origin, (len(times), 1))
    states[1:, layout.whole_stochastic] = centre + (
        origin[layout.whole_stochastic] - centre
    ) * stochastic_step.decay.cumprod(0)
    means = centre + (states[:-1, layout.whole_stochastic] - centre) * stochastic_step.mean_decay
    for arc, own, _ in _legs(problem, epochs):
        whole, ends = layout.part(arc.vehicle, arc.dynamics.width)[0], slice(own.start, own.stop + 1)
        values = layout.values(arc.owners, means[own], static)
        states[ends, whole] = arc.dynamics.integrate(times[ends], states[own.start, whole], values)
        states[own.stop :, whole] = states[own.stop, whole]
    return states[1:]


def linearise_steps(problem: Problem, epochs: range, origin: Floats, states: Floats, static: Floats) -> Steps:
    """The steps into these epochs, whose nominal is `states`. `origin` is the nominal at the epoch before."""
    layout, times, na = problem.layout, _times(problem, epochs), problem.layout.dynamic_size
    stochastic_step, centre = problem.flight.stochastic_step(times), layout.stochastic_centre
    before = np.vstack([origin, states[:-1]])
    after = before.copy()
    away = before[:, layout.whole_stochastic] - centre
    after[:, layout.whole_stochastic] = centre + away * stochastic_step.decay

    transition = np.tile(np.eye(na, layout.size), (len(epochs), 1, 1))
    noise = np.zeros((len(epochs), na, len(problem.noise_sources)))
    for arc, own, columns in _legs(problem, epochs):
        whole, rows = layout.part(arc.vehicle, arc.dynamics.width)
        values = layout.values(arc.owners, (centre + away * stochastic_step.mean_decay)[own], static)
        wanted = layout.wanted(arc.owners)
        flown = arc.dynamics.propagate(times[:-1][own], times[1:][own], before[own, whole], values, wanted)
        after[own, whole], transition[own, rows, rows] = flown.state, flown.transition
        layout.add_partials(transition[own, rows], arc.owners, flown.partials)
        noise[own, rows, columns] = flown.noise

    # So far the columns of the stochastic parameters are partials by their means over the step.
    vehicles, (shared, private) = slice(layout.first_parameter), problem.stochastic_noise
    diagonal = np.arange(layout.first_parameter, na)
    by_mean = transition[:, vehicles, layout.first_parameter : na]
    noise[:, vehicles, shared] = by_mean * stochastic_step.shared_noise[:, None]
    noise[:, vehicles, private] = by_mean * stochastic_step.own_noise[:, None]
    noise[:, diagonal, np.arange(shared.start, shared.stop)] = stochastic_step.end_noise
    by_mean *= stochastic_step.mean_decay[:, None]
    transition[:, diagonal, diagonal] = stochastic_step.decay

    for event, at, columns in zip(problem.flight.events, problem.event_epochs, problem.event_noise, strict=True):
        if at in epochs:
            k, jump = at - epochs.start, event.apply(layout, after[at - epochs.start], static)
            after[k], transition[k], noise[k] = (
                jump.state,
                jump.transition[:, :na] @ transition[k],
                jump.transition[:, :na] @ noise[k],
            )
            transition[k, :, na:] += jump.transition[:, na:]
            noise[k, :, columns] = jump.noise
    offset = layout.difference(after, states)
    for own in (own for own in layout.deviation.values() if own.stop - own.start > 6):
        # Rotations do not add. That shows where a step's noise, as in a long gap, has turned the nominal far.
        rows = slice(own.start + 6, own.start + 9)
        for k in np.flatnonzero((np.abs(offset[:, rows]).max(axis=1) > _SMALL_TURN) & noise[:, rows].any(axis=(1, 2))):
            noise[k, rows] = left_jacobian(-offset[k, rows]) @ noise[k, rows]
            # The gyros' noise is along their axes. What it has added to position and velocity, n, turns with them:
            # dn = turn x n. An error of attitude itself is carried through unchanged, in inertial axes.
            added = noise[k, own] @ np.linalg.lstsq(noise[k, rows], -offset[k, rows])[0]
            transition[k, own.start : rows.start, rows] -= np.vstack([skew(added[POSITION]), skew(added[VELOCITY])])
    return Steps(transition, noise, offset)
