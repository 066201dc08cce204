"""Withholding stretches of one sensor's data from the stored linear problem, and how far they are then missed.

The nominal was fitted to those data, but the solution of a linear problem does not depend on its nominal. So nothing
is linearised again, and the withheld points leave no trace, to first order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Codes, Flags, Floats, Integers, bundle
from trajrecon.estimation.square_root import BackwardRecursion, FilterState
from trajrecon.estimation.sums import Sums
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.block import Block, StoredBlocks
from trajrecon.solver.nominal import Nominal
from trajrecon.solver.refit import refit

_USUAL_SECONDS, _USUAL_ROWS = 10.0, 10  # a stretch is the longer of these, if the data have room
_FEWEST, _MOST = 12, 24  # stretches. Twelve show sigmas that are three times too small; more would cost passes
_PITCH = 2  # lengths from one stretch's start to the next's, at least, so that their misses are nearly independent
_PITCH_TOGETHER = 4  # the same, of those that are withheld at once
_HOLE = 5  # usual steps: a longer wait for the next row is a hole in the data


@bundle
class Stretch:
    rows: slice
    """Of the sensor's observations."""
    group: int
    """Those of one group are withheld at once."""


@bundle
class Misses:
    """Of one stretch. The first two are (rows, channels), and NaN where the run did not use the point."""

    miss: Floats
    """Measured, less smoothed without the stretch."""
    sigma: Floats
    """That predicted for the miss: of the noise and of the estimate together."""
    mean_z: Floats
    """For each channel, the mean miss over its own predicted sigma. In the mean, white noise hides little."""


def choose_stretches(time: Floats, status: Codes, length: float | None = None) -> list[Stretch]:
    """Spread evenly over the time that the used rows cover. None if that is under twice the `length`."""
    used = np.flatnonzero((status == Status.USED).any(axis=1))
    if len(used) < 2:
        return [Stretch(slice(row, row + 1), 0) for row in used.tolist()]
    steps = np.diff(time[used])
    usual = float(np.median(steps[steps > 0])) if steps.any() else 1.0

    # The rows are laid end to end on a clock that stops in holes, and in windows that the mission leaves out.
    is_left_out = np.isin(status, (Status.WITHHELD, Status.EXCLUDED)).any(axis=1) & (status != Status.USED).all(axis=1)
    is_barred = np.diff(np.cumsum(is_left_out)[used]) > 0
    clock = usual / 2 + np.append(0, np.cumsum(np.where(is_barred | (steps > _HOLE * usual), usual, steps)))
    covered = clock[-1] + usual / 2

    length = length or min(max(_USUAL_SECONDS, _USUAL_ROWS * usual), covered / (_PITCH * _FEWEST))
    length = max(length, usual)
    count = min(int(covered / (_PITCH * length) + 1e-6), _MOST)
    groups = 1 if covered >= count * _PITCH_TOGETHER * length else _PITCH_TOGETHER // _PITCH
    piece = np.append(0, np.cumsum(is_barred | (steps > max(_HOLE * usual, length))))

    stretches: list[Stretch] = []
    for middle in (np.arange(count) + 0.5) * covered / max(count, 1):
        inside = np.flatnonzero((clock >= middle - length / 2) & (clock < middle + length / 2))
        if len(inside):
            rows = used[inside[piece[inside] == np.bincount(piece[inside]).argmax()]].tolist()
            stretches.append(Stretch(slice(rows[0], rows[-1] + 1), len(stretches) % groups))
    return stretches


class _Totals:
    """Sums of withheld points' misses, each over the sigma of its noise, and the variances predicted for them."""

    def __init__(self, problem: Problem, member: Integers, count: int) -> None:
        """`member` has the sum that each point is in, or -1."""
        self._member, self._of_state = member, Sums(count, problem.layout.dynamic_size, problem.layout.size)
        self._of_noise = np.zeros(count)
        self.variance = np.zeros(count)
        self.noise_variance = np.full(problem.point_count, np.nan)

    def take(self, block: Block, recursion: BackwardRecursion, filter_state: FilterState) -> None:
        rows, member = block.rows, self._member[block.labels.point]
        self.noise_variance[block.labels.point] = rows.band[:, 0]
        own, weight = np.flatnonzero(member >= 0), rows.band[:, 0] ** -0.5
        self._of_state.step(recursion, rows.epoch[own], member[own], weight[own, None] * rows.partials[own])

        # variance of the noise's sum = sum over i and j of w[i] w[j] R[i, j]
        for back in range(rows.band.shape[1]):
            row = own[own >= back]
            row = row[member[row - back] == member[row]]
            np.add.at(
                self._of_noise,
                member[row],
                (2 if back else 1) * weight[row] * weight[row - back] * rows.band[row, back],
            )
        self.variance = self._of_noise + self._of_state.variance(filter_state)


def withhold(
    problem: Problem,
    nominal: Nominal,
    blocks: StoredBlocks,
    sensor: SensorObservations,
    used: Flags,
    stretches: Sequence[Stretch],
) -> list[Misses]:
    """Solve without all these stretches at once. `used` (rows, channels) tells which points the run used.

    Every parameter is estimated, as in any `refit`. One that is not would be common to the misses of all stretches.
    """
    channels, member = used.shape[1], np.full(problem.point_count, -1)
    for index, stretch in enumerate(stretches):
        sensor.own(member)[stretch.rows] = np.where(used[stretch.rows], index * channels + np.arange(channels), -1)

    def without(backwards: bool = False) -> Iterator[Block]:
        return (replace(block, use=block.use & (member[block.labels.point] < 0)) for block in blocks(backwards))

    totals = _Totals(problem, member, len(stretches) * channels)
    fit = refit(problem, nominal, without, totals.take)
    miss = np.where(used, sensor.own(fit.residual), np.nan)
    noise = sensor.own(totals.noise_variance)
    sigma = np.sqrt(np.where(used, noise + sensor.own(fit.explained_variance), np.nan))
    sigma_of_total = np.sqrt(np.where(totals.variance > 0, totals.variance, np.nan)).reshape(-1, channels)
    return [
        Misses(miss[own.rows], sigma[own.rows], np.nansum(miss[own.rows] / np.sqrt(noise[own.rows]), axis=0) / spread)
        for own, spread in zip(stretches, sigma_of_total, strict=True)
    ]
