"""Test convergence, and until it holds, reset the nominal and repeat the filter and the smoother."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import RunawayError
from trajrecon.formats.store.stage_file import put
from trajrecon.solver.damping import Iterate
from trajrecon.solver.iteration import SmoothedPass, judge, reset
from trajrecon.stages.filter import filter_pass
from trajrecon.stages.smooth import smooth
from trajrecon.stages.stored import (
    load_iterates,
    load_nominal,
    load_residuals,
    load_scaling,
    save_iterates,
    save_nominal,
)
from trajrecon.stages.workspace import Workspace


def converge(workspace: Workspace, once: bool = False) -> bool:
    """Whether the estimate has converged."""
    while True:
        converged, finished = _conclude_pass(workspace)
        if finished or once:
            return converged
        try:
            filter_pass(workspace)
        except RunawayError as error:
            return _conclude_pass(workspace, f"on the next iteration {str(error).splitlines()[0]}")[0]
        smooth(workspace)


def _conclude_pass(workspace: Workspace, failure: str = "") -> tuple[bool, bool]:
    """Write converge.h5. Returns whether the pass converged, and whether it is the last, as after a `failure`."""
    problem = workspace.problem
    with _latest_pass(workspace) as smoothed:
        iteration, (history, iterates) = smoothed.iteration, _earlier_passes(workspace, smoothed.iteration)
        verdict = judge(problem, smoothed, history[:, 0])
        finished = verdict.converged or bool(failure) or iteration >= problem.mission.settings.estimator.most_passes
        nominal, iterates = (smoothed.nominal, []) if finished else reset(problem, smoothed, verdict, iterates)

    reason = failure or verdict.reason
    outcome: dict[str, bool | str] = {"converged": verdict.converged, "finished": finished, "reason": reason}
    with workspace.write("converge", iteration=iteration, next_iteration=iteration + (not finished), **outcome) as file:
        save_nominal(file, nominal)
        save_iterates(file, iterates)
        latest = [verdict.largest.ratio, verdict.rejected.sum(), verdict.changed.sum()]
        put(file, "history", np.vstack([history, latest]), "1")
    workspace.listener.say(f"iteration {iteration}: {reason}")
    return verdict.converged, finished


@contextmanager
def _latest_pass(workspace: Workspace) -> Iterator[SmoothedPass]:
    with workspace.read("filter") as filtered:
        iteration, nominal = int(filtered.attrs["iteration"]), load_nominal(filtered)
        misfit = filtered["misfit"][:] if "misfit" in filtered else None
    with workspace.read("smooth", iteration) as file:
        along_epochs = file["state"], file["correction"], file["covariance"]
        static = file["static"][:], file["static_covariance"][:]
        yield SmoothedPass(iteration, nominal, *along_epochs, *static, load_residuals(file), load_scaling(file), misfit)


def _earlier_passes(workspace: Workspace, iteration: int) -> tuple[Floats, list[Iterate]]:
    """Their history, and those that damping remembers."""
    if iteration == 1 or not workspace.current("converge"):
        return np.zeros((0, 3)), []
    with workspace.read("converge") as earlier:
        return earlier["history"][: iteration - 1], load_iterates(earlier)
