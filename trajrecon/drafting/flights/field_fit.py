"""How a magnetometer lies, and what it reads in, from how its readings turn with the gyros.

The field is fixed in space. So if the gyros give R between two rows, and m is a reading along the body's axes,

    m2 - h = R (m1 - h),    mean((m - h) . down) = s B_down,    |(m - h) x down| = s B_level

h is the hard iron, s the scale and B the model's field. The first is linear in h, and the second tells m from -m. All
48 ways in which the axes can lie are fitted.
"""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.axes import every_mounting
from trajrecon.drafting.flights.motion import at, first_from_body, size
from trajrecon.world.rotations import apply

LAG = 2.0  # s between the rows of a pair: long enough to turn, and too short for gyros to drift
FEWEST_PAIRS, _MOST_PAIRS = 10, 400
_GYRO_SCALE, _LEAST_MISS = 0.01, 0.02  # a pair's miss in rad: for each rad that it turns, and with no turn
_PASSES = 4


@bundle
class Turns:
    """What an IMU shows of the attitude, in the body's axes."""

    time: Floats
    rate: Floats
    first_from_body: Floats
    down: Floats

    @classmethod
    def from_rest(cls, time: Floats, rate: Floats, first_down: Floats) -> "Turns":
        turned = first_from_body(time, rate)
        return cls(time, rate, turned, first_down @ turned)


@bundle
class FieldFit:
    """One way for the axes to lie."""

    body_from_file: Floats
    scale: float
    hard_iron: Floats
    """In the readings' unit, along the body's axes."""
    miss: float
    """Of a usual row, over the level part of the field: the error of its heading, in rad."""
    first_field: Floats
    """In T, along the axes that the body had at first."""


class Pairs:
    """Rows that lie about LAG apart, with the turn between them."""

    def __init__(self, time: Floats, readings: Floats, turns: Turns) -> None:
        later = np.searchsorted(time, time + LAG).clip(max=len(time) - 1)
        earlier = np.flatnonzero(np.abs(time[later] - time - LAG) < LAG / 2)
        earlier = earlier[:: len(earlier) // _MOST_PAIRS + 1]
        self.count, ends = len(earlier), (earlier, later[earlier])
        self._readings = [readings[rows] for rows in ends]
        self._attitude, last = (_attitudes(time[rows], turns) for rows in ends)
        self._turn, self._down = last.mT @ self._attitude, at(time[earlier], turns.time, turns.down)
        swept = np.cumsum(size(turns.rate) * np.gradient(turns.time))
        turned = np.subtract(*(np.interp(time[rows], turns.time, swept) for rows in ends[::-1]))
        self._weight = _LEAST_MISS / np.hypot(_LEAST_MISS, _GYRO_SCALE * turned)

    def fit(self, body_from_file: Floats, field: Floats) -> FieldFit:
        """`field` is north, east and down. Pairs that miss by far more than most lose their weight."""
        (first, second), down, level = (
            (own @ body_from_file.T for own in self._readings),
            self._down,
            np.hypot(*field[:2]),
        )
        by_iron, moved = np.eye(3) - self._turn, second - apply(self._turn, first)
        weight, scale, iron = self._weight, 0.0, np.zeros(3)
        for index in range(_PASSES):
            # The dip is left out until there is a scale. It then counts as a tenth of the pairs.
            pull = np.sqrt(self.count / 10) * bool(index)
            dip = np.mean(np.sum(first * down, axis=1)) - scale * field[2]
            design = np.vstack([(weight[:, None, None] * by_iron).reshape(-1, 3), pull * down.mean(axis=0)])
            iron = np.linalg.lstsq(design, np.append(weight[:, None] * moved, pull * dip), rcond=1e-3)[0]
            scale = float(np.median(size(np.cross(first - iron, down)))) / level
            misses = self._weight * size(moved - by_iron @ iron)
            usual = max(float(np.quantile(misses, 0.8)), 1e-30)
            weight = self._weight / np.maximum(misses / (3 * usual), 1)
        off_dip = np.mean(np.sum((first - iron) * down, axis=1)) - scale * field[2]
        # A pair's miss has six components of noise.
        variance = np.mean(np.minimum(misses, 3 * usual) ** 2) + off_dip**2 / 10
        miss = np.sqrt(variance / np.mean(self._weight**2) / 6) / max(scale * level, 1e-30)
        early = apply(self._attitude, first - iron)[: max(self.count // 10, FEWEST_PAIRS)]
        return FieldFit(body_from_file, scale, iron, float(miss), np.median(early, axis=0) / max(scale, 1e-30))

    def every_fit(self, field: Floats) -> list[FieldFit]:
        """The best first."""
        return sorted((self.fit(own, field) for own in every_mounting()), key=lambda own: own.miss)


def _attitudes(times: Floats, turns: Turns) -> Floats:
    """Between the IMU's rows, which are close enough for the matrices to be interpolated."""
    return at(times, turns.time, turns.first_from_body.reshape(-1, 9)).reshape(-1, 3, 3)
