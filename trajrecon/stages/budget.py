"""The error budget, and from it the files that users read."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.outputs.base import EPOCHS_AT_ONCE, Solved, Subject, draw_up
from trajrecon.analysis.outputs.vehicle import VehicleErrors
from trajrecon.analysis.summary import Ends, summarise
from trajrecon.core.build import software
from trajrecon.estimation.square_root import FilterState
from trajrecon.formats.store import stage_file
from trajrecon.formats.store.files import file_digest, replacing
from trajrecon.formats.store.stage_file import MIXED, Group, get_record, put, put_text
from trajrecon.stages.outputs import listed_outputs, output_names, remove_superseded
from trajrecon.stages.page_file import PAGE, remove_page
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.stored import load_residuals
from trajrecon.stages.workspace import Workspace
from trajrecon.world.motion import ATTITUDE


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
        with workspace.write("budget", iteration=iteration) as file:
            subjects = _subjects(solved := Solved(problem, filtered, smoothed, file))
            ends = _store_ends(solved, draw_up(workspace, solved, subjects))
            summary = _summary(workspace, tested, summarise(problem, ends, load_residuals(smoothed)))
            for subject in subjects:
                subject.write(drafts)
                subject.describe(summary)
            drafts[SUMMARY].write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
            file.attrs["outputs"] = json.dumps({name: file_digest(path) for name, path in drafts.items()})
        remove_page(workspace.folder / PAGE)
        (workspace.folder / SUMMARY).unlink(missing_ok=True)
    remove_superseded(workspace, {name: value for name, value in earlier.items() if name not in names})
    return summary


def _subjects(solved: Solved) -> list[Subject]:
    settings = solved.problem.mission.settings
    subjects: list[Subject] = [VehicleErrors(solved, vehicle) for vehicle in settings.vehicles]
    if len(settings.vehicles) > 1:
        from trajrecon.analysis.outputs.rendezvous import rendezvous_subjects

        subjects += rendezvous_subjects(solved)
    if settings.output.parameters:
        from trajrecon.analysis.outputs.parameters import ParameterErrors

        subjects.append(ParameterErrors(solved))
    return subjects


def _store_ends(solved: Solved, final: Shares) -> Ends:
    """Put in budget.h5 what belongs to no subject."""
    problem, smoothed, file = solved.problem, solved.smoothed, solved.file
    put_text(file, "entries", problem.sources.entries)
    put_text(file, "groups", problem.sources.groups)
    put_text(file, "initial_errors", problem.sources.names)
    put(file, "final/believed", believed := get_record(solved.filtered, "final", FilterState).covariance(), MIXED)
    for field in fields(final):
        put(file, f"final/{field.name}", getattr(final, field.name)[0], MIXED)
    some = np.diagonal(smoothed["covariance"][:: len(problem.epochs) // EPOCHS_AT_ONCE + 1], axis1=1, axis2=2)
    return Ends(
        first_state=smoothed["refit/first_state"][:] if "refit" in smoothed else smoothed["state"][0],
        fitted_static=smoothed["refit/static"][:] if "refit" in smoothed else solved.static,
        last_state=smoothed["state"][-1],
        static=solved.static,
        covariance=believed if problem.knows_its_error else final.covariance[0],
        believed=believed,
        final=final,
        discrepancy=smoothed["discrepancy"][:] if "discrepancy" in smoothed else None,
        largest_attitude_sigma={
            vehicle: float(some[:, own][:, ATTITUDE].sum(axis=1).max()) ** 0.5
            for vehicle, own in problem.layout.deviation.items()
        },
    )


def _summary(workspace: Workspace, tested: Group, solution: dict[str, Any]) -> dict[str, Any]:
    """All but what the subjects add."""
    settings = workspace.mission.settings
    return {
        "format": 1,
        "name": workspace.mission.name,
        "synthetic": settings.synthetic,
        "planned": workspace.problem.data.is_planned,
        "epoch": settings.epoch,
        "converged": bool(tested.attrs["converged"]),
        "iterations": int(tested.attrs["iteration"]),
        "convergence": tested.attrs["reason"],
        **solution,
        "provenance": {"software": software(), "data_sha256": workspace.file_digests},
        **({"relative": {}, "manoeuvres": {}} if len(settings.vehicles) > 1 else {}),
    }
