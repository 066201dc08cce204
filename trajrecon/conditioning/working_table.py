"""A sensor's table while it is being conditioned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.conditioning.edits import Action, Edit, History
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import Instrument
from trajrecon.core.table import Table
from trajrecon.core.windows import Step, Window

SIGMAS = ("sigma_", "figure_of_merit")
"""How the columns begin that grow with a row's noise."""


@dataclass(frozen=True, kw_only=True)
class _Spliced(Table):
    """Rows from several files, which still name their own in a message."""

    origins: tuple[Table, ...]
    stream: Integers

    def refuse(self, bad: Flags | np.bool_, message: str) -> None:
        if bad.any():
            replace(self.origins[self.stream[bad.argmax()]], lines=self.lines).refuse(bad, message)


class WorkingTable:
    """The copy of a sensor's table that steps change in place, with the noise that they add. The raw one stays."""

    def __init__(self, table: Table, history: History, model: Instrument, integrated: Callable[[str], bool]) -> None:
        self.model, self.history = model, history
        self.is_integrated = integrated
        """Whether a column drives the dynamics, as opposed to being compared with them."""
        self.time, self.lines, self.stream = table.time, table.lines, np.zeros(len(table.time), np.int64)
        self.columns = {name: values.copy() for name, values in table.columns.items()}
        self.scale: dict[str, Floats] = {}
        self.added: dict[str, Floats] = {}
        """For a column that is compared: what its sigma is multiplied by, and the variance that is then added."""
        self.added_noise: list[tuple[str, Floats]] = []
        """For a column that is integrated: rows of a start, an end and a noise density to add."""
        self.swings: list[tuple[float, str]] = []
        """The RMS integral of what each smoothing took out of a column that is integrated, and that column."""
        self.jumps: Mapping[str, Sequence[Window]] = {}
        """For a column, the windows at whose ends it jumps although the vehicle does not, as a pedestal plunges."""
        self.findings: list[Finding] = []

    @property
    def signals(self) -> list[str]:
        return self.model.signals(self.columns)

    def chosen(self, step: Step) -> list[str]:
        """The columns that a step acts on."""
        if step.channels is None:
            return self.signals
        found = []
        for name in step.channels:
            if not (own := [column for column in self.model.columns_of(name) if column in self.columns]):
                message = f"{self.history.raw.file} has no '{name}'. It has {', '.join(self.columns)}"
                raise InputError(message, ("channels",))
            found += own
        return list(dict.fromkeys(found))

    def period(self, column: str) -> float | None:
        return period_of(self.model, column)

    def known(self, column: str) -> Integers:
        return np.flatnonzero(~np.isnan(self.columns[column]))

    def barred(self, column: str) -> Flags:
        """The rows that are excluded or withheld, whose values must not leak into others."""
        return self.model.barred(column, self.time, self.columns)

    def jumped(self, column: str, rows: Integers) -> Flags:
        """Whether the column jumps between each of these rows and the next."""
        time, jumped = self.time[rows], np.zeros(len(rows[1:]), bool)
        for window in self.jumps.get(column, ()):
            jumped |= np.diff(time >= window.start - TIME_TOLERANCE) | np.diff(time > window.end + TIME_TOLERANCE)
        return jumped

    def record(self, step: Step, action: Action, reason: str, times: Mapping[str, Floats]) -> None:
        reason = f"{step.reason}: {reason}" if step.reason else reason
        self.history.edits.append(Edit(step.step, action, reason, times))

    def remove(self, step: Step, reason: str, cells: Mapping[str, Flags]) -> None:
        """Blank those of the cells that lie in the step's window."""
        inside, times = step.covers(self.time), {}
        for column, flags in cells.items():
            rows = flags & inside & ~np.isnan(self.columns[column])
            times[column] = self.time[rows]
            self.columns[column][rows] = np.nan
        self.record(step, "removed", reason, times)

    def inflate(self, column: str, rows: Integers, scale: Floats | float, added: Floats | float) -> None:
        self.scale.setdefault(column, np.ones(len(self.time)))[rows] *= scale
        own = self.added.setdefault(column, np.zeros(len(self.time)))
        own[rows] = own[rows] * np.square(scale) + added

    def take(self, rows: Integers) -> None:
        self.time, self.lines, self.stream = self.time[rows], self.lines[rows], self.stream[rows]
        for arrays in (self.columns, self.scale, self.added):
            arrays.update({name: values[rows] for name, values in arrays.items()})

    def rows_at(self, time: Floats, lines: Integers, stream: Integers) -> Integers:
        """The rows at these increasing times. Blank ones, with the given origins, are made where there is none."""
        at = np.searchsorted(self.time, time - TIME_TOLERANCE)
        new = (at == len(self.time)) | (self.time.take(at, mode="clip") > time + TIME_TOLERANCE)
        self.time = np.insert(self.time, at[new], time[new])
        self.lines = np.insert(self.lines, at[new], lines[new])
        self.stream = np.insert(self.stream, at[new], stream[new])
        for arrays, blank in ((self.columns, np.nan), (self.scale, 1.0), (self.added, 0.0)):
            arrays.update({name: np.insert(values, at[new], blank) for name, values in arrays.items()})
        return np.searchsorted(self.time, time - TIME_TOLERANCE)

    def drop_empty_rows(self) -> None:
        filled = np.zeros(len(self.time), bool)
        for column in self.signals:
            filled |= ~np.isnan(self.columns[column])
        if not filled.any():
            raise InputError("no value is left after this step. Check its channels and bounds")
        if not filled.all():
            self.take(np.flatnonzero(filled))

    def table(self) -> Table:
        origins = (self.history.raw, *self.history.spliced)
        file, word = " or ".join(dict.fromkeys(table.file for table in origins)), origins[0].row_word
        columns = {name: values.copy() for name, values in self.columns.items()}
        if len(origins) == 1:
            return Table(file, self.time, columns, self.lines, row_word=word)
        return _Spliced(file, self.time, columns, self.lines, row_word=word, origins=origins, stream=self.stream)


def is_increment(column: str) -> bool:
    return column.startswith("delta_")


def period_of(model: Instrument, column: str) -> float | None:
    """A whole turn, if the column is an angle that may wrap."""
    return 2 * np.pi if model.COLUMNS[column] == "rad" and not is_increment(column) else None
