"""Reading a table's latitude and longitude, with the other columns that qualify them."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.coordinates.cells import TextColumns
from trajrecon.formats.delimited.cells import Numbers, is_missing, is_number, quote
from trajrecon.formats.delimited.columns import Pick
from trajrecon.formats.delimited.layout import Layout
from trajrecon.formats.delimited.spelled_angles import AXES, side_sign, spelled

_LOCAL_NAME = r"(?:pos|position|local|enu|ned|rel|p|[xy])?(?:{0}(?:ing)?|{1})(?:pos|position|offset)?"
_SEXAGESIMAL = {"min(?:utes?)?": 60, "sec(?:onds?)?": 3600}


class Coordinates:
    """Settles, from a table's first rows, which columns to read as text; and then makes positions of them.

    `taken` are the indices in use besides the `picks`. `first_cells` gives a column's first cells, by its index.
    """

    def __init__(
        self,
        source: DataSource,
        wanted: Mapping[str, str],
        layout: Layout,
        picks: list[Pick],
        taken: Collection[int],
        first_cells: Callable[[int], list[str]],
    ) -> None:
        has_positions = "latitude" in wanted or source.origin is not None
        used = {*taken, *(pick.index for pick in picks)}
        spare = [index for index in range(layout.width) if index not in used and has_positions]
        self._columns = columns = TextColumns(layout, first_cells, spare)
        self._angles = [pick for pick in picks if pick.name in AXES]
        self._spelled = [pick for pick in self._angles if self._is_spelled(pick)]
        self._parts = {pick.name: self._parts_of(pick) for pick in self._angles}
        # A table with attitudes is a navigator's solution, which holds good without a fix.
        self._is_of_fixes = has_positions and "heading" not in wanted
        self._hemispheres = self._flags = None
        if spare:
            from trajrecon.formats.coordinates.hemispheres import Hemispheres
            from trajrecon.formats.coordinates.no_fix import FixFlags

            self._hemispheres = Hemispheres(columns, {pick.name: pick.index for pick in self._angles})
            self._flags = FixFlags(columns) if self._is_of_fixes else None
        self._findings = [] if source.origin or {"latitude", "x"} & {p.name for p in picks} else self._local(source)

        self.numeric = [pick for pick in picks if pick not in self._spelled]
        """The picks that are left to be read as numbers."""
        indices = [pick.index for pick in self._spelled] + [i for parts in self._parts.values() for i in parts]
        indices += [index for own in (self._hemispheres, self._flags) if own for index in own.indices]
        self.text_indices = list(dict.fromkeys(indices))

    def _is_spelled(self, pick: Pick) -> bool:
        sample = self._columns.sample(pick.index)
        # Before its first fix a logger writes blanks or zeros, which show nothing.
        is_unknown = all(not cell.strip("0.") for cell in sample) and self._columns.layout.is_numbered
        return is_unknown or math.isnan(pick.factor) or any(not is_number(cell) and spelled(cell) for cell in sample)

    def _parts_of(self, pick: Pick) -> dict[int, int]:
        """The columns such as lat_min and lat_sec beside one of whole degrees, each with its parts to a degree."""
        columns = self._columns
        if not columns.spare or not (stem := re.sub("deg(?:rees?)?$", "", "".join(columns.words(pick.index)))):
            return {}
        names = {i: re.sub(r"[^a-z]", "", columns.layout.headings[i].text.lower()) for i in columns.spare}
        parts = {
            i: n for i in names for part, n in _SEXAGESIMAL.items() if re.fullmatch(f"{stem}(?:{part})+", names[i])
        }
        is_whole = parts and all(cell.lstrip("+-").isdecimal() for cell in columns.sample(pick.index))
        return parts if is_whole and 60 in parts.values() else {}

    def _local(self, source: DataSource) -> list[Finding]:
        """A finding if the file's only positions seem to be distances from some origin."""
        columns, found = self._columns, []
        for axis in ("east", "north"):
            pattern = _LOCAL_NAME.format(axis, axis[0])
            found += [index for index in columns.spare if re.fullmatch(pattern, "".join(columns.words(index)))][:1]
        if len(found) < 2:
            return []
        names = " and ".join(quote(columns.layout.headings[index].name) for index in found)
        message = f"{source.file}: {names} seem to be local coordinates, which are not read without their origin"
        return [Finding("local_coordinates", message, "State its latitude, longitude and height as `origin`")]

    def finish(self, table: Table, texts: list[list[str]]) -> Table:
        """`table` has the `numeric` picks, each times its factor. `texts` are the cells at `text_indices`."""
        self._columns.cells.update(zip(self.text_indices, texts, strict=True))
        angles = {pick.name: self._radians(pick, table) for pick in self._angles}
        signed, findings = self._hemispheres.signed(table.file, angles) if self._hemispheres else ({}, [])
        for pick in (pick for pick in self._spelled if np.isnan(angles[pick.name]).all()):
            cause = f"{self._columns.layout.label(pick.index)} is blank in every row, so there is no {pick.name}"
            findings.append(Finding("column_unread", f"{table.file}: {cause}"))
        findings = [*table.findings, *findings, *self._findings]
        table = replace(table, columns=table.columns | angles | signed, findings=tuple(findings))
        table = self._flags.without_unfixed(table) if self._flags else table
        if self._is_of_fixes and len(angles) == 2 and (angles["latitude"] == 0).any():
            from trajrecon.formats.coordinates.no_fix import without_zeros

            table = without_zeros(table)
        for pick in self._angles:
            if pick.packing:
                label = self._columns.layout.label(pick.index)
                table.refuse(
                    np.isinf(table.columns[pick.name]),
                    f"{label} is not in {pick.packing.words}: a part of it is over 60. Check its unit",
                )
        return table

    def _radians(self, pick: Pick, table: Table) -> Floats:
        """Infinite where a packed number is impossible, which matters only if the row has a fix."""
        if pick in self._spelled:
            values, degrees = self._read_spelled(pick, table)
        else:
            values, degrees = table.columns[pick.name], np.full(len(table.time), np.nan)
        if pick.packing:
            values = np.where(pick.packing.is_impossible(values), np.inf, np.radians(pick.packing.degrees(values)))
        for index, count in self._parts[pick.name].items():
            values = values + np.copysign(np.radians(self._columns.numbers(index) / count), values)
        return np.where(np.isnan(degrees), values, np.radians(degrees))

    def _read_spelled(self, pick: Pick, table: Table) -> tuple[Floats, Floats]:
        """The cells that are in the column's unit, times its factor; and the degrees of those that give their own."""
        numbers, label = Numbers(table.file), self._columns.layout.label(pick.index)
        values, degrees = np.full((2, len(table.time)), np.nan)
        turn = -1 if (pick.packing.factor if pick.packing else pick.factor) < 0 else 1
        for row, (cell, line) in enumerate(zip(self._columns.cells[pick.index], table.lines.tolist(), strict=True)):
            angle = None if is_number(cell := cell.strip()) else spelled(cell)
            if math.isnan(pick.factor) and not is_missing(cell) and not (angle and angle.is_degrees):
                fix = "State a unit that shows their places: ddmm, ddmmss, dd.mm or dd.mmss"
                table.refuse(
                    table.lines == line, f"{quote(cell)} in {label} does not mark its degrees and minutes. {fix}"
                )
            if angle is None:
                values[row] = numbers.read(cell, line, label) * pick.factor
                continue
            parts = [float(number.replace(",", ".")) for number in angle.numbers]
            side = side_sign(angle.side, pick.name)
            fault = ""
            if angle.side and not side:
                fault = f"is in no hemisphere of a {pick.name}. Check that the columns are not swapped"
            elif angle.is_negative and side > 0:
                fault = "has a minus sign that its hemisphere contradicts. Keep one"
            elif max(parts[1:], default=0) > 60:
                fault = "has over 60 minutes or seconds. Correct it"
            if fault:
                table.refuse(table.lines == line, f"{quote(cell)} in {label} {fault}")
            # A hemisphere settles the sign, whatever that of the unit.
            sign = side or (-turn if angle.is_negative else turn)
            if angle.is_degrees:
                degrees[row] = sign * sum(part / 60**place for place, part in enumerate(parts))
            else:
                values[row] = sign * turn * parts[0] * pick.factor
        numbers.finish()
        return values, degrees
