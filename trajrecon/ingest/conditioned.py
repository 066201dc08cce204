"""Running a sensor's `conditioning` steps between the reading of its table and its own `prepare`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.conditioning import altering, culling
from trajrecon.conditioning.edits import History
from trajrecon.conditioning.splicing import splice
from trajrecon.conditioning.working_table import WorkingTable
from trajrecon.core import steps
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table
from trajrecon.core.windows import NoiseStep, Step
from trajrecon.dynamics.imu import Imu
from trajrecon.dynamics.record import Record
from trajrecon.ingest.raw_rows import joined, ordered_rows, record_of
from trajrecon.ingest.streams import flight_span, mend_clocks, read_streams
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import ADDED, SCALE, Observations, Sensor
from trajrecon.world.body import Body


class Conditioner:
    """Applies one instrument's `conditioning` steps to its table, and keeps the history of what they did."""

    def __init__(self, mission: Mission, name: str, history: History, table: Table) -> None:
        self._mission, self._key, self._model = mission, ("sensors", name), mission.settings.sensors[name]
        integrated = self._model.places() if isinstance(self._model, Imu) else {}
        self.history = history
        self._working = WorkingTable(
            table, history, self._model, lambda name: name in integrated and "accumulated" not in name
        )
        self._working.jumps = {column: self._model.jumps(column) for column in self._model.COLUMNS}
        self.findings = self._working.findings

    def _run(self, chosen: Sequence[tuple[int, Step]]) -> Table:
        for index, step in chosen:
            if isinstance(step, steps.Repeated | NoiseStep):
                continue
            key, other = (*self._key, "conditioning", index), None
            if isinstance(step, steps.Splice):
                streams = read_streams(self._mission, self._key[1], {("conditioning", index, "data"): step.data})
                mend_clocks(streams, flight_span(self._mission))
                own, tables = ordered_rows(self._mission, streams)
                other = joined(tables)
                self.history.spliced += [own.raw, *own.spliced]
                self.history.edits += own.edits
            done = len(self.history.edits)
            with under(*key):
                if isinstance(step, steps.Splice) and other:
                    splice(self._working, step, other)
                else:
                    self._apply(step)
                self._working.drop_empty_rows()
            if not any(edit.count for edit in self.history.edits[done:]) and not isinstance(step, steps.Rogue):
                message = f"`conditioning.{index}` ({step.step}) changed nothing"
                self.findings.append(Finding("step_without_effect", message, "Check its window and channels"))
        self.history.conditioned = self._working.table()
        return self.history.conditioned

    def _apply(self, step: Step) -> None:
        working = self._working
        if step.ALTERS and isinstance(self._model, Sensor) and getattr(step, "use", True):
            self._require_known_noise(self._model, step)
        match step:
            case steps.Held():
                culling.held(working, step)
            case steps.Frozen():
                culling.frozen(working, step)
            case steps.Rogue():
                culling.rogue(working, step)
            case steps.Saturated():
                culling.saturated(working, step)
            case steps.Resample():
                altering.resample(working, step)
            case steps.LowPass() | steps.Wiener():
                altering.smooth(working, step)
            case steps.Differentiate():
                altering.differentiate(working, step)

    def _require_known_noise(self, model: Sensor, step: Step) -> None:
        """Refuse to alter values whose sigma could not then be made good."""
        working = self._working
        if offsets := [name for name in working.columns if name.endswith("_offset")]:
            raise InputError(f"{offsets[0]} must stay paired with the raw readings. Remove this step, or that column")
        for name in working.chosen(step):
            if name == "range" and "range_modulus" in working.columns:
                raise InputError("an ambiguous range jumps where it wraps. Leave it out of this step's `channels`")
            name = altering.rate_column(working, name)[0] if isinstance(step, steps.Differentiate) else name
            if not (channels := model.channels_from(name)):
                raise InputError(
                    f"{name} is not itself a channel, so the effect on the sigmas is unknown. Leave it raw"
                )
            stated = [
                *model.channels_with_noise(),
                *(column.removeprefix("sigma_") for column in working.columns if column.startswith("sigma_")),
            ]
            if not set(channels) & set(stated) and set(channels) & set(model.channels or channels):
                raise InputError(
                    f"noise that is estimated from altered values is too small. State the `noise` of {channels[0]}"
                )

    def record(self, model: Imu, origins: Sequence[Table]) -> Record:
        """Faults are screened for, and gaps priced, before any step smooths them out of sight."""
        listed, working = list(enumerate(model.conditioning)), self._working
        split = next((index for index, step in listed if step.ALTERS), len(listed))
        table = self._run(listed[:split])
        with under(*self._key):
            record = record_of(model, table, origins)
        self.history.edits += record.edits
        if listed[split:]:
            for edit in (edit for edit in record.edits if edit.action == "removed" and edit.step == "screening"):
                for name, times in edit.times.items():
                    working.columns[name][np.searchsorted(working.time, times)] = np.nan
            for name, times, change in record.changed:
                working.columns[name][np.searchsorted(working.time, times)] += change
            working.drop_empty_rows()
            rough, table = record, self._run(listed[split:])
            with under(*self._key):
                record = record_of(model.model_copy(update={"screening": False, "full_scale": None}), table, origins)
            record.gaps = np.unique(np.vstack([rough.gaps, record.gaps]), axis=0)
            record.findings, record.clipped = rough.findings, rough.clipped
            self.findings += altering.lost_motion(working)
        added = [np.insert(spans, 2, model.places()[name], axis=1) for name, spans in working.added_noise]
        record.added = np.vstack([record.added, *added])
        return record

    def observations(self, model: Sensor, body: Body) -> Observations:
        table, working = self._run(list(enumerate(model.conditioning))), self._working
        with under(*self._key):
            found = model.prepare(table, body)
        if not working.scale:
            return found
        rows = np.searchsorted(working.time, found.time).clip(0, len(working.time) - 1)
        scale, added = np.ones(found.status.shape), np.zeros(found.status.shape)
        for name in working.scale:
            own = [index for index, channel in enumerate(found.channels) if channel in model.channels_from(name)]
            scale[:, own] = np.maximum(scale[:, own], working.scale[name][rows, None])
            added[:, own] += (working.added[name] * model.channel_unit(name, working.columns, body) ** 2)[rows, None]
        return replace(found, fields={**found.fields, SCALE: scale, ADDED: added})
