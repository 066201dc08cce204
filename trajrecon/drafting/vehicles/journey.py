"""Whether a vehicle moves, and the stretch of its logs that can be solved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.drafting.flights.motion import at, means, new_fixes, north_east, places_of, sensed, size, whole_rows
from trajrecon.drafting.logs.stream import Stream
from trajrecon.sensors.barometer import pressure_altitude

_TURNING, _PUSHED = np.radians(3), 0.3  # rad/s, m/s^2: means over a second that no vibration gives
_CLIMBED = 30.0  # m of pressure altitude: more than the weather changes it during a log
_MOVING = 0.5  # m/s: a receiver at rest shows less
_LEAST_TIME = 2.0  # s
_WANDER, _FAR_WANDER = 30.0, 300.0  # m: how far the fixes of a receiver at rest stray, usually and indoors
_WILDEST = 100.0  # m/s^2: what a fix that is far from its neighbours would need
_WAIT = 30.0  # s that are kept before the first movement and after the last
_LONGEST_GAP, _NEEDLESS_GAP = 5.0, 0.5  # s, in an IMU's record: in motion, and before or after it
_BLOW, _SPIN_UP, _SHOCK = 100.0, 8.0, 2.5 * STANDARD_GRAVITY  # m/s^2; rad/s; m/s^2
_INSTANT = 0.05  # s
_CLEAR, _SETTLING = 1.0, 3.0  # s that are left out before an impact, and after it


@bundle
class Track:
    """A receiver's fixes, in metres north, east and down of its usual place. Without heights, down is zero."""

    time: Floats
    position: Floats
    speed: Floats | None
    """Its own, which is far smoother than the positions give."""

    def change(self, over: float, times: Floats) -> Floats:
        """The mean velocity over a time about each of these."""
        ahead, behind = (at(times + side * over / 2, self.time, self.position) for side in (1, -1))
        return (ahead - behind) / over

    def is_moving(self) -> Flags:
        """For each fix. Without velocities, it must move by more than the scatter of the fixes could."""
        if self.speed is not None:
            return np.asarray(means(self.time, 1.0, self.time, self.speed[:, None])[:, 0] > _MOVING)
        scatter = np.median(size(np.diff(self.position, 2, axis=0))) / np.sqrt(6)
        return np.asarray(size(self.change(4.0, self.time)) > _MOVING + scatter)

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(np.diff(np.quantile(self.position, [0.01, 0.99], axis=0), axis=0)))


