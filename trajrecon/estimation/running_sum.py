"""The smoothed covariance of a running sum with the states, at every epoch that it runs through.

    s[j] = carried[j] s[j-1] + before[j] . v[j-1] + now[j] . v[j],    v[j] = H[j] x

`square_root` gives the smoothed errors as a chain that runs backwards. With y = (z, c):

    y[k-1] = T y[k] + N u        x[k] = X y[k]

So whatever has been summed is l' y[k], plus terms in the u so far. As in `sums`, l and their variance go forwards.
The covariance of y then comes backwards.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.estimation.square_root import BackwardRecursion, FilterState

Runs = Callable[[bool], Iterable[tuple[range, BackwardRecursion]]]
"""Gives the filter's runs of epochs, the last first if asked."""


@bundle
class RunningSum:
    """Its weights at k rows. At the first, only `now` counts."""

    carried: Floats  # (k,)
    before: Floats  # (k, p)
    now: Floats

    def of(self, views: Floats) -> Floats:
        """(k, m), for m histories (k, p, m) of v."""
        sums = np.einsum("kp,kpm->km", self.now, views)
        sums[1:] += np.einsum("kp,kpm->km", self.before[1:], views[:-1])
        for row in range(1, len(sums)):
            sums[row] += self.carried[row] * sums[row - 1]
        return np.asarray(sums)


def _chain(runs: Runs, backwards: bool) -> Iterator[tuple[int, Floats, Floats, Floats]]:
    """Each epoch, with its T, N and X."""
    for epochs, recursion in runs(backwards):
        na = recursion.roots.shape[1]
        both = np.concatenate([recursion.roots.mT, recursion.sensitivities[:, :, :-1]], axis=2)  # [M, G; Sa, B]
        static = np.eye(both.shape[2])[na:]
        for index in range(len(epochs))[:: -1 if backwards else 1]:
            turn, state = (np.vstack([part, static]) for part in np.split(both[index], 2))
            yield epochs[index], turn, recursion.spare[index].T, state


def smoothed_covariance(
    total: RunningSum, partials: Floats, epochs: Integers, runs: Runs, final: FilterState
) -> Floats:
    """(k, p + 1, p + 1): of v and then s. `partials` (k, p, n) are H at the increasing `epochs`."""
    (count, width, size), na = partials.shape, len(final.root)
    row_of = {epoch: row for row, epoch in enumerate(epochs.tolist())}
    views, apart = np.zeros((count, width + 1, size)), np.zeros(count)
    pending, variance = np.zeros(size), 0.0  # l of what goes on to the next row, and the variance of its terms in u
    for epoch, turn, spare, state in _chain(runs, False):
        pending, variance = pending @ turn, variance + float(np.sum((pending[:na] @ spare) ** 2))
        if (row := row_of.get(epoch)) is None:
            continue
        views[row, :width] = view = partials[row] @ state
        views[row, width], apart[row] = pending + total.now[row] @ view, variance
        if row + 1 == count:
            break
        pending = total.carried[row + 1] * views[row, width] + total.before[row + 1] @ view
        variance *= total.carried[row + 1] ** 2

    chained, covariance = np.eye(size), np.zeros((count, width + 1, width + 1))
    chained[na:, na:] = final.static_root.T @ final.static_root
    for epoch, turn, spare, _ in _chain(runs, True):
        if (row := row_of.get(epoch)) is not None:
            covariance[row] = views[row] @ chained @ views[row].T
        if row == 0:
            break
        chained = turn @ chained @ turn.T
        chained[:na, :na] += spare @ spare.T
    covariance[:, width, width] += apart
    return covariance
