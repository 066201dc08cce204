"""Soundings as delimited tables: with our headers, mapped ones, or those of the University of Wyoming."""

import math
from dataclasses import replace

import numpy as np

from trajrecon.core.errors import InputError, Key, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.core.units import unit_factor
from trajrecon.formats.delimited.columns import conditions_of, locate
from trajrecon.formats.delimited.header import Heading
from trajrecon.formats.delimited.layout import Layout, find_layout
from trajrecon.formats.delimited.rows import RowReader
from trajrecon.formats.delimited.units import not_a_unit, two_units
from trajrecon.formats.soundings.levels import COLUMNS, KNOT, ZERO_CELSIUS, Levels

_SCALES = {
    "m": {"m": (1.0, 0.0), "km": (1000.0, 0.0), "ft": (0.3048, 0.0)},
    "K": {
        "k kelvin degk": (1.0, 0.0),
        "c degc celsius": (1.0, ZERO_CELSIUS),
        "f degf fahrenheit": (5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
    },
    "Pa": {"pa": (1.0, 0.0), "hpa mb mbar": (100.0, 0.0), "kpa": (1000.0, 0.0)},
    "m/s": {"m/s": (1.0, 0.0), "km/h": (1 / 3.6, 0.0), "kt kts kn knot knots": (KNOT, 0.0)},
    "rad": {"deg degree degrees": (math.pi / 180, 0.0)},
    "1": {"n n-units nunits ppm": (1.0, 0.0)},
}
"""The factor and offset of the units that weather data use, in lower case, for each SI unit."""
_EXAMPLES = {"K": "degC", "Pa": "hPa", "rad": "deg"}
_WYOMING = {
    "height": "geopotential height",
    "pressure": "pressure",
    "temperature": "temperature",
    "dew_point": "dew point temperature",
    "relative_humidity": "relative humidity",
    "wind_direction": "wind direction",
    "wind_speed": "wind speed",
}
"""Its headers are these names, an underscore and the unit."""
_WYOMING_HEIGHT = "geopotential height_m"


def _scale(unit: str, si_unit: str) -> tuple[float, float]:
    plain = "".join(unit.lower().split()).replace("°", "deg").replace("\u00ba", "deg").replace("_", "")
    for spellings, scale in _SCALES.get(si_unit, {}).items():
        if plain in spellings.split():
            return scale
    if si_unit == "K":
        raise InputError(f"'{unit}' is not a unit of temperature. Write degC, degF or K")
    return unit_factor(unit, si_unit), 0.0


def _column_scale(name: str, heading: Heading, mapped: str | None) -> tuple[tuple[float, float], str | None]:
    """The factor and offset, and any caveat on them."""
    si_unit = COLUMNS[name][0]
    unit = mapped or heading.unit or ("1" if name == "refractivity" else None)
    if unit is None:
        example = "%" if name == "relative_humidity" else _EXAMPLES.get(si_unit, si_unit)
        raise InputError(
            f"{name} has no unit. State it in the header, as in '{name} [{example}]', or as `unit` under `columns`"
        )
    scale, caveat = _scale(unit, si_unit), None
    for stated, conflict in (
        (heading.unit, two_units(heading.unit, mapped)),
        (heading.unit_below, two_units(heading.unit, heading.unit_below, "the row below it")),
    ):
        try:
            stated_scale = _scale(stated or unit, si_unit)
        except InputError:
            caveat = not_a_unit(stated, name, mapped) if stated == heading.unit else caveat
            continue
        if not np.allclose(scale, stated_scale):
            raise conflict
    return scale, caveat


def _wyoming_name(header: str) -> str:
    return header.rpartition("_")[0].strip().lower()


def _pick(
    name: str, layout: Layout, source: DataSource, wyoming: bool, findings: list[Finding]
) -> tuple[int, float, float] | None:
    """The index, factor and offset of one of our columns, if the file has it."""
    headings, column = layout.headings, source.columns.get(name)
    key: Key = ("columns", name) if column else ("file",)
    if column:
        header = column.source
    elif wyoming:
        header = next((each.text for each in headings if _wyoming_name(each.text) == _WYOMING.get(name)), "")
    else:
        spellings = (name, name.replace("_", ""))
        header = next((text for text in spellings if any(each.is_called(text) for each in headings)), "")
    if not header:
        return None
    index = locate(header, layout, source.file, key)
    heading = headings[index] if headings else Heading("", "", None)
    if wyoming:
        heading = replace(heading, unit=heading.text.rpartition("_")[2])
    try:
        scale, caveat = _column_scale(name, heading, column.unit if column else None)
    except InputError as error:
        raise InputError(f"{source.file}, {layout.label(index)}: {error}", key) from None
    if caveat:
        findings.append(Finding("unit_in_doubt", f"{source.file}, {layout.label(index)}: {caveat}"))
    return index, *scale


def read(lines: list[str], source: DataSource) -> Levels:
    file = source.file
    for name in source.columns:
        if name not in COLUMNS:
            raise InputError(f"unknown column '{name}'. {suggest(name, COLUMNS)}", ("columns", name))
    wyoming = any(_WYOMING_HEIGHT in line and "pressure_hpa" in line for line in map(str.lower, lines))
    layout = find_layout(lines, source, [_WYOMING_HEIGHT, "pressure_hPa"] if wyoming else list(COLUMNS))
    findings = list(layout.findings)
    picks = {name: pick for name in COLUMNS if (pick := _pick(name, layout, source, wyoming, findings))}
    if len(picks) < 2:
        raise InputError(
            f"{file} has a height but none of {', '.join(list(COLUMNS)[1:])}. "
            "Rename its columns, or map them under `columns`"
        )
    if wyoming and any(heading.is_called("latitude") for heading in layout.headings):
        picks["latitude"] = (locate("latitude", layout, file, ("file",)), math.pi / 180, 0.0)
    conditions = conditions_of(source, layout)

    reader = RowReader(file, layout, [index for index, _, _ in picks.values()], conditions, picks["height"][0], ())
    reader.leading = "height"
    numbers, values = reader.read("\n".join(lines[layout.preamble :]))
    findings += [*reader.finish(), *(finding for each in conditions for finding in each.finish())]
    used = {index for index, _, _ in picks.values()} | {condition.index for condition in conditions}
    ignored = [layout.label(index) for index in range(len(layout.headings)) if index not in used]
    if ignored and not wyoming:
        findings.append(Finding("column_unread", f"{file}: not read: {', '.join(ignored)}"))
    columns = {
        name: column * factor + offset
        for (name, (_, factor, offset)), column in zip(picks.items(), values, strict=True)
    }
    latitude = next((float(value) for value in columns.pop("latitude", ()) if math.isfinite(value)), None)
    return Levels(file, numbers, columns, wyoming, latitude, tuple(findings))
