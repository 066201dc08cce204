"""Which points of one channel are outliers, decided afresh from smoothed residuals.

A point is suspect when it lies too far from what all the other data say. That alone does not make it wrong:
after a bad start or a fault in the dynamics, good points are far off too, and rejecting them would let the
estimate drift further still. But the estimate is smooth, so its errors build up gradually, while bad data
arrive with a jump. A run of suspect points is therefore rejected only if it stands out abruptly from a
neighbour. A gradual disagreement stays in, for the consistency check to judge. The exception is a channel that
disagrees grossly while independent witnesses agree with the estimate: then the estimate is not what is wrong.
"""

from collections.abc import Iterable

import numpy as np

from trajrecon.core.arrays import Flags, Floats

GROSS = 50.0  # sigmas
ENOUGH_VOTES = 3
_MOST_ROUNDS = 30  # each takes out the worst of a ragged burst
_MEDIAN_TO_SIGMA = 1.4826
_FEWEST_FOR_SCALE = 10
_BRIEF = 3  # a run of up to this many points needs only a small jump


def deviation(residual: Floats, noise_variance: Floats, explained_variance: Floats, used: Flags) -> Floats:
    """Each point's distance, in sigmas, from the estimate made without it. Using a point does not change it."""
    left = np.maximum(noise_variance - explained_variance, 1e-9 * noise_variance)
    return residual / np.sqrt(np.where(used, left, noise_variance + explained_variance))


def find_outliers(deviations: Floats, gate: float) -> Flags:
    """The outliers among one channel's deviations, which are in order of time."""
    gate *= _excess_noise(deviations)
    rejected = np.zeros(len(deviations), bool)
    for _ in range(_MOST_ROUNDS):
        kept = np.flatnonzero(~rejected)
        found = _abrupt_runs(deviations[kept], gate)
        if not found.any():
            break
        rejected[kept[found]] = True
    return rejected


def settled_outliers(deviations: Floats, before: Flags, gate: float, widening: float) -> Flags:
    """As `find_outliers`, but with hysteresis: a point changes sides only on clear evidence.

    One that was out `before` stays out while it is suspect. Any other must stand out at `widening` times the gate.
    """
    stays_out = before & (np.abs(deviations) > gate * _excess_noise(deviations))
    return stays_out | find_outliers(deviations, widening * gate)


def _excess_noise(deviations: Floats) -> float:
    """The factor on the gate, if the channel as a whole is noisier than stated.

    Its noise is judged from point to point, where an estimate that outliers have dragged aside does not show.
    """
    if len(deviations) < _FEWEST_FOR_SCALE:
        return 1.0
    ordered = np.sort(np.abs(np.diff(deviations))) / np.sqrt(2)
    return max(1.0, _MEDIAN_TO_SIGMA * float(ordered[len(ordered) // 2]))


def is_discredited(time: Floats, deviations: Floats, witnesses: Iterable[tuple[float, Floats]]) -> bool:
    """Whether a channel is grossly off for most of the time in which enough witnesses vouch for the estimate.

    Each witness is another channel's vote, and the times of those of its points that agree.
    """
    changes = np.zeros(len(time) + 1)
    for vote, agreed in (witness for witness in witnesses if witness[0] and len(witness[1]) > 1):
        steps = np.diff(agreed)
        some = np.sort(steps[:: len(steps) // 100 + 1])
        edges = agreed[np.flatnonzero(np.diff(steps <= 5 * some[len(some) // 2], prepend=False, append=False))]
        np.add.at(changes, np.searchsorted(time, edges[::2]), vote)
        np.add.at(changes, np.searchsorted(time, edges[1::2], "right"), -vote)
    watched = np.abs(deviations[changes.cumsum()[:-1] >= ENOUGH_VOTES])
    return len(watched) >= _FEWEST_FOR_SCALE and bool(np.mean(watched > GROSS) > 0.5)


def _abrupt_runs(deviations: Floats, gate: float) -> Flags:
    size = np.abs(deviations)
    suspect = size > gate
    if len(size) < 2 or not suspect.any():
        return np.zeros(len(size), bool)
    change = np.abs(np.diff(deviations))
    abrupt = change > 0.5 * np.maximum(size[:-1], size[1:])
    jump = abrupt & (change > gate)
    edge = jump | (suspect[:-1] != suspect[1:])
    run = np.concatenate([[0], np.cumsum(edge)])
    worse = np.where(size[1:] > size[:-1], run[1:], run[:-1])
    brief = np.bincount(run) <= _BRIEF
    stands_out = np.zeros(len(brief), bool)
    stands_out[worse[jump | (edge & abrupt & brief[worse])]] = True
    suspect &= stands_out[run]
    return suspect


def chi_square_score(ratio: float, freedom: float) -> float:
    """The normal deviate of a chi-square of ratio^2 per degree of freedom (Wilson and Hilferty)."""
    spread = 2 / (9 * max(freedom, 1))
    return float((ratio ** (2 / 3) - 1 + spread) / spread**0.5)
