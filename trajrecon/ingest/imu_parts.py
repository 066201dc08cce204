"""One record from an IMU whose channels come at different times, on alternate rows or in separate files.

Each part is screened and bridged on its own rows, as if it were the whole IMU and the other channels read zero. The
records are then put on the times of the fastest. That keeps the integral of each channel, and with it the random walk
of its noise, so the stated noise holds as it is.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.edits import Edit
from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.table import Table
from trajrecon.dynamics.imu import Imu
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown_imu import TRIADS

_SAME_RATE = 1.02


@bundle
class _Part:
    """The record of some of the channels."""

    file: str
    names: list[str]
    places: list[int]
    record: Record


def _check_parts(imu: Imu, tables: Sequence[Table]) -> None:
    """Refuse a table that adds nothing, and a channel that two of them give."""
    places, given = imu.places(), dict[int, tuple[str, Table]]()
    for table in tables:
        if not table.columns:
            examples = ", ".join(f"{name} [{unit}]" for name, unit in list(imu.COLUMNS.items())[:6:3])
            advice = f"Use headers such as {examples}, or map others with `columns`"
            raise InputError(f"{table.file} has no column of this IMU. {advice}{table.reader_faults}", ("data",))
        for name in (name for name in table.columns if name in places):
            first, holder = given.setdefault(places[name], (name, table))
            if holder is not table:
                raise InputError(
                    f"{first} in {holder.file} and {name} in {table.file} are the same channel. Each block must "
                    "have other columns; to join two recordings, use {step: splice} under `conditioning`",
                    ("data",),
                )


def record_from_parts(imu: Imu, table: Table, origins: Sequence[Table]) -> Record:
    """`table` has the rows of all the `origins`, and may have been conditioned since."""
    _check_parts(imu, origins)
    places = imu.places()
    channels = [name for name in table.columns if name in places]
    if sorted(places[name] for name in channels) != sorted(set(places.values())):
        imu.form_of(table)  # to name the columns that are missing, or too many
    is_one_form = any(form.keys() >= set(channels) for form in imu.FORMS)
    if is_one_form and not any(np.isnan(table.columns[name]).any() for name in channels):
        return imu.prepare(table)
    parts = [part for origin in origins for part in _parts_of(imu, table, origin)]
    record = _merged([part for part in parts if part.names])
    record.findings = list(dict.fromkeys(finding for part in parts for finding in part.record.findings))
    record.changed = [change for part in parts for change in part.record.changed]
    record.gimbals = max((part.record.gimbals for part in parts), key=len)
    return record


def _parts_of(imu: Imu, table: Table, origin: Table) -> list[_Part]:
    """One for each form of column that this origin gave. A part without channels holds a platform's gimbal angles."""
    places = imu.places()
    others = [name for name in origin.columns if name not in places]
    by_form = [(form, [name for name in origin.columns if name in form]) for form in imu.FORMS]
    parts = []
    for form, names in [own for own in by_form if own[1]] or by_form[:1]:
        rows = np.any([~np.isnan(table.columns[name]) for name in names or others], axis=0)
        time = table.time[rows]
        columns = {name: np.zeros(len(time)) for name in form}
        absent = tuple(triad for i, triad in enumerate(TRIADS) if all(places[name] // 3 != i for name in names))
        kept = [*names, *(name for name in others if not name.startswith(absent))]  # without the other's flags
        columns |= {name: table.columns[name][rows] for name in kept}
        lines = origin.lines.take(np.searchsorted(origin.time, time), mode="clip")
        record = imu.prepare(Table(origin.file, time, columns, lines, row_word=origin.row_word))
        parts.append(_Part(origin.file, names, [places[name] for name in names], record))
    return parts


def _merged(parts: Sequence[_Part]) -> Record:
    """Of samples if every part has samples, and otherwise of means between the times."""
    shortest = min(part.record.usual_step for part in parts)
    # Of parts that are equally fast the gyros lead, since interpolation smooths, and coning is in their detail.
    lead = min(parts, key=lambda part: (part.record.usual_step > _SAME_RATE * shortest, min(part.places)))
    time, is_sampled = _common_times(parts, lead), all(part.record.sampled for part in parts)
    signal, guide = np.zeros((2, len(time) - (not is_sampled), 6))
    gaps, added, clipped, edits = [], [], [], []
    for part in parts:
        own = part.record
        for merged, rows in ((signal, own.signal), (guide, own.signal if own.guide is None else own.guide)):
            values = np.asarray(rows[:], float)[:, part.places]
            merged[:, part.places] = (_samples_at if is_sampled else _means_between)(time, own.time, values)
        gaps.append(own.gaps[np.isin(own.gaps[:, 2], part.places)])
        added.append(own.added[np.isin(own.added[:, 2], part.places)])
        clipped.append(own.clipped[np.isin(own.clipped[:, 2], part.places)])
        edits += _own_edits(part)
        if part is not lead:
            reason = f"interpolated to the times of {lead.names[0].rpartition('_')[0]}"
            edits.append(Edit("reading", "changed", reason, dict.fromkeys(part.names, own.time[-len(own.signal) :])))
    has_guide = any(part.record.guide is not None for part in parts)
    record = Record(
        time, signal, np.vstack(gaps), None, guide.astype(np.float32) if has_guide else None, np.vstack(added)
    )
    record.edits, record.clipped = edits, np.vstack(clipped)
    return record


def _own_edits(part: _Part) -> list[Edit]:
    """Without those of the channels that were only filled with zeros."""
    edits = [
        replace(edit, times={name: times for name, times in edit.times.items() if name in part.names})
        for edit in part.record.edits
    ]
    return [edit for edit in edits if edit.times]


def _common_times(parts: Sequence[_Part], lead: _Part) -> Floats:
    """Those of the lead while every part has data, with those of the others where the lead has a gap."""
    time: Floats = lead.record.time
    for other in (part.record for part in parts if part is not lead):
        after = np.searchsorted(time, other.time).clip(1, len(time) - 1)
        nearest = np.minimum(other.time - time[after - 1], time[after] - other.time)
        time = np.union1d(time, other.time[nearest > 0.75 * lead.record.usual_step])
    first, last = max(part.record.time[0] for part in parts), min(part.record.time[-1] for part in parts)
    # A part may be carried over less than one of its steps, so that the record is not cut short by the stagger.
    reach = min(part.record.usual_step for part in parts) - TIME_TOLERANCE
    time = time[np.searchsorted(time, first - reach) : np.searchsorted(time, last + reach)]
    if len(time) < 3:
        spans = "; ".join(
            f"{part.names[0]} in {part.file} runs from {part.record.time[0]:.12g} to {part.record.time[-1]:.12g} s"
            for part in parts
        )
        advice = "Put them on one clock with `columns.time.offset`"
        raise InputError(f"the channels have no time in common: {spans}. {advice}", ("data",))
    return time


def _samples_at(wanted: Floats, time: Floats, samples: Floats) -> Floats:
    return np.column_stack([np.interp(wanted, time, own) for own in samples.T])


def _means_between(wanted: Floats, time: Floats, values: Floats) -> Floats:
    """From samples at `time`, or means between. A spline through their integral keeps that, and the signal's slope."""
    from scipy.interpolate import CubicHermiteSpline

    if len(values) == len(time):
        integral, rate = np.column_stack([integral_of(time, own) for own in values.T]), values
    else:
        integral = np.cumsum(np.vstack([0 * values[:1], values * np.diff(time)[:, None]]), axis=0)
        rate = _samples_at(time, (time[1:] + time[:-1]) / 2, values)
    means: Floats = np.diff(CubicHermiteSpline(time, integral, rate)(wanted), axis=0) / np.diff(wanted)[:, None]
    return means
