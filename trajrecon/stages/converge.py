"""Test convergence, and until it holds, reset the nominal and repeat the filter and the smoother."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import RunawayError
from trajrecon.formats.store.stage_file import Group, put
from trajrecon.problem.problem import Problem
from trajrecon.solver.convergence import Excess, Tolerances, reset
from trajrecon.solver.nominal import Nominal
from trajrecon.solver.outliers import edit
from trajrecon.solver.relaxation import in_sigmas, share_to_take
from trajrecon.stages.filter import filter_pass
from trajrecon.stages.smooth import smooth
from trajrecon.stages.stored import load_nominal, load_residuals, save_nominal
from trajrecon.stages.workspace import Workspace

_EPOCHS_AT_ONCE = 2000


def converge(workspace: Workspace, once: bool = False) -> bool:
    """Whether the estimate has converged."""
    while True:
        converged, finished = _test_and_reset(workspace)
        if finished or once:
            return converged
        try:
            filter_pass(workspace)
        except RunawayError as error:
            return _test_and_reset(workspace, f"on the next iteration {str(error).splitlines()[0]}")[0]
        smooth(workspace)


def _test_and_reset(workspace: Workspace, failure: str = "") -> tuple[bool, bool]:
    """Judge the latest pass: whether it has converged, and whether it is the last. A `failure` makes it so."""
    problem, tolerances = workspace.problem, Tolerances(workspace.problem)
    with workspace.read("filter") as filtered:
        iteration, nominal = int(filtered.attrs["iteration"]), load_nominal(filtered)
    history, last = _earlier_passes(workspace, iteration)
    with workspace.read("smooth", iteration) as smoothed:
        worst, step = _corrections(problem, tolerances, smoothed)
        rejected, changed = edit(problem, nominal, load_residuals(smoothed))
        converged = problem.design.is_onboard or (tolerances.are_met(worst.ratio, history[:, 0]) and not changed.any())
        finished = converged or bool(failure) or iteration >= problem.mission.settings.estimator.max_iterations
        share = share_to_take(step, last[1:], last[0]) if not finished and iteration > 2 and len(last) else 1.0
        if not finished:
            counted = changed & (worst.ratio < tolerances.settled_ratio)
            nominal = reset(nominal, iteration, *_moved(problem, nominal, smoothed, share), rejected, counted)

    reason = failure or _reason(problem, worst, int(changed.sum()), converged)
    verdict: dict[str, bool | str] = {"converged": converged, "finished": finished, "reason": reason}
    with workspace.write("converge", iteration=iteration, next_iteration=iteration + (not finished), **verdict) as file:
        save_nominal(file, nominal)
        put(file, "step", np.append(share, step), "1")
        put(file, "last_step", last, "1")
        put(file, "history", np.vstack([history, [worst.ratio, rejected.sum(), changed.sum()]]), "1")
    workspace.listener.say(f"iteration {iteration}: {reason}")
    return converged, finished


def _earlier_passes(workspace: Workspace, iteration: int) -> tuple[Floats, Floats]:
    """Their history, and the step of the one before."""
    if iteration == 1 or not workspace.current("converge"):
        return np.zeros((0, 3)), np.zeros(0)
    with workspace.read("converge") as earlier:
        # A pass that is judged a second time must be reset as it was the first.
        last = "step" if earlier.attrs["iteration"] < iteration else "last_step"
        return earlier["history"][: iteration - 1], earlier[last][:]


def _corrections(problem: Problem, tolerances: Tolerances, smoothed: Group) -> tuple[Excess, Floats]:
    """The largest, and a sample of them in sigmas."""
    correction, covariance, static = smoothed["correction"], smoothed["covariance"], smoothed["static_covariance"][:]
    parts = (slice(start, start + _EPOCHS_AT_ONCE) for start in range(0, len(problem.epochs), _EPOCHS_AT_ONCE))
    worst = max(tolerances.worst(problem.epochs[part], correction[part], covariance[part], static) for part in parts)
    some = slice(None, None, len(problem.epochs) // 20 + 1)
    return worst, in_sigmas(correction[some], covariance[some], static)


def _moved(problem: Problem, nominal: Nominal, smoothed: Group, share: float) -> tuple[Floats, Floats]:
    """The states and static parameters, that share of the way from the nominal to the estimate."""
    states, static = smoothed["state"][:], smoothed["static"][:]
    if share == 1:
        return states, static
    back = (1 - share) * problem.layout.difference(nominal.states, states)
    return problem.layout.corrected(states, back), static + (1 - share) * (nominal.static - static)


def _reason(problem: Problem, worst: Excess, edited: int, converged: bool) -> str:
    if problem.design.is_onboard or problem.data.is_planned:
        return "one pass is all that a plan or an onboard filter makes"
    reason = f"the largest correction is {worst.ratio:.3g} times its tolerance ({worst.state} at {worst.time:.12g} s)"
    if edited:
        return f"{reason}, and editing changed {edited} point{'s' * (edited > 1)}"
    if converged and worst.ratio > 1:
        return f"{reason}, and corrections are shrinking so fast that the next would be far within it"
    return reason
