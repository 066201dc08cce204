"""What follows a pass: testing it (TRAM 7.2.5), and resetting the nominal for the next (7.2.6)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.convergence import Correction, Tolerances, stalled_passes
from trajrecon.solver.damping import REMEMBERED, Iterate, halved_step, has_risen, mixed_step, moved
from trajrecon.solver.nominal import Nominal
from trajrecon.solver.outliers import edit
from trajrecon.solver.residuals import Residuals

_EPOCHS_AT_ONCE = 2000
_ITERATIONS_TO_ASSIGN = 3  # after these, measurements move to other epochs only if a clock moves by the next
_CLOCK_SHIFT = 0.05  # s; half the longest step beside an unknown clock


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
    misfit: float = np.nan
    """The forward pass's. Without it the cost is not known, and no step is taken back."""

    @property
    def points_used(self) -> int:
        return sum(int(np.sum(own.status == Status.USED)) for own in self.residuals.values())

    @property
    def cost(self) -> float:
        """At the nominal:  priors + process noise + measurements, each as a sum of squares in its sigmas.

        The squared innovations add up to the whole cost of the estimate. Its measurements' part is exchanged for
        the nominal's. The other parts stay, as a nominal need not obey the dynamics and so has none of its own.
        """
        least = fitted = 0.0
        for own in self.residuals.values():
            used = own.status == Status.USED
            least += float(np.nansum(own.innovation[used] ** 2))
            fitted += float(np.sum(own.residual[used] ** 2 / own.noise_variance[used]))
        return least + float(np.maximum(self.misfit - fitted, 0))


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
    largest = max(
        tolerances.worst(epochs[part], smoothed.correction[part], smoothed.covariance[part], smoothed.static_covariance)
        for part in _parts(len(epochs))
    )
    rejected, changed = edit(problem, smoothed.nominal, smoothed.residuals, stalled_passes(earlier_ratios))
    if not problem.is_fitted:
        return Verdict(largest, rejected, changed, True, "one pass is all that a plan or an onboard filter makes")
    converged = tolerances.are_met(largest.ratio, earlier_ratios) and not changed.any()
    reason = (
        f"the largest correction is {largest.ratio:.3g} times its tolerance ({largest.state} at {largest.time:.12g} s)"
    )
    if edited := int(changed.sum()):
        reason += f", and editing changed {edited} point{'s' * (edited > 1)}"
    elif converged and largest.ratio > 1:
        reason += ", and corrections are shrinking so fast that the next would be far within it"
    return Verdict(largest, rejected, changed, converged, reason)


def reset(
    problem: Problem, smoothed: SmoothedPass, verdict: Verdict, earlier: Sequence[Iterate] = ()
) -> tuple[Nominal, list[Iterate]]:
    """The next nominal, and the passes to remember. `earlier` are those that the last reset gave to remember."""
    layout, nominal = problem.layout, smoothed.nominal
    # A pass that is judged a second time must be reset as it was the first.
    earlier = [each for each in earlier if each.iteration < smoothed.iteration][-REMEMBERED:]
    step = None
    # The first pass makes its nominal as it goes, so there is none to go back to.
    if smoothed.iteration > 1:
        correction = np.append(smoothed.correction[:][:, : layout.dynamic_size], smoothed.static - nominal.static)
        latest = Iterate(smoothed.iteration, nominal, correction, smoothed.cost)
        if earlier and has_risen(latest, earlier[-1], smoothed.points_used):
            before = earlier[-1].nominal
            states, static = moved(layout, before, halved_step(layout, before, nominal))
            anchoring = _anchoring(problem, smoothed, static)
            # Editing stays as it was: what a worse nominal says of the points is not to be trusted.
            return replace(nominal, states=states, static=static, anchoring=anchoring), earlier
        step = mixed_step(layout, latest, earlier, _weights(smoothed)) if earlier else None
        earlier.append(latest)
    states, static = (smoothed.state[:], smoothed.static) if step is None else moved(layout, nominal, step)
    counted = verdict.changed & (verdict.largest.ratio < Tolerances(problem).settled_ratio)
    anchoring = _anchoring(problem, smoothed, static)
    return Nominal(states, static, anchoring, verdict.rejected, nominal.changes + counted), earlier


def _anchoring(problem: Problem, smoothed: SmoothedPass, static: Floats) -> Floats:
    """The values by which measurements are assigned to epochs. To follow every small change could make a cycle."""
    layout, held = problem.layout, smoothed.nominal.anchoring
    shifts = (each.true_times(layout, static) - each.true_times(layout, held) for each in problem.clocked)
    is_stale = any(np.abs(shift).max(initial=0) > _CLOCK_SHIFT for shift in shifts)
    return static if smoothed.iteration <= _ITERATIONS_TO_ASSIGN or is_stale else held


def _parts(count: int) -> Iterator[slice]:
    return (slice(start, start + _EPOCHS_AT_ONCE) for start in range(0, count, _EPOCHS_AT_ONCE))


def _weights(smoothed: SmoothedPass) -> Floats:
    """One over the sigma of each state in an `Iterate`'s correction. Zero for one that is known exactly."""
    dynamic = [np.einsum("kii->ki", smoothed.covariance[part]).flatten() for part in _parts(len(smoothed.state))]
    variance = np.concatenate([*dynamic, np.diag(smoothed.static_covariance)])
    return np.asarray(np.where(variance > 1e-20, variance, np.inf) ** -0.5)
