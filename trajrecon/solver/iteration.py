"""What follows a pass: testing it (TRAM 7.2.5), and resetting the nominal for the next (7.2.6)."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.problem import Problem
from trajrecon.solver.convergence import Correction, Tolerances
from trajrecon.solver.nominal import Nominal, Scaling
from trajrecon.solver.outliers import edit
from trajrecon.solver.relaxation import in_sigmas, share_to_take
from trajrecon.solver.residuals import Residuals

_EPOCHS_AT_ONCE = 2000
_SAMPLED_EPOCHS = 20  # at which one pass's corrections are compared with the next's
_ITERATIONS_TO_ASSIGN = 3  # after these, no measurement moves to another epoch, which could make a cycle
_ITERATIONS_UNRELAXED = 2  # the first corrections are too far from linear to tell of overshoot


@bundle
class SmoothedPass:
    """A forward and a backward pass. Its arrays along the epochs may stay on disk."""

    iteration: int
    nominal: Nominal
    state: RowSource
    correction: RowSource
    covariance: RowSource
    static: Floats
    static_covariance: Floats
    residuals: Mapping[str, Residuals]
    scaling: Scaling


@bundle
class Verdict:
    """Of one pass."""

    largest: Correction
    rejected: Flags
    """The points that editing now takes for outliers."""
    changed: Flags
    """Those on which the pass differed."""
    converged: bool
    reason: str


def judge(problem: Problem, smoothed: SmoothedPass, earlier_ratios: Floats) -> Verdict:
    """A pass has converged if its corrections are small, and editing would change nothing."""
    tolerances, epochs = Tolerances(problem), problem.epochs
    parts = (slice(start, start + _EPOCHS_AT_ONCE) for start in range(0, len(epochs), _EPOCHS_AT_ONCE))
    largest = max(
        tolerances.worst(epochs[part], smoothed.correction[part], smoothed.covariance[part], smoothed.static_covariance)
        for part in parts
    )
    rejected, changed = edit(problem, smoothed.nominal, smoothed.residuals)
    if not problem.is_fitted:
        return Verdict(largest, rejected, changed, True, "one pass is all that a plan or an onboard filter makes")
    converged = tolerances.are_met(largest.ratio, earlier_ratios) and not changed.any()
    reason = (
        f"the largest correction is {largest.ratio:.3g} times its tolerance ({largest.state} at {largest.time:.12g} s)"
    )
    if new := sorted(set(smoothed.scaling.columns) - set(smoothed.nominal.scaling.columns)):
        converged, reason = False, f"{reason}, and process noise pulls on {problem.layout.names[new[0]]}"
    if edited := int(changed.sum()):
        reason += f", and editing changed {edited} point{'s' * (edited > 1)}"
    elif converged and largest.ratio > 1:
        reason += ", and corrections are shrinking so fast that the next would be far within it"
    return Verdict(largest, rejected, changed, converged, reason)


def step_of(smoothed: SmoothedPass, last_step: Floats) -> Floats:
    """The share of the corrections to take, then a sample of them in sigmas. `last_step` is that of the pass before."""
    some = slice(None, None, len(smoothed.state) // _SAMPLED_EPOCHS + 1)
    sample = in_sigmas(smoothed.correction[some], smoothed.covariance[some], smoothed.static_covariance)
    is_relaxed = smoothed.iteration > _ITERATIONS_UNRELAXED and len(last_step)
    return np.append(share_to_take(sample, last_step[1:], last_step[0]) if is_relaxed else 1.0, sample)


def reset(problem: Problem, smoothed: SmoothedPass, verdict: Verdict, share: float) -> Nominal:
    """The next nominal: that share of the way from this one to the estimate."""
    layout, nominal, states, static = problem.layout, smoothed.nominal, smoothed.state[:], smoothed.static
    if share < 1:
        states = layout.corrected(states, (1 - share) * layout.difference(nominal.states, states))
        static = static + (1 - share) * (nominal.static - static)
    anchoring = static if smoothed.iteration <= _ITERATIONS_TO_ASSIGN else nominal.anchoring
    counted = verdict.changed & (verdict.largest.ratio < Tolerances(problem).settled_ratio)
    return Nominal(states, static, anchoring, verdict.rejected, nominal.changes + counted, smoothed.scaling)
