"""How far the solution lies from what the mission stated beforehand."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.mission.correlations import connected
from trajrecon.problem.problem import Problem

_TIED = 1e-6  # a combination of correlated errors with less variance than this is exact


def prior_distances(problem: Problem, first_state: Floats, static: Floats) -> dict[str, float]:
    """How many prior sigmas each first state and parameter lies from its prior, allowing for events at the start."""
    layout, na = problem.layout, problem.layout.dynamic_size
    mean, axes = layout.prior_about(first_state, static)
    state, variance = layout.prior_state, layout.prior_sigma**2
    for event in (event for event, at in zip(problem.flight.events, problem.event_epochs, strict=True) if at == 0):
        jump = event.apply(layout, state, static)
        mean[:na] += layout.difference(jump.state, state)
        variance[:na] += np.sum(np.linalg.solve(axes[:na, :na], jump.noise) ** 2, axis=1)
        state = jump.state
    sigma = np.sqrt(np.where(layout.prior_sigma > 0, variance, np.inf))
    apart, names = np.linalg.solve(axes, mean) / sigma, list(layout.prior_names)
    # Errors that are said to go together may belie that, though each is within its own sigma.
    for columns in () if problem.design.is_onboard else connected(layout.prior_correlation):
        share = (layout.prior_sigma / sigma)[columns]
        correlation = layout.prior_correlation[np.ix_(columns, columns)] * np.outer(share, share)
        weight = np.linalg.pinv(correlation + np.diag(1 - share**2), rtol=_TIED, hermitian=True)
        for column, given in zip(columns, weight @ apart[columns] / np.sqrt(weight.diagonal()), strict=True):
            if abs(given) > abs(apart[column]):
                apart[column], names[column] = given, f"{names[column]}, given the errors correlated with it,"
    # Of columns that share a name, the furthest stands.
    return dict(sorted(zip(names, np.abs(apart).tolist(), strict=True)))
