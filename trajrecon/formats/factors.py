"""A `data` block's `factors` and `offsets`: the mending of columns whose values are not what they claim."""

from collections.abc import Mapping
from dataclasses import replace

from trajrecon.core.errors import InputError, suggest, under
from trajrecon.core.instrument import named
from trajrecon.core.table import DataSource, Table
from trajrecon.core.units import to_si


def with_factors(table: Table, source: DataSource) -> Table:
    """A column's own factor and that of its vector both apply. That of the time applies before its `offset`."""
    time, columns, clock = table.time, dict(table.columns), source.columns.get("time")
    for name, factor in source.factors.items():
        key = ("factors", name)
        if factor == 0 or (name == "time" and factor < 0):
            raise InputError(f"{name} cannot take a factor of {factor:g}. Correct it", key)
        if name == "time":
            if clock and (clock.format or clock.scale):
                raise InputError("is for times that count from time zero. Correct the column's `unit` instead", key)
            offset = clock.offset if clock else 0.0
            time = (time - offset) * factor + offset
        elif not named(name, columns):
            raise InputError(f"no '{name}' is read from {table.file}. {suggest(name, ['time', *columns])}", key)
        columns |= {own: columns[own] * factor for own in named(name, columns)}
    return replace(table, time=time, columns=columns) if source.factors else table


def with_offsets(table: Table, source: DataSource, units: Mapping[str, str]) -> Table:
    columns = dict(table.columns)
    for name, offset in source.offsets.items():
        with under("offsets", name):
            if name == "time":
                raise InputError("the time's offset goes under `columns.time`. Move it there")
            if name not in columns:
                raise InputError(f"no '{name}' is read from {table.file}. {suggest(name, columns)}")
            columns[name] = columns[name] + to_si(offset, units[name])
    return replace(table, columns=columns) if source.offsets else table
