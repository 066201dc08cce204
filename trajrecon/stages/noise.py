"""The part of `preprocess` that estimates noise. The later stages see a mission that states it."""

from collections.abc import Callable, Mapping
from typing import Any

from trajrecon.diagnosis.estimated_noise import noise_findings
from trajrecon.diagnosis.hidden_clocks import hidden_clocks
from trajrecon.ingest.data import Data
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import with_noise
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.solver.noise.account import Account
from trajrecon.solver.noise.fit import estimate_noise, for_likelihood, noise_block
from trajrecon.stages.workspace import pose
from trajrecon.start.heading_search import find_headings


def with_estimated_noise(mission: Mission, stated: Data, say: Callable[[str], None]) -> Data:
    """The data as they are read with the likeliest noise. `stated` are those read with the mission's own."""

    def build(block: Mapping[str, Any]) -> Problem:
        tuned = with_noise(mission, block)
        data = read_data(tuned) if block else stated
        data.headings = stated.headings
        return pose(for_likelihood(tuned), data)

    account = Account(estimate_noise(build, say))
    block = noise_block(account.kept)
    data = read_data(tuned := with_noise(mission, block))
    if all(is_found for _, is_found in stated.headings.values()):
        data.headings = stated.headings
    else:
        find_headings(tuned, data)
    data.findings += [
        *hidden_clocks(account.fit.problem, lambda more: build(block | dict(more))),
        *noise_findings(account),
    ]
    data.noise = {"block": block, "figures": dict(account.figures())}
    return data
