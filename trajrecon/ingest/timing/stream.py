"""Rows that share a clock, in the order of their file."""

from dataclasses import dataclass, field, replace

import numpy as np

from trajrecon.conditioning.edits import Edit
from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import Instrument
from trajrecon.core.table import DataSource, Table


@dataclass
class Stream:
    """Columns that share their time tags: a block of `data`, or one triad of a file that gives each its own rows."""

    key: Key
    """Of its block, from the top of the mission."""
    source: DataSource
    model: Instrument
    table: Table
    """In the order of the file."""
    edits: list[Edit] = field(default_factory=list)

    @property
    def sensor(self) -> str:
        return str(self.key[1])

    @property
    def settles_repeats(self) -> bool:
        return any(step.step == "repeated" for step in self.model.conditioning)

    def report(self, finding: Finding) -> None:
        self.table = replace(self.table, findings=(*self.table.findings, finding))

    def retime(self, table: Table, reason: str) -> None:
        """Take the same rows with other time tags, and record that."""
        moved = table.time != self.table.time
        times = {name: table.time[moved & ~np.isnan(values)] for name, values in table.columns.items()}
        self.edits.append(Edit("reading", "changed", reason, times))
        self.table = table
