"""The sensors' observations, as points in one long list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.clock import JUST_BEFORE, TIME_TOLERANCE, Clock
from trajrecon.core.errors import InputError, MisfitError
from trajrecon.core.parameters import ErrorValues, Sigmas
from trajrecon.estimation.editing import ENOUGH_VOTES
from trajrecon.flight.layout import Layout, Owners
from trajrecon.flight.model import FlightModel
from trajrecon.sensors.base import PARTNER, Observations, Sensor, Status, is_compared
from trajrecon.world.motion import Motion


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
    lag: str | None = None
    """The error that adds to its `time_bias`, if it is one of the parts that `by_clock` gives."""
    is_counted: bool = False
    """Whether it is the part whose points are means over their counts."""

    @property
    def owners(self) -> Owners:
        return self.name, self.model.target

    def own(self, by_point: np.ndarray) -> np.ndarray:
        """This sensor's part of an array over all points, as a view (rows, channels)."""
        return by_point[self.points].reshape(self.observations.status.shape)

    def values(self, layout: Layout, states: Floats, static: Floats) -> ErrorValues:
        """Its errors at these states, with those of its partner."""
        stochastic = states[:, layout.whole_stochastic]
        return self.model.with_partner(self.owners, lambda owners: layout.values(owners, stochastic, static))

    def wanted(self, layout: Layout) -> Sigmas:
        return self.model.with_partner(self.owners, layout.wanted)

    def add_partials(self, layout: Layout, matrix: Floats, by_error: Mapping[str, Floats]) -> None:
        layout.add_partials(matrix, self.owners, by_error)
        if partner := self.model.partner:
            theirs = {error.removeprefix(PARTNER): by for error, by in by_error.items() if error.startswith(PARTNER)}
            layout.add_partials(matrix, (partner,), theirs)

    def half_counts(self, rows: Observations) -> Floats | float:
        """How long before their tags these rows are centred."""
        return self.model.count_intervals(rows) / 2 if self.is_counted else 0.0

    def true_times(self, layout: Layout, static: Floats) -> Floats:
        """That of a count is its middle."""
        values = layout.values(self.owners, layout.stochastic_centre[None], static)
        return Clock.of(values, self.lag).true_time(self.observations.time) - self.half_counts(self.observations)

    def by_clock(self) -> list["SensorObservations"]:
        """Parts whose points share a true time. Each has all the sensor's points, with those of the others absent."""
        observations, parts = self.observations, []
        lags = [self.model.lag_of(channel) for channel in observations.channels]
        counts = [channel in self.model.COUNTED for channel in observations.channels]
        counted = np.outer(self.model.count_intervals(observations) > 0, counts) if any(counts) else np.False_
        if not any(lags) and not counted.any():
            return [self]
        for lag, is_counted in product(dict.fromkeys(lags), (False, True)):
            own = np.array([each == lag for each in lags]) & (counted == is_counted)
            if (status := np.where(own, observations.status, np.uint8(Status.ABSENT))).any():
                part = replace(observations, status=status)
                parts.append(replace(self, observations=part, lag=lag, is_counted=is_counted))
        return parts


def index_observations(flight: FlightModel, observations: Mapping[str, Observations]) -> list[SensorObservations]:
    sensors, points, channels = [], slice(0), slice(0)
    for name, model in flight.mission.settings.observers.items():
        own = replace(observations[name], sensor=name)
        points = slice(points.stop, points.stop + own.status.size)
        channels = slice(channels.stop, channels.stop + len(own.channels))
        sensors.append(SensorObservations(name, model, own, points, channels))
        if len(own.time):
            for part in sensors[-1].by_clock():
                _check(flight, part)
    return sensors


def _check(flight: FlightModel, sensor: SensorObservations) -> None:
    (first, last), target = flight.span(*sensor.model.vehicles), sensor.model.target
    times = sensor.true_times(flight.layout, flight.layout.prior_static)
    inside = (times >= first - TIME_TOLERANCE) & (times <= last + TIME_TOLERANCE)
    if not inside.any():
        raise MisfitError(
            f"these data run from {times[0]:.12g} to {times[-1]:.12g} s, and none falls in the flight of "
            f"{' with '.join(map(repr, sensor.model.vehicles))}, from {first:.12g} to {last:.12g} s. "
            "Put them on the same clock",
            ("sensors", sensor.name, "data"),
        )
    if key := sensor.model.attitude_key():
        times = times[is_compared(sensor.observations.status).any(axis=1) & inside]
        blind = np.abs(flight.with_attitude(target, times) - times) > 2 * JUST_BEFORE
        for arc, _ in flight.arcs_at(target, times[blind]):
            raise InputError(
                f"this needs the attitude of '{target}', which is unknown from {arc.start:.12g} to "
                f"{arc.end:.12g} s. Remove it, or `exclude` that span",
                ("sensors", sensor.name, *key),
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