def track_of(gnss: Stream) -> Track | None:
    """From its first good fix: a receiver's first ones can leap by kilometres. None if it has too few."""
    places = places_of(gnss)
    if not np.isfinite(places[:, 2]).any():
        places[:, 2] = 0
    time, places = new_fixes(gnss, places)
    if len(time) < 5:
        return None
    usual = np.sort(places, axis=0)[len(places) // 2]
    position = np.column_stack([north_east(places[:, :2], usual[:2]), usual[2] - places[:, 2]])
    velocity = np.diff(position, axis=0) / np.maximum(np.diff(time), 1.0)[:, None]
    leaps = np.flatnonzero((size(np.diff(velocity, axis=0)) > _WILDEST) & (time[1:-1] < time[0] + _WAIT))
    first = min(leaps.max(initial=-1) + 1, len(time) - 5)
    names = [name for name in gnss.columns if name.startswith("velocity_")]
    speed = None
    if names:
        when, velocities = whole_rows(gnss.time - gnss.latency, np.column_stack([gnss.columns[own] for own in names]))
        speed = np.interp(time[first:], when, size(velocities)) if len(when) > len(time) / 2 else None
    return Track(time[first:], position[first:], speed)


def stirs(stream: Stream) -> bool:
    """Whether an IMU, an accelerometer or a barometer shows more than it would on a bench."""
    if stream.kind == "baro":
        is_pressure = "pressure" in stream.columns
        height = pressure_altitude(stream.columns["pressure"]) if is_pressure else stream.columns["pressure_altitude"]
        return bool(np.ptp(np.nanquantile(height, [0.02, 0.98])) > _CLIMBED)
    if stream.kind == "imu":
        time, rate, force = sensed(stream)
        signal = np.hstack([rate / _TURNING, force / _PUSHED])
    else:
        time, signal = whole_rows(stream.time, stream.columns["axial_force"][:, None] / _PUSHED)
    if len(time) < 2 or time[-1] - time[0] < _LEAST_TIME:
        return False
    smooth = means(np.arange(time[0] + 0.5, time[-1], 0.5), 1.0, time, signal)
    return bool(np.count_nonzero(size(smooth - np.median(smooth, axis=0)) > 1) * 0.5 > _LEAST_TIME)


def travels(track: Track, witnesses: Sequence[Stream]) -> bool:
    """Fixes wander by themselves, so a short way counts only if an IMU has felt it."""
    is_long_enough = np.diff(track.time).clip(max=_LEAST_TIME) @ track.is_moving()[1:] > _LEAST_TIME
    if witnesses:
        return bool(is_long_enough and (any(map(stirs, witnesses)) or track.extent > _FAR_WANDER))
    return bool(is_long_enough and track.extent > _WANDER)


@dataclass(frozen=True)
class Break:
    """A stretch that an IMU cannot carry the vehicle through."""

    start: float
    end: float
    what: str


def _breaks(imu: Stream, moving: Floats) -> list[Break]:
    """An impact is a blow, or a shock that sets the vehicle spinning, within an instant. A landing is neither."""
    time, rate, force = sensed(imu)
    # The median of three rows, so that one corrupt row is no impact.
    rate, force = (np.median([own[:-2], own[1:-1], own[2:]], axis=0) for own in (rate, force))
    time = time[1:-1]
    spin_up = size(at(time + _INSTANT, time, rate) - rate)
    shock = means(time, 4 * _INSTANT, time, (size(force) > _SHOCK).astype(float)[:, None])[:, 0] > 0
    blow = size(means(time, _INSTANT, time, force) - means(time, 1.0, time, force))
    hits = time[(blow > _BLOW) | ((spin_up > _SPIN_UP) & shock)]
    found = []
    for own in np.split(hits, np.flatnonzero(np.diff(hits) > _SETTLING) + 1) if len(hits) else ():
        rows = (time >= own[0] - _INSTANT) & (time <= own[-1] + _INSTANT)
        peaks = f"{size(force[rows]).max() / STANDARD_GRAVITY:.0f} g and {np.degrees(size(rate[rows]).max()):.0f} deg/s"
        found.append(Break(own[0] - _CLEAR, own[-1] + _SETTLING, f"an impact at {own[0]:.1f} s, of {peaks}"))
    longest = np.where((time[1:] < moving[0]) | (time[:-1] > moving[-1]), _NEEDLESS_GAP, _LONGEST_GAP)
    for first, stop in zip(*runs(np.diff(time) > longest), strict=True):
        what = f"a gap in the IMU's record from {time[first]:.1f} to {time[stop]:.1f} s"
        found.append(Break(time[first], time[stop], what))
    return sorted(found, key=lambda own: own.start)


@dataclass(frozen=True)
class Journey:
    start: float
    end: float
    after: str
    before: str
    """What it starts after and ends before, if not the ends of the logs."""


def journey_of(track: Track, imu: Stream | None) -> Journey:
    """Of the stretches between an IMU's breaks, that in which the vehicle moves for longest."""
    moving = track.time[track.is_moving()]
    start, end = max(track.time[0], moving[0] - _WAIT), min(track.time[-1], moving[-1] + _WAIT)
    edges = [Break(-np.inf, start, "a wait" * bool(start > track.time[0]))]
    edges += [Break(end, np.inf, "a wait" * bool(end < track.time[-1]))]
    if imu:
        edges += [Break(-np.inf, imu.time[0], ""), Break(imu.time[-1], np.inf, ""), *_breaks(imu, moving)]
    stretches = []
    for opening in edges:
        closing = min((own for own in edges if own.end > opening.end), key=lambda own: own.start, default=opening)
        stretches.append(Journey(float(opening.end), float(closing.start), opening.what, closing.what))
    return max(stretches, key=lambda own: np.count_nonzero((moving > own.start) & (moving < own.end)))
