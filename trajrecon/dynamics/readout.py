"""Noise on each readout of an integrating accelerometer (TRAM B.1).

The readouts' errors are independent, and the error between two is linear in time. It does not accumulate in
velocity, but it does in position. The two readouts around the present time are states of the vehicle.
"""

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE


class Readouts:
    """The times of an accelerometer's readouts, and how their errors reach velocity and position.

        e(t) = sum(n_j b_j(t))
        dv   = e(start) - e(end)
        dr   = e(start) (end - start) - int(e dt)

    n_j is the error of readout j (m/s), and b_j a triangle that is 1 there and 0 at the readouts to either side. dv
    (m/s) and dr (m) are what a leg that is flown from the readouts must gain to be true.
    """

    def __init__(self, time: Floats) -> None:
        self._time = np.concatenate([[2 * time[0] - time[1]], time, [2 * time[-1] - time[-2]]])
        areas = np.concatenate([[0], (self._time[2:] - self._time[:-2]) / 2, [0]])
        self._squares_before = np.concatenate([[0], np.cumsum(areas**2)])

    def around(self, time: Floats) -> Integers:
        """(k, 2): the readout at or before each time, and the next."""
        before = np.clip(np.searchsorted(self._time, time + TIME_TOLERANCE) - 1, 1, len(self._time) - 3)
        return before[:, None] + np.arange(2)

    def share(self, readouts: Integers, time: Floats) -> tuple[Floats, Floats]:
        """How much of each readout's error (k, any) is in the velocity at each time, and its integral until then."""
        rise, fall = self._time[readouts] - self._time[readouts - 1], self._time[readouts + 1] - self._time[readouts]
        lapse = time[:, None] - self._time[readouts]
        up, down = np.clip(1 + lapse / rise, 0, 1), np.clip(lapse / fall, 0, 1)
        return up - down, rise * up**2 / 2 + fall * (down - down**2 / 2)

    def over(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """For one axis: how position, velocity and the two states at the end of each leg depend on the two states
        at its start (k, 4, 2), and on three fresh errors of unit sigma (k, 4, 3)."""
        known, last = self.around(start), self.around(end)
        readouts = np.hstack([known, last])
        (at_start, before), (at_end, after) = self.share(readouts, start), self.share(readouts, end)
        position = at_start * (end - start)[:, None] - (after - before)
        effect = np.concatenate([[position, at_start - at_end], last.T[:, :, None] == readouts]).transpose(1, 0, 2)

        fresh = np.zeros((len(start), 4, 3))
        fresh[:, :, :2] = effect[:, :, 2:] * (last[:, :, None] != known[:, None, :]).all(axis=2, keepdims=True).mT
        # The readouts wholly inside a leg move the position alone, each by the area of its triangle.
        low, high = np.minimum(known[:, 0], last[:, 0]) + 2, np.maximum(known[:, 0], last[:, 0])
        fresh[:, 0, 2] = np.sqrt(self._squares_before[np.maximum(high, low)] - self._squares_before[low])
        return effect[:, :, :2], fresh
