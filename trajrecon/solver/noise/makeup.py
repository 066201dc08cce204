"""Which unknown scales each variance of a linear problem depends on."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.estimation.scaled_noise import Makeup, MarkovStates, Piece
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import Block
from trajrecon.world.motion import ATTITUDE, VELOCITY

_TRIAD_COLUMNS = (np.arange(9), np.arange(9, 15))
"""Of an inertial arc's noise: the gyros', and the accelerometers'. The axis is the column's place modulo 3."""
_TRIAD_ROWS = (ATTITUDE, VELOCITY)
BASE, BURST, EXTRA = range(3)


class NoiseMap:
    """Each unknown marks its own places, with the index of its scale. `pieces` is then the problem to be scaled."""

    def __init__(self, problem: Problem, blocks: Sequence[Block], own_variances: Floats) -> None:
        self.problem, self._blocks = problem, blocks
        self.columns = Makeup.fixed(len(problem.epochs), len(problem.noise_sources))
        self.points = Makeup.fixed(problem.point_count)
        self.markov: dict[str, list[int]] = {}
        """The scales of the variance and of the rate of each Gauss-Markov parameter that has either."""
        self._sensor_share = np.zeros(problem.point_count)
        for point, band in ((block.labels.point, block.rows.band) for block in blocks):
            self._sensor_share[point] = own_variances[point] / np.maximum(band[:, 0], 1e-300)

    def mark_points(
        self, sensor: SensorObservations, channel: str, part: int, scale: int, rows: Flags | slice = slice(None)
    ) -> None:
        """A `sigma` that the mission states for a window replaces the usual noise, and is not scaled."""
        observed = sensor.observations
        points = sensor.own(np.arange(self.problem.point_count))[rows, observed.channels.index(channel)]
        self.points.scales[points, part] = scale
        is_usual = sensor.model.noise_schedule([channel]).at(observed.time[rows]).factor[:, 0] > 0
        self.points.shares[points, 0] = is_usual * np.minimum(self._sensor_share[points], 1)

    def triad(self, imu: str, triad: int, axis: int) -> Iterator[tuple[Integers, Integers, Floats]]:
        """For each arc that the IMU drives: its steps, the columns of one gyro or accelerometer, and its tags."""
        problem = self.problem
        for arc, (first, last), own in zip(problem.arcs, problem.edges, problem.arc_noise, strict=True):
            if arc.imu == imu:
                tags = problem.mission.clock(imu).tag(problem.epochs[first : last + 1])
                yield np.arange(first + 1, last + 1)[:, None], own.start + _TRIAD_COLUMNS[triad][axis::3], tags

    def mark_triad(
        self, imu: str, triad: int, axis: int, part: int, scale: int, variance: Callable[[Floats], Floats]
    ) -> None:
        """`variance` gives what this part adds to the angle or the velocity between successive tags."""
        vehicle = next(arc.vehicle for arc in self.problem.arcs if arc.imu == imu)
        rows = np.r_[self.problem.layout.deviation[vehicle]][_TRIAD_ROWS[triad]]
        for steps, columns, tags in self.triad(imu, triad, axis):
            whole = np.concatenate([np.sum(b.steps.noise[:, rows, columns[0]] ** 2, axis=1) for b in self._blocks])
            self.columns.scales[steps, columns, part] = scale
            self.columns.shares[steps, columns, part // 2] = variance(tags)[:, None] / np.maximum(whole[steps], 1e-300)

    def mark_columns(self, columns: slice | list[int], scale: int) -> None:
        self.columns.scales[:, columns, BASE], self.columns.shares[:, columns, 0] = scale, 1

    def stochastic_columns(self, name: str) -> list[int]:
        """The first drives the parameter itself."""
        index = self.problem.layout.column[name] - self.problem.layout.first_parameter
        return [own.start + index for own in self.problem.stochastic_noise]

    def pieces(self) -> list[Piece]:
        # A turning vehicle mixes its axes' noise, so the parts of a column can come out as more than the whole.
        self.columns.shares[:] /= np.maximum(self.columns.shares.sum(axis=2, keepdims=True), 1)
        return [
            Piece(
                own.span, own.steps, own.rows, own.use, self.columns.take(own.span), self.points.take(own.labels.point)
            )
            for own in self._blocks
        ]

    def markov_states(self) -> MarkovStates:
        layout, epochs = self.problem.layout, self.problem.epochs
        state = np.array([layout.column[name] for name in self.markov], np.int64)
        index = state - layout.first_parameter
        sigma, tau = np.reshape([(layout.stochastic[i].sigma, layout.stochastic[i].tau) for i in index], (-1, 2)).T
        nominal = (
            np.vstack([block.states[:, layout.whole_stochastic] for block in self._blocks]) - layout.stochastic_centre
        )
        variance_scale, rate_scale = np.array(list(self.markov.values()), np.int64).reshape(-1, 2).T
        return MarkovStates(
            state=state,
            column=self.problem.stochastic_noise[0].start + index,
            sigma=sigma,
            variance_scale=variance_scale,
            rate_scale=rate_scale,
            h=np.diff(epochs, prepend=epochs[0])[:, None] / tau,
            nominal=np.vstack([nominal[:1], nominal[:-1]])[:, index],
        )
