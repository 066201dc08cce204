"""The sensors' observations, as points in one long list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import TIME_TOLERANCE
from trajrecon.estimation.editing import ENOUGH_VOTES
from trajrecon.flight.layout import Layout, Owners
from trajrecon.flight.model import Course
from trajrecon.sensors.base import Observations, Sensor, is_compared
from trajrecon.world.motion import Motion


def vehicles_of(sensor: Sensor) -> tuple[str, ...]:
    """Its target; then, if it is carried by another vehicle and so sees only their relative motion, that one."""
    observer: str | None = getattr(sensor, "observer", None)
    return (sensor.target, observer) if observer else (sensor.target,)


def relative_motion(target: Motion, observer: Motion) -> Motion:
    parts = ("position", "velocity", "acceleration")
    return replace(target, **{part: getattr(target, part) - getattr(observer, part) for part in parts})


@bundle
class Track:
    """One sensor's observations. Their points, row by row, have a place among those of all sensors."""

    name: str
    sensor: Sensor
    observations: Observations
    points: slice
    channels: slice

    @property
    def owners(self) -> Owners:
        return self.name, self.sensor.target

    @property
    def vehicles(self) -> tuple[str, ...]:
        return vehicles_of(self.sensor)

    def own(self, by_point: np.ndarray) -> np.ndarray:
        """This sensor's part of an array over all points, as a view (rows, channels)."""
        return by_point[self.points].reshape(self.observations.status.shape)

    def true_times(self, layout: Layout, static: Floats) -> Floats:
        values = layout.values(self.owners, layout.wandering_centre[None], static)
        return self.sensor.true_time(self.observations.time, values)


def build_tracks(course: Course, observations: Mapping[str, Observations]) -> list[Track]:
    tracks, points, channels = [], slice(0), slice(0)
    for name, sensor in course.mission.settings.observers.items():
        own = observations[name]
        points = slice(points.stop, points.stop + own.status.size)
        channels = slice(channels.stop, channels.stop + len(own.channels))
        tracks.append(Track(name, sensor, own, points, channels))
        if len(own.time):
            _check(course, tracks[-1])
    return tracks


def _check(course: Course, track: Track) -> None:
    (first, last), target = course.span(*track.vehicles), track.sensor.target
    times = track.true_times(course.layout, course.layout.prior_static)
    if not ((times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)).any():
        raise InputError(
            f"these data run from {times[0]:.12g} to {times[-1]:.12g} s, and none falls in the flight of "
            f"{' with '.join(map(repr, track.vehicles))}, from {first:.12g} to {last:.12g} s. "
            "Put them on the same clock",
            ("sensors", track.name, "data"),
        )
    times = times[is_compared(track.observations.status).any(axis=1)]
    for stretch in course.of(target) if track.sensor.needs_attitude() else ():
        if not stretch.dynamics.knows_attitude and ((times > stretch.start) & (times <= stretch.end)).any():
            raise InputError(
                f"this needs the attitude of '{target}', which is unknown from {stretch.start:.12g} to "
                f"{stretch.end:.12g} s. Remove it, or `exclude` that span",
                ("sensors", track.name, *track.sensor.needs_attitude()),
            )


def witness_votes(tracks: Sequence[Track]) -> Floats:
    """(channels, channels): how far each channel's agreeing with the estimate (column) vouches for what another
    (row) should read. Any of another sensor on the same vehicle has a vote; a rate's own coordinate has enough."""
    votes = np.zeros((tracks[-1].channels.stop if tracks else 0,) * 2)
    for track in tracks:
        for other in tracks:
            votes[track.channels, other.channels] = other is not track and other.sensor.target == track.sensor.target
            votes[track.channels, other.channels] *= other.sensor.LOCATES
        own, names = votes[track.channels, track.channels], track.observations.channels
        for row, name in enumerate(names):
            coordinate = name.replace("doppler", "range").removesuffix("_rate").removeprefix("velocity_")
            if coordinate != name and coordinate in names:
                own[row, names.index(coordinate)] = ENOUGH_VOTES
    return votes
