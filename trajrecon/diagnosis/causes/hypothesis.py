"""What the test asks of a candidate cause."""

import json
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case


@dataclass(frozen=True, eq=False)
class Hypothesis(ABC):
    """One fault of one sensor, as the change that would mend it."""

    sensor: str

    @abstractmethod
    def mended(self, case: Case) -> Case: ...

    @abstractmethod
    def finding(self, case: Case) -> Finding | None:
        """The cause and its fix. None for a rival that is never named by itself."""

    def claim(self, case: Case) -> str:
        """The cause in a few words, for when it is a rival."""
        finding = self.finding(case)
        assert finding is not None
        return f"{self.sensor}, if {finding.message}"

    def is_like(self, other: "Hypothesis") -> bool:
        """Whether its own finding already says all that the other's would."""
        return self is other


@dataclass(frozen=True, eq=False)
class Sized(Hypothesis):
    """A fault whose size is fitted, as that of one of the sensor's errors."""

    error: str
    size: Floats
    """By component of the error."""
    reach: float
    """How far out the first guess of the size may be."""
    sigma: Floats = field(default_factory=lambda: np.zeros(1))
    """Of the size, once that is fitted."""

    def departure(self, case: Case) -> Floats:
        """From what the mission states."""
        return self.size

    def is_plausible(self, case: Case) -> bool:
        return True


def rounded(sigma: float) -> float:
    return float(f"{sigma:.1g}")


def setting(key: str, value: Any) -> str:
    """A key of the sensor and its value, as `--set` and a mission take them."""
    text = json.dumps(value, ensure_ascii=False)
    # Quotes are kept only where YAML needs them.
    return "`{}: {}`".format(key, re.sub(r'"((?:[A-Za-z]|-?[\d.]+ |-(?=[a-z]))[\w ./^+-]*(?<! ))"', r"\1", text))


def written_columns(case: Case, sensor: str) -> dict[str, Any]:
    """The sensor's `data.columns`, as the mission has them, each as a mapping."""
    columns = case.mission.document.data["sensors"][sensor]["data"].get("columns", {})
    return {name: own if isinstance(own, dict) else {"from": own} for name, own in columns.items()}


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def column_setting(case: Case, sensor: str, block: Key, column: str, key: str, value: str) -> str:
    """One key of a column. One that the mission gives by its bare header has no keys yet, and is written whole."""
    written = reduce(getitem, block, case.mission.document.data["sensors"][sensor]).get("columns", {}).get(column, {})
    if isinstance(written, dict):
        return setting(f"{dotted(block)}.columns.{column}.{key}", value)
    return setting(f"{dotted(block)}.columns.{column}", {"from": written, key: value})
