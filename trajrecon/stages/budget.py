"""The error budget, and from it the files that users read."""

import json
import tempfile
from dataclasses import fields
from functools import partial
from typing import Any

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.outputs.base import Solved, draw_up
from trajrecon.analysis.outputs.catalogue import OUTPUTS
from trajrecon.core.arrays import Floats
from trajrecon.estimation.square_root import FilterState
from trajrecon.formats.store import stage_file
from trajrecon.formats.store.files import file_digest, replacing
from trajrecon.formats.store.stage_file import MIXED, Group, get_record, put, put_text
from trajrecon.problem.problem import Problem
from trajrecon.stages.outputs import listed_outputs, output_names, remove_superseded
from trajrecon.stages.page_file import PAGE, remove_page
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.stored import load_blocks, load_nominal
from trajrecon.stages.summary import summarise
from trajrecon.stages.validation_file import remove_validation
from trajrecon.stages.workspace import Workspace


def error_budget(workspace: Workspace) -> dict[str, Any]:
    problem, names = workspace.problem, output_names(workspace.mission)
    earlier = listed_outputs(stage_file.header(workspace.path("budget")))
    workspace.protect_inputs(workspace.folder / name for name in names)
    with (
        workspace.read("filter") as filtered,
        workspace.read("smooth", iteration := int(filtered.attrs["iteration"])) as smoothed,
        workspace.read("converge", iteration) as tested,
        replacing(*(workspace.folder / name for name in names)) as paths,
    ):
        drafts = dict(zip(names, paths, strict=True))
        with (
            workspace.write("budget", iteration=iteration) as file,
            tempfile.TemporaryFile(dir=workspace.folder) as scratch,
        ):
            solved = Solved(problem, load_nominal(filtered), partial(load_blocks, filtered), (filtered, smoothed), file)
            outputs = [output for kind in OUTPUTS for output in kind.all_of(solved)]
            final = draw_up(solved, outputs, scratch, partial(workspace.listener.advance, "error budget"))
            believed = get_record(filtered, "final", FilterState).covariance()
            _store_final(file, problem, final, believed)
            for output in outputs:
                output.write(drafts)
            summary = summarise(workspace, solved, tested, outputs, final, believed)
            drafts[SUMMARY].write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
            file.attrs["outputs"] = json.dumps({name: file_digest(path) for name, path in drafts.items()})
        remove_page(workspace.folder / PAGE)
        remove_validation(workspace.folder)
        (workspace.folder / SUMMARY).unlink(missing_ok=True)
    remove_superseded(workspace, {name: value for name, value in earlier.items() if name not in names})
    return summary


def _store_final(file: Group, problem: Problem, final: Shares, believed: Floats) -> None:
    """The errors of the whole state at the last epoch, which belong to no output."""
    put_text(file, "entries", problem.sources.entries)
    put_text(file, "groups", problem.sources.groups)
    put_text(file, "initial_errors", problem.sources.names)
    put(file, "final/believed", believed, MIXED)
    for part in fields(final):
        put(file, f"final/{part.name}", getattr(final, part.name)[0], MIXED)
