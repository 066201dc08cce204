"""The sensors' observations, as points in one long list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import TIME_TOLERANCE
from trajrecon.estimation.editing import ENOUGH_VOTES
from trajrecon.flight.layout import Layout, Owners
from trajrecon.flight.model import FlightModel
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
class SensorObservations:
    """One sensor's observations. Their points, row by row, have a place among those of all sensors."""

    name: str
    model: Sensor
    observations: Observations
    points: slice
    channels: slice

    @property
    def owners(self) -> Owners:
        return self.name, self.model.target

    @property
    def vehicles(self) -> tuple[str, ...]:
        return vehicles_of(self.model)

    def own(self, by_point: np.ndarray) -> np.ndarray:
        """This sensor's part of an array over all points, as a view (rows, channels)."""
        return by_point[self.points].reshape(self.observations.status.shape)

    def true_times(self, layout: Layout, static: Floats) -> Floats:
        values = layout.values(self.owners, layout.stochastic_centre[None], static)
        return self.model.true_time(self.observations.time, values)


def index_observations(flight: FlightModel, observations: Mapping[str, Observations]) -> list[SensorObservations]:
    sensors, points, channels = [], slice(0), slice(0)
    for name, model in flight.mission.settings.observers.items():
        own = observations[name]
        points = slice(points.stop, points.stop + own.status.size)
        channels = slice(channels.stop, channels.stop + len(own.channels))
        sensors.append(SensorObservations(name, model, own, points, channels))
        if len(own.time):
            _check(flight, sensors[-1])
    return sensors


def _check(flight: FlightModel, sensor: SensorObservations) -> None:
    (first, last), target = flight.span(*sensor.vehicles), sensor.model.target
    times = sensor.true_times(flight.layout, flight.layout.prior_static)
    if not ((times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)).any():
        raise InputError(
            f"these data run from {times[0]:.12g} to {times[-1]:.12g} s, and none falls in the flight of "
            f"{' with '.join(map(repr, sensor.vehicles))}, from {first:.12g} to {last:.12g} s. "
            "Put them on the same clock",
            ("sensors", sensor.name, "data"),
        )
    times = times[is_compared(sensor.observations.status).any(axis=1)]
    for arc in flight.of(target) if sensor.model.needs_attitude() else ():
        if not arc.dynamics.knows_attitude and ((times > arc.start) & (times <= arc.end)).any():
            raise InputError(
                f"this needs the attitude of '{target}', which is unknown from {arc.start:.12g} to "
                f"{arc.end:.12g} s. Remove it, or `exclude` that span",
                ("sensors", sensor.name, *sensor.model.needs_attitude()),
            )


def witness_votes(sensors: Sequence[SensorObservations]) -> Floats:
    """(channels, channels): how far each channel's agreeing with the estimate (column) vouches for what another
    (row) should read. Any of another sensor on the same vehicle has a vote; a rate's own coordinate has enough."""
    votes = np.zeros((sensors[-1].channels.stop if sensors else 0,) * 2)
    for sensor in sensors:
        for other in sensors:
            votes[sensor.channels, other.channels] = other is not sensor and other.model.target == sensor.model.target
            votes[sensor.channels, other.channels] *= other.model.LOCATES
        own, names = votes[sensor.channels, sensor.channels], sensor.observations.channels
        for row, name in enumerate(names):
            coordinate = name.replace("doppler", "range").removesuffix("_rate").removeprefix("velocity_")
            if coordinate != name and coordinate in names:
                own[row, names.index(coordinate)] = ENOUGH_VOTES
    return votes
