"""Matching our columns to those of a file, with their units."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from trajrecon.core.errors import InputError, Key, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import DataSource
from trajrecon.formats.column_names import opposite_names, our_names, words_of
from trajrecon.formats.delimited.header import Heading, normalized
from trajrecon.formats.delimited.layout import Layout
from trajrecon.formats.delimited.packed_angles import Packing
from trajrecon.formats.delimited.spelled_angles import AXES, is_spelled_unit, side_sign
from trajrecon.formats.delimited.units import column_factor, stated_unit, two_units
from trajrecon.formats.delimited.where import Condition

_OTHER_DATUMS = {
    r"msl|(?<![a-z])asl|sea.?level|orthometric": ("sea level", "If so, state `geoid_height`"),
    r"(?<![a-z])agl|above.?ground": ("the ground", "If so, give the ground's height as `geoid_height`"),
}
_LOADS = ("A", "mA", "W", "kW", "rpm")
"""A magnetometer's `load` is a plain number, so a column in one of these is read as it stands."""
_SIDE_IN_UNIT = re.compile(r"(?:deg(?:rees?)?+|°)[ _]?([nsew]|north|south|east|west)", re.IGNORECASE)


@dataclass(frozen=True)
class Pick:
    """One of our columns: where it is in the file, counted from 0, and what turns it into SI units."""

    name: str
    index: int
    factor: float
    """NaN for a latitude or longitude whose cells must each give their own units."""
    packing: Packing | None = None
    """For a latitude or longitude such as ddmm.mmmm, which no factor can convert. The factor is then 1."""


def locate(pick: str | int, layout: Layout, file: str, key: Key) -> int:
    """The index of the column that a mission names by its header or by its number from 1."""
    if isinstance(pick, str):
        called = [index for index, heading in enumerate(layout.headings) if heading.is_called(pick)]
        exact = [i for i in called if pick in (layout.headings[i].text, layout.headings[i].name)]
        if called:
            return _only(exact or called, pick, layout, file, key)
        if not pick.isdecimal():
            headers = [heading.name for heading in layout.headings if heading.name]
            advice = suggest(pick, headers) if headers else "It has no header: pick the column by number."
            raise InputError(f"{file} has no column '{pick}'. {advice}", key)
    if not 1 <= int(pick) <= layout.width:
        raise InputError(f"{file} has no column {pick}: its columns count from 1 to {layout.width}", key)
    return int(pick) - 1


def _only(indices: list[int], name: str, layout: Layout, file: str, key: Key) -> int:
    if len(indices) > 1:
        raise InputError(
            f"{file}: '{name}' could be {' or '.join(map(layout.label, indices))}. Rename one, or pick it by "
            f"its number, such as {indices[0] + 1}, under `{'where' if key[0] == 'where' else 'columns'}`",
            key,
        )
    return indices[0]


def without_ignored(layout: Layout, source: DataSource) -> Layout:
    """The columns under `ignore` lose their names, so nothing finds them but their numbers."""
    headings = layout.headings
    for index, name in enumerate(source.ignore):
        if not any(heading.is_called(name) for heading in layout.headings):
            choices = suggest(name, [heading.name for heading in layout.headings if heading.name])
            raise InputError(f"{source.file} has no column '{name}'. {choices}", ("ignore", index))
        headings = [Heading("", "", own.unit) if own.is_called(name) else own for own in headings]
    return replace(layout, headings=headings)


def conditions_of(source: DataSource, layout: Layout) -> list[Condition]:
    """The entries of `where`, each with its column."""
    indices = {key: locate(key, layout, source.file, ("where", key)) for key in source.where}
    return [Condition(key, source.where[key], i, f"{source.file}, {layout.label(i)}") for key, i in indices.items()]


def find_column(source: DataSource, name: str, layout: Layout) -> int | None:
    """The index of one of our columns, or None if the file lacks it."""
    if name in source.columns:
        return locate(source.columns[name].source, layout, source.file, ("columns", name))
    called = [index for index, heading in enumerate(layout.headings) if heading.is_called(name)]
    return _only(called, name, layout, source.file, ("file",)) if called else None


def pick_columns(
    source: DataSource, wanted: Mapping[str, str], layout: Layout, text_indices: list[int], findings: list[Finding]
) -> list[Pick]:
    """Those of the `wanted` columns that the file has. Those at `text_indices` are known to be in use."""
    picks = []
    for name, si_unit in wanted.items():
        index = find_column(source, name, layout)
        if index is None:
            continue
        key: Key = ("columns", name) if name in source.columns else ("file",)
        try:
            packing = _packing(source, name, layout, index)
            factor = 1.0 if packing else _factor(source, name, si_unit, layout, index, findings)
            picks.append(Pick(name, index, factor, packing))
        except InputError as error:
            raise InputError(f"{source.file}, {layout.label(index)}: {error}", key) from None
        if name == "height" and source.geoid_height is None:
            read_as = f"{source.file}, {layout.label(index)}: the heights are read as above the ellipsoid"
            for sign, (datum, fix) in _OTHER_DATUMS.items():
                if re.search(sign, layout.label(index), re.IGNORECASE):
                    findings.append(Finding("unit_in_doubt", f"{read_as}, but the name suggests {datum}", fix))
    used = {*text_indices, *(pick.index for pick in picks)}
    for index, advice in near_misses(wanted, [pick.name for pick in picks], layout.headings, used).items():
        findings.append(Finding("column_unread", f"{source.file}: {layout.label(index)} is ignored; {advice}"))
    return picks


