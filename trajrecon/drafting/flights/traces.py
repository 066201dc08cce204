"""What two logs of one flight can have in common: series that depend on no axes and no first state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.drafting.flights.motion import (
    altitudes_of,
    at,
    first_from_body,
    integral,
    means,
    new_fixes,
    north_east,
    places_of,
    sensed,
    whole_rows,
)
from trajrecon.drafting.logs.stream import Stream
from trajrecon.world.rotations import apply

STEP = 0.1  # s
_BRIDGED = 3.0  # s: a longer gap is left blank
_MOST_STEPS = 1_000_000
_BOOST = 2.5 * STANDARD_GRAVITY
_CLIPPED_CLIMB = 4.0  # s
_SHORT, _LONG = 2.0, 8.0  # s: a manoeuvre is the mean acceleration over the first, less that over the second


@dataclass(frozen=True)
class Likeness:
    """How closely two traces of one flight agree."""

    words: str
    floor: float
    """In their own unit."""
    share: float
    """Of their range."""
    timing: float
    """In s: by how much their instruments' delays may differ."""
    bias: float = 0.0
    scales: tuple[float, float] = (1.0, 1.0)
    """The limits of a constant and a factor by which they may differ as well."""
    is_direct: bool = True
    """Whether they are from instruments of one kind."""
    rests_at_zero: bool = False

    @property
    def is_weak(self) -> bool:
        """One rocket's climb is much like another's, and a barometer is far out at speed."""
        return self.bias == np.inf


LIKENESSES = {
    ("rate", "rate"): Likeness("angular rates", np.radians(3), 0.05, 0.005),
    ("force", "force"): Likeness("specific forces", 0.3, 0.04, 0.005),
    ("pressure", "pressure"): Likeness("pressures", 1.5, 0.01, 0.05, bias=200),
    ("place", "place"): Likeness("fixes", 5.0, 0.03, 0.2),
    ("height", "height"): Likeness("heights", 5.0, 0.01, 0.2, bias=150),
    ("pressure", "height"): Likeness("heights", 4.0, 0.015, 0.4, 600, (0.85, 1.15), is_direct=False),
    ("level_force", "level_path"): Likeness("manoeuvres", 0.1, 0.1, 0.2, is_direct=False, rests_at_zero=True),
    ("climb", "pressure"): Likeness("climbs", 10.0, 0.015, 0.7, np.inf, (0.7, 1.15), is_direct=False),
    ("climb", "height"): Likeness("climbs", 10.0, 0.02, 0.7, np.inf, (0.7, 1.1), is_direct=False),
    ("clipped_climb", "pressure"): Likeness("liftoffs", 5.0, 0.03, 0.7, np.inf, (0.8, 4.0), is_direct=False),
    ("clipped_climb", "height"): Likeness("liftoffs", 5.0, 0.1, 1.0, np.inf, (0.5, 4.0), is_direct=False),
}
"""For the names of two traces, of which the second is about a constant plus a factor times the first."""


@bundle
class Trace:
    """(k, n) values at every STEP from `start`, with NaN where there are none."""

    start: float
    values: Floats
    has_datum: bool = True
    """False for a logger's own altitude, which may count from the ground."""

    @property
    def time(self) -> Floats:
        return self.start + STEP * np.arange(len(self.values))


def _trace(time: Floats, values: Floats, width: float = 2 * STEP) -> Trace:
    times = np.arange(time[0], time[-1], STEP)
    steps = np.diff(time)
    is_logged = steps[np.searchsorted(time[1:-1], times, "right")] <= max(_BRIDGED, 2.5 * np.median(steps))
    return Trace(time[0], np.where(is_logged[:, None], means(times, width, time, values), np.nan))


def _size(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=1, keepdims=True))


def _manoeuvre(velocity: Trace) -> Floats:
    """Gravity drops out of it, and so does a steady drift of the axes."""
    time, values = velocity.time, velocity.values
    short, long = (
        (at(time + own / 2, time, values) - at(time - own / 2, time, values)) / own for own in (_SHORT, _LONG)
    )
    return np.where((np.minimum(time - time[0], time[-1] - time) > _LONG / 2)[:, None], short - long, np.nan)


def _level_force(time: Floats, force: Floats) -> Trace:
    """From the specific force in axes that do not turn. Its mean over a while points up."""
    velocity = _trace(time, integral(time, force), 1.0)
    manoeuvre, up = _manoeuvre(velocity), means(velocity.time, _LONG, time, force)
    return Trace(velocity.start, _size(np.cross(manoeuvre, up / np.maximum(_size(up), 1e-9))))


