"""Which of a rocket's fixes and pressures cannot be trusted."""

import numpy as np

from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats
from trajrecon.drafting.flights.motion import places_of
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.rockets.heights import heights_of, readings_of, running_median
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.world.ellipsoid import WGS84

_CATCHING_UP = 10.0  # s after burnout, which a receiver's own filter needs
_SETTLING = 5.0  # s after apogee, for a receiver whose fixes no height can vouch for
_RECOVERY = 90.0  # s after apogee: a break that comes later has nothing to do with the boost
_FROZEN = 5.0  # s
_JUMP = 40.0  # m/s: no gust changes the velocity by this much
_HEIGHT_RATE = 15.0, 0.15  # m/s, and a share: by how much a receiver's climb may differ from the barometer's
_HEIGHT = 100.0, 0.15  # m, and a share: the same for the height above the pad
_SPIKE_SIGMAS, _LEAST_SPIKE, _SPIKE_TAIL = 8.0, 20.0, 0.5  # -, m, s


def located(fixes: Stream) -> tuple[Floats, Floats]:
    """Times, and latitude, longitude and height (k, 3). The height may be NaN."""
    place = places_of(fixes)
    rows = np.isfinite(place[:, :2]).all(axis=1)
    return fixes.time[rows], place[rows]


def first_trusted(fixes: Stream, sketch: Sketch) -> float:
    """The time from which a receiver has recovered from the boost, in which it may claim lock and be far out.

    That is after the last early break in its track: a jump, a freeze, or a climb that the barometer does not share.
    """
    time, place = located(fixes)
    has_heights = np.isfinite(place[:, 2]).any()
    earliest = max(sketch.slowed if has_heights else sketch.apogee + _SETTLING, sketch.burnout + _CATCHING_UP)
    # About one fix a second, so that a step is long enough to give a speed.
    rows = np.unique(np.searchsorted(time, np.arange(earliest - 2, time[-1], 1.0)))
    if len(rows) < 5:
        return earliest
    time, place = time[rows], place[rows]
    is_broken = _jumps(time, place) | _freezes(time, place)
    if has_heights and sketch.heights:
        is_broken |= _strays(time - fixes.latency, place[:, 2], sketch)
    latest = min(sketch.apogee + _RECOVERY, (sketch.landing or time[-1]) - _SETTLING)
    return float(time[1:][is_broken & (time[1:] < latest)].max(initial=earliest))


def _jumps(time: Floats, place: Floats) -> Flags:
    """For each step. A lone wild fix is no jump, and is left to the estimator's editing."""
    level = WGS84.fixed_from_geodetic(np.nan_to_num(place) * [1, 1, 0])
    velocity = np.diff([running_median(own, 3) for own in level.T]) / np.diff(time)
    return np.asarray(np.linalg.norm(velocity - [running_median(own, 11) for own in velocity], axis=0) > _JUMP)


def _freezes(time: Floats, place: Floats) -> Flags:
    """For each step. The one that ends a freeze is part of it."""
    is_frozen = np.zeros(len(time) - 1, bool)
    for first, stop in zip(*runs(np.abs(np.diff(place[:, :2], axis=0)).sum(axis=1) == 0), strict=True):
        is_frozen[first : stop + 1] = time[stop] - time[first] > _FROZEN
    return is_frozen


def _strays(time: Floats, height: Floats, sketch: Sketch) -> Flags:
    """For each step."""
    assert sketch.heights
    expected = sketch.heights.at(time) - sketch.heights.at(sketch.ignition)
    apart, climbed = running_median(height - expected, 3), np.abs(np.diff(expected))
    is_unlike = np.abs(np.diff(apart)) > _HEIGHT_RATE[0] * np.diff(time) + _HEIGHT_RATE[1] * climbed
    is_unlike &= time[1:] < sketch.apogee  # after that, tumbling shakes the pressure
    is_far = np.abs(apart - np.nanmedian(apart[-5:])) > _HEIGHT[0] + _HEIGHT[1] * np.abs(expected - expected[-1])
    return np.asarray(is_unlike | is_far[:-1])


def pressure_spikes(baro: Stream, since: float, until: float) -> list[tuple[float, float]]:
    """The spans in which the pressure leaps from its running median, as when an ejection charge fires."""
    (time, height), smooth = readings_of(baro), heights_of(baro)
    rows = (time >= since) & (time <= until)
    if smooth is None or not rows.any():
        return []
    time, away = time[rows], np.abs(height - smooth.at(time))[rows]
    spans: list[tuple[float, float]] = []
    for wild in time[away > max(_SPIKE_SIGMAS * 1.48 * np.median(away), _LEAST_SPIKE)].tolist():
        start = spans.pop()[0] if spans and wild < spans[-1][1] + 2 * _SPIKE_TAIL else wild - _SPIKE_TAIL / 2
        spans.append((start, wild + _SPIKE_TAIL))
    return spans
