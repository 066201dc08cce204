"""An observer's columns that are in the wrong unit, reversed, or in the wrong order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations

import numpy as np

from trajrecon.core.findings import Finding
from trajrecon.core.table import Table
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, setting, written_columns
from trajrecon.diagnosis.causes.scales import how_wrong, scale_setting, wrong_units
from trajrecon.diagnosis.causes.trial import spread

_MOST_ROWS = 2000
_FIELD_SLIPS = [10.0**power for size in (2, 3, 1, 5, 4, 6, 7, 9) for power in (size, -size)]
"""The ratios between T, gauss, uT, mG and nT."""
_QUATERNION = [f"quaternion_{part}" for part in "wxyz"]


@dataclass(frozen=True, eq=False)
class WrongColumns(Hypothesis):
    """true column = factor * the column that was read as its source.  Others are as they were read."""

    table: Table
    code: str
    cause: str
    sources: Mapping[str, str]
    scaled: Sequence[str] = ()
    factor: float = 1.0

    def mended(self, case: Case) -> Case:
        read = self.table.columns
        columns = read | {name: read[source] for name, source in self.sources.items()}
        columns |= {name: self.factor * columns[name] for name in self.scaled}
        rows = case.mission.settings.observers[self.sensor].prepare(
            replace(self.table, columns=columns), case.mission.body
        )
        old = case.data.observations[self.sensor]
        return case.with_rows(self.sensor, replace(rows, tables=old.tables, reference=old.reference))

    def finding(self, case: Case) -> Finding:
        keys = []
        if self.sources:
            written = written_columns(case, self.sensor)
            columns = written | {name: written.get(own, {"from": own}) for name, own in self.sources.items()}
            keys.append(
                setting("data.columns", {n: own["from"] if [*own] == ["from"] else own for n, own in columns.items()})
            )
        if self.scaled:
            keys.append(scale_setting(case, self.sensor, self.scaled, self.factor))
        return Finding(self.code, self.cause, f"Set {' and '.join(keys)}")


def _table(case: Case, sensor: str) -> Table:
    """Enough of the rows in the flight for any trial."""
    table, (first, last) = case.data.tables[sensor], case.span(sensor)
    time = case.mission.clock(sensor).true_time(table.time)
    rows = spread(np.flatnonzero((time >= first) & (time <= last)), _MOST_ROWS)
    columns = {name: values[rows] for name, values in table.columns.items()}
    return replace(table, time=table.time[rows], columns=columns, lines=table.lines[rows])


def _listed(names: Sequence[str]) -> str:
    return f"its {', '.join(names[:-1])} and {names[-1]} are" if names[1:] else f"its {names[0]} is"


def wrong_columns(case: Case, sensor: str, may_fit: Callable[[Hypothesis], bool]) -> Iterator[Hypothesis]:
    """A change to some columns can explain the data only if these fit with those columns left blank."""
    model, table = case.mission.settings.observers[sensor], _table(case, sensor)
    if not len(table.time):
        return
    if {*_QUATERNION} <= table.columns.keys():
        yield from _quaternions(sensor, table)
    in_use, by_unit = {*case.data.observations[sensor].channels}, dict[str, list[str]]()
    for name in model.signals(table.columns):
        if in_use.intersection(model.channels_from(name)):
            by_unit.setdefault(model.COLUMNS[name], []).append(name)

    @cache
    def is_suspect(*names: str) -> bool:
        return may_fit(WrongColumns(sensor, table, "", "", {}, names, np.nan))

    for unit, names in by_unit.items():
        for slip in _slips(sensor, table, unit, names) if is_suspect(*names) else ():
            if is_suspect(*(name for name in names if name in (*slip.sources, *slip.scaled))):
                yield slip


def _slips(sensor: str, table: Table, unit: str, names: Sequence[str]) -> Iterator[WrongColumns]:
    """Of the columns that have this unit."""
    wrong_unit, wrong_axes = (partial(WrongColumns, sensor, table, code) for code in ("wrong_unit", "wrong_axes"))
    if unit == "T":
        # The triad has one unit, and a wrong axis is a matter for its `axes`.
        for factor in _FIELD_SLIPS:
            yield wrong_unit(f"its field is probably in another unit: it is {how_wrong(factor)}", {}, names, factor)
        return
    # A unit is wrong for all of them, for the level ones, or for one.
    for group in dict.fromkeys([tuple(names), tuple(names[:2]), *combinations(names, 1)]):
        for factor, slip in wrong_units(unit).items():
            yield wrong_unit(f"{_listed(group)} probably {slip}: the values are {how_wrong(factor)}", {}, group, factor)
    if names == ["range"]:
        yield wrong_unit("its range is twice the true one, as for the path out and back", {}, names, 0.5)
    for group in (own for count in (1, 2, 3) for own in combinations(names, count)):
        yield wrong_axes(f"{_listed(group)} of the wrong sign", {}, group, -1.0)
    for pair in combinations(names, 2):
        swap, cause = dict([pair, pair[::-1]]), f"{_listed(pair)} swapped"
        yield wrong_axes(cause, swap)
        if len(names) == 3 and names[2] not in pair:
            cause += f", and its {names[2]} is of the wrong sign, as between east-north-up and north-east-down"
            yield wrong_axes(cause, swap, names[2:], -1.0)


def _quaternions(sensor: str, table: Table) -> Iterator[Hypothesis]:
    """The conjugate of (w, x, y, z) is the same rotation as (-w, x, y, z)."""
    inverse = "it turns the other way: from north, east and down to the body's axes"
    yield WrongColumns(
        sensor, table, "wrong_axes", f"its quaternion is the conjugate, so {inverse}", {}, _QUATERNION[:1], -1.0
    )
    for turn, (lies, read) in {1: ("last", "first"), -1: ("first", "last")}.items():
        sources = dict(zip(_QUATERNION, np.roll(_QUATERNION, turn).tolist(), strict=True))
        cause = f"its quaternion's columns are in the wrong order: the scalar part is {lies}, and is read as {read}"
        yield WrongColumns(sensor, table, "wrong_axes", cause, sources)
        yield WrongColumns(sensor, table, "wrong_axes", f"{cause}. Also, {inverse}", sources, _QUATERNION[:1], -1.0)
