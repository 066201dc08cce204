"""Screening an IMU's columns for values that it did not measure, and saying what was done about them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trajrecon.conditioning.dropouts import find_fills, find_holds
from trajrecon.conditioning.edits import Action, Edit
from trajrecon.conditioning.sampling import LONG
from trajrecon.conditioning.series import covered, middle, runs
from trajrecon.conditioning.spikes import find_spikes
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table, span_of
from trajrecon.core.units import STANDARD_GRAVITY

Form = Literal["samples", "increments", "totals"]

# For gyros in rad/s, and for accelerometers in m/s^2.
_SUSPECT, _ABSURD = (0.5, 15.0), (10.0, 500.0)


@dataclass
class Screened:
    """The channels of an IMU: three gyros, if it has any, then three accelerometers."""

    table: Table
    names: Sequence[str]
    form: Form
    time: Floats
    lines: Integers
    columns: list[Floats]
    """They may be the table's own arrays, and are replaced rather than changed."""
    added_noise: list[Floats] = field(default_factory=list)
    """Rows like those of `Bridged.gaps`, for values that are kept but not trusted."""
    clipped: list[Floats] = field(default_factory=list)
    """The same, for values that were beyond the instruments' range."""
    changed: list[tuple[str, Floats, Floats]] = field(default_factory=list)
    """A column, some time tags, and what was added to its values at them."""
    findings: list[Finding] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)

    def edit(self, rows: Flags, action: Action, reason: str, name: str | None = None) -> None:
        """Record what was done to one column, or else to all."""
        if rows.any():
            times = dict.fromkeys([name] if name else self.names, self.time[rows])
            self.edits.append(Edit("screening", action, reason, times))

    def report(self, code: str, rows: Flags, cause: str, fix: str = "") -> None:
        """Add a finding about these rows, if there are any."""
        if count := int(np.count_nonzero(rows)):
            first = rows.argmax()
            more = f" and {count - 1} more" * (count > 1)
            where = f"{self.table.file}, {self.table.row_word} {self.lines[first]} ({self.time[first]:.12g} s){more}"
            self.findings.append(Finding(code, f"{where}: {cause}", fix, span=span_of(self.time[rows])))

    def add_noise(self, channel: int, spans: Floats) -> None:
        self.added_noise.append(np.insert(spans, 2, channel, axis=1))


