"""One backward pass over the blocks that the filter left."""

import numpy as np

from trajrecon.core.arrays import Codes, Floats
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import Estimates, FilterState, run_filter
from trajrecon.estimation.two_filter import BackwardFilter
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import Block
from trajrecon.solver.refit import Refit
from trajrecon.solver.residuals import Residuals


class BackwardPass:
    """Smooths the blocks, the last first, and gathers each point's residual on the way."""

    def __init__(self, problem: Problem, final: FilterState) -> None:
        self._problem, self._smoother, self._backward_filter = problem, Smoother(final), BackwardFilter(final)
        self._residual, self._noise, self._explained = np.full((3, problem.point_count), np.nan)
        self.discrepancy = np.full(len(problem.epochs), np.nan)
        """Between the forward and the backward filter, at the epochs where the two are blended."""

    def smooth(self, block: Block) -> Estimates:
        estimates, residual, explained = (self._as_filtered if self._problem.design.is_onboard else self._smoothed)(
            block
        )
        point = block.labels.point
        self._residual[point], self._noise[point], self._explained[point] = residual, block.rows.band[:, 0], explained
        return estimates

    def _smoothed(self, block: Block) -> tuple[Estimates, Floats, Floats]:
        problem, own, blend = self._problem, block.span, None
        if problem.blended[: own.stop].any():
            (rows, _, use), steps = block.updates(), problem.design.of(block.steps)
            blend = self._backward_filter.step_back(steps, rows, use, block.recursion, problem.blended[own])
            self.discrepancy[own] = np.where(blend.chosen, blend.discrepancy, np.nan)
        smoothed = self._smoother.step_back(block.steps, block.recursion, block.rows, problem.retrograde[own], blend)
        smoothed[0].mean[:, problem.design.held] = 0
        return smoothed

    def _as_filtered(self, block: Block) -> tuple[Estimates, Floats, Floats]:
        """An onboard filter's estimates stand as they are. Its residuals are those left after each epoch's update."""
        (rows, _, use), design = block.updates(), self._problem.design
        estimates = run_filter(block.start, design.of(block.steps), rows, use, gain_change=design.gain_change)[1]
        epoch, partials = block.rows.epoch, block.rows.partials
        dynamic = partials[:, : self._problem.layout.dynamic_size]
        explained = np.einsum("mi,mij,mj->m", dynamic, estimates.covariance[epoch], dynamic)
        return estimates, block.rows.residual - np.sum(partials * estimates.mean[epoch], axis=1), explained

    def residuals(
        self, sensor: SensorObservations, status: Codes, innovation: Floats, refit: Refit | None
    ) -> Residuals:
        """Once every block is smoothed. `status` and `innovation` are the filter's, for all points."""
        return Residuals(
            time=sensor.observations.time,
            status=sensor.own(status),
            residual=sensor.own(self._residual),
            noise_variance=sensor.own(self._noise),
            explained_variance=sensor.own(refit.explained_variance if refit else self._explained),
            innovation=sensor.own(refit.innovation if refit else innovation),
            refitted=sensor.own(refit.residual) if refit else np.zeros((0, 0)),
        )
