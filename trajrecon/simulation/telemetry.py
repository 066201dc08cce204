"""Spoiling a scheduled sensor's readings as telemetry does, and what a plan may then count on."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from trajrecon.conditioning.saturation.excess import saturation_noise
from trajrecon.core import faults
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.errors import InputError, under
from trajrecon.core.table import Table
from trajrecon.core.units import to_si
from trajrecon.core.windows import Fault
from trajrecon.dynamics.record import Record
from trajrecon.simulation.truth import Truth

Columns = dict[str, Floats]
_RAMP = 4.5  # cycles. Over a whole number and a half, a raised cosine leaves the integral swinging about zero.


class Telemetry:
    """One sensor's readings after the `faults` of its schedule."""

    def __init__(self, truth: Truth, name: str, readings: Mapping[str, Floats]) -> None:
        self._model = truth.flight.mission.settings.sensors[name]
        assert self._model.schedule is not None
        self._schedule, self._time = self._model.schedule, readings["time"]
        self._columns = {column: values.copy() for column, values in readings.items() if column != "time"}
        self._signals = self._model.signals(self._columns)
        self._false, self._pinned = ({c: np.zeros(len(self._time), bool) for c in self._signals} for _ in range(2))
        self.unused: list[str] = []
        """The keys of the faults and streams that touch no row."""
        for index, fault in enumerate(self._schedule.faults):
            with under("sensors", name, "schedule", "faults", index):
                if not self._apply(fault, truth.noise(f"{name}.noise", f"fault {index}")):
                    self.unused.append(f"faults.{index}")
        self.unused += [f"streams.{stream}" for stream, rows in self._received().items() if stream and not rows.any()]
        if name in {arc.imu for arc in truth.flight.arcs}:
            left = self.sound(keep_pinned=True)["time"]
            if len(left) < 3 or max(left[0] - self._time[1], self._time[-2] - left[-1]) > 0:
                message = "loses the start or the end of the flight, which nothing can bridge. Move its windows"
                raise InputError(message, ("sensors", name, "schedule"))

    def _columns_of(self, fault: Fault) -> list[str]:
        chosen = []
        for name in fault.channels or ():
            if not (own := [column for column in self._model.columns_of(name) if column in self._signals]):
                message = f"{name} is not simulated. Choose among {', '.join(self._signals)}"
                raise InputError(message, ("channels",))
            chosen += own
        return list(dict.fromkeys(chosen)) or self._signals

    def _apply(self, fault: Fault, random: np.random.Generator) -> bool:
        """Returns whether it touched any row."""
        columns, rows = self._columns_of(fault), np.flatnonzero(fault.covers(self._time))
        if isinstance(fault, faults.RowFault) and fault.count and fault.count < len(rows):
            rows = np.sort(random.choice(rows, fault.count, replace=False))
        if not len(rows):
            return False
        phase, touched = random.uniform(0, 2 * np.pi), not isinstance(fault, faults.Saturation)
        for column in columns:
            values, unit = self._columns[column], self._model.COLUMNS[column]
            match fault:
                case faults.Dropout():
                    values[rows] = np.nan
                case faults.Stale():
                    self._false[column][_hold(values, rows)] = True
                case faults.Rogue():
                    values[rows] += to_si(fault.size, unit) * random.choice([-1, 1], len(rows))
                    self._false[column][rows] = True
                case faults.Vibration():
                    values[rows] += to_si(fault.amplitude, unit) * _wave(self._time[rows], fault.frequency, phase)
                case faults.Saturation():
                    low, high = fault.bounds(unit)
                    beyond = rows[(values[rows] <= low) | (values[rows] >= high)]
                    values[beyond], self._pinned[column][beyond] = values[beyond].clip(low, high), True
                    touched |= bool(len(beyond))
        return touched

    def _received(self) -> dict[str, Flags]:
        """The rows of each stream. The only stream of a schedule that names none is called ''."""
        sent = ~np.isnan([self._columns[column] for column in self._signals]).all(axis=0)
        return {
            stream: sent & np.any([window.covers(self._time) for window in windows], axis=0)
            for stream, windows in self._schedule.streams.items()
        } or {"": sent}

    def _rows(self, columns: Mapping[str, Floats], rows: Flags) -> Columns:
        return {"time": self._time[rows]} | {column: values[rows] for column, values in columns.items()}

    def streams(self) -> dict[str, Columns]:
        """The columns of each stream that received anything."""
        return {stream: self._rows(self._columns, rows) for stream, rows in self._received().items() if rows.any()}

    def sound(self, keep_pinned: bool = False) -> Columns:
        """What faultless conditioning would leave: the streams joined, with blanks for what was never measured."""
        columns = dict(self._columns)
        for column in self._signals:
            lost = self._false[column] | (self._pinned[column] & (not keep_pinned))
            columns[column] = np.where(lost, np.nan, columns[column])
        given = ~np.isnan([columns[column] for column in self._signals]).all(axis=0)
        return self._rows(columns, given & np.any(list(self._received().values()), axis=0))

    def charged(self, ideal: Record, places: Mapping[str, int], found: Record) -> Record:
        """An IMU's faultless record, with the noise for the gaps `found` in its telemetry and for saturation."""
        record = copy(ideal)
        record.gaps = found.gaps
        for column, pinned in self._pinned.items():
            if pinned.any() and column in places:
                known = ~np.isnan(self._columns[column])
                step = ideal.usual_step if column.startswith("delta") else 1
                spans = saturation_noise(self._time[known], self._columns[column][known] / step, pinned[known])
                record.added = np.vstack([record.added, np.insert(spans, 2, places[column], axis=1)])
        return record


def _hold(values: Floats, rows: Integers) -> Integers:
    """Give each of the rows that has a value the last fresh one before it. Returns those that had one to take."""
    known = ~np.isnan(values)
    fresh = known.copy()
    fresh[rows] = False
    fresh[known.argmax()] = known.any()
    source = np.maximum.accumulate(np.where(fresh, np.arange(len(values)), 0))
    held = rows[known[rows] & ~fresh[rows]]
    values[held] = values[source[held]]
    return held


def _wave(time: Floats, frequency: float, phase: float) -> Floats:
    """A unit sine that swells and dies away, so that it leaves no step in what integrates it."""
    swell = np.minimum(time - time[0], time[-1] - time) * frequency / _RAMP
    return np.asarray(np.sin(np.pi / 2 * np.minimum(swell, 1)) ** 2 * np.sin(2 * np.pi * frequency * time + phase))


def planned_record(truth: Truth, name: str, ideal: Record, readings: Columns) -> Record:
    """The record that a plan flies: the faultless signal, and the noise that a run would add for its faults."""
    imu, telemetry = truth.flight.mission.settings.imus[name], Telemetry(truth, name, readings)
    columns = telemetry.sound(keep_pinned=True)
    time = columns.pop("time")
    with under("sensors", name):
        table = Table(f"the schedule of {name}", time, columns, np.arange(len(time)) + 1)
        found = imu.model_copy(update={"screening": False}).prepare(table)
    return telemetry.charged(ideal, imu.places(), found)
