"""Writing a table of numbers as CSV text."""

import csv
import io
from collections.abc import Iterator, Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.kernels import decimals

_CHUNK_ROWS = 2048


def format_table(columns: Mapping[str, Floats], comment: str | None = None, header: bool = True) -> Iterator[str]:
    """CSV text in chunks of whole lines, with 15 significant digits and a blank cell for NaN.

    The keys are full headers, such as "time [s]". `header=False` continues a file: it leaves out the header
    and the comment.
    """
    lengths = {len(values) for values in columns.values()}
    if len(lengths) != 1:
        raise ValueError("a table needs columns of one length")
    if header:
        top = io.StringIO()
        top.writelines(f"# {line}\n" for line in (comment or "").splitlines())
        csv.writer(top, lineterminator="\n").writerow(columns)
        yield top.getvalue()
    for start in range(0, lengths.pop(), _CHUNK_ROWS):
        block = np.column_stack([values[start : start + _CHUNK_ROWS] for values in columns.values()])
        yield decimals.format_rows(np.ascontiguousarray(block, np.float64))
