"""What follows a pass: testing it (TRAM 7.2.5), and resetting the nominal for the next (7.2.6)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.convergence import Correction, Tolerances
from trajrecon.solver.damping import MOST_HALVINGS, REMEMBERED, Iterate, halved_step, has_risen, mixed_step, moved
from trajrecon.solver.first_pass import TOO_LARGE, correction_size
from trajrecon.solver.nominal import Nominal, Scaling
from trajrecon.solver.outliers import edit
from trajrecon.solver.residuals import Residuals
from trajrecon.world.motion import ATTITUDE

_EPOCHS_AT_ONCE = 2000
_LOST = 0.5  # rad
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
    scaling: Scaling
    misfit: Floats | None = None
    """The forward pass's. Without it the cost is not known, and no step is taken back."""


@bundle
class Verdict:
    """The result of testing one pass for convergence."""

    largest: Correction
    rejected: Flags
    """The points that editing now takes for outliers."""
    changed: Flags
    """Those on which the pass differed."""
    converged: bool
    reason: str
    stalled: bool = False
    """Whether editing, and not a poor nominal, seems to be what keeps the corrections from shrinking."""


def judge(problem: Problem, smoothed: SmoothedPass, earlier_ratios: Floats) -> Verdict:
    """A pass has converged if its corrections are small, and editing would change nothing."""
    tolerances, epochs = Tolerances(problem), problem.epochs
    largest = max(
        tolerances.worst(epochs[part], smoothed.correction[part], smoothed.covariance[part], smoothed.static_covariance)
        for part in _parts(len(epochs))
    )
    rejected, changed = edit(problem, smoothed.nominal, smoothed.residuals, _is_lost(problem, smoothed))
    if not problem.is_fitted:
        return Verdict(largest, rejected, changed, True, "one pass is all that a plan or an onboard filter makes")
    is_rough = tolerances.clock_wanders(largest, earlier_ratios)
    converged = (is_rough or tolerances.are_met(largest.ratio, earlier_ratios)) and not changed.any()
    reason = (
        f"the largest correction is {largest.ratio:.3g} times its tolerance ({largest.state} at {largest.time:.12g} s)"
    )
    if new := sorted(set(smoothed.scaling.columns) - set(smoothed.nominal.scaling.columns)):
        converged, reason = False, f"{reason}, and process noise pulls on {problem.layout.names[new[0]]}"
    if edited := int(changed.sum()):
        reason += f", and editing changed {edited} point{'s' * (edited > 1)}"
    elif converged and is_rough:
        reason += ", and this clock has settled as closely as the epochs and the vibration allow"
    elif converged and largest.ratio > 1:
        reason += ", and corrections are shrinking so fast that the next would be far within it"
    is_slow = len(earlier_ratios) > 0 and largest.ratio > earlier_ratios[-1] / 2
    stalled = edited > 0 and is_slow and _is_near(problem, smoothed, largest)
    return Verdict(largest, rejected, changed, converged, reason, bool(stalled))


def _vehicle_corrections(problem: Problem, smoothed: SmoothedPass) -> Iterator[Floats]:
    """Each vehicle's, some epochs at a time."""
    corrections = (smoothed.correction[part] for part in _parts(len(problem.epochs)))
    return (each[:, own] for each in corrections for own in problem.layout.deviation.values())


def _is_lost(problem: Problem, smoothed: SmoothedPass) -> bool:
    """Whether an attitude is corrected by so much that the linear residuals say little of the points."""
    return any(np.abs(own[:, ATTITUDE]).max(initial=0) > _LOST for own in _vehicle_corrections(problem, smoothed))


def _is_near(problem: Problem, smoothed: SmoothedPass, largest: Correction) -> bool:
    """Whether the nominal is near a minimum: its corrections are modest in sigmas, or in metres and radians."""
    if largest.ratio < Tolerances(problem).settled_ratio:
        return True
    return all(correction_size(own) <= TOO_LARGE for own in _vehicle_corrections(problem, smoothed))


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
        latest = _remembered(problem, smoothed)
        # Where the pull of process noise on a scale is taken out, each pass solves a new problem, and on purpose not
        # that of least cost. So passes can be neither compared nor mixed.
        earlier = [] if len(nominal.scaling.columns) else earlier
        may_halve = earlier and smoothed.iteration - earlier[-1].iteration <= MOST_HALVINGS
        if may_halve and has_risen(latest, earlier[-1]):
            before = earlier[-1].nominal
            states, static = moved(layout, before, halved_step(layout, before, nominal))
            anchoring = _anchoring(problem, smoothed, static)
            # Editing stays as it was: what a worse nominal says of the points is not to be trusted.
            return replace(nominal, states=states, static=static, anchoring=anchoring), earlier
        if earlier and _is_near(problem, smoothed, verdict.largest):
            step = mixed_step(layout, latest, earlier, _weights(smoothed))
        earlier.append(latest)
    states, static = (smoothed.state[:], smoothed.static) if step is None else moved(layout, nominal, step)
    stalls = nominal.stalls + verdict.stalled
    counted = verdict.changed & (verdict.largest.ratio < Tolerances(problem).settled_ratio)
    anchoring = _anchoring(problem, smoothed, static)
    return Nominal(
        states, static, anchoring, verdict.rejected, nominal.changes + counted, stalls, smoothed.scaling
    ), earlier


def _remembered(problem: Problem, smoothed: SmoothedPass) -> Iterate:
    nominal, dynamic = smoothed.nominal, slice(problem.layout.dynamic_size)
    along_epochs = [smoothed.correction[part][:, dynamic].flatten() for part in _parts(len(problem.epochs))]
    correction = np.concatenate([*along_epochs, smoothed.static - nominal.static])
    # The squared innovations add up to the estimate's whole cost. Less its residuals, that is priors + process noise.
    departure = 0.0
    for own in smoothed.residuals.values():
        terms = np.nan_to_num(own.innovation) ** 2 - own.judged**2 / own.noise_variance
        departure += float(terms[own.status == Status.USED].sum())
    misfit = np.full(problem.point_count, np.nan) if smoothed.misfit is None else smoothed.misfit
    return Iterate(smoothed.iteration, nominal, correction, misfit, departure)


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
