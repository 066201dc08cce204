"""Read, check and condition the data."""

from collections.abc import Callable

from trajrecon.analysis.summary import data_warnings
from trajrecon.diagnosis.plausibility import doubts
from trajrecon.formats.store.stage_file import put_text
from trajrecon.ingest.data import Data, read_data
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.solver.convergence import Tolerances
from trajrecon.stages.stored import save_data
from trajrecon.stages.workspace import Workspace
from trajrecon.start.heading_search import find_headings


def preprocess(workspace: Workspace, source: Callable[[Mission], Data] = read_data) -> list[str]:
    """Returns warnings about the data."""
    digests = workspace.file_digests
    problem = Problem(workspace.mission, find_headings(workspace.mission, source(workspace.mission)))
    Tolerances(problem)
    # A blunder goes first, since other warnings, as of a heading that was not found, may only follow from it.
    problem.data.notes[:0] = problem.warnings[:0] = doubts(problem)
    with workspace.write("preprocess") as file:
        save_data(file, problem)
        put_text(file, "sources", [f"{name} sha256:{value}" for name, value in digests.items()])
    rows = {name: len(record.signal) for name, record in problem.data.records.items()}
    rows |= {name: len(observations.time) for name, observations in problem.data.observations.items()}
    workspace.listener.say("preprocess: " + ", ".join(f"{name} {count:,} rows" for name, count in rows.items()))
    return data_warnings(problem)
