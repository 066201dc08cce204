"""An IMU's record, which may stay on disk and be read a window at a time."""

from copy import copy
from typing import Protocol

import numpy as np

from trajrecon.conditioning.edits import Edit
from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.findings import Finding

SAMPLES_AT_ONCE = 150_000
"""About as many rows of a record as are held in memory together."""
_PADDING = 8  # rows beyond a window, so that nothing computed in it depends on its edges


class RowSource(Protocol):
    """An array, or a dataset in a file."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice, /) -> Floats: ...


@bundle
class Excerpt:
    """Part of a record, in memory."""

    time: Floats
    signal: Floats
    guide: Floats
    nodes: Floats
    """The time for which each row of the signal stands."""
    extra_noise: Floats
    """The spectral density added in each interval and channel for gaps and conditioning. Empty if none is."""

    def at(self, rows: Floats, time: Floats) -> Floats:
        """The signal or the guide at any times: linear between nodes, and held beyond them."""
        before = np.clip(np.searchsorted(self.nodes, time) - 1, 0, len(self.nodes) - 2)
        part = np.clip((time - self.nodes[before]) / (self.nodes[before + 1] - self.nodes[before]), 0, 1)
        return rows[before] + part[..., None] * (rows[before + 1] - rows[before])

    def interval(self, time: Floats) -> Integers:
        return np.clip(np.searchsorted(self.time, time) - 1, 0, len(self.time) - 2)


class Record:
    """Angular rate and specific force in the IMU's axes, without holes. See `conditioning.gaps.Bridged`."""

    def __init__(
        self,
        time: Floats,
        signal: RowSource,
        gaps: Floats,
        gimbals: Floats | None = None,
        guide: RowSource | None = None,
        added: Floats | None = None,
    ) -> None:
        self.time, self.signal, self.gaps = time, signal, gaps
        self.guide = guide
        """The part of the signal that stands clear of its noise; None if it has no noise."""
        self.gimbals = np.zeros((0, 4)) if gimbals is None else gimbals
        """Rows of a time and three angles: a platform's gimbal angles, unwrapped, or a reported rotation vector."""
        self.added = np.zeros((0, 4)) if added is None else added
        """Rows like those of `gaps`, for noise that adds to all other and marks no hole in the data."""
        self.clipped = np.zeros((0, 4))
        """Those rows of `gaps` in which an instrument was beyond its range."""
        self.changed: list[tuple[str, Floats, Floats]] = []
        """What screening added to the file's columns, as in `Screened.changed`."""
        self.edits: list[Edit] = []
        """What was excluded, and what screening found."""
        self.findings: list[Finding] = []
        """What the user should know about how the data were read."""
        self.sampled = len(signal) == len(time)
        """True if the signal is samples at the times; false if it is means between them."""
        some = np.sort(np.diff(time)[:: len(time) // 1000 + 1])
        self.usual_step = float(some[len(some) // 2])
        self._held: tuple[int, int, Excerpt] | None = None

    @property
    def lost(self) -> Floats:
        """For each channel, the sigma of the angle or velocity that it lost beyond its range."""
        start, end, channel, density = self.clipped.T
        return np.sqrt(np.bincount(channel.astype(int), density * (end - start), 6))

    def with_noise(self, added: Floats) -> "Record":
        if not len(added):
            return self
        louder = copy(self)
        louder.added, louder._held = np.vstack([self.added, added]), None
        return louder

    def excerpt(self, earliest: float, latest: float) -> Excerpt:
        """The part that spans these times. The last one read is kept, and serves any that it contains."""
        low, high = np.searchsorted(self.time, [earliest, latest]).tolist()
        low, high = max(low - _PADDING, 0), min(high + _PADDING, len(self.time))
        if self._held is None or low < self._held[0] or high > self._held[1]:
            time, self._held = self.time[low:high], None
            rows = slice(low, high if self.sampled else high - 1)
            signal = np.ascontiguousarray(self.signal[rows])
            guide = signal if self.guide is None else np.ascontiguousarray(self.guide[rows], np.float64)
            nodes = time if self.sampled else (time[:-1] + time[1:]) / 2
            self._held = (low, high, Excerpt(time, signal, guide, nodes, self._extra_noise(time, signal.shape[1])))
        return self._held[2]

    def _extra_noise(self, time: Floats, channels: int) -> Floats:
        gaps, added = (rows[(rows[:, 1] > time[0]) & (rows[:, 0] < time[-1])] for rows in (self.gaps, self.added))
        extra = np.zeros((len(time) - 1 if len(gaps) + len(added) else 0, channels))
        for near, combine in ((gaps, np.maximum), (added, np.add)):
            for (first, last), channel, density in zip(
                np.searchsorted(time, near[:, :2]), near[:, 2], near[:, 3], strict=True
            ):
                # A span that was found before resampling may lie within one step.
                own = extra[max(min(first, last - 1), 0) : last, int(channel)]
                combine(own, density, out=own)
        return extra

    def gap_spans(self, with_clipped: bool = True) -> Floats:
        """(g, 2): the gaps of all channels, merged where they overlap."""
        gaps = self.gaps if with_clipped else self.gaps[~np.isin(self.gaps, self.clipped).all(axis=1)]
        start, end = gaps[np.argsort(gaps[:, 0]), :2].T
        end = np.maximum.accumulate(end)
        begins = start > np.concatenate([[-np.inf], end[:-1]])
        return np.column_stack([start[begins], end[np.roll(begins, -1)]])
