"""What the test asks of a candidate cause."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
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


def blocks(case: Case, sensor: str) -> Iterator[tuple[Key, DataSource, dict[str, Any]]]:
    """Each block of the sensor's `data`: its key, its settings, and its `columns` as the mission writes them."""
    written = case.mission.document.data["sensors"][sensor]["data"]
    sources: Any = case.mission.settings.sensors[sensor].data
    if isinstance(written, list):
        yield from ((("data", index), sources[index], own.get("columns", {})) for index, own in enumerate(written))
    else:
        yield ("data",), sources, written.get("columns", {})


def dotted(*key: str | int) -> str:
    return ".".join(map(str, key))