def _packing(source: DataSource, name: str, layout: Layout, index: int) -> Packing | None:
    """The mission's overrules the header, which often says degrees for want of a better word."""
    if name not in AXES:
        return None
    mapped = source.columns[name].unit if name in source.columns else None
    in_header = layout.headings[index].unit if layout.headings else None
    if mapped and Packing.of(in_header) and not Packing.of(mapped):
        raise two_units(in_header, mapped)
    return Packing.of(mapped or in_header)


def _factor(source: DataSource, name: str, si_unit: str, layout: Layout, index: int, findings: list[Finding]) -> float:
    heading = layout.headings[index] if layout.headings else Heading("", "", None)
    mapped = source.columns[name].unit if name in source.columns else None
    if mapped is None and heading.unit is None and si_unit != "1":
        in_header = f"in the header, as in '{name} [{si_unit}]', or " if layout.is_numbered else ""
        pick = index + 1 if layout.is_numbered else layout.label(index)
        raise InputError(
            f"{name} has no unit. State it {in_header}under `columns`, as in "
            f"`{name}: {{from: {pick}, unit: {si_unit}}}`"
        )
    if (name, si_unit, mapped) == ("load", "1", None) and heading.unit in _LOADS:
        return 1.0
    if name in AXES and is_spelled_unit(mapped or heading.unit):
        return math.nan
    if name in AXES and mapped is None and (side := _SIDE_IN_UNIT.fullmatch(heading.unit or "")):
        if not (sign := side_sign(side[1], name)):
            raise InputError(f"'{side[1]}' is no hemisphere of a {name}. Check that the columns are not swapped")
        return math.radians(sign)
    factor, caveat = column_factor(name, si_unit, heading, mapped)
    if caveat:
        findings.append(Finding("unit_in_doubt", f"{source.file}, {layout.label(index)}: {caveat}"))
    return factor


def near_misses(
    wanted: Mapping[str, str], found: Collection[str], headings: Sequence[Heading], used: Collection[int]
) -> dict[int, str]:
    """By its index, advice on each unused header that resembles a wanted column which was not found."""
    absent = [name for name in wanted if name not in found]
    ignored = [index for index in range(len(headings)) if index not in used]
    if not absent or not ignored:
        return {}
    from difflib import get_close_matches

    advice, aliases = {}, our_names(heading.name for heading in headings)
    opposites = opposite_names(heading.name for heading in headings)
    for index in ignored:
        heading = headings[index]
        if (name := normalized(heading.name)) in wanted:
            continue
        if heading.name in opposites:
            ours, sign = opposites[heading.name]
            if ours in absent:
                advice[index] = _turning(heading, ours, sign, wanted[ours])
            continue
        # Beside misspellings: abbreviations such as "lat", and suffixes such as "height_m".
        partial = [ours for ours in absent if len(name) > 2 and ours.startswith(name) and "_clipping" not in ours]
        partial += [ours for ours in absent if name.startswith(f"{ours}_")]
        # A barometer has one channel, so it lacks nothing once it has that.
        known = [ours for ours in absent if ours == aliases.get(heading.name)]
        known = [] if len(found) > 1 and any(ours.startswith("pressure") for ours in known) else known
        alike = [ours for ours in (*get_close_matches(name, absent, cutoff=0.8), *partial) if _may_be(heading, ours)]
        for ours in (known or alike)[:1]:
            is_fixed = "latitude" in wanted and ours.rpartition("_")[2] in XYZ
            what = f"'{ours}'" + ", along an axis through the body's centre" * is_fixed
            advice[index] = f"if it is {what}, rename it or map it under `columns`"
    return advice


def _may_be(heading: Heading, ours: str) -> bool:
    """Names along different axes are spelt much alike, but one is no misspelling of the other."""
    words, axis = words_of(heading.name), ours.rpartition("_")[2]
    if axis not in (*NED, *XYZ):
        return True
    if named := {*words} & {*NED, *XYZ}:
        return named <= set(ours.split("_"))
    if not words or words[-1] == "velocity":
        return False
    return words[-1].endswith(axis) if axis in XYZ else words[-1][0] == axis[0] or axis[1:] in words[-1]


def _turning(heading: Heading, ours: str, sign: int, si_unit: str) -> str:
    """What to do with a column along the opposite axis to one of ours."""
    if sign > 0:
        return f"if it is '{ours}', rename it or map it under `columns`"
    unit = "1" if si_unit == "1" else stated_unit(heading.name, heading.unit) or "UNIT"
    return (
        f"it has the opposite sign to '{ours}'. Negate and rename it, or map it under `columns`, as in "
        f"`{ours}: {{from: {heading.name}, unit: -1 {unit}}}`"
    )
