"""The smoothed covariance of a running sum with the states, against dense algebra."""

import numpy as np
import pytest

from tests.support.linear import random_problem, state_maps
from trajrecon.estimation.running_sum import RunningSum, smoothed_covariance
from trajrecon.estimation.square_root import run_filter


@pytest.mark.parametrize("seed", range(10))
def test_the_covariance_is_that_of_the_normal_equations(seed):
    problem = random_problem(seed, lambda random, shape: random.uniform(0.3, 3, shape) * (random.random(shape) > 0.2))
    rows, use, (count, _, size) = problem.rows, problem.use, problem.steps.transition.shape
    random, epochs = np.random.default_rng(seed), np.arange(count)[np.arange(count) % 3 != 1]
    partials = random.normal(size=(len(epochs), 2, size))
    total = RunningSum(random.uniform(0.5, 1.5, len(epochs)), *random.normal(size=(2, len(epochs), 2)))

    maps = np.array([matrix for _, matrix in state_maps(problem)])
    design = np.einsum("mn,mnu->mu", rows.partials, maps[rows.epoch])[use]
    normal = np.eye(maps.shape[2]) + design.T @ np.linalg.solve(problem.noise[np.ix_(use, use)], design)
    views = partials @ maps[epochs]
    views = np.concatenate([views, total.of(views)[:, None]], axis=1)

    state, parts = problem.prior(), [own for own in (range(count // 2), range(count // 2, count)) if own]
    runs = [(own, run_filter(state, *problem.part(own.start, own.stop))[0]) for own in parts]
    found = smoothed_covariance(total, partials, epochs, lambda backwards: runs[:: -1 if backwards else 1], state)
    assert found == pytest.approx(views @ np.linalg.inv(normal) @ views.mT, abs=1e-7, rel=1e-7)
