"""Maximising the likelihood of the scales of noise, under a weak prior, by Fisher scoring.

The unknowns are logarithms of variances, or of rates. The prior pulls on each with a constant force, towards its stated
value. So one that the data hardly see stays where it was stated. One that they bound only from above comes down until
they push back as weakly, which is where log L is a half below its greatest: the bound of one sigma. And one that they
determine is moved by a fraction of its sigma as small as that sigma itself.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.estimation.likelihood import Derivatives, Likelihood

_PULL = 0.5  # of log L, for each factor of e in variance
_TIE = 0.75  # the same, between two components of one noise, which so differ only where the data show it
_ROUNDED = 0.05  # the corner of the prior is rounded over this much
_LONGEST_STEP, _LONGEST_FALL, _LONGEST_LOG_STEP = np.log(1e4), np.log(20), 1.5
_ROUNDS, _RETRIES = 40, 4


def negligible(count: int) -> float:
    """A gain in log L that is not worth a step: half a sigma in one unknown, and a seventh in each of the others."""
    return 0.1 + 0.01 * count


@bundle
class NoisePrior:
    """For p unknowns, counted from their values as linearised."""

    stated: Floats
    lowest: Floats
    highest: Floats
    group: Integers
    """The components of one noise share a group."""
    is_variance: Flags
    """Whether the data's covariance is linear in its scale. If not, steps are linear in the logarithm."""

    @cached_property
    def _forces(self) -> tuple[Floats, Floats]:
        """The prior is the sum of force |combination . (unknowns - stated)|. Returns the combinations and forces."""
        eye, alike = np.eye(len(self.group)), self.group[:, None] == self.group
        first, second = np.nonzero(np.triu(alike, 1))
        return np.vstack([eye, eye[first] - eye[second]]), np.append(_PULL / alike.sum(axis=1), [_TIE] * len(first))

    def cost(self, logs: Floats) -> float:
        combinations, forces = self._forces
        return float(forces @ np.hypot(combinations @ (logs - self.stated), _ROUNDED))

    def stiffness(self, logs: Floats) -> Floats:
        """The matrix of the springs that pull as the prior does here."""
        combinations, forces = self._forces
        return (combinations.T * forces / np.hypot(combinations @ (logs - self.stated), _ROUNDED)) @ combinations

    def information(self) -> Floats:
        """That of a normal prior of the same variance."""
        combinations, forces = self._forces
        return (combinations.T * forces**2 / 2) @ combinations


def _leaps(prior: NoisePrior, logs: Floats, here: Derivatives) -> Floats:
    """Where the search for a step begins.

    A noise that is stated far too small has next to no gradient in its logarithm, and the prior would hold it there.
    So it begins where the data alone put it, if that gains more than it costs. Where n squares are on average s times
    their variance, raising the variance by as much gains n (s - 1 - ln s) / 2.
    """
    start, alike = np.zeros(len(logs)), prior.group[:, None] == prior.group
    for members in (*np.unique(alike, axis=0), *np.eye(len(logs), dtype=bool)):
        slope, expected = here.gradient[members].sum(), here.expected[members].sum()
        curvature = here.information[np.ix_(members, members)].sum()
        if min(slope, curvature, expected) > 0 and prior.is_variance[members].all():
            leap = members * min(np.log1p(slope / curvature), _LONGEST_STEP)
            n, s = expected**2 / (2 * curvature), 1 + 2 * slope / expected
            if n * (s - 1 - np.log(s)) / 2 > prior.cost(logs + leap) - prior.cost(logs):
                start = np.maximum(start, leap)
    return start


