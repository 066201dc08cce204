"""Carrying the air across the holes in an IMU's record, so that pressure can still be summed below them."""

from collections.abc import Iterator

import numpy as np

from trajrecon.analysis.drag.rows import LOAD, DragRows
from trajrecon.conditioning.sampling import outstanding
from trajrecon.core.clock import Clock
from trajrecon.dynamics.record import Record

_SHORTEST = 1.0  # s: a reading's own window spans a shorter hole


def _holes(record: Record) -> Iterator[tuple[float, float, float]]:
    """Where it has no rows or no attitude, or clips: the start, the end, and the sigma of the mean force between."""
    spans, (start, end, channel, density) = [record.clipped[record.clipped[:, 2] >= 3, :2]], record.gaps.T
    for time in (time for time in (record.time, record.gimbals[:, 0]) if len(time) > 2):
        spans.append(np.column_stack([time[:-1], time[1:]])[outstanding(np.diff(time))])
    for first, last in (span for span in np.vstack(spans).tolist() if span[1] - span[0] > _SHORTEST):
        over = (channel >= 3) & (start < last) & (end > first)
        yield first, last, float(density[over].max(initial=0) / (last - first)) ** 0.5


def bridge_holes(rows: DragRows, record: Record, clock: Clock) -> None:
    """In place. Density changes by a steady factor across a hole, with the noise that the trajectory has there."""
    tags = clock.tag(rows.time)
    for start, end, sigma in _holes(record):
        first, stop = np.searchsorted(tags, start, "right"), np.searchsorted(tags, end)
        rows.is_measured[first:stop] = False
        if not 0 < first < stop < len(tags):
            continue
        own, edges = slice(first, stop), [first - 1, stop]
        part = (tags[own] - tags[first - 1]) / np.ptp(tags[edges])
        weights = np.column_stack([1 - part, part])
        if (rows.load[edges] > 0).all():
            weights *= np.exp(weights @ np.log(rows.load[edges]))[:, None] / rows.load[edges]
        for array in (rows.load, rows.bias, rows.by_state[:, LOAD], rows.by_stated_wind[:, LOAD]):
            array[own] = weights @ array[edges]
        rows.noise[own], rows.memory[own] = sigma * rows.load_per_drag[own], end - start
