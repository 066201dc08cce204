"""A rate that is counted: the mean over an interval T, which is the change in its coordinate y.

    z = (y(t) - y(t - T)) / T = (z_start + z_end) / 2,    z_start = -2 y(t - T) / T,    z_end = 2 y(t) / T

So a sensor's model is asked about each end in turn, and the two answers are averaged. Whatever else is in its reading,
such as a bias, comes through the average unchanged.
"""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.sensors.base import Observations

EARLIER, WEIGHT = "count_earlier", "count_weight"
"""Fields (k,) of rows that stand for one end of their counts: how long before the tag that is, and -2 / T or 2 / T."""


def ends_of(observations: Observations, intervals: Floats) -> list[tuple[Observations, Floats]]:
    """The rows as the starts of their counts, then as the ends; each with its time from the middle."""
    weight = np.divide(2, intervals, out=np.zeros(len(intervals)), where=intervals > 0)
    ends = []
    for sign in (-1, 1):
        fields = {EARLIER: intervals * (sign < 0), WEIGHT: sign * weight}
        ends.append((replace(observations, fields={**observations.fields, **fields}), sign * intervals / 2))
    return ends
