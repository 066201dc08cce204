"""Filter, smoother and error analysis under any gains, against a textbook filter that carries every epoch's state."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.support.linear import random_problem, state_maps
from trajrecon.estimation import error_maps
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import FilterState, Gains, run_filter
from trajrecon.estimation.true_error import BackwardSweep, ForwardSweep


def sizes(random, shape):
    return random.uniform(0.3, 3, shape) * (random.random(shape) > 0.2)


def textbook(problem, believed, change):
    """Each epoch's filtered and smoothed estimate, and its error for a unit of each source: the initial errors,
    each epoch's process noise, and each row's noise. `believed` marks the sources that the filter knows of."""
    (epochs, na, n), m = problem.steps.transition.shape, len(problem.use)
    maps, first = state_maps(problem), problem.rows.first
    believed = np.append(believed, np.ones(m))
    mean, error = problem.mean, np.pad(state_maps(replace(problem, steps=still(problem)))[0][1], ((0, 0), (0, m)))
    kept, filtered = [], []
    for k in range(epochs):
        transition = np.vstack([problem.steps.transition[k], np.eye(n)[na:]])
        mean, error = transition @ mean + np.pad(problem.steps.offset[k], (0, n - na)), transition @ error
        q = problem.steps.noise.shape[2]
        error[:, n + k * q : n + (k + 1) * q] = maps[k][1][:, n + k * q : n + (k + 1) * q]
        for i in (i for i in range(first[k], first[k + 1]) if problem.use[i]):
            h = problem.rows.partials[i]
            surprise, innovation = h @ error, problem.rows.residual[i] - h @ mean
            surprise[i - m] = np.sqrt(problem.noise[i, i])
            weights = surprise * believed / np.sum(surprise**2 * believed)
            kept = [(x + e @ weights * innovation, e - np.outer(e @ weights, surprise)) for x, e in kept]
            gain = error @ weights
            gain[:na] += change @ gain[:na]
            mean, error = mean + gain * innovation, error - np.outer(gain, surprise)
        kept.append((mean, error))
        filtered.append((mean, error))
    return [tuple(map(np.array, zip(*each, strict=True))) for each in (filtered, kept)]


def still(problem):
    steps = problem.steps
    return replace(
        steps,
        transition=np.broadcast_to(np.eye(*steps.transition.shape[1:]), steps.transition.shape),
        noise=0 * steps.noise,
    )


def close(ours, reference):
    assert_allclose(ours, reference, rtol=0, atol=1e-8 * max(np.abs(reference).max(initial=0), 1))


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.booleans())
def test_the_reported_error_is_the_true_error_of_the_estimate_given(seed, neglects, changes_gain, small_maps):
    problem, random = random_problem(seed, sizes, correlated=False), np.random.default_rng(seed)
    (epochs, na, n), q, m = problem.steps.transition.shape, problem.steps.noise.shape[2], len(problem.use)
    known, known_noise = (random.random(size) > 0.4 * neglects for size in (n, q))
    change = (-1.0 * np.diag(random.random(na) > 0.5) + np.eye(na, k=1) * random.integers(2)) if changes_gain else None
    reference = textbook(
        problem, np.append(known, np.tile(known_noise, epochs)), np.zeros((na, na)) if change is None else change
    )

    filter_state = FilterState.from_prior(problem.mean, problem.static_sigma * known[na:], problem.sources * known[:na])
    steps, gains = replace(problem.steps, noise=problem.steps.noise * known_noise), Gains.for_size(epochs, m, na, n)
    recursion, filtered, _ = run_filter(filter_state, steps, problem.rows, problem.use, None, gains, change)
    smoothed = Smoother(filter_state).step_back(steps, recursion, problem.rows, np.zeros(epochs, bool))[0]
    for ours, (mean, error) in zip((filtered, smoothed), reference, strict=True):
        close(ours.mean[:, :na], mean[:, :na])
        if not neglects:
            close(ours.covariance, (error @ error.mT)[:, :na, :na])

    row_source = q + np.arange(m) % 2
    wanted = random.random(epochs) > 0.4
    limits = {"_MOST_ROWS": 2, "_MOST_STEPS": 2, "_NUMBERS_AT_ONCE": 1} if small_maps else {"_MOST_ROWS": 64}
    with patch.multiple(error_maps, **limits):
        sources = np.arange(q), row_source
        chains = list(
            error_maps.error_maps_backwards(problem.steps, problem.rows.first, gains, change, sources, wanted)
        )
    back, believed = BackwardSweep(n, q + 2), np.concatenate([filtered.covariance, gains.cross], axis=2)
    later = [back.step(own, believed[own.epoch]) for own in chains]
    ahead = ForwardSweep(np.diag(np.append(np.diag(problem.sources), problem.static_sigma)), q + 2)
    source = np.concatenate([np.full(n, -1), np.tile(np.arange(q), epochs), row_source])
    seen = []
    for own, (weighted, futures) in zip(chains[::-1], later[::-1], strict=True):
        views = np.concatenate([np.eye(na, n) + 0 * weighted, np.eye(na, n) - weighted], axis=1)
        results = zip(own.epoch, futures, *ahead.step(own.chain, views), strict=True)
        for k, future, initial, past in (result for result in results if result[0] >= 0):
            seen.append(k)
            for part, extra, (_, error) in zip((slice(na), slice(na, None)), (0, future), reference, strict=True):
                close(initial[part], error[k, :na, :n])
                shares = [error[k, :na] * (source == s) @ error[k, :na].T for s in range(q + 2)]
                close(past[:, part, part] + extra, shares)
    assert set(np.flatnonzero(wanted)) <= set(seen)
