"""The fixed-interval, retrograde (TRAM 5.1 and 7.2.4) and Fraser-Potter smoothers. They may alternate."""

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.estimation.linear import Rows, Steps, require_shapes
from trajrecon.estimation.square_root import BackwardRecursion, Estimates, FilterState
from trajrecon.estimation.two_filter import Blend
from trajrecon.kernels import backward


class Smoother:
    """The backward pass of the fixed-interval smoother.

    Takes runs of epochs from last to first. `square_root` describes its relation.
    """

    def __init__(self, final: FilterState) -> None:
        self._final = final
        self._white_root, self._white_sensitivity = np.eye(len(final.root)), np.zeros_like(final.sensitivity)
        self._root, self._sensitivity, self._is_carried = final.root.copy(), final.sensitivity.copy(), True

    def step_back(
        self, steps: Steps, recursion: BackwardRecursion, rows: Rows, retrograde: Flags, blend: Blend | None = None
    ) -> tuple[Estimates, Floats, Floats]:
        """The smoothed estimates; and for every row, used or not, its residual and its prediction's variance.

        A `retrograde` step, which must have no noise, is undone by its inverse. If all the steps from here back to
        the first epoch are, the recursion may be empty. Where there is a `blend`, the estimate is that.
        """
        final, (k, na, n), m = self._final, steps.transition.shape, int(rows.first[-1])
        kept = k if len(recursion.roots) or not (self._is_carried and retrograde[1:].all()) else 0
        require_shapes(
            *((recursion.roots, (kept, na, 2 * na)), (recursion.sensitivities, (kept, 2 * na, n - na + 1))),
            *(
                (recursion.spare[:, :, :1], (kept, recursion.spare.shape[1], 1)),
                (rows.count, (k,)),
                (rows.partials, (m, n)),
            ),
            *((rows.residual, (m,)), (final.sensitivity, (na, n - na + 1)), (retrograde.astype(np.int64), (k,))),
            ((blend.chosen if blend else retrograde).astype(np.int64), (k,)),
        )
        blend = blend or Blend(np.zeros(k, bool), np.zeros((0, na, na)), np.zeros((0, na, n - na + 1)), np.zeros(0))
        if blend.chosen.any():
            require_shapes((blend.roots, (kept, na, na)), (blend.sensitivities, (k, na, n - na + 1)))
        inverse = np.zeros((k * retrograde.any(), na, n + 1))
        if retrograde.any():
            forward = np.concatenate([steps.transition, steps.offset[:, :, None]], axis=2)[retrograde]
            right = -forward
            right[:, :, :na] = np.eye(na)
            inverse[retrograde] = np.linalg.solve(forward[:, :, :na], right)
        mean, covariance = np.empty((k, na)), np.empty((k, na, na))
        residual, explained, by_static = np.empty(m), np.empty(m), np.zeros((m, n - na + 1))
        backward.smooth(
            *(recursion.roots, recursion.sensitivities, recursion.spare),
            retrograde.astype(np.uint8),
            inverse,
            blend.chosen.astype(np.uint8),
            *(blend.roots, blend.sensitivities),
            rows.first,
            *(np.ascontiguousarray(rows.partials), np.ascontiguousarray(rows.residual)),
            *(final.static_root, final.static_mean, self._white_root, self._white_sensitivity),
            *(self._root, self._sensitivity),
            self._is_carried,
            *(mean, covariance, residual, explained, by_static),
        )
        spread = by_static[:, :-1] @ final.static_root.T
        explained += np.vecdot(spread, spread)
        self._is_carried = bool(retrograde[0])
        mean = np.hstack([mean, np.broadcast_to(final.static_mean, (k, n - na))])
        return Estimates(mean, covariance), residual, explained
