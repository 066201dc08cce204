"""How a change in the measurements' partials magnifies the process noise that they see.

The adjoint smoother goes backwards. At each epoch, with P the filtered covariance,

    W = H' R^-1 H,    E = I - W P,    N <- E ((I - N P) W + N)

and through each step N <- F' N F. For a step with noise G w, the information that the data hold of w is S = G' N G.
If the partials H change by dH, then with dW = H' R^-1 dH,

    dN <- E ((I - N P) dW + dN)

and the data respond to w as they did to (I + B) w, as nearly as any B allows, where S B = G' dN G.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.estimation.linear import Rows, Steps, solve_with_ridge
from trajrecon.estimation.square_root import FilterState, run_filter

_UNSEEN = 1e-3  # of the trace of S: a direction of the noise that the data see less than this is not magnified
_UNREACHED = 1e-9  # of the trace of G G': a direction in which the noise cannot move the state


class NoiseResponse:
    """Takes runs of epochs from last to first. The static states are taken as known."""

    def __init__(self, sources: Sequence[str], dynamic_size: int, changes: int) -> None:
        """`sources` names each column of noise. B mixes only the columns of one source."""
        self._sources = np.array(sources)
        self._weights = np.zeros((1 + changes, dynamic_size, dynamic_size))  # N, then each dN

    def step_back(
        self, start: FilterState, steps: Steps, rows: Rows, use: Flags, changes: Floats
    ) -> tuple[Floats, Floats]:
        """For each dH in `changes` (p, m, na): G B G+ at each step (k, p, na, na), and the sum of w' B w (p,).

        That w is the noise which the nominal holds. The correlation between rows is left out.
        """
        weights = self._sweep(steps, rows, use, changes, _filtered_covariance(start, steps, rows, use))
        acts = steps.noise.any(axis=(0, 1))
        noise, sources = steps.noise[:, :, acts], self._sources[acts]
        from_jump = _least_noise(noise)[:, None]  # G+
        fitted = -from_jump @ steps.offset[:, None, :, None]  # w

        stretch, slope = np.zeros_like(weights[:, 1:]), np.zeros(len(changes))
        for own in (sources == source for source in dict.fromkeys(sources)):
            root = noise[:, None, :, own]  # G
            seen = root.mT @ weights[:, :1] @ root  # S
            magnified = solve_with_ridge(seen, root.mT @ weights[:, 1:] @ root, _UNSEEN)  # B
            stretch += root @ magnified @ from_jump[:, :, own]
            slope += np.sum(fitted[:, :, own] * (magnified @ fitted[:, :, own]), axis=(0, 2, 3))
        return stretch, slope

    def _sweep(self, steps: Steps, rows: Rows, use: Flags, changes: Floats, covariance: Floats) -> Floats:
        """N and each dN, with the rows of each epoch taken in (k, 1 + p, na, na)."""
        k, na, _ = steps.transition.shape
        partials = np.concatenate([rows.partials[None, use, :na], changes[:, use]])
        weighted = partials[0] / rows.band[use, :1]  # R^-1 H
        first, identity = np.searchsorted(rows.epoch[use], np.arange(k + 1)).tolist(), np.eye(na)

        weights, history = self._weights, np.empty((k, *self._weights.shape))
        for at in reversed(range(k)):
            if (own := slice(first[at], first[at + 1])).stop > own.start:
                information = weighted[own].T @ partials[:, own]  # W, then each dW
                kept = identity - information[0] @ covariance[at]  # E
                weights = kept @ ((identity - weights[0] @ covariance[at]) @ information + weights)
            history[at], transition = weights, steps.transition[at, :, :na]
            weights = transition.T @ weights @ transition
        self._weights = weights
        return history


def _filtered_covariance(start: FilterState, steps: Steps, rows: Rows, use: Flags) -> Floats:
    """P at each epoch, were the static states known and the rows independent."""
    na = len(start.root)
    known = FilterState(start.root.copy(), np.zeros((na, 1)), np.zeros((0, 0)), np.zeros(0))
    steps = Steps(steps.transition[:, :, :na], steps.noise, steps.offset)
    rows = Rows(rows.count, rows.partials[:, :na], rows.residual, rows.band[:, :1])
    return run_filter(known, steps, rows, use.copy())[1].covariance


def _least_noise(noise: Floats) -> Floats:
    """G+ = G' (G G')^-1, which gives the least w that makes a jump G w. The states' units are taken out first."""
    size = np.linalg.norm(noise, axis=2, keepdims=True)
    inverse_size = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    scaled = noise * inverse_size
    return np.asarray(solve_with_ridge(scaled @ scaled.mT, scaled, _UNREACHED) * inverse_size).mT