def best_step(prior: NoisePrior, logs: Floats, here: Derivatives, longest: float) -> tuple[Floats, float]:
    """The step that most raises g'd - d'I d / 2 less the prior, where d is the relative change; and by how much."""
    gradient, information = here.gradient, here.information
    # A variance that few data show costs more to lower than that quadratic says. A spring makes up for it.
    floor = np.maximum(gradient + np.minimum(np.diag(information), _PULL), 0) * prior.is_variance
    reach = np.where(prior.is_variance, longest, min(longest, _LONGEST_LOG_STEP))
    lowest, highest = (
        np.maximum(prior.lowest - logs, -np.minimum(reach, _LONGEST_FALL)),
        np.minimum(prior.highest - logs, reach),
    )

    def change(step: Floats) -> Floats:
        return np.where(prior.is_variance, np.expm1(step), step)

    def gain(step: Floats) -> float:
        own = change(step)
        of_data = gradient @ own - own @ information @ own / 2 - floor @ np.minimum(step, 0) ** 2
        return float(of_data) - prior.cost(logs + step) + prior.cost(logs)

    step = np.clip(_leaps(prior, logs, here), lowest, highest)
    for _ in range(_ROUNDS):
        slope, springs = np.where(prior.is_variance, np.exp(step), 1), prior.stiffness(logs + step)
        pull = slope * (gradient - information @ change(step))
        force = pull - springs @ (logs + step - prior.stated) - 2 * floor * np.minimum(step, 0)
        free = ~(((step <= lowest) & (force < 0)) | ((step >= highest) & (force > 0)))
        own = np.maximum(-pull, 0) * prior.is_variance + 2 * floor * (step <= 0)
        stiffness = information * np.outer(slope, slope) + springs + np.diag(own)
        move = np.zeros(len(step))
        move[free] = np.linalg.solve(stiffness[np.ix_(free, free)], force[free])
        trials = (
            np.clip(step + move / max(np.abs(move).max(), 1) / 2**halving, lowest, highest) for halving in range(8)
        )
        reached = gain(step)
        if (better := next((trial for trial in trials if gain(trial) > reached + 1e-5), None)) is None:
            break
        step = better
    return step, gain(step)


@bundle
class Maximum:
    """Where the scoring ended."""

    likelihood: Likelihood
    gradient: Floats
    """Of log L less the prior, before the last step."""
    information: Floats
    """That of the data, on the logarithms."""
    covariance: Floats
    """Of the logarithms, with the prior."""
    gain: float
    """In log L less the prior, over that at the start."""
    prior: NoisePrior

    def score(self, members: Integers) -> tuple[float, float]:
        """The score test of some scales that are held: what the data would add to them all, and that over its sigma.

        The other unknowns would follow them, and so take away a part of the gradient and of the information.
        """
        others = np.flatnonzero(self.prior.lowest < self.prior.highest)
        shared = self.information[np.ix_(members, others)].sum(axis=0)
        follow = np.linalg.solve((self.information + self.prior.information())[np.ix_(others, others)], shared)
        slope = self.gradient[members].sum() - follow @ self.gradient[others]
        curvature = max(self.information[np.ix_(members, members)].sum() - follow @ shared, 1e-300)
        return float(slope / curvature), float(slope / np.sqrt(curvature))


def maximise(evaluate: Callable[[Floats], Likelihood], prior: NoisePrior, most_steps: int) -> Maximum:
    """From scales of 1. A step that does not raise log L less the prior is found again, within a third of its reach."""
    logs = np.zeros(len(prior.stated))
    best = evaluate(np.exp(logs))
    first = height = best.logarithm - prior.cost(logs)
    for _ in range(most_steps):
        here, last, longest = best.derivatives(), height, _LONGEST_STEP
        gradient = here.gradient - prior.stiffness(logs) @ (logs - prior.stated)
        for _ in range(_RETRIES):
            step, promised = best_step(prior, logs, here, longest)
            if promised < negligible(len(logs)):
                break
            there = evaluate(np.exp(logs + step))
            if (reached := there.logarithm - prior.cost(logs + step)) > height:
                logs, best, height = logs + step, there, reached
                break
            longest = np.abs(step).max() / 3
        if height - last < negligible(len(logs)):
            break
    covariance = np.asarray(np.linalg.inv(here.information + prior.information()), float)
    return Maximum(best, gradient, here.information, covariance, height - first, prior)
