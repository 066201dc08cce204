"""Thrust that the mission does not state, which would pass for negative drag."""

import numpy as np

from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats

_SURE = 5.0  # sigmas


def unstated_burns(braking: Floats, sigma: Floats) -> Flags:
    """The runs of rows in which the drag is negative, and somewhere beyond doubt."""
    is_pushed = np.zeros(len(braking), bool)
    for first, stop in zip(*runs(braking < 0), strict=True):
        is_pushed[first:stop] = (braking[first:stop] < -_SURE * sigma[first:stop]).any()
    return is_pushed


def with_tails(is_burning: Flags, braking: Floats) -> Flags:
    """With the rows after each burn in which its thrust is still dying away.

    The drag seems to grow until that thrust falls no faster than the true drag does. As long again is allowed for the
    rest of it. The peak is sought for no longer than the burn lasted.
    """
    flags = is_burning.copy()
    for first, stop in zip(*runs(is_burning), strict=True):
        if len(after := np.nan_to_num(braking[stop : 2 * stop - first], nan=-np.inf)):
            flags[stop : stop + 2 * int(after.argmax())] = True
    return flags
