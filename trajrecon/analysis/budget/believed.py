"""The covariance that the smoother takes for the filter's, at the epochs of one block."""

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.estimation.square_root import FilterState, Gains


class Believed:
    """P at each epoch. The filter keeps only its dynamic rows, so those of the constants are worked out on demand.

    Only updates change the constants' own block. With the gain K and the innovation's variance s of each later row:

        Pcc(k) = Pcc(end) + sum of Kc s Kc'
    """

    def __init__(self, covariance: Floats, gains: Gains, first_row: Integers, end: FilterState) -> None:
        """`covariance` (k, na, na) is of the dynamic states, and `end` the filter's state after the block."""
        self._dynamic = np.concatenate([covariance, gains.cross], axis=2)
        self._gains, self._first_row, self._end = gains, first_row, end
        self._constants: dict[int, Floats] = {}

    def times(self, views: Floats, epochs: Integers) -> Floats:
        """V P, for views (c, p, n) at these epochs."""
        na = self._dynamic.shape[1]
        product = views[:, :, :na] @ self._dynamic[epochs]
        if len(seen := np.flatnonzero(views[:, :, na:].any(axis=(0, 1)))):
            own = np.stack([self._row(constant)[epochs] for constant in seen.tolist()], axis=1)
            product += views[:, :, na + seen] @ np.concatenate([self._dynamic[epochs][:, :, na + seen].mT, own], axis=2)
        return np.asarray(product)

    def _row(self, constant: int) -> Floats:
        """(k, nc): one row of Pcc."""
        if constant not in self._constants:
            gain, inverse = self._gains.gain[:, self._dynamic.shape[1] :], self._gains.variances[:, 1]
            drops = gain * (gain[:, constant] / np.where(inverse > 0, inverse, np.inf))[:, None]
            last = self._end.static_root[:, constant] @ self._end.static_root
            self._constants[constant] = np.cumsum(np.vstack([drops, last])[::-1], axis=0)[::-1][self._first_row[1:]]
        return self._constants[constant]
