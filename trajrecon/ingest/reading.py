"""Reading and checking the data of all a mission's sensors."""

from dataclasses import replace

import numpy as np

from trajrecon.conditioning.edits import Edit, History
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding, about
from trajrecon.core.table import Table
from trajrecon.dynamics.imu import Imu
from trajrecon.ingest.data import Data
from trajrecon.ingest.external import read_nominal
from trajrecon.ingest.fixes.rounding import widened_for_rounding
from trajrecon.ingest.raw_rows import joined, ordered_rows, record_of
from trajrecon.ingest.references import double_counting, read_reference
from trajrecon.ingest.streams import read_sensors
from trajrecon.ingest.timing.stream import Stream
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Observations, Sensor, Status, is_compared


def read_data(mission: Mission) -> Data:
    """The data of the sensors that have any."""
    data = Data()
    streams, _ = read_sensors(mission)
    for name in list(streams):
        history, findings = _read_sensor(mission, name, streams.pop(name), data)
        data.findings += about(name, findings)
        if history.edits:
            data.histories[name], data.edits[name] = history, [edit.describe() for edit in history.edits]
    for name, vehicle in mission.settings.vehicles.items():
        if vehicle.nominal is not None:
            data.nominals[name] = read_nominal(mission, name, vehicle.nominal, data.findings)
        if vehicle.aerodynamics:
            from trajrecon.flight.airframe import Airframe

            data.findings += about(name, Airframe(mission, name).findings)
    add_implied_rows(mission, data)
    data.findings += double_counting(mission, data)
    return data


def add_implied_rows(mission: Mission, data: Data) -> None:
    """The observations that no table holds, as far as the records in hand allow."""
    if mission.settings.blends_increments:
        from trajrecon.ingest.implied_rows import add_rows

        add_rows(mission, data)


def with_tables(mission: Mission, name: str, rows: Observations) -> Observations:
    """With what the sensor has declared that it needs of other files."""
    sensors = mission.settings.observers

    def tabulated(owners: tuple[str, ...]) -> dict[str, Floats]:
        files = {key[2:]: path for key, path in mission.files().items() if key[:2] == ("sensors", *owners)}
        with under("sensors", *owners):
            return sensors[owners[0]].tabulate(mission.body, files)

    tables = sensors[name].with_partner((name,), tabulated)
    return replace(rows, tables=tables, reference=read_reference(mission, name))


def _read_sensor(mission: Mission, name: str, streams: list[Stream], data: Data) -> tuple[History, list[Finding]]:
    """Put one sensor's record or observations in `data`. Returns what was done to them, and what was found."""
    model, key, conditioner = mission.settings.sensors[name], ("sensors", name), None
    history, origins = ordered_rows(mission, streams)
    table = joined(origins)
    findings = list(table.findings)
    if len(model.conditioning) > len(model.noise_steps):
        from trajrecon.ingest.conditioned import Conditioner

        conditioner = Conditioner(mission, name, history, table)

    if isinstance(model, Imu):
        if conditioner:
            record = conditioner.record(model, origins)
        else:
            with under(*key):
                record = record_of(model, table, origins)
            history.edits += record.edits
        data.records[name], time = record, record.time
        findings += record.findings
    else:
        assert isinstance(model, Sensor)
        found = conditioner.observations(model, mission.body) if conditioner else None
        table = data.tables[name] = history.conditioned or table
        with under(*key):
            found = found or model.prepare(table, mission.body)
            _require_channels(model, found, history.raw)
        found, coarse = widened_for_rounding(
            found, mission.body, table.file, mission.estimates_noise or bool(mission.noise)
        )
        findings += coarse
        data.observations[name], time = with_tables(mission, name, found), found.time
        findings += _missing_channels(model, found, table.file) + _stale_values(model, found, table, history.raw)
        findings += _replaced_noise(model, table)
        if any(column.startswith("sigma_") for column in table.columns):
            data.with_own_sigmas.add(name)
        history.edits += _exclusions(model, found)

    findings += conditioner.findings if conditioner else []
    for step in model.noise_steps:
        how = f"noise times {step.factor:g}" if step.factor else f"noise of {step.sigma}"
        times = dict.fromkeys(step.channels or ["every channel"], time[step.covers(time)])
        history.edits.append(Edit(step.step, "weighted", f"{step.reason}: {how}" if step.reason else how, times))
    windows = [(window.KEY, window) for window in model.exclude] + [("noise", step) for step in model.noise_steps]
    return history, findings + [
        window.found_empty(label)
        for label, window in (*windows, *(("withhold", window) for window in getattr(model, "withhold", ())))
        if not any(window.covers(raw.time).any() for raw in (history.raw, *history.spliced))
    ]


def _exclusions(model: Sensor, found: Observations) -> list[Edit]:
    edits = []
    for window in model.exclude:
        times = {
            channel: found.time[window.covers(found.time) & (status == Status.EXCLUDED)]
            for channel, status in zip(found.channels, found.status.T, strict=True)
            if window.channels is None or channel in window.channels
        }
        edits.append(Edit(window.KEY, "removed", window.reason or "excluded", times))
    return edits


def _stale_values(model: Sensor, found: Observations, table: Table, raw: Table) -> list[Finding]:
    """Warnings of held or frozen values among those that are to be used."""
    columns = {}
    for name in model.signals(table.columns):
        values = table.columns[name]
        own = [
            index
            for index, channel in enumerate(found.channels)
            if channel in (model.channels_from(name) or found.channels)
        ]
        used = np.zeros(len(values), bool)
        used[np.searchsorted(table.time, found.time).clip(0, len(used) - 1)] = is_compared(found.status[:, own]).any(
            axis=1
        )
        columns[name] = np.where(used, values, np.nan)
    if all(np.diff(values[~np.isnan(values)]).all() for values in columns.values()):
        return []

    from trajrecon.conditioning.staleness import stale_values

    return stale_values(table.time, columns, raw.columns if any(own.ALTERS for own in model.conditioning) else {})


def _missing_channels(model: Sensor, observations: Observations, file: str) -> list[Finding]:
    lacking = [c for c in model.channels_with_noise() if c not in observations.channels and not model.channels]
    message = f"noise is stated for {', '.join(lacking)}, of which {file} has nothing"
    return [Finding("missing_channel", message, "Map its columns, or list `channels`")] if lacking else []


def _require_channels(model: Sensor, observations: Observations, table: Table) -> None:
    file = table.file
    for channel in model.channels or ():
        if channel not in observations.channels:
            raise InputError(
                f"{file} has no values for '{channel}'. Map its column, or drop the channel", ("channels",)
            )
    if not observations.channels:
        examples = ", ".join(f"{name} [{unit}]" for name, unit in list(model.COLUMNS.items())[:3])
        raise InputError(
            f"{file} has no measurement that this sensor knows. Use headers such as {examples}, "
            f"or map others with `columns`{table.reader_faults}",
            ("data",),
        )


def _replaced_noise(model: Sensor, table: Table) -> list[Finding]:
    """Warnings of the keys under `noise` that the rows' own sigmas replace throughout."""
    own = {name for name, values in table.columns.items() if name.startswith("sigma_") and not np.isnan(values).any()}
    noise = model.model_dump(include={"noise"}, exclude_none=True).get("noise", ()) if own else ()
    return [
        Finding(
            "unused_key", f"`noise.{key}` has no effect, as every row has its own sigma", "Remove it, or those columns"
        )
        for key in noise
        if f"sigma_{key}" in own
        or all(
            f"sigma_{channel}" in own
            for channel in model.noise_groups().get(key.replace("traverse", "azimuth"), (key,))
        )
    ]
