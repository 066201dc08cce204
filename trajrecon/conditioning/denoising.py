"""The part of a signal that stands clear of its stated white noise.

The dynamics integrate an IMU's signal as it was recorded, but take their partials from this part of it. Noise in
a partial passes for information: a vehicle that never accelerates would seem to reveal its heading, and one at
rest its clock. What is removed is no larger than the noise, so the partials lose nothing that matters.
"""

from typing import Any, cast

import numpy as np

from trajrecon.core.arrays import Floats

_LARGEST = 1e38
_THRESHOLD = 4.5  # sigmas; noise alone passes it once in 150,000 coefficients
# The sigma of a coefficient at level j is the samples' times 2^(-j/2) times a factor that rises towards this.
_FIRST_FACTORS, _LAST_FACTOR = (1.225, 1.63, 1.88, 2.01), 2.13


def _predict(even: Floats, odd: Floats, sign: float) -> None:
    """Add to each odd sample the mean of the even ones beside it."""
    between = even[:-1] + even[1:]
    between *= sign / 2
    odd[: len(between)] += between
    odd[len(between) :] += sign * even[-1]


def _lift(even: Floats, detail: Floats, sign: float) -> None:
    """Add to each even sample a quarter of the details beside it, which keeps the signal's mean."""
    quarter = sign / 4 * detail
    even[: len(detail)] += quarter
    even[1:] += quarter[: len(even) - 1]


def significant_part(signal: Floats, sigma: Floats) -> Floats:
    """`signal` is (rows, channels), and `sigma` each channel's noise. Linear-spline wavelets, hard thresholds.

    Single precision is ample for partials.
    """
    kept: Any = np.empty(signal.shape, np.float32, order="F")
    values = np.empty(len(signal))
    for channel, own in enumerate(sigma):
        values[:] = signal[:, channel]
        if own:
            _denoise(values, own)
        np.clip(values, -_LARGEST, _LARGEST, out=kept[:, channel], casting="same_kind")
    return cast(Floats, kept)


def _denoise(values: Floats, sigma: float, level: int = 0) -> None:
    """In place, since a record may be long."""
    if len(values) < 3:
        return
    even, detail = values[::2], values[1::2]
    _predict(even, detail, -1)
    _lift(even, detail, 1)
    _denoise(even, sigma, level + 1)
    factor = _FIRST_FACTORS[level] if level < len(_FIRST_FACTORS) else _LAST_FACTOR
    detail *= np.abs(detail) > _THRESHOLD * sigma * factor * 2 ** (-level / 2)
    _lift(even, detail, -1)
    _predict(even, detail, 1)
