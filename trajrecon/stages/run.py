"""All five stages in order, skipping what is up to date."""

from collections.abc import Callable
from typing import Any

from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.stages.budget import error_budget
from trajrecon.stages.converge import converge
from trajrecon.stages.filter import filter_pass
from trajrecon.stages.outputs import is_unchanged, output_names, stored_summary
from trajrecon.stages.preprocess import measured_data, preprocess
from trajrecon.stages.smooth import smooth
from trajrecon.stages.workspace import Workspace


def written_names(workspace: Workspace) -> list[str]:
    stages = ("preprocess", "filter", "smooth", "converge", "budget")
    return [*(workspace.path(stage).name for stage in stages), *output_names(workspace.mission)]


def run(workspace: Workspace, force: bool = False, source: Callable[[Mission], Data] = measured_data) -> dict[str, Any]:
    """Returns the summary. An interrupted run takes up from its last whole file."""
    force = force or not all(is_unchanged(path, then) for path, then in workspace.plug_ins().items())

    def usable(stage: str) -> dict[str, Any]:
        return {} if force else workspace.current(stage, same_software=True)

    workspace.protect_inputs(workspace.folder / name for name in output_names(workspace.mission))
    if usable("preprocess"):
        workspace.listener.say("preprocess: up to date")
    else:
        preprocess(workspace, source)

    tested = usable("converge")
    iteration = tested.get("next_iteration", 1)
    needs_filter = usable("filter").get("iteration") != iteration
    needs_smooth = needs_filter or usable("smooth").get("iteration") != iteration
    if needs_filter:
        filter_pass(workspace, afresh=not tested)
    if needs_smooth:
        smooth(workspace)
    if needs_smooth or not tested.get("finished"):
        converge(workspace)
    else:
        workspace.listener.say("filter, smooth, converge: up to date")
        if usable("budget") and (summary := stored_summary(workspace, iteration)) is not None:
            workspace.listener.say("error-budget: up to date")
            return summary
    return error_budget(workspace)
