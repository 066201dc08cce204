"""The stages as Python functions. docs/commands.md describes them for users.

Each takes the mission file, the output folder (by default out/<mission file's stem> beside the mission), and
overrides of the form "dotted.key=value". Bad input raises InputError, and leaves earlier results whole.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trajrecon.stages import budget
from trajrecon.stages import converge as converge_stage
from trajrecon.stages import preprocess as preprocess_stage
from trajrecon.stages import run as run_stage
from trajrecon.stages import smooth as smooth_stage
from trajrecon.stages.filter import filter_pass
from trajrecon.stages.workspace import PathLike, open_workspace


def run(
    mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), force: bool = False
) -> dict[str, Any]:
    """Run every stage that is not up to date, or with `force` all. Returns the contents of summary.json."""
    with open_workspace(mission, out, overrides) as workspace:
        return run_stage.run(workspace, force)


def preprocess(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = ()) -> Path:
    """Read, check and condition the data. Returns the path of preprocess.h5."""
    with open_workspace(mission, out, overrides) as workspace:
        preprocess_stage.preprocess(workspace)
        return workspace.path("preprocess")


def filter(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = ()) -> Path:
    """Make one forward pass about the current nominal. Returns the path of filter.h5."""
    with open_workspace(mission, out, overrides) as workspace:
        filter_pass(workspace)
        return workspace.path("filter")


def smooth(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = ()) -> Path:
    """Make one backward pass. Returns the path of smooth.h5."""
    with open_workspace(mission, out, overrides) as workspace:
        smooth_stage.smooth(workspace)
        return workspace.path("smooth")


def converge(
    mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), once: bool = False
) -> bool:
    """Iterate until converged, or with `once` only test and reset. Returns whether it has converged."""
    with open_workspace(mission, out, overrides) as workspace:
        return converge_stage.converge(workspace, once)


def error_budget(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """Write the budget, the trajectories and the summary. Returns the contents of summary.json."""
    with open_workspace(mission, out, overrides) as workspace:
        return budget.error_budget(workspace)
