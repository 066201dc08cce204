"""How much of its step each increment covers.

The increment that ends a long step either went on accumulating, or holds one sampling step, the rest being lost.
Time tags cannot tell which. The signal can: under the wrong reading it jumps wherever the step changes. The
record is cut into runs of like steps, and the readings of all runs are chosen together, for the fewest jumps.
"""

import numpy as np

from trajrecon.conditioning.sampling import LONG, is_clocked, is_even, outstanding, sampling_step
from trajrecon.conditioning.series import around, middle
from trajrecon.core.arrays import Flags, Floats, Integers

# Costs are negative log-likelihoods.
_SURPRISE = 4.0  # of a loss among uneven steps, and the most that a record's habit or a run's length counts for
_REAL_JUMP = 10.0  # sigmas: beyond this, one reading explains a jump no better than another
_TEN = np.arange(10)


def covered_spans(steps: Floats, increments: Floats) -> Floats:
    """The time over which each increment accumulated. It is less than the step where rows were lost."""
    if is_even(steps):
        return steps
    step = sampling_step(steps)
    multiple = np.maximum(np.rint(steps / step), 1)
    first = np.flatnonzero(np.diff(multiple, prepend=0))
    stop = np.append(first[1:], len(steps))
    spans = _readings(steps, multiple == 1, first, stop)
    # The whole record knows its sampling step better than twenty tags that jitter.
    jitter = 1.5 * middle(np.abs(steps[multiple == 1] / step - 1))
    spans[np.abs(spans / step - 1) < jitter] = step
    possible = np.minimum.reduceat(steps, first)[:, None] > LONG * spans
    possible[:, 1:] &= np.maximum.reduceat(steps, first)[:, None] > min(LONG + jitter, 1.75) * spans[:, 1:]
    doubtful = possible[:, 1:].any(axis=1)
    if len(first) < 2 or not doubtful.any():
        return steps

    jumps = _jump_costs(steps, np.nan_to_num(increments), first, stop, spans)
    # A long run of like steps is more probably a change of rate than a loss that keeps perfect time.
    against = np.clip(np.log((stop - first) / 10), 0, _SURPRISE)
    if not is_clocked(steps, step):
        against += _SURPRISE * ~outstanding(steps)[first]
    barred, loses = np.where(possible, 0, np.inf), np.arange(spans.shape[1]) > 0
    choice = _cheapest_path(barred + np.outer(against, loses), jumps)
    # A logger that has lost rows, or has not, many times is likely to have done the same again.
    if len(brief := choice[doubtful & (stop - first < 10)]) >= 5:
        habit = np.clip(np.log((np.sum(brief == 0) + 1) / (np.sum(brief > 0) + 1)), -_SURPRISE, _SURPRISE)
        choice = _cheapest_path(barred + np.outer(against + habit * (stop - first < 10), loses), jumps)

    span = np.repeat(spans[np.arange(len(first)), choice], stop - first)
    index = np.flatnonzero(span)
    lost = index[~_is_only_late(steps, index, span[index])]
    result = steps.copy()
    result[lost] = span[lost]
    return result


def _readings(steps: Floats, fine: Flags, first: Integers, stop: Integers) -> Floats:
    """For each run: 0 for its whole step, the nearest sampling step, and the usual steps before and after it."""
    own = np.flatnonzero(fine)
    nearest = own[around(np.minimum(np.searchsorted(own, first), len(own) - 1), len(own))]
    sides = [rows.clip(0, len(steps) - 1) for rows in (first[:, None] - 1 - _TEN, stop[:, None] + _TEN)]
    usual = [np.sort(steps[rows], axis=1)[:, (rows.shape[1] - 1) // 2] for rows in (nearest, *sides)]
    spans = np.column_stack([np.zeros(len(first)), *usual])
    spans[:, 2:] = np.where(spans[:, 2:] > LONG * spans[:, 1:2], spans[:, 2:], steps.max())
    return spans


def _jump_costs(steps: Floats, increments: Floats, first: Integers, stop: Integers, spans: Floats) -> Floats:
    """(boundaries, readings before, readings after): how ill the signal joins from each run to the next."""
    three = np.arange(3)
    ends = (
        (stop[:-1, None] - 1 - three % (stop - first)[:-1, None], spans[:-1]),
        (first[1:, None] + three % (stop - first)[1:, None], spans[1:]),
    )
    lengths = [np.where(own[:, :, None] > 0, own[:, :, None], steps[rows][:, None]) for rows, own in ends]
    # Jumps are compared as increments, or the reading that makes the signal smallest would always win.
    common = np.sqrt(lengths[0][:, :, None, 0] * lengths[1][:, None, :, 0])
    near = around(first[1:], len(steps))
    costs = np.zeros(common.shape)
    for values in increments.T:
        before, after = (
            np.sort(values[rows][:, None] / length, axis=2)[:, :, 1]
            for (rows, _), length in zip(ends, lengths, strict=True)
        )
        nearby, own_steps = values[near], steps[near]
        changes = np.diff(nearby), np.diff(nearby / own_steps) * np.minimum(own_steps[:, 1:], own_steps[:, :-1])
        scatter = np.minimum(*(np.sort(np.abs(change), axis=1)[:, 13] for change in changes))
        sigma = scatter + 0.01 * np.sort(np.abs(nearby), axis=1)[:, 10] + 1e-15
        jump = np.abs(before[:, :, None] - after[:, None, :]) * common / sigma[:, None, None]
        costs += 2.5 * np.log1p(np.minimum(jump, _REAL_JUMP) ** 2 / 4)  # Student's t, with four degrees of freedom
    return costs


def _cheapest_path(own: Floats, between: Floats) -> Integers:
    """The Viterbi algorithm: one choice for each row of `own`."""
    total, origins = own[0], []
    for cost in between + own[1:, None, :]:
        ways = total[:, None] + cost
        origins.append(ways.argmin(axis=0))
        total = ways.min(axis=0)
    path = [total.argmin()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _is_only_late(steps: Floats, index: Integers, span: Floats) -> Flags:
    """A late time tag makes a long step too, but the tags around it then keep to the same beat."""
    near = steps[around(index, len(steps))] / span[:, None] - 1
    excess = steps[index] / span - 1
    before, after = (np.sort(np.cumsum(side, axis=1), axis=1)[:, 5] for side in (near[:, 9::-1], near[:, 10:]))
    # Steps that stay short on one side are a faster rate, and make up for nothing.
    before = np.where(near[:, :10].max(axis=1) < -0.25, 0, before)
    after = np.where(near[:, 10:].max(axis=1) < -0.25, 0, after)
    late: Flags = (excess + np.minimum(near[:, 9], near[:, 10]) < 0.5) | (excess + before + after < 0.5)
    return late
