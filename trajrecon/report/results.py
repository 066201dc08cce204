"""The stored results that a page shows, checked to belong together and to the mission as it is now."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trajrecon.core.errors import InputError
from trajrecon.formats.store.files import file_digest
from trajrecon.formats.store.stage_file import Group
from trajrecon.mission.loading import with_noise
from trajrecon.mission.mission import Mission
from trajrecon.stages.outputs import listed_outputs
from trajrecon.stages.receipt import SUMMARY
from trajrecon.stages.stored import as_solved, load_noise
from trajrecon.stages.validation_file import stored_validation
from trajrecon.stages.workspace import Workspace


@dataclass(frozen=True)
class Results:
    """All that a finished run has left for the report: its summary, its output files and its stage files."""

    mission: Mission
    folder: Path
    summary: dict[str, Any]
    outputs: dict[str, str]
    """The SHA-256 of each output file, by name."""
    preprocessed: Group
    smoothed: Group
    tested: Group
    budget: Group
    validation: dict[str, Any] | None
    """What `validate` found of these results, if it has tested them."""

    @property
    def is_planned(self) -> bool:
        return bool(self.summary["planned"])


@contextmanager
def open_results(workspace: Workspace) -> Iterator[Results]:
    with (
        workspace.read("budget") as budget,
        workspace.read("smooth", iteration := int(budget.attrs["iteration"])) as smoothed,
        workspace.read("converge", iteration) as tested,
        workspace.read("preprocess") as preprocessed,
    ):
        outputs = listed_outputs(budget.attrs)
        for name, expected in outputs.items():
            if not (path := workspace.folder / name).is_file() or file_digest(path) != expected:
                raise InputError(f"{path} is missing or was changed. `trajrecon {workspace.command}` writes it again")
        summary = json.loads((workspace.folder / SUMMARY).read_text(encoding="utf-8"))
        noise, stages = load_noise(preprocessed), (preprocessed, smoothed, tested, budget)
        mission = as_solved(preprocessed, workspace.mission)
        mission = with_noise(mission, noise["block"]) if noise else mission
        yield Results(mission, workspace.folder, summary, outputs, *stages, stored_validation(workspace))
