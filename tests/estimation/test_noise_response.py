"""The magnification of process noise, against dense algebra."""

import numpy as np
from numpy.testing import assert_allclose

from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.noise_response import NoiseResponse
from trajrecon.estimation.square_root import FilterState

COUNT, WIDTH = 8, 3


def test_it_is_the_regression_of_the_changed_response_on_the_response():
    random = np.random.default_rng(1)
    transition = np.eye(WIDTH) + 0.2 * random.normal(size=(COUNT, WIDTH, WIDTH))
    noise, fitted = random.normal(size=(COUNT, WIDTH, 2)), random.normal(size=(COUNT, 2))
    partials, change = random.normal(size=(2, COUNT, WIDTH))
    steps = Steps(transition, noise, -np.einsum("kij,kj->ki", noise, fitted))
    rows = Rows(np.ones(COUNT, np.int64), partials, np.zeros(COUNT), np.full((COUNT, 1), 0.5))
    start = FilterState.from_prior(np.zeros(WIDTH), np.zeros(0), np.eye(WIDTH))
    stretch, slope = NoiseResponse(["a", "b"], WIDTH, 1).step_back(
        start, steps, rows, np.ones(COUNT, bool), change[None]
    )

    state, by_sources = np.eye(WIDTH, WIDTH + 2 * COUNT), []
    for k in range(COUNT):
        state = transition[k] @ state
        state[:, WIDTH + 2 * k : WIDTH + 2 * k + 2] = noise[k]
        by_sources.append(state)
    response, changed = (np.einsum("ki,kij->kj", each, by_sources) for each in (partials, change))
    weighted = np.linalg.solve(response @ response.T + 0.5 * np.eye(COUNT), response)
    magnified = (np.sum(weighted * changed, axis=0) / np.sum(weighted * response, axis=0))[WIDTH:].reshape(COUNT, 2)
    assert_allclose(stretch[:, 0] @ noise, noise * magnified[:, None], rtol=2e-3, atol=1e-5)
    assert_allclose(slope, np.sum(magnified * fitted**2), rtol=2e-3)
