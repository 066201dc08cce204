"""The filter and the smoother against batch least squares."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.support.linear import batch, random_problem, sequential
from tests.support.runs import slow
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.square_root import FilterState, Gate, run_filter

SEEDS = st.integers(0, 2**32)


def moderate_or_zero(random, shape):
    return random.uniform(0.3, 3, shape) * (random.random(shape) > 0.3)


def extreme(random, shape):
    return 10.0 ** random.choice([-9, -6, -3, 0, 3, 6], shape)


def close(ours, reference):
    assert_allclose(ours, reference, rtol=0, atol=1e-8 * max(np.abs(reference).max(initial=0), 1))


@settings(max_examples=300)
@given(SEEDS, st.booleans())
def test_filter_and_smoothers_equal_batch_least_squares(seed, retrograde_where_possible):
    problem = random_problem(seed, moderate_or_zero)
    (epochs, na, _), rows = problem.steps.transition.shape, problem.rows
    filtered, smoothed, final, residual, explained = sequential(problem, range(2, epochs, 2), retrograde_where_possible)
    for k in range(epochs):
        mean, covariance = batch(problem, last_epoch=k)
        close(filtered.mean[k], mean[k])
        close(filtered.covariance[k], covariance[k, :na, :na])
    mean, covariance = batch(problem)
    close(smoothed.mean, mean)
    close(smoothed.covariance, covariance[:, :na, :na])
    close(final.static_root.T @ final.static_root, covariance[-1, na:, na:])
    epoch = np.repeat(np.arange(epochs), rows.count)
    close(residual, rows.residual - np.sum(rows.partials * mean[epoch], axis=1))
    close(explained, np.einsum("mi,mij,mj->m", rows.partials, covariance[epoch], rows.partials))


def rational(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def solve_exactly(matrix, right):
    """Gauss-Jordan elimination. The matrices are positive definite, so no pivot is zero."""
    both = np.hstack([matrix, right])
    for i in range(len(matrix)):
        both[i] /= both[i, i]
        for j in range(len(matrix)):
            if j != i and both[j, i]:
                both[j] -= both[j, i] * both[i]
    return both[:, len(matrix) :]


@pytest.mark.parametrize("seed", [*range(15), *map(slow, range(15, 60))])
def test_sigmas_from_a_nanometre_to_a_thousand_kilometres_match_exact_arithmetic(seed):
    problem = random_problem(seed, extreme, correlated=False)
    if len(problem.rows.count) * problem.steps.noise.shape[2] > 10:
        problem.steps.noise = problem.steps.noise[:, :, :1]  # rational numbers grow too long otherwise
    na = problem.steps.offset.shape[1]
    filtered, smoothed, final, *_ = sequential(problem)
    mean, covariance = batch(problem, exact=rational, solve=solve_exactly)
    sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    scale = sigma[:, :, None] * sigma[:, None, :]
    errors = [
        (smoothed.covariance - covariance[:, :na, :na]) / scale[:, :na, :na],
        (filtered.covariance[-1] - covariance[-1, :na, :na]) / scale[-1, :na, :na],
        (final.static_root.T @ final.static_root - covariance[-1, na:, na:]) / scale[-1, na:, na:],
    ]
    assert max(np.abs(error).max(initial=0) for error in errors) < 1e-6
    # A state of size 1e6 cannot be held to a sigma of 1e-9: the mean may err by a few roundings of the largest.
    assert (np.abs(smoothed.mean - mean) < 1e-6 * sigma + 100 * np.spacing(np.abs(mean).max())).all()


def constant_measured(values):
    count = len(values)
    steps = Steps(np.ones((count, 1, 1)), np.zeros((count, 1, 0)), np.zeros((count, 1)))
    return steps, Rows(np.ones(count, np.int64), np.ones((count, 1)), np.array(values, float), np.ones((count, 1)))


def gated(values):
    use = np.ones(len(values), bool)
    gate = Gate(5.0, np.array([5.0]), np.array([np.inf]), np.zeros(len(values), np.int64))
    run_filter(FilterState.from_prior(np.zeros(1), np.zeros(0), np.ones((1, 1))), *constant_measured(values), use, gate)
    return use


def test_the_gate_turns_away_a_wild_point_but_not_a_lasting_disagreement():
    assert np.flatnonzero(~gated([0, 1, 500, -1, 0])).tolist() == [2]
    assert gated([100] * 40)[15:].all()


def test_arrays_of_the_wrong_shape_never_reach_the_kernel():
    steps, rows = constant_measured([1, 2])
    rows.count = np.array([1, 5])
    with pytest.raises(ValueError, match="shape"):
        run_filter(FilterState.from_prior(np.zeros(1), np.zeros(0), np.ones((1, 1))), steps, rows, np.ones(2, bool))
