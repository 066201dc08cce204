"""The record of what was done to a sensor's data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.table import Table

Action = Literal["removed", "doubted", "added", "changed", "weighted"]


@bundle
class Edit:
    """The record of one thing that was done to a sensor's values, and why."""

    step: str
    action: Action
    reason: str
    times: Mapping[str, Floats]
    """For each column or channel, the time tags of the values concerned."""

    @property
    def count(self) -> int:
        return sum(map(len, self.times.values()))

    def describe(self) -> dict[str, Any]:
        """Its entry in summary.json."""
        touched = {name: times for name, times in self.times.items() if len(times)}
        return {
            "step": self.step,
            "action": self.action,
            "reason": self.reason,
            "counts": {name: len(times) for name, times in touched.items()},
            "start": min((float(times.min()) for times in touched.values()), default=None),
            "end": max((float(times.max()) for times in touched.values()), default=None),
        }


@dataclass
class History:
    """One sensor's data before and after, and the edits between, in order."""

    raw: Table
    edits: list[Edit] = field(default_factory=list)
    spliced: list[Table] = field(default_factory=list)
    """The further streams: an IMU's other parts, then each recording that is spliced in."""
    conditioned: Table | None = None
    derivatives: dict[str, Floats] = field(default_factory=dict)
    """For a column, rows of a time and its derivative."""


def in_words(entry: Mapping[str, Any]) -> str:
    """A line for one result of `Edit.describe`."""
    if not (counts := entry["counts"]):
        return f"{entry['step']}: nothing {entry['action']} ({entry['reason']})"
    if len(sizes := set(counts.values())) == 1:
        what = f"{sizes.pop():,} of {'each of ' * (len(counts) > 1)}{', '.join(counts)}"
    else:
        what = ", ".join(f"{count:,} of {name}" for name, count in counts.items())
    span = f"{entry['start']:.12g} to {entry['end']:.12g} s"
    return f"{entry['step']}: {entry['action']} {what}, {span} ({entry['reason']})"
