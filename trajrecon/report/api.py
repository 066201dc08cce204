"""report.html, for a run or a plan."""

from collections.abc import Sequence
from pathlib import Path

from trajrecon.core.build import software
from trajrecon.formats.store import stage_file
from trajrecon.formats.store.files import digest
from trajrecon.report import (
    air,
    budget,
    flight,
    measurements,
    noise,
    parameters,
    provenance,
    raw_data,
    rendezvous,
    verdict,
)
from trajrecon.report.ensemble import ENSEMBLE, write_ensemble_report
from trajrecon.report.page import Page
from trajrecon.report.results import Results, open_results
from trajrecon.stages.page_file import ENSEMBLE_PAGE, PAGE, stamp_of
from trajrecon.stages.validation_file import stored_validation
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace

_SECTIONS = {
    "Verdict": verdict.verdict,
    "Trajectory": flight.trajectories,
    "Atmosphere": air.atmosphere,
    "Aerodynamics": air.aerodynamics,
    "Relative motion": rendezvous.relative_motion,
    "Residuals": measurements.residuals,
    "Noise": noise.noise,
    "Parameters": parameters.parameters,
    "Error budget": budget.budget,
    "Coverage": measurements.coverage,
    "Raw data": raw_data.raw_data,
    "Iterations": provenance.iterations,
    "Provenance": provenance.provenance,
}

_PLAN_SECTIONS = {
    title: own for title, own in _SECTIONS.items() if title not in ("Residuals", "Raw data", "Iterations")
}


def write_report(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = ()) -> Path:
    """Write report.html from the stored results of a run or a plan. Returns its path."""
    with open_workspace(mission, out, overrides, command=None) as workspace:
        return report_stored(workspace)


def report_stored(workspace: Workspace) -> Path:
    """A folder with an ensemble and no run gets the ensemble's page."""
    if (workspace.folder / ENSEMBLE).exists() and not workspace.path("budget").exists():
        workspace.protect_inputs([workspace.folder / ENSEMBLE_PAGE])
        workspace.hold()
        path = write_ensemble_report(workspace.folder)
        workspace.listener.say(f"report: wrote {path}")
        return path
    return write_page(workspace, force=True)


def write_page(workspace: Workspace, force: bool = False) -> Path:
    path, overrides = workspace.folder / PAGE, provenance.overrides(workspace.mission)
    stamp = digest(stage_file.header(workspace.path("budget")), overrides, software(), stored_validation(workspace))
    if not force and stamp_of(path) == stamp:
        workspace.listener.say("report: up to date")
        return path
    workspace.protect_inputs([path])
    with open_results(workspace) as results:
        workspace.hold()
        _page(results).write(path, stamp)
    workspace.listener.say(f"report: wrote {path}")
    return path


def _page(results: Results) -> Page:
    page = Page(results.summary["name"], *verdict.heading(results))
    sections = _PLAN_SECTIONS if results.is_planned else _SECTIONS
    if "Raw data" in sections:
        page.extras["edits"] = raw_data.stated_edits(results.mission)
    for title, parts in sections.items():
        page.section(title, parts(results, page))
    return page
