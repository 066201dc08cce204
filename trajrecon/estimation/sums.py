"""The smoothed variance of sums that run over many epochs, for which each epoch's own covariance is not enough.

With the relations of `square_root`,

    a[k] = B c + b + Sa z[k]        z[k-1] = G c + g + M z[k] + N u

a sum of (ha' a[k] + hc' c) up to some epoch is l' z[k] + s' c, plus terms in the u, plus a constant. At each step

    s += G' l + B' ha + hc        variance += |N' l|^2        l = M' l + Sa' ha

Given all the measurements, the last z, c and every u are independent. So the sweep goes forwards, with the filter.
"""

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.estimation.square_root import BackwardRecursion, FilterState


class Sums:
    """Takes runs of epochs from first to last."""

    def __init__(self, count: int, dynamic_size: int, size: int) -> None:
        self._by_whitened = np.zeros((dynamic_size, count))  # l
        self._by_static = np.zeros((size - dynamic_size, count))  # s
        self._variance = np.zeros(count)

    def step(self, recursion: BackwardRecursion, epoch: Integers, member: Integers, partials: Floats) -> None:
        """Each row of `partials` (m, n), times the state at its `epoch` of this run, joins the sum `member`."""
        k, (na, count) = len(recursion.roots), self._by_whitened.shape
        dynamic = np.zeros((k, na, count))  # ha
        np.add.at(dynamic.mT, (epoch, member), partials[:, :na])
        np.add.at(self._by_static.T, member, partials[:, na:])

        joining, before = recursion.roots[:, :, na:] @ dynamic, np.empty_like(dynamic)
        for index, turn in enumerate(recursion.roots[:, :, :na]):
            before[index] = self._by_whitened
            self._by_whitened = turn @ self._by_whitened + joining[index]
        both = np.concatenate([before, dynamic], axis=1)
        self._by_static += np.tensordot(recursion.sensitivities[:, :, :-1], both, ((0, 1), (0, 1)))
        self._variance += np.sum((recursion.spare @ before) ** 2, axis=(0, 1))

    def variance(self, final: FilterState) -> Floats:
        """Of each sum, given all the measurements."""
        remaining = np.vstack([self._by_whitened, final.static_root @ self._by_static])
        return np.asarray(self._variance + np.sum(remaining**2, axis=0))
