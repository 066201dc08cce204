"""A rocket's rough height against time, and what that shows: the apogee, the stages of the descent, and the landing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.drafting.flights.motion import altitudes_of, new_fixes, places_of
from trajrecon.drafting.logs.stream import Stream

STEP = 0.1  # s
_SPIKE = 1.5  # s: an ejection charge disturbs the pressure for less than this
_NEAR_APOGEE = 5.0  # s before it, in which drag is negligible
_STAGE_RATIO, _SHORTEST_STAGE = 1.6, 5.0  # of two rates of descent; s
_LEAST_SLOWING = 5.0  # m/s: more than the air itself rises or sinks
_STILL, _STAYS = 4.0, 60.0  # m, s: a rocket that falls no further for this long is on the ground
_AROUND_LANDING, _SHORTEST_REST = 10.0, 0.5  # s


def running_median(values: Floats, count: float) -> Floats:
    """Over about `count` values. Each end is mirrored, so that a wild last value is outvoted."""
    size = min(int(count) // 2, (len(values) - 1) // 2) * 2 + 1
    return np.asarray(median_filter(values, size, mode="mirror"))


def readings_of(stream: Stream) -> tuple[Floats, Floats]:
    """Times, and a barometer's pressure altitudes or a receiver's heights. Empty if it has neither."""
    if stream.kind == "gnss":
        time, places = new_fixes(stream, places_of(stream))
        return time, places[:, 2]
    height = altitudes_of(stream)
    return stream.time[np.isfinite(height)], height[np.isfinite(height)]


@dataclass(frozen=True)
class Heights:
    """At even steps, without spikes. The datum is that of the first instrument."""

    time: Floats
    height: Floats

    def at(self, time: Floats | float) -> Floats:
        return np.asarray(np.interp(time, self.time, self.height))

    def between(self, start: float, end: float) -> "Heights":
        rows = (self.time >= start) & (self.time <= end)
        return Heights(self.time[rows], self.height[rows])

    @property
    def top(self) -> float:
        """The time of the greatest height."""
        return float(self.time[self.height.argmax()])

    def apogee(self) -> float:
        """In free fall h + g t^2 / 2 is a line, whose slope over g is the time of apogee. That may be after the log."""
        last = self.between(self.top - _NEAR_APOGEE, self.top)
        since = last.time - self.top
        if len(since) < 2:
            return self.top
        ahead = np.polyfit(since, last.height + STANDARD_GRAVITY * since**2 / 2, 1)[0] / STANDARD_GRAVITY
        # A parachute that opens early makes the top come sooner than free fall would.
        return float(self.top + (ahead if self.top > self.time[-1] - _SPIKE else min(ahead, _SPIKE)))

    def rate(self) -> float:
        """Of descent."""
        return float(-np.polyfit(self.time - self.time[0], self.height, 1)[0])


def heights_of(stream: Stream) -> Heights | None:
    time, height = readings_of(stream)
    if len(time) < 3 or time[-1] - time[0] < 3 * STEP:
        return None
    even = np.arange(time[0], time[-1], STEP)
    height = np.interp(even, time, running_median(height, 5))
    return Heights(even, running_median(height, 2 * _SPIKE / STEP))


def joined_heights(streams: Sequence[Stream]) -> Heights | None:
    """The first barometer's, or else a receiver's; carried on by any other instrument that outlasts it."""
    joined = None
    for own in filter(None, (heights_of(each) for kind in ("baro", "gnss") for each in streams if each.kind == kind)):
        if joined is None:
            joined = own
        elif own.time[-1] > joined.time[-1] + 2 * _SPIKE:
            joined = joined.between(-np.inf, max(joined.time[-1] - _SPIKE, joined.time[0]))
            later = np.arange(joined.time[-1], own.time[-1], STEP)
            carried = own.at(later) - own.at(later[0]) + joined.height[-1]
            joined = Heights(np.append(joined.time, later[1:]), np.append(joined.height, carried[1:]))
    return joined


def _best_hinge(heights: Heights, margin: float, is_level_after: bool) -> tuple[float, float]:
    """The time at which two straight lines best join, at least `margin` from each end; and the rate before it."""
    time, best = heights.time - heights.time[0], (np.inf, 0.0, 0.0)
    joints = time[(time >= margin) & (time <= time[-1] - margin)]
    for joint in joints[:: len(joints) // 400 + 1]:
        lines = [np.ones(len(time)), np.maximum(joint - time, 0), np.minimum(joint - time, 0) * (not is_level_after)]
        fit = np.linalg.lstsq(np.transpose(lines), heights.height)[0]
        best = min(best, (np.sum((fit @ lines - heights.height) ** 2), joint + heights.time[0], fit[1]))
    return float(best[1]), float(best[2])


def landing(heights: Heights, apogee: float) -> float | None:
    """Where the height stops falling, if the log shows it at rest for a moment."""
    fall = heights.between(apogee + _SHORTEST_STAGE, np.inf)
    if len(fall.time) < 2 * _SHORTEST_STAGE / STEP:
        return None
    ahead = np.lib.stride_tricks.sliding_window_view(
        np.pad(fall.height, (0, int(_STAYS / STEP)), "edge"), int(_STAYS / STEP)
    )
    stop = fall.time[np.argmax(fall.height - ahead.min(axis=1)[: len(fall.time)] < _STILL)]
    # The median has rounded off the last moments of the log, so that they look level.
    around = fall.between(stop - _AROUND_LANDING, min(stop + _AROUND_LANDING, fall.time[-1]))
    time, rate = _best_hinge(around, STEP, is_level_after=True)
    rest = around.time[-1] - time
    return time if rest > _SPIKE / 2 + _SHORTEST_REST and rest * rate > _STILL else None


def stages(fall: Heights) -> list[tuple[float, float]]:
    """The end and the rate of each stretch of a descent that has one rate, as under a drogue and then a main."""
    inner = fall.between(fall.time[0] + _SHORTEST_STAGE, fall.time[-1] - _SHORTEST_STAGE)
    before = (fall.at(inner.time - _SHORTEST_STAGE) - inner.height) / _SHORTEST_STAGE
    after = (inner.height - fall.at(inner.time + _SHORTEST_STAGE)) / _SHORTEST_STAGE
    slowing = np.where(before > _STAGE_RATIO * after, before - after, 0)
    if slowing.max(initial=0) < _LEAST_SLOWING:
        return [(float(fall.time[-1]), fall.rate())]
    near = inner.time[slowing.argmax()]
    time = _best_hinge(fall.between(near - _SHORTEST_STAGE, near + _SHORTEST_STAGE), _SHORTEST_STAGE / 2, False)[0]
    return [*stages(fall.between(-np.inf, time)), *stages(fall.between(time, np.inf))]
