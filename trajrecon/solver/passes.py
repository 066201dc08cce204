"""One forward pass over the flight, a subinterval at a time."""

from collections.abc import Iterable, Iterator
from copy import deepcopy

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import RunawayError
from trajrecon.estimation.square_root import BackwardRecursion, Estimates, Gate, run_filter
from trajrecon.problem.problem import Problem
from trajrecon.problem.rows import linearise_rows
from trajrecon.problem.steps import linearise_steps
from trajrecon.sensors.base import Status
from trajrecon.solver.block import Block, as_updates
from trajrecon.solver.nominal import Nominal


class ForwardPass:
    """One pass of the filter over the whole flight.

    Iterate for the subintervals. Afterwards `filter_state` is the final one, and `status` tells of every point.
    """

    def __init__(self, problem: Problem, nominal: Nominal) -> None:
        self._problem, self._nominal = problem, nominal
        self._assignments = problem.assign_epochs(nominal.anchoring)
        self.status = problem.statuses(self._assignments)
        self.status[nominal.rejected & (self.status == Status.USED)] = Status.REJECTED

        self.innovations = np.full(problem.point_count, np.nan)
        """In sigmas, for each point used. That of an average goes with its first point."""
        self.own_variances = np.zeros(problem.point_count)
        """The variance of each point's noise, without what the dynamics add between its epoch and its time."""
        self.misfit = np.full(problem.point_count, np.nan)
        """What each point used adds to the cost at the nominal:  residual^2 / variance."""

        self.filter_state = problem.design.prior(*problem.layout.prior_about(nominal.states[0], nominal.static))

    def __iter__(self) -> Iterator[tuple[Block, Estimates]]:
        return self.in_pieces(())

    def in_pieces(self, cuts: Iterable[int]) -> Iterator[tuple[Block, Estimates]]:
        """The subintervals, cut before these epochs too."""
        whole = self._problem.subintervals(self._assignments)
        edges = sorted({*(own.start for own in whole), *cuts, whole[-1].stop})
        for epochs in map(range, edges, edges[1:]):
            if epochs.start - 1 in self._problem.reload_epochs:
                self._problem.design.reload(self.filter_state, epochs.start - 1)
            block, estimates = self._subinterval(epochs)
            point = block.labels.point
            self.status[point[~block.use & (self.status[point] == Status.USED)]] = Status.REJECTED
            self.misfit[point] = np.where(block.use, block.rows.residual**2 / block.rows.band[:, 0], np.nan)
            yield block, estimates

    def _subinterval(self, epochs: range) -> tuple[Block, Estimates]:
        states = self._nominal.states
        return self._filter(
            epochs, states[max(epochs.start - 1, 0)], states[epochs.start : epochs.stop], self._nominal.static
        )

    def _gate(self, channel: Integers) -> Gate | None:
        """None: editing between passes has already decided."""
        return None

    def _filter(self, epochs: range, origin: Floats, states: Floats, static: Floats) -> tuple[Block, Estimates]:
        problem, na = self._problem, self._problem.layout.dynamic_size
        try:
            with np.errstate(all="ignore"):
                steps = linearise_steps(problem, epochs, origin, states, static)
                self._nominal.scaling.add_partials(steps, epochs)
                rows, labels = linearise_rows(problem, self._assignments, epochs, states, static, self.own_variances)
                # Static deviations are counted from the pass's nominal, wherever the block was linearised.
                moved = static - self._nominal.static
                steps.offset -= steps.transition[:, :, na:] @ moved
                rows.residual += rows.partials[:, na:] @ moved
        except np.linalg.LinAlgError:
            raise RunawayError(problem.epochs[epochs.start]) from None
        if problem.data.is_planned:
            steps.offset[:], rows.residual[:] = 0, 0
        start, use = deepcopy(self.filter_state), self.status[labels.point] == Status.USED
        updates, channel, admitted, became = as_updates(rows, labels, use)
        recursion, estimates, innovations = run_filter(
            self.filter_state,
            problem.design.of(steps),
            updates,
            admitted,
            self._gate(channel),
            None,
            problem.design.gain_change,
        )
        self.innovations[labels.point] = np.nan
        taken, first = np.unique(became, return_index=True)
        if not len(problem.design.held):
            # An error that is not estimated is in every innovation, so they are no test of the noise.
            self.innovations[labels.point[use][first]] = innovations[taken]
        use[use] = admitted[became]
        if problem.retrograde[1:].all() or problem.design.is_onboard:
            recursion = BackwardRecursion(recursion.roots[:0], recursion.sensitivities[:0], recursion.spare[:0])
        sound = (np.abs(np.hstack([states, estimates.mean])) < 1e30).all(axis=1)
        sound &= np.isfinite(estimates.covariance).all(axis=(1, 2))
        if not sound.all():
            raise RunawayError(problem.epochs[epochs[sound.argmin()]])
        return Block(epochs, start, states, steps, rows, labels, use, recursion), estimates
