"""The files that users read: which a mission has, and whether those in the folder are current."""

import json
from pathlib import Path
from typing import Any

from trajrecon.analysis.outputs.catalogue import OUTPUTS
from trajrecon.formats.store.files import file_digest
from trajrecon.mission.mission import Mission
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.workspace import Workspace


def output_names(mission: Mission) -> list[str]:
    """The summary is last, so that it never describes trajectories that are not yet there."""
    return [*(name for kind in OUTPUTS for name in kind.tables(mission)), SUMMARY]


def listed_outputs(header: dict[str, Any]) -> dict[str, str]:
    """The digest of each, from the header of budget.h5."""
    outputs: dict[str, str] = json.loads(header.get("outputs", "{}"))
    return outputs


def is_unchanged(path: Path, expected: str) -> bool:
    return path.is_file() and file_digest(path) == expected


def remove_superseded(workspace: Workspace, outputs: dict[str, str]) -> None:
    """The files of a vehicle that the mission no longer has would pass for current. Edited ones are left."""
    inputs = {path.resolve() for path in workspace.mission.input_files()}
    for name, expected in outputs.items():
        path = workspace.folder / Path(name).name
        if path.resolve() not in inputs and is_unchanged(path, expected):
            path.unlink()


def stored_summary(workspace: Workspace, iteration: int) -> dict[str, Any] | None:
    """The summary in the folder, if it and the files beside it are those of this iteration, untouched."""
    header = workspace.current("budget")
    if header.get("iteration") != iteration:
        return None
    if not all(is_unchanged(workspace.folder / name, expected) for name, expected in listed_outputs(header).items()):
        return None
    summary: dict[str, Any] = json.loads((workspace.folder / SUMMARY).read_text(encoding="utf-8"))
    return summary
