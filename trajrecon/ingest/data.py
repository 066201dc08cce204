"""Reading and checking the data of all a mission's sensors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from trajrecon.conditioning.edits import Edit, History
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.core.table import Table
from trajrecon.diagnosis.unused_keys import replaced_noise
from trajrecon.dynamics.imu import Imu
from trajrecon.dynamics.record import Record
from trajrecon.ingest.external import read_nominal
from trajrecon.ingest.raw_rows import read_rows
from trajrecon.mission.mission import Mission
from trajrecon.problem.aids import add_implied_rows
from trajrecon.sensors.base import Observations, Sensor, Status, is_compared


@dataclass
class Data:
    records: dict[str, Record] = field(default_factory=dict)
    observations: dict[str, Observations] = field(default_factory=dict)
    nominals: dict[str, Floats] = field(default_factory=dict)
    """For each vehicle that has one, the rows of its external nominal."""
    headings: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    """For each vehicle that aligns itself: the turn from its level to start with, and whether the data bore it out."""
    notes: list[str] = field(default_factory=list)
    is_planned: bool = False
    """True if the rows say only when and how well each sensor would measure."""
    edits: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """For each sensor whose data were edited, what was done, in counts."""
    histories: dict[str, History] = field(default_factory=dict)
    """The same in full, with the raw data. Later stages leave these in the file."""


def read_data(mission: Mission) -> Data:
    """The data of the sensors that have any."""
    data = Data()
    for name, model in mission.settings.sensors.items():
        if model.data is None:
            continue
        history, notes = _read_sensor(mission, name, data)
        data.notes += [f"{name}: {note}" for note in notes]
        if history.edits:
            data.histories[name], data.edits[name] = history, [edit.describe() for edit in history.edits]
    for name, vehicle in mission.settings.vehicles.items():
        if vehicle.nominal is not None:
            data.nominals[name] = read_nominal(mission, name, vehicle.nominal, data.notes)
    add_implied_rows(mission, data)
    return data


def _read_sensor(mission: Mission, name: str, data: Data) -> tuple[History, list[str]]:
    """Put one sensor's record or observations in `data`. Returns what was done to them, and warnings."""
    model, key, conditioner = mission.settings.sensors[name], ("sensors", name), None
    assert model.data is not None
    history, table = read_rows(mission, model, model.data, (*key, "data"))
    notes = list(table.notes)
    if len(model.conditioning) > len(model.noise_steps):
        from trajrecon.ingest.conditioned import Conditioner

        conditioner = Conditioner(mission, name, history, table)

    if isinstance(model, Imu):
        if conditioner:
            record = conditioner.record(model)
        else:
            with under(*key):
                record = model.prepare(table)
            history.edits += record.edits
        data.records[name], time = record, record.time
        notes += record.notes
    else:
        assert isinstance(model, Sensor)
        found = conditioner.observations(model, mission.body) if conditioner else None
        table = history.conditioned or table
        with under(*key):
            found = replace(found or model.prepare(table, mission.body), tables=tables_of(mission, name))
            _require_channels(model, found, table.file)
        data.observations[name], time = found, found.time
        notes += _unfed_noise(model, found, table.file) + _stale_notes(model, found, table)
        notes += replaced_noise(model, table)
        history.edits += _exclusions(model, found)

    notes += conditioner.notes if conditioner else []
    for step in model.noise_steps:
        how = f"noise times {step.factor:g}" if step.factor else f"noise of {step.sigma}"
        times = dict.fromkeys(step.channels or ["every channel"], time[step.covers(time)])
        history.edits.append(Edit(step.step, "weighted", f"{step.reason}: {how}" if step.reason else how, times))
    windows = [(window.KEY, window) for window in model.exclude] + [("noise", step) for step in model.noise_steps]
    return history, notes + [
        f"the `{label}` window from {window.start:.12g} to {window.end:.12g} s holds no row. Check its times"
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


def _stale_notes(model: Sensor, found: Observations, table: Table) -> list[str]:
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
    from trajrecon.conditioning.staleness import stale_notes

    return stale_notes(table.time, columns)


def tables_of(mission: Mission, name: str) -> dict[str, Floats]:
    files = {key[2:]: path for key, path in mission.files().items() if key[:2] == ("sensors", name)}
    return mission.settings.observers[name].tabulate(mission.body, files)


def _unfed_noise(model: Sensor, observations: Observations, file: str) -> list[str]:
    lacking = [c for c in model.channels_with_noise() if c not in observations.channels and not model.channels]
    unfed = (
        f"noise is stated for {', '.join(lacking)}, of which {file} has nothing. Map its columns, or list `channels`"
    )
    return [unfed] * bool(lacking)


def _require_channels(model: Sensor, observations: Observations, file: str) -> None:
    for channel in model.channels or ():
        if channel not in observations.channels:
            raise InputError(
                f"{file} has no values for '{channel}'. Map its column, or drop the channel", ("channels",)
            )
    if not observations.channels:
        examples = ", ".join(f"{name} [{unit}]" for name, unit in list(model.COLUMNS.items())[:3])
        raise InputError(
            f"{file} has no measurement that this sensor knows. Use headers such as {examples}, "
            "or map others with `columns`",
            ("data",),
        )
