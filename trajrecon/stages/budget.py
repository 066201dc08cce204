"""The error budget, and from it the files that users read."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from trajrecon.analysis.batch_budget import BatchBudget
from trajrecon.analysis.budget import Budget, Shares
from trajrecon.analysis.summary import Ends, summarise
from trajrecon.analysis.views import vehicle_view
from trajrecon.core.build import software
from trajrecon.estimation.square_root import Belief
from trajrecon.formats import stage_file
from trajrecon.formats.files import file_digest, replacing
from trajrecon.formats.stage_file import MIXED, Group, get_record, put, put_text, reserve
from trajrecon.problem.epochs import nearest, output_times
from trajrecon.problem.problem import Problem
from trajrecon.stages.outputs import EPOCHS_AT_ONCE, add_events, write_budget, write_trajectory
from trajrecon.stages.page_file import PAGE, remove_page
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.stored import blocks_backwards, blocks_forwards, load_nominal, load_residuals
from trajrecon.stages.workspace import Workspace
from trajrecon.world.motion import ATTITUDE

if TYPE_CHECKING:
    from trajrecon.stages.rendezvous import Rendezvous

_TABLES = ("trajectory", "filtered", "budget")
_UNITS = {
    "covariance": "products of m, m/s and rad",
    "bias": "m, m/s, rad",
    "variance": "m^2, m^2/s^2, rad^2",
    "sensitivity": "m, m/s, rad, per SI unit",
}


def output_names(workspace: Workspace) -> list[str]:
    """The summary is last, so that it never describes trajectories that are not yet there."""
    names = [f"{kind}_{vehicle}.csv" for vehicle in workspace.mission.settings.vehicles for kind in _TABLES]
    if len(workspace.mission.settings.vehicles) > 1:
        from trajrecon.stages.rendezvous import table_names

        names += table_names(workspace.mission)
    if workspace.mission.settings.output.parameters:
        from trajrecon.stages.parameter_tables import parameter_table_names

        names += parameter_table_names(workspace.mission)
    return [*names, SUMMARY]


def _rendezvous(problem: Problem, file: Group, filtered: Group, smoothed: Group) -> "Rendezvous | None":
    if len(problem.layout.whole) == 1:
        return None
    from trajrecon.stages.rendezvous import Rendezvous

    return Rendezvous(problem, file, filtered, smoothed)


def error_budget(workspace: Workspace) -> dict[str, Any]:
    problem, mission = workspace.problem, workspace.mission
    names, earlier = output_names(workspace), _outputs(stage_file.header(workspace.path("budget")))
    workspace.protect_inputs(workspace.folder / name for name in names)
    with (
        workspace.read("filter") as filtered,
        workspace.read("smooth", iteration := int(filtered.attrs["iteration"])) as smoothed,
        workspace.read("converge", iteration) as tested,
        replacing(*(workspace.folder / name for name in names)) as drafts,
    ):
        draft, static = dict(zip(names, drafts, strict=True)), smoothed["static"][:]
        with workspace.write("budget", iteration=iteration) as file:
            rendezvous = _rendezvous(problem, file, filtered, smoothed)
            ends = _draw_up(workspace, file, filtered, smoothed, rendezvous)
            for vehicle in mission.settings.vehicles:
                own = file[f"vehicles/{vehicle}"]
                write_trajectory(
                    draft[f"trajectory_{vehicle}.csv"], problem, vehicle, smoothed, static, own["smoothed"]
                )
                write_trajectory(draft[f"filtered_{vehicle}.csv"], problem, vehicle, filtered, static, own["filtered"])
                write_budget(draft[f"budget_{vehicle}.csv"], problem, vehicle, own["smoothed"])
            if mission.settings.output.parameters:
                from trajrecon.stages.parameter_tables import write_parameter_tables

                write_parameter_tables(problem, filtered, smoothed, draft)
            summary: dict[str, Any] = {
                "format": 1,
                "name": mission.name,
                "synthetic": mission.settings.synthetic,
                "planned": problem.data.is_planned,
                "epoch": mission.settings.epoch,
                "converged": bool(tested.attrs["converged"]),
                "iterations": iteration,
                "convergence": tested.attrs["reason"],
                **summarise(problem, ends, load_residuals(smoothed)),
                "provenance": {"software": software(), "data_sha256": workspace.file_digests},
            }
            add_events(summary, problem, smoothed, file, ends)
            if rendezvous:
                rendezvous.write(draft)
                summary |= rendezvous.summarise(summary["notes"])
            draft[SUMMARY].write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
            file.attrs["outputs"] = json.dumps({name: file_digest(path) for name, path in draft.items()})
        remove_page(workspace.folder / PAGE)
        (workspace.folder / SUMMARY).unlink(missing_ok=True)
    _remove_superseded(workspace, {name: value for name, value in earlier.items() if name not in names})
    return summary


def _draw_up(
    workspace: Workspace, file: Group, filtered: Group, smoothed: Group, rendezvous: "Rendezvous | None"
) -> Ends:
    """Fill budget.h5."""
    problem, layout, static = workspace.problem, workspace.problem.layout, smoothed["static"][:]
    entries, nominal, views, datasets = problem.sources.entries, load_nominal(filtered), {}, {}
    put_text(file, "entries", entries)
    put_text(file, "groups", problem.sources.groups)
    put_text(file, "initial_errors", problem.sources.names)
    shapes = {"covariance": (9, 9), "bias": (9,), "variance": (len(entries), 9), "sensitivity": (9, layout.size)}
    for vehicle in layout.whole:
        time = output_times(problem.course, vehicle)
        put(file, f"vehicles/{vehicle}/time", time, "s")
        # The view has one more row than the tables: the vehicle's last time, which may not be an output time.
        epochs = nearest(problem.epochs, np.append(time, problem.course.span(vehicle)[1]))
        views[vehicle] = vehicle_view(problem, vehicle, epochs, smoothed["state"], static)
        for kind in ("filtered", "smoothed"):
            for name, shape in shapes.items():
                datasets[vehicle, kind, name] = reserve(
                    file, f"vehicles/{vehicle}/{kind}/{name}", (len(time), *shape), _UNITS[name]
                )

    last: dict[str, Shares] = {}
    with tempfile.TemporaryFile(dir=workspace.folder) as scratch:
        every_view = views | (rendezvous.views if rendezvous else {})
        given = problem, every_view, layout.prior_about(nominal.states[0], nominal.static)[1], scratch
        budget: Budget = (batch := BatchBudget(*given))
        if not batch.gather(blocks_forwards(filtered)):
            budget = Budget(*given)
            budget.look_back(blocks_backwards(filtered))
        for vehicle, rows, *both in budget.look_ahead():
            if rendezvous and vehicle not in views:
                rendezvous.take(vehicle, rows, *both)
                continue
            kept = slice(rows.start, min(rows.stop, len(views[vehicle].epochs) - 1))
            for kind, shares in zip(("filtered", "smoothed"), both, strict=True):
                for name in shapes:
                    datasets[vehicle, kind, name][kept] = getattr(shares, name)[: kept.stop - kept.start]
            last[vehicle] = both[1]
            workspace.listener.advance("error budget", rows.stop / len(views[vehicle].epochs))

    final, believed = budget.final(), get_record(filtered, "final", Belief).covariance()
    put(file, "final/believed", believed, MIXED)
    for name in shapes:
        put(file, f"final/{name}", getattr(final, name)[0], MIXED)
    believed_variance = {}
    for vehicle, view in views.items():
        partials, outside = view.partials(view.epochs[-1:])
        readout = sum(outside.values(), np.zeros((1, 9, 9)))[0, :6, :6]
        local = partials[0] @ smoothed["covariance"][view.epochs[-1]] @ partials[0].T
        believed_variance[vehicle] = np.diag(local[:6, :6] + readout)
        put(file, f"vehicles/{vehicle}/final_partials", np.pad(partials[0, :6], ((0, 0), (0, len(static)))), MIXED)
        put(file, f"vehicles/{vehicle}/final_readout", readout, "products of m and m/s")
    return Ends(
        first_state=smoothed["refit/first_state"][:] if "refit" in smoothed else smoothed["state"][0],
        fitted_static=smoothed["refit/static"][:] if "refit" in smoothed else static,
        last_state=smoothed["state"][-1],
        static=static,
        covariance=believed if problem.knows_its_error else final.covariance[0],
        believed=believed,
        final=final,
        vehicles=last,
        believed_variance=believed_variance,
        discrepancy=smoothed["discrepancy"][:] if "discrepancy" in smoothed else None,
        largest_attitude_sigma=_largest_attitude_sigmas(problem, smoothed),
    )


def _largest_attitude_sigmas(problem: Problem, smoothed: Group) -> dict[str, float]:
    some = smoothed["covariance"][:: len(problem.epochs) // EPOCHS_AT_ONCE + 1]
    variances = np.diagonal(some, axis1=1, axis2=2)
    return {
        v: float(variances[:, own][:, ATTITUDE].sum(axis=1).max()) ** 0.5 for v, own in problem.layout.deviation.items()
    }


def _outputs(header: dict[str, Any]) -> dict[str, str]:
    outputs: dict[str, str] = json.loads(header.get("outputs", "{}"))
    return outputs


def _is_unchanged(path: Path, expected: str) -> bool:
    return path.is_file() and file_digest(path) == expected


def _remove_superseded(workspace: Workspace, outputs: dict[str, str]) -> None:
    """The files of a vehicle that the mission no longer has would pass for current. Edited ones are left."""
    inputs = {path.resolve() for path in workspace.mission.input_files()}
    for name, expected in outputs.items():
        path = workspace.folder / Path(name).name
        if path.resolve() not in inputs and _is_unchanged(path, expected):
            path.unlink()


def stored_summary(workspace: Workspace, iteration: int) -> dict[str, Any] | None:
    """The summary in the folder, if it and the files beside it are those of this iteration, untouched."""
    header = workspace.current("budget", same_software=True)
    if header.get("iteration") != iteration:
        return None
    if not all(_is_unchanged(workspace.folder / name, expected) for name, expected in _outputs(header).items()):
        return None
    summary: dict[str, Any] = json.loads((workspace.folder / SUMMARY).read_text(encoding="utf-8"))
    return summary
