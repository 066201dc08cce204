"""From a sensor's streams to one table, in order and with one row for each time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.edits import Edit, History
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import under
from trajrecon.core.table import Table
from trajrecon.dynamics.imu import Imu
from trajrecon.dynamics.record import Record
from trajrecon.formats.order import in_time_order
from trajrecon.ingest.fixes.mending import mended_fixes
from trajrecon.ingest.fixes.start import stated_start
from trajrecon.ingest.timing.stream import Stream
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Sensor


def ordered_rows(mission: Mission, streams: Sequence[Stream]) -> tuple[History, list[Table]]:
    """A history that starts with the rows as they stand in the files; and each stream's rows in order."""
    tables = [_mended(mission, stream) for stream in streams]
    edits = [edit for stream in streams for edit in stream.edits]
    # A long record takes its columns out of the table. Rows that are to be stored need a hold of their own.
    first, *others = (replace(own.table, columns=dict(own.table.columns)) if edits else own.table for own in streams)
    return History(first, edits, others), tables


def _mended(mission: Mission, stream: Stream) -> Table:
    ordered = in_order(stream)
    if isinstance(stream.model, Sensor):
        start = stated_start(mission, stream.model.target)
        return mended_fixes(stream.model, stream.source, ordered, stream.key, start, mission.body)
    return ordered


def in_order(stream: Stream) -> Table:
    """With one row for each time."""
    raw = table = stream.table
    settled = None
    for step in (step for step in stream.model.conditioning if step.step == "repeated"):
        from trajrecon.conditioning.culling import settle_repeats
        from trajrecon.core.steps import Repeated

        assert isinstance(step, Repeated)
        table, edit = settle_repeats(table, step, stream.model)
        stream.edits.append(edit)
        differed = [(own != table.columns[name]) & ~np.isnan(own) for name, own in raw.columns.items()]
        settled = raw.time[np.any(differed, axis=0)] if differed else None
    with under(*stream.key):
        ordered = in_time_order(table, settled)
    if len(ordered.time) < len(table.time) and not stream.settles_repeats:
        tags = {name: np.sort(table.time[~np.isnan(values)]) for name, values in table.columns.items()}
        edit = Edit("reading", "removed", "an exact repeat", {name: t[1:][t[1:] == t[:-1]] for name, t in tags.items()})
        stream.edits += [edit] * (edit.count > 0)
    return ordered


def record_of(imu: Imu, table: Table, origins: Sequence[Table]) -> Record:
    """`table` is joined from the `origins`."""
    if len(origins) == 1:
        return imu.completed(imu.prepare(table))
    from trajrecon.ingest.imu_parts import record_from_parts

    return imu.completed(record_from_parts(imu, table, origins))


def joined(tables: Sequence[Table]) -> Table:
    """A row for each time that any of the tables has. A column is blank at the times of the others."""
    if len(tables) == 1:
        return tables[0]
    time = np.unique(np.concatenate([table.time for table in tables]))
    lines, columns = np.zeros(len(time), np.int64), dict[str, Floats]()
    for table in tables:
        rows = np.searchsorted(time, table.time)
        lines[rows] = table.lines
        for name, values in table.columns.items():
            column = columns.setdefault(name, np.full(len(time), np.nan))
            column[rows] = np.fmax(column[rows], values)
    file = " or ".join(dict.fromkeys(table.file for table in tables))
    findings = tuple(dict.fromkeys(finding for table in tables for finding in table.findings))
    return Table(file, time, columns, lines, findings, tables[0].row_word)
