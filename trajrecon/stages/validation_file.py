"""The place of validation.json in the output folder, and the stamp that says which results it tested."""

import json
from pathlib import Path
from typing import Any

from trajrecon.formats.store import stage_file
from trajrecon.formats.store.files import digest
from trajrecon.stages.workspace import Workspace

VALIDATION = "validation.json"


def results_stamp(workspace: Workspace) -> str:
    return digest(stage_file.header(workspace.path("budget")))


def _read(path: Path) -> dict[str, Any] | None:
    """None if there is no file of ours."""
    try:
        stored: dict[str, Any] = json.loads(path.read_bytes())
        return stored if stored["format"] == 1 and stored["provenance"]["results"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def stored_validation(workspace: Workspace) -> dict[str, Any] | None:
    """That in the folder, if it is of the results that are there now."""
    stored = _read(workspace.folder / VALIDATION)
    return stored if stored and stored["provenance"]["results"] == results_stamp(workspace) else None


def remove_validation(folder: Path) -> None:
    """One of earlier results would pass for current. A file that we did not write is left."""
    if _read(folder / VALIDATION):
        (folder / VALIDATION).unlink()