def screen(data: Screened, stated: Floats) -> None:
    """`stated` is each channel's noise density."""
    _drop_fills(data)
    if len(data.time) < 3:
        return
    steps = np.diff(data.time)
    step = middle(steps[:: len(steps) // 1000 + 1])
    # What to multiply a row by to make a rate of it. A short step may be only a late time tag.
    to_rate: Floats | float = 1.0 if data.form == "samples" else 1 / step
    if data.form == "increments":
        to_rate = 1 / np.maximum(np.append(steps[0], steps), step)
    _edit_spikes(data, to_rate, stated)


def _drop_fills(data: Screened) -> None:
    """Made-up rows are removed, and are then read as any other rows that the file lacks."""
    fills = find_fills(data.time, data.columns, has_gyros=len(data.columns) == 6)
    if len(data.columns) == 1 and len(values := data.columns[0]):
        # A lone channel at its extreme is clipped, not frozen.
        fills.frozen[(values == np.fmax.reduce(values)) | (values == np.fmin.reduce(values))] = False
    zeros, held, coasts = fills.zeros, fills.held, fills.coasts
    if data.form == "totals":  # in free fall a running total stands still, and does not drop to zero
        zeros, coasts = zeros | coasts, np.zeros_like(coasts)
    reported = zeros.copy()
    reported[0] &= zeros[1:2].any()  # many loggers write one row before their first sample
    fix = "They are taken for a dropout; `screening: false` keeps them"
    data.report("dropout", reported, "every channel is exactly zero, which the data around rule out", fix)
    data.report("dropout", fills.frozen, "every channel repeats the row before, which the data around rule out", fix)
    free_fall = "This is taken for free fall; `exclude` it if it is not"
    data.report("dropout", coasts, "every channel drops to exactly zero", free_fall)
    if held.any():
        rows = len(held) / np.sum(~held)
        cause = f"each sample is held for about {rows:.2g} rows"
        if data.form == "increments" and not _is_logged_again(data, rows):
            fix = "Every row is counted; remove the repeats if they are one increment logged again"
            data.report("held_values", held, cause, fix)
            held = np.zeros_like(held)
        data.report("held_values", held, f"{cause}. Only the first of them is used")
    elif data.form == "samples" and len(data.columns) == 6:
        for first in (0, 3):
            name = data.names[first].rpartition("_")[0]
            cause = f"{name} is held between updates. Each row is used, which delays it"
            fix = f"Add {{step: held, channels: [{name}]}} to its `conditioning`"
            data.report("held_values", find_holds(data.columns[first : first + 3]), cause, fix)
    data.edit(zeros, "removed", "every channel is zero")
    data.edit(fills.frozen, "removed", "every channel is frozen")
    data.edit(held, "removed", "repeats the sample before")
    if (dropped := zeros | fills.frozen | held).any():
        data.time, data.lines = data.time[~dropped], data.lines[~dropped]
        data.columns = [values[~dropped] for values in data.columns]


def _is_logged_again(data: Screened, rows: float) -> bool:
    """Whether repeated increments, which would otherwise each count, come to 1 g when counted once."""
    force = np.nanmedian(np.linalg.norm(data.columns[-3:], axis=0)) / (rows * middle(np.diff(data.time)))
    return bool(abs(force / STANDARD_GRAVITY - 1) < 0.25)


def _edit_spikes(data: Screened, to_rate: Floats | float, stated: Floats) -> None:
    """Blank the spikes that no vehicle could make. Lesser ones may be shocks: they stay, with noise of their size."""
    count, kinds = len(data.time), [0, 0, 0, 1, 1, 1][-len(data.columns) :]
    found = [find_spikes(values * to_rate, _SUSPECT[kind]) for values, kind in zip(data.columns, kinds, strict=True)]
    if not any(len(spikes.size) for spikes in found):
        return
    # A shock shakes other channels too, and a bad cell does not.
    shaken = np.zeros(count, bool)
    for spikes, kind in zip(found, kinds, strict=True):
        shaken[spikes.first[spikes.size <= _ABSURD[kind]]] = True
    for channel, (spikes, kind) in enumerate(zip(found, kinds, strict=True)):
        name, values = data.names[channel], data.columns[channel]
        absurd = spikes.size > _ABSURD[kind] * np.where(shaken[spikes.first], 10, 1)
        absurd |= data.form == "totals"  # what is gained in one step is never given back in the next
        blank = covered(spikes.first[absurd], spikes.stop[absurd], count)
        data.columns[channel] = np.where(blank, np.nan, values)
        cause = f"{name} is {values[blank.argmax()]:.6g} in SI units, which is absurd beside its neighbours"
        data.report("spike", blank, cause, "It is treated as blank; `screening: false` keeps it")
        data.edit(blank, "removed", "absurd beside its neighbours", name)

        kept = ~absurd & (spikes.stop - spikes.first <= 3) & (stated[channel] > 0)
        size = np.zeros(count)
        for offset in range(3):
            size[np.minimum(spikes.first + offset, spikes.stop - 1)[kept]] = spikes.size[kept]
        if data.form == "increments":
            # One that holds less than its step is a matter of lost rows.
            steps = np.diff(data.time)
            size[1:][steps > LONG * middle(steps)] = 0
        first, stop = runs(size > 0)
        if len(first):
            start, end = data.time[np.maximum(first - 1, 0)], data.time[np.minimum(stop, count - 1)]
            impulse = size[first] * (end - start) * (stop - first) / (stop - first + 1)
            data.add_noise(channel, np.column_stack([start, end, impulse**2 / (end - start)]))
            fix = "It may be a shock, and is kept with added noise; blank the cell if it is false"
            data.report("spike", size > 0, f"{name} leaps far from its neighbours and straight back", fix)
            data.edit(size > 0, "doubted", "a spike that may be a shock", name)
