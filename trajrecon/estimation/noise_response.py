"""The process noise that the smoother fits, and how a change in the measurements' partials would magnify it.

The adjoint smoother (Bryson and Frazier) goes backwards with, at each epoch,

    W = H' R^-1 H,    E = I - W P,    P the filtered covariance
    l <- H' R^-1 r + E l,             r the filtered residual
    N <- E ((I - N P) W + N)

and takes l and N through each step by its transition matrix. For a step with noise G w, the fitted w is G' l, and its
covariance over all possible data is S = G' N G. If the partials H change by dH, then with dW = H' R^-1 dH,

    dN <- E ((I - N P) dW + dN)

and the data respond to w as they did to (I + B) w, as nearly as any B allows, where S B = G' dN G.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.square_root import FilterState, run_filter

_UNSEEN = 1e-3  # of the trace of S: a direction of the noise that the data see less than this is not magnified


class NoiseResponse:
    """Takes runs of epochs from last to first. The static states are held at their estimates."""

    def __init__(self, final: FilterState, sources: Sequence[str], changes: int) -> None:
        """`sources` names each column of noise. B mixes only the columns of one source."""
        self._sources = np.array(sources)
        na = len(final.root)
        self._static = final.static_mean
        self._adjoint = np.zeros(na)
        self._weights = np.zeros((1 + changes, na, na))  # N, then each dN

    def step_back(
        self, start: FilterState, steps: Steps, rows: Rows, use: Flags, changes: Floats
    ) -> tuple[Floats, Floats]:
        """For each dH in `changes` (p, m, na): G B w at each step (k, na, p), and the sum of w' B w (p,).

        The correlation between rows is left out, as it hardly alters which of them see the noise.
        """
        known = deepcopy(start)
        known.static_root, known.static_mean = np.zeros_like(start.static_root), self._static.copy()
        rows = Rows(rows.count, rows.partials, rows.residual, rows.band[:, :1])
        filtered = run_filter(known, steps, rows, use.copy())[1]
        adjoint, weights = self._sweep(steps, rows, use, changes, filtered.mean, filtered.covariance)

        moved, slope = np.zeros((*adjoint.shape, len(changes))), np.zeros(len(changes))
        acts = steps.noise.any(axis=(0, 1))
        for source in np.unique(self._sources[acts]):
            noise = steps.noise[:, :, acts & (self._sources == source)]
            fitted = noise.mT @ adjoint[:, :, None]  # w = G' l
            seen = noise.mT @ weights[:, 0] @ noise  # S = G' N G
            ridge = _UNSEEN * np.abs(np.trace(seen, axis1=1, axis2=2)) + np.finfo(float).eps
            changed = noise.mT @ (weights[:, 1:] @ (noise @ fitted)[:, None])[..., 0].mT  # G' dN G w
            magnified = np.linalg.solve(seen + ridge[:, None, None] * np.eye(noise.shape[2]), changed)  # B w
            moved += noise @ magnified
            slope += np.sum(fitted * magnified, axis=(0, 1))
        return moved, slope

    def _sweep(
        self, steps: Steps, rows: Rows, use: Flags, changes: Floats, mean: Floats, covariance: Floats
    ) -> tuple[Floats, Floats]:
        """On arriving at each epoch: l (k, na), and N with each dN (k, 1 + p, na, na)."""
        (k, na, _), epoch = steps.transition.shape, rows.epoch[use]
        partials = np.concatenate([rows.partials[None, use, :na], changes[:, use]])
        weighted = partials[0] / rows.band[use]  # R^-1 H
        residual = rows.residual[use] - np.vecdot(rows.partials[use], mean[epoch])
        first, identity = np.searchsorted(epoch, np.arange(k + 1)).tolist(), np.eye(na)

        adjoints, all_weights = np.empty((k, na)), np.empty((k, *self._weights.shape))
        adjoint, weights = self._adjoint, self._weights
        for at in reversed(range(k)):
            if (own := slice(first[at], first[at + 1])).stop > own.start:
                information = weighted[own].T @ partials[:, own]  # W, then each dW
                kept = identity - information[0] @ covariance[at]  # E
                adjoint = residual[own] @ weighted[own] + kept @ adjoint
                weights = kept @ ((identity - weights[0] @ covariance[at]) @ information + weights)
            adjoints[at], all_weights[at] = adjoint, weights
            transition = steps.transition[at, :, :na]
            adjoint, weights = adjoint @ transition, transition.T @ weights @ transition
        self._adjoint, self._weights = adjoint, weights
        return adjoints, all_weights
