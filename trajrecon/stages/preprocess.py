"""Read, check and condition the data."""

import json
from collections.abc import Callable

from trajrecon.core.findings import Finding
from trajrecon.core.registry import source_digests
from trajrecon.diagnosis.review import review
from trajrecon.formats.store.stage_file import put_text
from trajrecon.ingest.data import Data
from trajrecon.ingest.reading import read_data
from trajrecon.mission.mission import Mission
from trajrecon.stages.causes import explaining
from trajrecon.stages.stored import save_data, save_orientation
from trajrecon.stages.workspace import Workspace, pose
from trajrecon.start.heading_search import find_headings, searched_headings


def measured_data(mission: Mission) -> Data:
    """What the mission's files hold, with the heading of each vehicle that starts itself."""
    data = read_data(mission)
    with explaining(mission, data):
        return find_headings(mission, data)


def preprocess(workspace: Workspace, source: Callable[[Mission], Data] = measured_data) -> list[Finding]:
    """Returns what was found in the mission and its data."""
    digests = workspace.file_digests
    if searched := searched_headings(workspace.mission):
        workspace.listener.say(f"reading the data, and searching for the heading of {', '.join(searched)}")
    data = source(workspace.mission)
    with explaining(workspace.mission, data):
        if workspace.mission.estimates_noise and not data.is_planned:
            from trajrecon.stages.noise import with_estimated_noise

            data = with_estimated_noise(workspace.mission, data, workspace.listener.say)
        problem = pose(workspace.mission, data)
    workspace.findings = review(problem)
    with workspace.write(
        "preprocess", plug_ins=json.dumps(source_digests(workspace.mission.models() | workspace.mission.readers))
    ) as file:
        save_data(file, problem)
        save_orientation(file, problem)
        put_text(file, "sources", [f"{name} sha256:{value}" for name, value in digests.items()])
    rows = {name: len(record.signal) for name, record in problem.data.records.items()}
    rows |= {name: len(observations.time) for name, observations in problem.data.observations.items()}
    workspace.listener.say("preprocess: " + ", ".join(f"{name} {count:,} rows" for name, count in rows.items()))
    return workspace.findings
