"""A mission and its data, as stated or with one fault mended. Mending changes no file."""

from dataclasses import replace
from typing import Self

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorSettings, resolve_parameters
from trajrecon.dynamics.record import Record, RowSource
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Observations, is_compared


@bundle
class _Mapped:
    """Rows times a matrix. They are worked out as they are read, since most trials end within their first rows."""

    rows: RowSource
    matrix: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice, /) -> Floats:
        return self.rows[rows] @ self.matrix.T


@bundle
class Case:
    """What a trial filters."""

    mission: Mission
    data: Data
    doubts_start: bool = False
    """Whether the stated first positions and velocities are given next to no weight."""
    blur: float = 1.0
    """A factor on the noise of every row."""

    def tags(self, sensor: str) -> Floats:
        """Of the rows that are to be used."""
        if sensor in self.data.records:
            return self.data.records[sensor].time
        rows = self.data.observations[sensor]
        return rows.time[is_compared(rows.status).any(axis=1)]

    def span(self, sensor: str) -> tuple[float, float]:
        """When the sensor's vehicle flies, as far as can be told before it is started."""
        settings = self.mission.settings
        if sensor in settings.observers:
            vehicle = settings.vehicles[settings.observers[sensor].target]
        else:
            driven = (own for own in settings.vehicles.values() if any(p.driver == sensor for p in own.phases))
            vehicle = next(driven, next(iter(settings.vehicles.values())))
        first, last = vehicle.bounds[0], vehicle.bounds[-1]
        if vehicle.start and vehicle.start.time is not None:
            first = vehicle.start.time
        return first if np.isfinite(first) else float(self.tags(vehicle.phases[0].driver or sensor)[0]), last

    def with_record(self, imu: str, record: Record) -> Self:
        return replace(self, data=replace(self.data, records=self.data.records | {imu: record}))

    def with_rows(self, sensor: str, rows: Observations) -> Self:
        return replace(self, data=replace(self.data, observations=self.data.observations | {sensor: rows}))

    def with_signal(self, imu: str, matrix: Floats) -> Self:
        """signal' = matrix signal, for the six channels of an IMU."""
        old = self.data.records[imu]
        guide = None if old.guide is None else _Mapped(old.guide, matrix)
        return self.with_record(
            imu, Record(old.time, _Mapped(old.signal, matrix), old.gaps, old.gimbals, guide, old.added)
        )

    def with_clock(self, sensor: str, rate: float = 1.0, shift: float = 0.0) -> Self:
        """tag' = rate tag + shift."""
        if sensor not in self.data.records:
            rows = self.data.observations[sensor]
            return self.with_rows(sensor, replace(rows, time=rate * rows.time + shift))
        old = self.data.records[sensor]
        gaps, added, gimbals = old.gaps.copy(), old.added.copy(), old.gimbals.copy()
        for times in (gaps[:, :2], added[:, :2], gimbals[:, 0]):
            times[:] = rate * times + shift
        moved = self.with_record(sensor, Record(rate * old.time + shift, old.signal, gaps, gimbals, old.guide, added))
        # Increments were divided by their steps.
        return moved if old.sampled or rate == 1 else moved.with_signal(sensor, np.eye(6) / rate)

    def with_keys(self, sensor: str, **keys: object) -> Self:
        settings = self.mission.settings
        sensors = settings.sensors | {sensor: settings.sensors[sensor].model_copy(update=keys)}
        return replace(self, mission=replace(self.mission, settings=settings.model_copy(update={"sensors": sensors})))

    def with_error(self, sensor: str, error: str, sigma: float, more: Floats | float = 0.0) -> Self:
        """With `more` added to the error's stated value, and at least this sigma."""
        kinds = self.mission.kinds[sensor]
        listed = {error: ErrorSettings(sigma=f"{sigma} {kinds[error].unit}")}
        parameters = {p.name: p for p in self.mission.parameters}
        for new in resolve_parameters(sensor, kinds, listed):
            old = parameters.get(new.name, new)
            value = old.value + np.broadcast_to(more, len(kinds[error].components))[new.component]
            parameters[new.name] = replace(new, value=float(value), sigma=max(sigma, old.sigma * old.free))
        case = self.with_keys(sensor, errors=self.mission.settings.sensors[sensor].errors | listed)
        return replace(case, mission=replace(case.mission, parameters=list(parameters.values())))

    def without(self, sensor: str) -> Self:
        return self.with_rows(sensor, self.data.observations[sensor].take(np.zeros(0, np.int64)))
