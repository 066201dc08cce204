"""The sigma of the difference of a vehicle's heights at two times.

Much of a height's error can be common to the whole flight, as when only a barometer measures it. That cancels.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.analysis.budget.views import vehicle_view
from trajrecon.analysis.events.smoothed import DOWN, Smoothed, around
from trajrecon.core.arrays import Floats
from trajrecon.estimation.square_root import FilterState, run_filter
from trajrecon.estimation.sums import Sums
from trajrecon.solver.block import StoredBlocks

Span = tuple[float, float]


def smoothed_sigmas(flight: Smoothed, spans: Sequence[Span], blocks: StoredBlocks, final: FilterState) -> Floats:
    """Exact where the smoother's covariance is that of its error. It takes one sweep over what the filter stored."""
    problem, layout, own = flight.problem, flight.problem.layout, flight.epochs
    # Each height is interpolated between two epochs, so a difference has four terms.
    ends = [around(problem.epochs[own], time) for span in spans for time in span]
    epoch, weight = own[np.concatenate([end[0] for end in ends])], np.concatenate([end[1] for end in ends])
    member, sign = np.repeat(np.arange(len(spans)), 4), np.tile([-1, -1, 1, 1], len(spans))
    view = vehicle_view(problem, flight.vehicle, own, flight.states, flight.static)
    down = {index: view.partials(np.array([index]))[0][0, DOWN] for index in set(epoch.tolist())}
    partials = np.zeros((len(epoch), layout.size))
    partials[:, : layout.dynamic_size] = (sign * weight)[:, None] * np.array([down[index] for index in epoch.tolist()])

    sums = Sums(len(spans), layout.dynamic_size, layout.size)
    for block in blocks():
        recursion, here = block.recursion, (epoch >= block.epochs.start) & (epoch < block.epochs.stop)
        if not len(recursion.roots):  # the retrograde smoother keeps none
            rows, _, use = block.updates()
            recursion = run_filter(block.start, block.steps, rows, use, gain_change=problem.design.gain_change)[0]
        sums.step(recursion, epoch[here] - block.epochs.start, member[here], partials[here])
    return np.sqrt(sums.variance(final))


def bounded_sigmas(flight: Smoothed, spans: Sequence[Span]) -> Floats:
    """An upper bound for any filter, from the error budget.

    The part S e of the initial errors and the parameters is known at both times. The rest, r, comes from noise, and
    is taken to be as badly correlated as it can be:

        variance <= |S2 - S1|^2 + (sigma(r1) + sigma(r2))^2
    """
    times = {time for span in spans for time in span}
    shared = {time: flight.sensitivity(time)[DOWN] @ flight.problem.sources.root for time in times}
    rest = {time: max(flight.covariance(time)[DOWN, DOWN] - shared[time] @ shared[time], 0) ** 0.5 for time in times}
    return np.array([np.hypot(np.linalg.norm(shared[b] - shared[a]), (rest[a] + rest[b]) * (a != b)) for a, b in spans])
