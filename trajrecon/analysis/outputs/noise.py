"""The noise that was estimated: noise.yaml, and its part of the summary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import yaml

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.outputs.base import Output, Solved
from trajrecon.mission.mission import Mission

NOISE = "noise.yaml"
_HEAD = """\
# The noise that trajrecon estimated from the data. To use it as stated noise, copy this file beside
# the mission, add `include: [noise.yaml]`, and set `estimator.noise` to `stated`.
"""


class NoiseOutput(Output):
    """A plan estimates nothing, so its file states nothing new."""

    place, view = "noise", None

    def __init__(self, solved: Solved) -> None:
        self._problem = solved.problem

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        return [NOISE] * mission.estimates_noise

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        return [cls(solved)] if cls.tables(solved.problem.mission) else []

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        """It has no view, so it is given none."""

    def write(self, drafts: Mapping[str, Path]) -> None:
        block = {"noise": dict(self._problem.mission.noise)}
        drafts[NOISE].write_text(_HEAD + yaml.safe_dump(block, sort_keys=False, width=120), encoding="utf-8")

    def describe(self, summary: dict[str, Any]) -> None:
        summary["noise"] = self._problem.data.noise.get("figures", {})
