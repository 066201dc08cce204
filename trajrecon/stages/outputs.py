"""The files that users read: which a mission has, and whether those in the folder are current."""

import json
from pathlib import Path
from typing import Any

from trajrecon.analysis.outputs.vehicle import vehicle_tables
from trajrecon.formats.store.files import file_digest
from trajrecon.mission.mission import Mission
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.workspace import Workspace


def output_names(mission: Mission) -> list[str]:
    """The summary is last, so that it never describes trajectories that are not yet there."""
    names = [name for vehicle in mission.settings.vehicles for name in vehicle_tables(vehicle)]
    if len(mission.settings.vehicles) > 1:
        from trajrecon.analysis.outputs.rendezvous import rendezvous_tables

        names += rendezvous_tables(mission)
    if mission.settings.output.parameters:
        from trajrecon.analysis.outputs.parameters import parameter_tables

        names += parameter_tables(mission)
    return [*names, SUMMARY]


def listed_outputs(header: dict[str, Any]) -> dict[str, str]:
    """The digest of each, from the header of budget.h5."""
    outputs: dict[str, str] = json.loads(header.get("outputs", "{}"))
    return outputs


def _is_unchanged(path: Path, expected: str) -> bool:
    return path.is_file() and file_digest(path) == expected


def remove_superseded(workspace: Workspace, outputs: dict[str, str]) -> None:
    """The files of a vehicle that the mission no longer has would pass for current. Edited ones are left."""
    inputs = {path.resolve() for path in workspace.mission.input_files()}
    for name, expected in outputs.items():
        path = workspace.folder / Path(name).name
        if path.resolve() not in inputs and _is_unchanged(path, expected):
            path.unlink()


def stored_summary(workspace: Workspace, iteration: int) -> dict[str, Any] | None:
    """The summary in the folder, if it and the files beside it are those of this iteration, untouched."""
    header = workspace.current("budget")
    if header.get("iteration") != iteration:
        return None
    if not all(_is_unchanged(workspace.folder / name, expected) for name, expected in listed_outputs(header).items()):
        return None
    summary: dict[str, Any] = json.loads((workspace.folder / SUMMARY).read_text(encoding="utf-8"))
    return summary
