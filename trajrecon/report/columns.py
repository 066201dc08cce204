"""Reading back a table that we wrote, in the units of its headers, and in bounded memory."""

import csv
import re
from itertools import islice
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.report.thinning import extremes

_CELLS_AT_ONCE = 200_000
_WHOLE_BYTES = 8_000_000
_RUNS = 2000
_BLANK = re.compile(r"(?<=,)(?=,|$)", re.MULTILINE)


@bundle
class Columns:
    """The columns of one output table, with their units, as read for plotting."""

    values: dict[str, Floats]
    units: dict[str, str]
    rows: int
    """In the file. Of a large one, only rows that hold some column's peak are kept."""

    @property
    def time(self) -> Floats:
        return self.values["time"]


def read_columns(path: Path) -> Columns:
    parts, rows, size = [], 0, path.stat().st_size
    with path.open(encoding="utf-8") as file:
        headers = next(row for row in csv.reader(file) if row and not row[0].startswith("#"))
        while lines := list(islice(file, _CELLS_AT_ONCE // len(headers) + 1)):
            text = "".join(lines)
            if ",," in text or ",\n" in text:
                lines = _BLANK.sub("nan", text).splitlines()
            part = np.loadtxt(lines, delimiter=",", ndmin=2)
            rows += len(part)
            if size > _WHOLE_BYTES and (length := size * len(lines) // len(text) // _RUNS) > 2:
                keep = np.zeros(len(part), bool)
                for column in part.T:
                    keep[extremes(column, min(length, len(part)))] = True
                part = part[keep]
            parts.append(part)
    whole = np.concatenate([np.zeros((0, len(headers))), *parts])
    named = [header.removesuffix("]").rpartition(" [")[::2] if " [" in header else (header, "") for header in headers]
    return Columns(dict(zip((name for name, _ in named), whole.T, strict=True)), dict(named), rows)
