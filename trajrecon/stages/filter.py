"""One forward pass about the current nominal."""

from contextlib import nullcontext

from trajrecon.core.errors import RunawayError
from trajrecon.core.findings import lines
from trajrecon.formats.store.stage_file import MIXED, put, put_record, reserve
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.nominal import first_nominal
from trajrecon.solver.passes import ForwardPass
from trajrecon.stages.causes import explaining
from trajrecon.stages.stored import load_nominal, reserve_solution, save_block, save_nominal
from trajrecon.stages.workspace import Workspace


def filter_pass(workspace: Workspace, afresh: bool = False) -> None:
    """The nominal is the one that `converge` left, unless there is none for these inputs or `afresh` is set."""
    is_first = afresh or not workspace.current("converge")
    try:
        # A later pass that runs away leaves a summary, which gives the cause.
        with explaining(workspace.mission, workspace.problem.data) if is_first else nullcontext():
            _filter(workspace, is_first)
    except RunawayError as error:
        # There will be no summary to carry the warnings, and the cause is often among them.
        error.args = ("\n".join([str(error), *lines(workspace.findings, "warning")]),)
        raise


def _filter(workspace: Workspace, is_first: bool) -> None:
    problem, layout = workspace.problem, workspace.problem.layout
    if is_first:
        nominal, iteration = first_nominal(problem), 1
    else:
        with workspace.read("converge") as file:
            nominal, iteration = load_nominal(file), int(file.attrs["next_iteration"])

    forward = (FirstPass if iteration == 1 else ForwardPass)(problem, nominal)
    with workspace.write("filter", iteration=iteration) as file:
        states, covariances = reserve_solution(file, problem)
        static = reserve(file, "static", (len(problem.epochs), len(layout.static)), MIXED)
        for block, estimates in forward:
            own = block.span
            states[own], covariances[own] = (
                layout.corrected(block.states, estimates.mean),
                estimates.covariance,
            )
            static[own] = nominal.static + estimates.mean[:, layout.dynamic_size :]
            save_block(file, block)
            workspace.listener.advance(f"filter {iteration}", own.stop / len(problem.epochs))
        save_nominal(file, nominal)
        put(file, "misfit", forward.misfit, "1")
        put_record(file, "final", forward.filter_state)
        put(file, "innovation", forward.innovations, "1")
        put(file, "status", forward.status, "1")
