"""The likelihood of the scales of noise and its derivatives, against dense algebra on a random linear problem."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trajrecon.estimation.likelihood import Derivatives, Likelihood
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.scaled_noise import Makeup, MarkovStates, Piece
from trajrecon.estimation.scoring import NoisePrior, maximise
from trajrecon.estimation.square_root import FilterState

K, NA, N = 14, 3, 4  # two moving states, a Gauss-Markov one, and a constant
ROW, BURST, COLUMN, EXTRA, VARIANCE, RATE = range(6)
SIGMA, PRIOR = 0.8, np.array([1.0, 2.0, 0.8, 1.5])


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.h = np.append(0, random.uniform(0.1, 0.6, K - 1))
        self.transition = np.eye(NA, N) + 0.2 * random.normal(size=(K, NA, N)) * [[1, 1, 0, 1], [1, 1, 0, 1], [0] * 4]
        self.transition[:, 2, 2] = np.exp(-self.h)
        self.noise = np.zeros((K, NA, 3))
        self.noise[:, :2, :2] = 0.5 * random.normal(size=(K, 2, 2))
        self.partials, self.data = random.normal(size=(2 * K, N)), 2 * random.normal(size=2 * K)
        self.use, self.in_burst = np.arange(2 * K) != 5, (np.arange(2 * K) > 10) & (np.arange(2 * K) < 17)
        self.nominal = random.normal(size=K)

    def covariance(self, x):
        """Of the data, from a matrix of every independent source."""
        state, rows = np.hstack([np.diag(PRIOR * [1, 1, 0, 1]), np.zeros((N, 2 * K))]), []
        for k in range(K):
            state[:NA] = self.transition[k] @ state
            state[:NA, N + 2 * k : N + 2 * k + 2] = self.noise[k, :, :2] * np.sqrt(
                [0.2 + 0.5 * x[COLUMN] + 0.3 * x[EXTRA], 1]
            )
            rows.append(self.partials[2 * k : 2 * k + 2] @ state)
        rows, time = np.vstack(rows), np.repeat(np.cumsum(self.h), 2)
        markov = SIGMA**2 * x[VARIANCE] * np.exp(-x[RATE] * np.abs(time[:, None] - time))
        white = np.diag(0.7 * x[ROW] * np.where(self.in_burst, x[BURST], 1))
        return (rows @ rows.T + np.outer(self.partials[:, 2], self.partials[:, 2]) * markov + white)[
            np.ix_(self.use, self.use)
        ]

    def dense(self, x):
        covariance, data = self.covariance(x), self.data[self.use]
        return -(np.linalg.slogdet(covariance)[1] + data @ np.linalg.solve(covariance, data)) / 2

    def ours(self, x):
        """In two pieces, and about a nominal whose Gauss-Markov state is not zero."""
        of_columns, of_rows, before = (
            Makeup.fixed(K, 3),
            Makeup.fixed(2 * K),
            np.append(self.nominal[0], self.nominal[:-1]),
        )
        of_columns.scales[:, 0], of_columns.shares[:, 0] = (COLUMN, -1, EXTRA), (0.5, 0.3)
        of_columns.scales[:, 2, 0], of_columns.shares[:, 2, 0] = VARIANCE, 1
        of_rows.scales[:, 0], of_rows.scales[self.in_burst, 1], of_rows.shares[:, 0] = ROW, BURST, 1
        offset = np.outer(np.exp(-self.h) * before - self.nominal, [0, 0, 1])
        residual, pieces = self.data - self.partials[:, 2] * np.repeat(self.nominal, 2), []
        for own in (slice(0, 6), slice(6, K)):
            m = slice(2 * own.start, 2 * own.stop)
            rows = Rows(
                np.full(own.stop - own.start, 2), self.partials[m], residual[m], np.full((m.stop - m.start, 1), 0.7)
            )
            steps = Steps(self.transition[own], self.noise[own], offset[own])
            pieces.append(Piece(own, steps, rows, self.use[m].copy(), of_columns.take(own), of_rows.take(m)))
        markov = MarkovStates(*map(np.array, ([2], [2], [SIGMA], [VARIANCE], [RATE])), self.h[:, None], before[:, None])
        prior = FilterState.from_root(np.array([0, 0, -self.nominal[0], 0]), np.diag(PRIOR), NA)
        return Likelihood(prior, pieces, markov, x)


@pytest.mark.parametrize("seed", range(3))
def test_it_and_its_derivatives_are_those_of_dense_algebra(seed):
    case, x = Case(seed), np.exp(np.random.default_rng(seed).normal(size=6))
    ours, nudges = case.ours(x), 1 + 1e-5 * np.eye(6)
    gradient, information = (own := ours.derivatives()).gradient, own.information
    assert ours.logarithm == pytest.approx(case.dense(x), abs=1e-9)
    assert_allclose(gradient, [(case.dense(x * up) - case.dense(x * (2 - up))) / 2e-5 for up in nudges], atol=1e-6)

    inverse = np.linalg.inv(case.covariance(x))
    slopes = [(case.covariance(x * up) - case.covariance(x * (2 - up))) / 2e-5 for up in nudges]
    pulled = inverse @ case.data[case.use]
    parts = np.array([slope @ pulled for slope in slopes])
    excess = np.array([pulled @ slope @ pulled / np.trace(inverse @ slope) for slope in slopes])[[0, 1, 2, 3, 4, 4]]
    assert_allclose(information * np.sqrt(np.outer(excess, excess)), parts @ inverse @ parts.T / 2, atol=1e-6)


class Sample:
    """Independent normal numbers, whose variance is a known floor plus one scale."""

    def __init__(self, squares, floor, part, x):
        self.x, self._squares, self._part, variance = x, squares, part * x[0], floor + part * x[0]
        self._variance, self.logarithm = variance, -np.sum(squares / variance + np.log(variance)) / 2

    def derivatives(self):
        share = self._part / self._variance
        gradient, n = share * np.sum(self._squares / self._variance - 1) / 2, len(self._squares)
        return Derivatives(np.array([gradient]), np.array([[n * share**2 / 2]]), np.array([n * share]))


@pytest.mark.parametrize(
    ("true", "floor", "stated", "expected"),
    [
        (1.0, 0.0, 1e-4, 1.0),  # determined, from either side
        (1.0, 0.0, 1e4, 1.0),
        (1.0, 1.0, 1e-4, 1.0),  # at first with next to no gradient
        (0.0, 1.0, 100.0, 0.0326),  # bounded: n x^2 / (1 + x)^2 = 1, for the pull of a half
        (0.0, 1.0, 1e-4, 1e-4),  # unseen
    ],
)
def test_scoring_finds_what_is_shown_bounds_what_is_not_and_leaves_the_rest(true, floor, stated, expected):
    squares = np.full(1000, true + floor)
    prior = NoisePrior(np.zeros(1), np.array([-30.0]), np.array([30.0]), np.zeros(1, int), np.ones(1, bool))
    found = maximise(lambda x: Sample(squares, floor, stated, x), prior, 8)
    assert stated * found.likelihood.x[0] == pytest.approx(
        expected, rel=0.01, abs=0.02 * (expected == 0.0326)
    )  # 0.02 is half its sigma
