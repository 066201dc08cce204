"""The ways in which loggers spoil an IMU's record. Rows are a time and six channels, and `at` is a time."""

import numpy as np


def _within(rows, at, length):
    return (rows[:, 0] > at) & (rows[:, 0] < at + length)


def thinned(rows, at, length, stride):
    return rows[~_within(rows, at, length) | (np.arange(len(rows)) % stride == 0)]


def summed(rows, at, length, stride):
    """Increments at a slower rate, with nothing lost."""
    totals = thinned(np.column_stack([rows[:, 0], rows[:, 1:].cumsum(axis=0)]), at, length, stride)
    return np.column_stack([totals[:, 0], np.diff(totals[:, 1:], axis=0, prepend=0)])


def scattered(rows, share, seed=1):
    kept = np.random.default_rng(seed).random(len(rows)) > share
    kept[[0, 1, -1]] = True
    return rows[kept]


def filled(rows, at, length, value=None, channels=slice(1, None)):
    """With `value`, or else with the last values."""
    rows, inside = rows.copy(), _within(rows, at, length)
    rows[inside, channels] = rows[inside.argmax() - 1, channels] if value is None else value
    return rows


def held(rows, count):
    return np.column_stack([rows[:, 0], rows[np.arange(len(rows)) // count * count, 1:]])


def clipped(rows, channel, share):
    rows = rows.copy()
    rows[:, channel] = rows[:, channel].clip(*np.quantile(rows[:, channel], [share, 1 - share]))
    return rows


DAMAGE = {
    # name: (whether it is done to increments, the damage, a phrase of the warning)
    "alternate increments lost": (True, lambda rows, at: thinned(rows, at, 1, 2), "gaps bridged"),
    "a tenth of the increments lost": (True, lambda rows, at: scattered(rows, 0.1), "gaps bridged"),
    "slow increments": (True, lambda rows, at: summed(rows, at, 10, 25), "main rate"),
    "samples at 5 Hz": (False, lambda rows, at: thinned(rows, at, 10, 10), "main rate"),
    "samples at 2 Hz": (False, lambda rows, at: thinned(rows, at, 5, 25), "main rate"),
    "zeros": (False, lambda rows, at: filled(rows, at, 0.3, 0), "exactly zero"),
    "zero increments": (True, lambda rows, at: filled(rows, at, 0.3, 0), "exactly zero"),
    "frozen": (False, lambda rows, at: filled(rows, at, 1), "repeats the row before"),
    "frozen increments": (True, lambda rows, at: filled(rows, at, 1), "repeats the row before"),
    "sentinel": (False, lambda rows, at: filled(rows, at, 0.02, -9999, 4), "absurd"),
    "spike": (False, lambda rows, at: filled(rows, at, 0.02, 150, 4), "may be a shock"),
    "saturated": (False, lambda rows, at: clipped(rows, 1, 0.03), "saturates"),
}