def _level_path(time: Floats, place: Floats) -> Trace:
    path = _trace(time, place)
    velocity = at(path.time + 0.5, path.time, path.values) - at(path.time - 0.5, path.time, path.values)
    return Trace(path.start, _size(_manoeuvre(Trace(path.start, velocity))))


def _ignition(time: Floats, force: Floats) -> float | None:
    """When a rocket's motor lights: the first large force is an abrupt one, and lasts."""
    ahead, behind = (_size(means(time + lead, 0.5, time, force))[:, 0] for lead in (0.25, -1.0))
    lasting = _size(means(time + 1.0, 2.0, time, force))[:, 0]
    is_boost = (np.minimum(ahead, lasting) > _BOOST) & (_size(force)[:, 0] > _BOOST) & (time < time[-1] - _LONG)
    first = int(is_boost.argmax())
    was_still = time[first] < time[0] + 1.5 or abs(behind[first] / STANDARD_GRAVITY - 1) < 0.15
    return float(time[first]) if is_boost.any() and was_still else None


def _climb(time: Floats, force: Floats, lit: float) -> Iterator[tuple[str, Trace]]:
    """A rocket's height until its apogee, as if it flew straight up:  h'' = (force along the nose) - g."""
    nose = force[(time >= lit) & (time < lit + 0.5)].mean(axis=0)
    time, along = (own[time > lit - 1] for own in (time, force @ nose / np.linalg.norm(nose)))
    speed = integral_of(time, along - STANDARD_GRAVITY)
    rising = ~np.maximum.accumulate((speed < 0) & (time > lit + 1))
    time, along, speed = time[rising], along[rising], speed[rising]
    is_clipped = np.diff(time) @ (along[1:] > 0.999 * along.max()) > 0.2
    if is_clipped:  # then only its start has the right shape
        time, speed = time[time < lit + _CLIPPED_CLIMB], speed[time < lit + _CLIPPED_CLIMB]
    if _is_usable(time):
        yield "clipped_climb" if is_clipped else "climb", _trace(time, integral_of(time, speed)[:, None])


def _of_forces(time: Floats, force: Floats, rate: Floats | None = None) -> Iterator[tuple[str, Trace]]:
    mean = _trace(time, force)
    yield "force", Trace(mean.start, _size(mean.values))
    if rate is not None:
        mean = _trace(time, rate)
        yield "rate", Trace(mean.start, _size(mean.values))
    if (lit := _ignition(time, force)) is not None:
        yield from _climb(time, force, lit)
    elif rate is not None:
        yield "level_force", _level_force(time, apply(first_from_body(time, rate), force))


def _is_usable(time: Floats) -> bool:
    return len(time) > 2 and 1.0 < time[-1] - time[0] < _MOST_STEPS * STEP


def _of_stream(stream: Stream, origin: Floats) -> Iterator[tuple[str, Trace]]:
    if stream.kind == "imu":
        time, rate, force = sensed(stream)
        yield from _of_forces(time - stream.latency, force, rate) if _is_usable(time) else ()
    elif stream.kind == "axial":
        time, force = whole_rows(stream.time - stream.latency, stream.columns["axial_force"][:, None])
        yield from _of_forces(time, force) if _is_usable(time) else ()
    elif stream.kind == "baro":
        time, height = whole_rows(stream.time - stream.latency, altitudes_of(stream)[:, None])
        if _is_usable(time):
            yield "pressure", replace(_trace(time, height), has_datum="pressure" in stream.columns)
    else:
        time, places = new_fixes(stream, places_of(stream)[:, :2])
        if _is_usable(time):
            yield "place", _trace(time, north_east(places, origin))
            yield "level_path", _level_path(time, north_east(places, origin))
        time, height = new_fixes(stream, places_of(stream)[:, 2:])
        if _is_usable(time):
            yield "height", _trace(time, height)


def traces_of(streams: Sequence[Stream], origin: Floats) -> dict[str, Trace]:
    """By name, each from the first stream that gives it. Places are in metres from the `origin`."""
    firsts = {stream.kind: stream for stream in reversed(streams)}
    ordered = [firsts[kind] for kind in ("axial", "imu", "baro", "gnss") if kind in firsts]
    # An axial accelerometer has the wider range, but the size of the force needs all three axes.
    traces = [pair for stream in ordered for pair in _of_stream(stream, origin)]
    return dict(traces) | dict([pair for pair in traces if pair[0] == "climb"][:1])
