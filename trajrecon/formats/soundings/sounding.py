"""Reading a weather balloon's sounding, in whichever form its content shows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.formats.arrays.files import open_arrays
from trajrecon.formats.arrays.tables import as_texts
from trajrecon.formats.readers import built_in_for
from trajrecon.formats.soundings import igra, sharppy, table
from trajrecon.formats.soundings.levels import COLUMNS, Levels
from trajrecon.formats.text import whole_text
from trajrecon.formats.workbooks import open_table, refuse_sheet
from trajrecon.world.atmosphere import RADIUS
from trajrecon.world.refractivity import saturation_pressure


@bundle
class Sounding:
    """Levels in order of strictly rising height, in SI units. What was not measured is NaN."""

    height: Floats
    """Geometric, above sea level."""
    pressure: Floats
    temperature: Floats
    vapour_pressure: Floats
    wind_north: Floats
    """The velocity of the air: positive when it moves towards the north."""
    wind_east: Floats
    refractivity: Floats
    """Only where the file itself gives it."""
    findings: tuple[Finding, ...] = ()
    """What the user should know about how the file was read."""
    lacks_latitude: bool = False
    """Whether geopotential heights were made geometric by standard gravity, for want of the place's own."""


def read_sounding(
    path: Path, source: DataSource | None = None, geopotential: bool | None = None, latitude: float | None = None
) -> Sounding:
    """From SHARPpy text, IGRA 2, Wyoming CSV or a table. `source` gives `columns` and `where`, not the file.

    `geopotential` and `latitude` say what the file does not.
    The key of an InputError is relative to the block that names the file.
    """
    source = (source or DataSource(file="")).model_copy(update={"file": str(path)})
    try:
        lines = _lines(source)
        form = next((form for form in (sharppy, igra) if form.matches(lines)), table)
        levels: Levels = form.read(lines, source)
        levels.check()
        levels = replace(levels, findings=levels.findings + levels.suspect_columns())
        return _merged(_with_heights(_as_stated(levels, geopotential, latitude)))
    except InputError as error:
        error.key = error.key or ("file",)
        raise


def _lines(source: DataSource) -> list[str]:
    """Those of a text, of a workbook's sheet, or of a Parquet file written as a table of text."""
    refuse_sheet(source)
    if built_in_for(path := Path(source.file)) == "parquet":
        with open_arrays(path, "parquet") as arrays:
            columns = [
                [each.name + f" [{each.unit}]" * bool(each.unit), *as_texts(each.load())] for each in arrays.series
            ]
        return [*map("\t".join, zip(*columns, strict=True)), ""]
    picks = [source.columns[name].source if name in source.columns else name for name in COLUMNS]
    with open_table(source, picks) as stream:
        return whole_text(stream).split("\n")


def _as_stated(levels: Levels, geopotential: bool | None, latitude: float | None) -> Levels:
    if geopotential is False and levels.geopotential:
        raise InputError("the heights in a file of this form are geopotential. Remove this", ("geopotential",))
    if latitude is not None and levels.latitude is not None:
        raise InputError(f"{levels.file} gives its own latitude. Remove this", ("latitude",))
    if latitude is not None and not (geopotential or levels.geopotential):
        message = "only geopotential heights need a latitude. Remove it, or add `geopotential: true`"
        raise InputError(message, ("latitude",))
    latitude = levels.latitude if latitude is None else latitude
    return replace(levels, geopotential=geopotential or levels.geopotential, latitude=latitude)


def _geometric(geopotential: Floats, latitude: float | None) -> Floats:
    gravity = STANDARD_GRAVITY if latitude is None else 9.780327 * (1 + 0.0053024 * np.sin(latitude) ** 2)
    return RADIUS * geopotential / (RADIUS * gravity / STANDARD_GRAVITY - geopotential)


def _with_heights(levels: Levels) -> Levels:
    """Heights made geometric. A level that has only a pressure is placed between its neighbours."""
    height, pressure = levels["height"], levels["pressure"]
    known = np.flatnonzero(np.isfinite(height + pressure))
    if len(known):
        known = known[np.argsort(-pressure[known])]
        between = np.interp(-np.log(pressure), -np.log(pressure[known]), height[known], np.nan, np.nan)
        height = np.where(np.isnan(height), between, height)
    if levels.geopotential:
        height = _geometric(height, levels.latitude)
    findings = levels.findings
    if len(lost := levels.lines[np.isnan(height)]):
        message = f"{levels.file}: levels without a height are dropped: {len(lost)}, first on line {lost[0]}"
        findings += (Finding("data_skipped", message),)
    return replace(levels, columns={**levels.columns, "height": height}, findings=findings)


def _merged(levels: Levels) -> Sounding:
    """The levels in order, with those at one height averaged."""
    placed = np.isfinite(levels["height"])
    heights, group = np.unique(levels["height"][placed], return_inverse=True)
    if len(heights) < 2:
        raise InputError(f"{levels.file}: a sounding needs levels at two heights or more, but has {len(heights)}")

    def merge(first: Floats, otherwise: Floats | float = np.nan) -> Floats:
        values = np.where(np.isnan(first), otherwise, first)[placed]
        counts = np.bincount(group, np.isfinite(values))
        return np.bincount(group, np.nan_to_num(values)) / np.where(counts, counts, np.nan)

    # A wind's direction is where it comes from, and a calm needs none.
    speed = levels["wind_speed"]
    direction = np.where(speed == 0, 0, levels["wind_direction"])
    humidity = levels["relative_humidity"] * saturation_pressure(levels["temperature"])
    return Sounding(
        heights,
        merge(levels["pressure"]),
        merge(levels["temperature"]),
        merge(saturation_pressure(levels["dew_point"]), humidity),
        merge(levels["wind_north"], -speed * np.cos(direction)),
        merge(levels["wind_east"], -speed * np.sin(direction)),
        merge(levels["refractivity"]),
        levels.findings,
        levels.geopotential and levels.latitude is None,
    )
