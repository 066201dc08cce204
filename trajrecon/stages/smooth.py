"""One backward pass over what the filter stored."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.smoother import Smoother
from trajrecon.estimation.square_root import Estimates, FilterState, run_filter
from trajrecon.estimation.two_filter import BackwardFilter
from trajrecon.formats.store.stage_file import MIXED, get_record, put, reserve
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import Block
from trajrecon.solver.residuals import Residuals
from trajrecon.stages.stored import blocks_backwards, reserve_solution, save_residuals
from trajrecon.stages.workspace import Workspace


def smooth(workspace: Workspace) -> None:
    problem, layout = workspace.problem, workspace.problem.layout
    with workspace.read("filter") as filtered:
        iteration, final = int(filtered.attrs["iteration"]), get_record(filtered, "final", FilterState)
        smoother, backward = Smoother(final), BackwardFilter(final)
        discrepancy = np.full(len(problem.epochs), np.nan)
        by_point = np.full((4, problem.point_count), np.nan)
        by_point[3] = filtered["innovation"]
        with workspace.write("smooth", iteration=iteration) as file:
            states, covariances = reserve_solution(file, problem)
            corrections = reserve(file, "correction", (len(problem.epochs), layout.size), MIXED)
            for block in blocks_backwards(filtered):
                own = block.span
                if problem.design.is_onboard:
                    estimates, residual, explained = _as_filtered(problem, block)
                else:
                    blend = None
                    if problem.blended[: own.stop].any():
                        rows, _, use = block.updates()
                        steps = problem.design.of(block.steps)
                        blend = backward.step_back(steps, rows, use, block.recursion, problem.blended[own])
                        discrepancy[own] = np.where(blend.chosen, blend.discrepancy, np.nan)
                    estimates, residual, explained = smoother.step_back(
                        block.steps, block.recursion, block.rows, problem.retrograde[own], blend
                    )
                    estimates.mean[:, problem.design.held] = 0
                states[own] = layout.corrected(block.states, estimates.mean)
                corrections[own], covariances[own] = estimates.mean, estimates.covariance
                by_point[:3, block.labels.point] = residual, block.rows.band[:, 0], explained
                workspace.listener.advance(f"smooth {iteration}", 1 - own.start / len(problem.epochs))
            if problem.blended.any():
                put(file, "discrepancy", discrepancy, "1")
            put(file, "static", filtered["nominal/static"][:] + final.static_mean, MIXED)
            put(file, "static_covariance", final.static_root.T @ final.static_root, MIXED)
            status, refitted = filtered["status"][:], None
            if len(problem.design.held) and not (problem.design.is_onboard or problem.data.is_planned):
                from trajrecon.stages.refit import refit

                refitted, by_point[2], by_point[3] = refit(problem, filtered, file)
            for sensor in problem.sensors:
                again = np.zeros((0, 0)) if refitted is None else sensor.own(refitted)
                residual, noise, explained, innovation = map(sensor.own, by_point)
                residuals = Residuals(
                    sensor.observations.time, sensor.own(status), residual, noise, explained, innovation, again
                )
                units = [sensor.model.CHANNELS[channel] for channel in sensor.observations.channels]
                save_residuals(file, sensor.name, residuals, units)


def _as_filtered(problem: Problem, block: Block) -> tuple[Estimates, Floats, Floats]:
    """An onboard filter's estimates stand as they are. Its residuals are those left after each epoch's update."""
    rows, _, use = block.updates()
    estimates = run_filter(
        block.start, problem.design.of(block.steps), rows, use, gain_change=problem.design.gain_change
    )[1]
    epoch, partials = block.rows.epoch, block.rows.partials
    dynamic = partials[:, : problem.layout.dynamic_size]
    explained = np.einsum("mi,mij,mj->m", dynamic, estimates.covariance[epoch], dynamic)
    return estimates, block.rows.residual - np.sum(partials * estimates.mean[epoch], axis=1), explained
