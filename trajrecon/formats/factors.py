"""A `data` block's `factors`: the mending of columns whose values are not in the unit that they claim."""

from dataclasses import replace

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.instrument import named
from trajrecon.core.table import DataSource, Table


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
