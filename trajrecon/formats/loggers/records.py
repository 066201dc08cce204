"""Binary logs that are a run of records, each of a kind that fixes its length."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from trajrecon.formats.arrays.series import Arrays


def gather(content: bytes, starts: Sequence[int], layout: np.dtype[Any]) -> NDArray[Any]:
    """The records that begin at these bytes."""
    windows = sliding_window_view(np.frombuffer(content, np.uint8), layout.itemsize)
    return windows[np.asarray(starts, np.int64)].view(layout)[:, 0]


def report_lost(arrays: Arrays, lost: Sequence[tuple[int, int]], size: int) -> None:
    """`lost` holds the first byte and the end of each stretch that is no whole record."""
    if within := [(first, stop) for first, stop in lost if stop < size]:
        count = sum(stop - first for first, stop in within)
        places = f"{len(within):,} place{'s' * (len(within) > 1)}"
        arrays.report(
            "file_damaged", f"{count:,} damaged bytes are skipped in {places}, first at byte {within[0][0]:,}"
        )
    if len(lost) > len(within):
        arrays.report("file_damaged", f"it ends in a torn record. The last {size - lost[-1][0]:,} bytes are not read")
