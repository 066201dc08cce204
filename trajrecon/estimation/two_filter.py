"""The Fraser-Potter smoother (Hyper-X II.B): the forward filter blended with a backward one.

The backward filter starts at the last epoch with no information, and holds what the measurements after an epoch
say of it as na equations, each true but for standard normal noise: [Rc, r, Ra] . (c, 1, a) = 0. The forward
estimate has that epoch's own measurements, so each is used once. Equations in the static states c alone are
dropped, since the forward filter ends with all that can be known of c.
"""

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.estimation.linear import Rows, Steps, for_kernel, require_shapes
from trajrecon.estimation.square_root import BackwardRecursion, FilterState
from trajrecon.kernels import information

_LEAST_VARIANCE = 0.01  # of a whitened discrepancy; one that the static states absorb wholly tests nothing


@bundle
class Blend:
    """At k epochs, the smoothed distribution of the forward filter's whitened error z (see `square_root`)."""

    chosen: Flags
    """(k,) where it is to be the estimate."""
    roots: Floats  # (k, na, na)
    sensitivities: Floats  # (k, na, nc + 1)
    discrepancy: Floats
    """(k,) of the two filters, squared, in its own sigmas: a chi-square of at most na degrees of freedom."""


class BackwardFilter:
    """The backward half of the two-filter smoother. It takes runs of epochs from last to first."""

    def __init__(self, final: FilterState) -> None:
        self._final, (na, wide) = final, final.sensitivity.shape
        self._equations = np.zeros((na, wide + na))

    def step_back(self, steps: Steps, rows: Rows, use: Flags, recursion: BackwardRecursion, chosen: Flags) -> Blend:
        """`recursion` is what the forward filter left of the same steps and rows."""
        k, na, n = steps.transition.shape
        require_shapes((self._equations, (na, n + 1)))
        later = np.empty((k, na, n + 1))
        information.run(*for_kernel(steps, rows, use), self._equations, later)
        return self._blend(later[:, :, :-na], later[:, :, -na:], recursion, chosen)

    def _blend(self, by_static: Floats, by_dynamic: Floats, recursion: BackwardRecursion, chosen: Flags) -> Blend:
        """Equations 12 and 13 in square roots, so that neither filter's covariance is inverted."""
        k, na, wide = by_static.shape
        both = np.zeros((k, 2 * na, na + wide))
        both[:, :na, :na] = by_dynamic @ recursion.roots[:, :, na:].mT
        both[:, :na, na:] = by_static + by_dynamic @ recursion.sensitivities[:, na:]
        both[:, na:, :na] = np.eye(na)
        triangle = np.asarray(np.linalg.qr(both, mode="r"))
        root, apart = np.linalg.inv(triangle[:, :na, :na]), triangle[:, na:, na:]

        miss = apart @ np.append(self._final.static_mean, 1)
        absorbed = apart[:, :, :-1] @ self._final.static_root.T
        variance = (1 + _LEAST_VARIANCE) * np.eye(miss.shape[1]) - absorbed @ absorbed.mT
        discrepancy = np.sum(miss * np.linalg.solve(variance, miss[:, :, None])[:, :, 0], axis=1)
        return Blend(chosen, np.ascontiguousarray(root.mT), -root @ triangle[:, :na, na:], discrepancy)
