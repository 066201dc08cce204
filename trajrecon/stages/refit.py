"""The same linear problem solved with every parameter estimated, by which the data are judged.

An error that is neglected or considered stays in the residuals. It is common to many of them, so no allowance point
by point makes a test of them sound. Once it is fitted, residuals and innovations have their textbook distributions.
"""

from copy import deepcopy

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import run_filter
from trajrecon.formats.store.stage_file import MIXED, Group, put
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import as_updates
from trajrecon.stages.stored import blocks_backwards, blocks_forwards, load_nominal


def refit(problem: Problem, filtered: Group, smoothed: Group) -> Floats:
    """Stores the first state and the parameters. Returns each point's residual, explained variance and innovation."""
    layout, nominal = problem.layout, load_nominal(filtered)
    filter_state = problem.design.prior(*layout.prior_about(nominal.states[0], nominal.static), neglecting=False)
    by_point, starts = np.full((3, problem.point_count), np.nan), []
    for block in blocks_forwards(filtered):
        starts.append(deepcopy(filter_state))
        rows, _, use, became = as_updates(block.rows, block.labels, block.use)
        taken, first = np.unique(became, return_index=True)
        by_point[2, block.labels.point[block.use][first]] = run_filter(filter_state, block.steps, rows, use)[2][taken]

    # Filtering each block again costs less than storing what the smoother needs of it.
    smoother = Smoother(filter_state)
    for block in blocks_backwards(filtered):
        rows, _, use = block.updates()
        recursion = run_filter(starts.pop(), block.steps, rows, use)[0]
        estimates, *fitted = smoother.step_back(block.steps, recursion, block.rows, np.zeros(len(block.epochs), bool))
        by_point[:2, block.labels.point] = fitted
    put(smoothed, "refit/first_state", layout.corrected(block.states[0], estimates.mean[0]), MIXED)
    put(smoothed, "refit/static", nominal.static + filter_state.static_mean, MIXED)
    return by_point
