"""The landing, and the steady stretches of the way down."""

from collections.abc import Iterator

import numpy as np

from trajrecon.analysis.events.launch import FLYING, NEAR_PAD
from trajrecon.analysis.events.track import AT_REST, Track
from trajrecon.core.arrays import Floats

_LEAST_RATE = 2.0  # m/s, of a descent
_STOPPED = 1.5  # m/s, up or down
_APPROACH = (40.0, 10.0)  # m above the ground: the last rate of descent is taken between these
_LEAST_STAY, _SHORTEST = 0.5, 5.0  # s on the ground, and of a steady stretch
_MOST_SAMPLES = 1000
_OTHER_RATE = 1.5
"""Two stretches are told apart if their rates differ by this factor."""
_SETTLED, _UNBALANCED = 0.15, 0.1
"""A stretch starts and ends within the first fraction of its usual rate, and its drag is its weight to the second."""


def find_landing(track: Track, apogee: float, is_rocket: bool) -> float | None:
    """When the rate of descent falls to half, for a vehicle that then stays down until the data end.

    A multirotor that stops descending may only be hovering. So the vehicle must be a rocket, or have fallen fast.
    An impact may stop the logger: a rocket whose data end as it comes down to its pad's height has landed then.
    """
    end, above = track.time[-1], track.height - track.height[-1]
    if not (is_rocket or track.climb.min() < -FLYING) or np.interp(apogee, track.time, above) < _APPROACH[0]:
        return None
    high, low = (
        track.time[np.flatnonzero(above > height).max(initial=0) + step] for step, height in enumerate(_APPROACH)
    )
    if (rate := -track.mean_rate(track.height, high, low)) < _LEAST_RATE:
        return None
    landing = track.fall_through(-track.height, rate / 2, high, end)
    after = track.time > landing
    if end - landing < _LEAST_STAY or abs(np.median(track.climb[after])) > min(_STOPPED, rate / 4):
        return float(end) if is_rocket and track.has_pad and abs(above[0]) < NEAR_PAD else None
    # Without fixes, nothing may have stopped a rocket's estimated drift.
    return landing if np.median(track.speed[after]) < (FLYING if is_rocket else AT_REST) else None


def _pieces(level: Floats, first: int, stop: int, fewest: int) -> Iterator[slice]:
    """Binary segmentation of the logarithm of the rate: split where two means fit best, if they differ enough."""
    own = level[first:stop]
    if len(own) >= 2 * fewest:
        before = np.arange(fewest, len(own) - fewest + 1)
        explained = np.cumsum(own - own.mean())[before - 1] ** 2 / (before * (len(own) - before))
        cut = int(before[explained.argmax()])
        if abs(np.median(own[:cut]) - np.median(own[cut:])) > np.log(_OTHER_RATE):
            yield from _pieces(level, first, first + cut, fewest)
            yield from _pieces(level, first + cut, stop, fewest)
            return
    yield slice(first, stop)


def steady_descents(track: Track, start: float, end: float) -> Iterator[tuple[float, float]]:
    """The spans between these times in which the air bears the vehicle's weight, each at a rate of its own."""
    if end - start < _SHORTEST:
        return
    time = np.linspace(start, end, min(int(end - start), _MOST_SAMPLES) + 1)
    rate = -np.diff(np.interp(time, track.time, track.height)) / np.diff(time)
    level = np.log(np.maximum(rate, _LEAST_RATE / 2))
    for piece in _pieces(level, 0, len(level), max(round(_SHORTEST / (time[1] - time[0])), 1)):
        settled = piece.start + np.flatnonzero(np.abs(level[piece] - np.median(level[piece])) < _SETTLED)
        if len(settled) and (last := float(time[settled[-1] + 1])) - (first := float(time[settled[0]])) >= _SHORTEST:
            is_borne = abs(track.mean_rate(track.lifted, first, last) / track.weight - 1) < _UNBALANCED
            if is_borne and -track.mean_rate(track.height, first, last) > _LEAST_RATE:
                yield first, last
