"""One backward pass over what the filter stored."""

from functools import partial

from trajrecon.estimation.square_root import FilterState
from trajrecon.formats.store.stage_file import MIXED, get_record, put, reserve
from trajrecon.solver.backward_pass import BackwardPass
from trajrecon.solver.refit import refit
from trajrecon.solver.scaling import Smoothed, find_scaling
from trajrecon.stages.stored import load_blocks, load_nominal, reserve_solution, save_residuals, save_scaling
from trajrecon.stages.workspace import Workspace


def smooth(workspace: Workspace) -> None:
    problem, layout = workspace.problem, workspace.problem.layout
    with workspace.read("filter") as filtered:
        iteration, final = int(filtered.attrs["iteration"]), get_record(filtered, "final", FilterState)
        backward, blocks = BackwardPass(problem, final), partial(load_blocks, filtered)
        with workspace.write("smooth", iteration=iteration) as file:
            states, covariances = reserve_solution(file, problem)
            corrections = reserve(file, "correction", (len(problem.epochs), layout.size), MIXED)
            for block in blocks(backwards=True):
                estimates, own = backward.smooth(block), block.span
                states[own] = layout.corrected(block.states, estimates.mean)
                corrections[own], covariances[own] = estimates.mean, estimates.covariance
                workspace.listener.advance(f"smooth {iteration}", 1 - own.start / len(problem.epochs))
            if problem.blended.any():
                put(file, "discrepancy", backward.discrepancy, "1")
            put(file, "static", filtered["nominal/static"][:] + final.static_mean, MIXED)
            put(file, "static_covariance", final.static_root.T @ final.static_root, MIXED)

            refitted = None
            if problem.is_fitted and len(problem.design.held):
                refitted = refit(problem, load_nominal(filtered), blocks)
                put(file, "refit/first_state", refitted.first_state, MIXED)
                put(file, "refit/static", refitted.static, MIXED)
            status, innovation = filtered["status"][:], filtered["innovation"][:]
            residuals = {own.name: backward.residuals(own, status, innovation, refitted) for own in problem.sensors}
            for sensor in problem.sensors:
                save_residuals(file, sensor, residuals[sensor.name])
            smoothed = Smoothed(final, states, covariances, residuals, corrections if iteration > 2 else None)
            save_scaling(file, find_scaling(problem, load_nominal(filtered), blocks, smoothed))
