"""Random linear problems, and their solution by batch least squares."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import Estimates, FilterState, run_filter
from trajrecon.estimation.two_filter import BackwardFilter


@dataclass
class LinearProblem:
    mean: np.ndarray
    sources: np.ndarray
    static_sigma: np.ndarray
    steps: Steps
    rows: Rows
    noise: np.ndarray
    use: np.ndarray

    def prior(self):
        return FilterState.from_prior(self.mean, self.static_sigma, self.sources)

    def part(self, start, stop):
        own = slice(*self.rows.first[[start, stop]])
        steps = Steps(*(array[start:stop] for array in vars(self.steps).values()))
        rows = Rows(self.rows.count[start:stop], self.rows.partials[own], self.rows.residual[own], self.rows.band[own])
        return steps, rows, self.use[own]


def random_problem(seed, sigmas, correlated=True):
    """`sigmas(random, shape)` draws the sizes of priors and noise. Measurement noise is never zero."""
    random = np.random.default_rng(seed)
    na, nc, q, epochs = random.integers([1, 0, 0, 1], [5, 4, 4, 7])
    n = na + nc
    drift = np.vstack([random.normal(size=(na, n)) / 2, np.zeros((nc, n))])
    # Longer steps of unstable dynamics would cost the normal equations, which are the reference, their digits.
    durations = random.uniform(0, 1, epochs) * (random.random(epochs) > 0.15)
    transition = np.array([expm(drift * duration)[:na] for duration in durations])
    noise = random.normal(size=(epochs, na, q)) * sigmas(random, q) * np.sqrt(durations)[:, None, None]
    count = random.integers(0, 5, epochs)
    m, epoch = count.sum(), np.repeat(np.arange(epochs), count)

    lag = np.subtract.outer(np.arange(m), np.arange(m))
    near = correlated & (lag > 0) & (lag < 3) & (epoch[:, None] == epoch)
    sigma = sigmas(random, m)
    root = (np.eye(m) + near * random.normal(size=(m, m)) / 2) * np.where(sigma > 0, sigma, 1)[:, None]
    covariance = root @ root.T
    band = np.array([[covariance[i, i - d] if i >= d else 0 for d in range(3)] for i in range(m)]).reshape(m, 3)
    partials = random.normal(size=(m, n)) * (random.random((m, n)) > 0.3)

    mean, sources, static_sigma = random.normal(size=n), np.diag(sigmas(random, na)), sigmas(random, nc)
    state = mean + np.concatenate([sources @ random.normal(size=na), static_sigma * random.normal(size=nc)])
    offset, states = random.normal(size=(epochs, na)), []
    for k in range(epochs):
        state = np.concatenate([transition[k] @ state + offset[k] + noise[k] @ random.normal(size=q), state[na:]])
        states.append(state)
    residual = np.sum(partials * np.array(states)[epoch], axis=1) + root @ random.normal(size=m)
    steps, rows = Steps(transition, noise, offset), Rows(count, partials, residual, band)
    return LinearProblem(mean, sources, static_sigma, steps, rows, covariance, random.random(m) > 0.2)


def sequential(problem, cuts=(), retrograde=False):
    """Filtered and smoothed estimates, the final belief, and the smoothed residuals and their variances."""
    filter_state, edges = problem.prior(), [0, *cuts, len(problem.rows.count)]
    parts = [problem.part(*ends) for ends in pairwise(edges)]
    trails, filtered, _ = zip(*(run_filter(filter_state, *part) for part in parts), strict=True)
    smoother = Smoother(filter_state)
    backwards = [
        smoother.step_back(steps, recursion, rows, retrograde & ~steps.noise.any(axis=(1, 2)))
        for recursion, (steps, rows, _) in zip(trails[::-1], parts[::-1], strict=True)
    ]
    smoothed, residual, explained = zip(*backwards[::-1], strict=True)
    return (
        Estimates.join(filtered),
        Estimates.join(smoothed),
        filter_state,
        np.concatenate(residual),
        np.concatenate(explained),
    )


def two_filters(problem, cuts=(), chosen=None):
    """The Fraser-Potter estimates, and the discrepancy between its filters. Epochs not `chosen` are left to RTS."""
    filter_state, edges = problem.prior(), [0, *cuts, len(problem.rows.count)]
    chosen = np.ones(edges[-1], bool) if chosen is None else chosen
    parts = [(*problem.part(*ends), chosen[slice(*ends)]) for ends in pairwise(edges)]
    trails = [run_filter(filter_state, *part[:3])[0] for part in parts]
    smoother, backward, estimates, discrepancies = Smoother(filter_state), BackwardFilter(filter_state), [], []
    for recursion, (steps, rows, use, own) in zip(trails[::-1], parts[::-1], strict=True):
        blend = backward.step_back(steps, rows, use, recursion, own)
        if chosen.all():
            recursion.roots[:, :, : len(filter_state.root)] = recursion.spare[:] = (
                np.nan
            )  # the fixed-interval smoother's own
        estimates.insert(0, smoother.step_back(steps, recursion, rows, np.zeros(len(own), bool), blend)[0])
        discrepancies.insert(0, blend.discrepancy)
    return Estimates.join(estimates), np.concatenate(discrepancies)


def state_maps(problem, exact=np.asarray):
    """Each epoch's state as constant + matrix . u, where u holds every unit-variance prior error and noise."""
    (epochs, na, n), q = problem.steps.transition.shape, problem.steps.noise.shape[2]
    matrix = np.zeros((n, n + epochs * q))
    matrix[:na, :na], matrix[na:, na:n] = problem.sources, np.diag(problem.static_sigma)
    constant, matrix, maps = exact(problem.mean), exact(matrix), []
    for k in range(epochs):
        transition = exact(np.vstack([problem.steps.transition[k], np.eye(n)[na:]]))
        constant, matrix = transition @ constant, transition @ matrix
        constant[:na] += exact(problem.steps.offset[k])
        matrix[:na, n + k * q : n + (k + 1) * q] = exact(problem.steps.noise[k])
        maps.append((constant, matrix))
    return maps


def batch(problem, last_epoch=np.inf, exact=np.asarray, solve=np.linalg.solve):
    """Means and covariances at every epoch, from the normal equations of the rows up to `last_epoch`."""
    maps, epoch = state_maps(problem, exact), np.repeat(np.arange(len(problem.rows.count)), problem.rows.count)
    chosen, size = np.flatnonzero(problem.use & (epoch <= last_epoch)), maps[0][1].shape[1]
    normal, right = exact(np.eye(size)), exact(np.zeros(size))
    if len(chosen):
        partials, residual = exact(problem.rows.partials), exact(problem.rows.residual)
        design = np.array([partials[i] @ maps[epoch[i]][1] for i in chosen])
        misfit = np.array([residual[i] - partials[i] @ maps[epoch[i]][0] for i in chosen])
        weighted = solve(exact(problem.noise[np.ix_(chosen, chosen)]), design)
        normal, right = normal + design.T @ weighted, weighted.T @ misfit
    covariance = solve(normal, exact(np.eye(size)))
    means = [constant + matrix @ (covariance @ right) for constant, matrix in maps]
    return np.array(means, float), np.array([matrix @ covariance @ matrix.T for _, matrix in maps], float)
