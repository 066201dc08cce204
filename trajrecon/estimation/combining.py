"""Rows whose noise is correlated: by sources that they share (TRAM 6.9), or by averaging (6.6.5)."""

from typing import Any

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.estimation.linear import Rows


def _covariance(rows: Rows) -> Any:
    from scipy.sparse import coo_array

    row, back = np.nonzero(rows.band)
    halved = rows.band[row, back] / np.where(back == 0, 2, 1)
    lower = coo_array((halved, (row, row - back)), shape=(len(rows.band),) * 2)
    return (lower + lower.T).tocsr()


def _band(covariance: Any) -> Floats:
    entries = covariance.tocoo()
    own = (entries.row >= entries.col) & (entries.data != 0)
    back = entries.row[own] - entries.col[own]
    band = np.zeros((covariance.shape[0], back.max(initial=0) + 1))
    band[entries.row[own], back] = entries.data[own]
    return band


def with_shared_noise(rows: Rows, loadings: Floats, keys: Integers) -> Rows:
    """Add to each row's noise `loadings` (m, any) times unit noises, of which those with one key and one epoch
    are the same. What rows of different epochs share is left out."""
    from scipy.sparse import coo_array

    row, column = np.nonzero(loadings)
    source = np.unique(keys[row, column] * len(rows.count) + rows.epoch[row], return_inverse=True)[1]
    root = coo_array((loadings[row, column], (row, source)), shape=(len(loadings), source.max() + 1)).tocsr()
    return Rows(rows.count, rows.partials, rows.residual, _band(_covariance(rows) + root @ root.T))


def average(rows: Rows, use: Flags, channel: Integers, averaged: Flags) -> tuple[Rows, Integers]:
    """Replace the `averaged` rows of each epoch and channel by their mean, weighted by their noise.

    Rows that are not in `use` are dropped. Also returns, for each that is, the row that it became. Averaging
    the partials, where TRAM takes the partial at the mean state, leaves the linear equation exact.
    """
    from scipy.sparse import coo_array

    used, epoch = np.flatnonzero(use), rows.epoch
    group = np.where(averaged, epoch * (channel.max(initial=0) + 1) + channel, -1 - np.arange(len(use)))[used]
    _, first, member = np.unique(group, return_index=True, return_inverse=True)
    became = np.argsort(np.argsort(first))[member]
    weight = 1 / rows.band[used, 0]
    mean = coo_array(
        (weight / np.bincount(became, weight)[became], (became, used)), shape=(len(first), len(use))
    ).tocsr()
    count = np.bincount(epoch[used[first]], minlength=len(rows.count))
    return Rows(count, mean @ rows.partials, mean @ rows.residual, _band(mean @ _covariance(rows) @ mean.T)), became
