"""The true error of the filter and the smoother under given gains, source by source (TRAM 5.2).

Errors are truth less estimate. The filter's, e, goes forwards through its gains. The smoother adds P l to the
filter's estimate, where P is the filter's covariance and l sums the later innovations; and l = L e + n, where n is
made of later noise alone. So the smoother's error is (I - P L) e - P n, in two independent parts: a backward
sweep gives L and each source's share of n, and a forward sweep each source's share of e. Every share is a sum of
squares. The gains need not be the best, nor the noise be what the filter believed.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.estimation.error_maps import Chain, ErrorMaps


class BackwardSweep:
    """Carries L, and each source's share of n, from the last epoch to the first."""

    def __init__(self, size: int, sources: int) -> None:
        self._weight, self._shares = np.zeros((size, size)), np.zeros((sources, size, size))

    def step(self, maps: ErrorMaps, views: Floats) -> tuple[Floats, Floats]:
        """At the end of each map, for its view V (c, p, n): V L, and each source's share (c, s, p, p) of V n."""
        chain, na, (c, _, n) = maps.chain, maps.dynamic_size, views.shape
        left, right = maps.believed_right.mT, maps.believed_left.mT
        entry, weighted = np.empty_like(chain.left), np.empty_like(views)
        both = np.empty((n, n + entry.shape[2]))
        for index in range(c - 1, -1, -1):
            np.matmul(views[index], self._weight, out=weighted[index])
            both[:, :n], both[:, n:] = self._weight, self._weight @ chain.left[index]
            both += left[index] @ (right[index] @ both)
            both[:, n + na :] += left[index, :, na:]
            entry[index] = both[:, n:]
            self._weight = both[:, :n] + entry[index] @ chain.right[index]

        # Backwards, a map's end comes before its map.
        last = views[-1] @ self._shares @ views[-1].T
        shifted = np.concatenate([views[-2::-1], 0 * views[:1]])
        backwards = Chain(left[::-1], right[::-1], entry[::-1], chain.noise[::-1], chain.source[::-1])
        shares = _carry(backwards, shifted, self._shares, np.zeros((n, 0)))[2]
        return weighted, np.concatenate([shares[-2::-1], last[None]])


class ForwardSweep:
    """Carries the filter's error e forwards: its sensitivity to initial errors, and each noise's share."""

    def __init__(self, first_errors: Floats, sources: int) -> None:
        """`first_errors` (n, any) is the error at the start for a unit of each initial error."""
        self.sensitivity, self.shares = first_errors, np.zeros((sources, len(first_errors), len(first_errors)))

    def step(self, chain: Chain, views: Floats) -> tuple[Floats, Floats]:
        """At the end of each map, for its view V (c, p, n): V e for each initial error (c, p, any), and each
        source's share of it (c, s, p, p)."""
        self.sensitivity, initial, shares = _carry(chain, views, self.shares, self.sensitivity)
        return initial, shares


def _by_source(response: Floats, source: Integers) -> Iterator[tuple[int, Floats]]:
    """Each source's own part of response . response', where `source` is that of each column."""
    for index in np.flatnonzero(np.bincount(source.ravel() + 1)[1:]).tolist():
        is_own = source == index
        columns = np.flatnonzero(is_own.reshape(-1, source.shape[-1]).any(axis=0))
        own = response.take(columns, axis=-1) * is_own[..., None, columns]
        yield index, own @ own.mT


def _carry(chain: Chain, views: Floats, shares: Floats, start: Floats) -> tuple[Floats, Floats, Floats]:
    """Carry each source's covariance (s, n, n) through the chain, in place, and `start` (n, any) with them. Returns
    where that ends; and for each map, its view of that and each source's share of its view.

    It goes a run of maps at a time. Within a run the views are taken back to its start, which is cheaper than
    bringing every source's covariance to them.
    """
    (c, p, n), (inner, columns), has_view = views.shape, chain.noise.shape[1:], views.any(axis=(1, 2))
    # A longer run has more views to take back at each map, and fewer covariances to carry.
    best = np.sqrt(4 * len(shares) * n**3 * c / (p * max(has_view.sum(), 1) * max(inner, 1) * (3 * n + columns)))
    length = int(np.clip(best, min(3, c), c))
    runs, (viewing,) = -(-c // length), np.nonzero(has_view)
    # A run's views take their slots last first, the order in which they join the sweep.
    run = viewing // length
    slot = np.searchsorted(run, run, "right") - 1 - np.arange(len(viewing))
    slots = int(slot.max(initial=-1)) + 1

    rows = np.zeros((runs, n + slots * p, n))
    rows[:, :n], taken = np.eye(n), 0
    viewed, gathered = np.zeros((runs, slots, len(shares), p, p)), np.zeros((runs, n, length, columns))
    for index in range(length - 1, -1, -1):
        maps, joins = slice(index, None, length), viewing % length == index
        rows[run[joins, None], n + p * slot[joins, None] + np.arange(p)] = views[viewing[joins]]
        taken, live = max(taken, int(slot[joins].max(initial=-1)) + 1), len(range(c)[maps])
        later = rows[:live, : n + taken * p]
        moved = later @ chain.left[maps]
        response = (moved if chain.entry is chain.left else later @ chain.entry[maps]) @ chain.noise[maps]
        gathered[:live, :, index] = response[:, :n]
        for own, added in _by_source(response[:, n:].reshape(live, taken, p, columns), chain.source[maps, None]):
            viewed[:live, :taken, own] += added
        later += moved @ chain.right[maps]

    totals, seen = rows[:, :n], rows[:, n:]
    source = np.concatenate([chain.source, np.full((runs * length - c, columns), -1)]).reshape(runs, -1)
    # No noise has reached the errors of an instrument that the sweep has yet to meet.
    reached = shares.diagonal(axis1=1, axis2=2).any(axis=0) | chain.left.any(axis=(0, 2)) | chain.entry.any(axis=(0, 2))
    among, size = np.ix_(reached, reached), int(reached.sum())
    products, looks = totals[:, reached].compress(reached, axis=2), seen.compress(reached, axis=2)
    new = dict(_by_source(gathered[:, reached].reshape(runs, size, length * columns), source))
    for own in (own for own in range(len(shares)) if own in new or shares[own].diagonal().any()):
        history = np.concatenate([shares[own][among][None], new.pop(own, np.zeros((runs, size, size)))])
        for before, after, total in zip(history, history[1:], products, strict=False):
            after += total @ before @ total.T
        by_slot = runs, slots, p, size
        viewed[:, :, own] += (looks @ history[:-1]).reshape(by_slot) @ looks.reshape(by_slot).mT
        shares[own][among] = history[-1]

    starts = np.empty((runs, *start.shape))
    for index, total in enumerate(totals):
        starts[index], start = start, total @ start
    of_start, of_sources = np.zeros((c, p, start.shape[1])), np.zeros((c, len(shares), p, p))
    of_start[viewing] = (seen @ starts).reshape(runs, slots, p, start.shape[1])[run, slot]
    of_sources[viewing] = viewed[run, slot]
    return start, of_start, of_sources
