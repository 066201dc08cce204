"""The estimated parameters: their values, what limits each, which go together, and which are out of specification."""

from math import erfc
from typing import Any

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import Parameter
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.problem.sources import Sources

_LIMITS = 5
_INSEPARABLE = 0.9
_SURE = 0.95
_CHANCE = 0.01  # that an instrument within its specification is called outside it, at most
_UNSEEN = 1e-6  # an estimate that follows less of its parameter's error than this says nothing of it


def estimated(mission: Mission) -> list[Parameter]:
    """The rest keep their stated values and sigmas."""
    return [p for p in mission.parameters if p.free and p.role == "estimate"]


def _beyond(limit: float, mean: float, sigma: float) -> float:
    """The probability that a normal variable's size exceeds the limit."""
    return sum(erfc((limit - sign * mean) / max(sigma, 1e-300) / 2**0.5) for sign in (1, -1)) / 2


def _verdict(estimate: float, column: int, sources: Sources, final: Shares) -> dict[str, Any]:
    """`estimate` is counted from the stated value.

    Under any gains, the estimate is a `slope` times the true error, plus something independent of it. So it is one
    measurement of the error by the data alone. The estimate and its sigma will not do in place of that: what is
    neglected would accuse a sound instrument, and so would a prior wider than the specification.
    """
    limit, mean, prior = (float(each[column]) for each in (sources.specification, sources.mean, sources.sigma))
    follows = float(final.sensitivity[0, column] @ sources.root @ sources.root[column]) / prior**2
    probability, verdict = _beyond(limit, mean, prior), "undetermined"
    if abs(slope := 1 + follows) > _UNSEEN:
        measured = mean + (estimate - mean - float(final.bias[0, column])) / slope
        sigma = max(float(final.covariance[0, column, column]) - (follows * prior) ** 2, 0) ** 0.5 / abs(slope)
        weight = prior**2 / (prior**2 + sigma**2)
        probability = _beyond(limit, mean + weight * (measured - mean), sigma * weight**0.5)
        is_shown = _beyond(abs(measured), limit, sigma) < _CHANCE
        if probability > _SURE and is_shown:
            verdict = "outside"
        elif probability > 0.5 and (is_shown or sigma < limit):
            verdict = "suspect"
        elif _beyond(limit, measured, sigma) < 1 - _SURE:
            verdict = "within"
    return {"specification": limit, "probability_outside": probability, "verdict": verdict}


def describe_parameters(problem: Problem, values: Floats, covariance: Floats, final: Shares) -> dict[str, Any]:
    """`values` is of the free parameters, and `covariance` of the whole state, at the last epoch."""
    layout, sources, described = problem.layout, problem.sources, {}
    for p in problem.mission.parameters:
        described[p.name] = own = {
            "role": p.role,
            "value": p.value,
            "sigma": 0.0,
            "prior_sigma": p.sigma,
            "unit": p.unit,
        }
        if p.free:
            column = layout.column[p.name]
            value, sigma = float(values[column - layout.first_parameter]), float(covariance[column, column]) ** 0.5
            own |= {"value": value, "sigma": sigma}
            if sources.mean.any():
                own["bias"] = float(final.bias[0, column])
            if p.role == "estimate":
                variance = final.variance[0, :, column]
                largest = (i for i in np.argsort(-variance)[:_LIMITS] if variance[i] > 1e-12 * variance.max())
                own["limited_by"] = {sources.entries[i]: float(variance[i]) ** 0.5 for i in largest}
                if sources.sigma[column] and not p.is_stochastic and not problem.data.is_planned:
                    own |= _verdict(value - p.value, column, sources, final)
    return described


def inseparable_pairs(problem: Problem, covariance: Floats) -> list[dict[str, Any]]:
    """Pairs of estimated parameters whose errors are so correlated that the data tell only of their combination.

    `covariance` is the filter's own. In the true one, a single neglected error can correlate everything.
    """
    names = [p.name for p in problem.layout.free if p.role == "estimate"]
    columns = [problem.layout.column[name] for name in names]
    sigma = np.sqrt(np.maximum(np.diag(covariance)[columns], 1e-300))
    correlation = np.triu(covariance[np.ix_(columns, columns)] / np.outer(sigma, sigma), 1)
    pairs = sorted(np.argwhere(np.abs(correlation) > _INSEPARABLE).tolist(), key=lambda pair: -abs(correlation[*pair]))
    return [{"parameters": [names[i], names[j]], "correlation": float(correlation[i, j])} for i, j in pairs]
