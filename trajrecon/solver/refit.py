"""The same linear problem solved with every parameter estimated, by which the data are judged.

An error that is neglected or considered stays in the residuals. It is common to many of them, so no allowance point
by point makes a test of them sound. Once it is fitted, residuals and innovations have their textbook distributions.
"""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import BackwardRecursion, FilterState, run_filter
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import Block, StoredBlocks, as_updates
from trajrecon.solver.nominal import Nominal


@bundle
class Refit:
    """The solution in which every parameter is estimated. The last three are for each point."""

    first_state: Floats
    static: Floats
    residual: Floats
    explained_variance: Floats
    innovation: Floats


Watcher = Callable[[Block, BackwardRecursion, FilterState], None]
"""Is shown each block as the filter leaves it."""


def refit(problem: Problem, nominal: Nominal, blocks: StoredBlocks, watch: Watcher | None = None) -> Refit:
    layout = problem.layout
    filter_state = problem.design.prior(*layout.prior_about(nominal.states[0], nominal.static), neglecting=False)
    (residual, explained, innovation), starts = np.full((3, problem.point_count), np.nan), []
    for block in blocks():
        starts.append(deepcopy(filter_state))
        rows, _, use, became = as_updates(block.rows, block.labels, block.use)
        taken, first = np.unique(became, return_index=True)
        recursion, _, innovations = run_filter(filter_state, block.steps, rows, use)
        innovation[block.labels.point[block.use][first]] = innovations[taken]
        if watch:
            watch(block, recursion, filter_state)

    # Filtering each block again costs less than storing what the smoother needs of it.
    smoother = Smoother(filter_state)
    for block in blocks(backwards=True):
        rows, _, use = block.updates()
        recursion = run_filter(starts.pop(), block.steps, rows, use)[0]
        estimates, *fitted = smoother.step_back(block.steps, recursion, block.rows, np.zeros(len(block.epochs), bool))
        residual[block.labels.point], explained[block.labels.point] = fitted
    first_state = layout.corrected(block.states[0], estimates.mean[0])
    return Refit(first_state, nominal.static + filter_state.static_mean, residual, explained, innovation)
