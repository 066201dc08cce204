"""The smoothed variance of sums over many epochs, against dense algebra."""

import numpy as np
import pytest

from tests.support.linear import random_problem, state_maps
from trajrecon.estimation.square_root import run_filter
from trajrecon.estimation.sums import Sums


@pytest.mark.parametrize("seed", range(20))
def test_the_variance_is_that_of_the_normal_equations(seed):
    problem = random_problem(seed, lambda random, shape: random.uniform(0.3, 3, shape) * (random.random(shape) > 0.2))
    rows, use, (epochs, na, n) = problem.rows, problem.use, problem.steps.transition.shape
    member = np.arange(len(use)) % 2

    maps = np.array([matrix for _, matrix in state_maps(problem)])
    design = np.einsum("mn,mnu->mu", rows.partials, maps[rows.epoch])
    normal = np.eye(maps.shape[2]) + design[use].T @ np.linalg.solve(problem.noise[np.ix_(use, use)], design[use])
    summed = np.array([design[member == index].sum(axis=0) for index in range(2)])

    sums, filter_state = Sums(2, na, n), problem.prior()
    for start, stop in ((0, epochs // 2), (epochs // 2, epochs)):
        if start < stop:
            part, own = problem.part(start, stop), slice(*rows.first[[start, stop]])
            sums.step(run_filter(filter_state, *part)[0], part[1].epoch, member[own], part[1].partials)
    assert sums.variance(filter_state) == pytest.approx(np.diag(summed @ np.linalg.solve(normal, summed.T)), abs=1e-9)
