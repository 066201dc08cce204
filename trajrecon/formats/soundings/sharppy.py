"""Soundings in the text form of SHARPpy and the Storm Prediction Center."""

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.delimited.cells import Numbers
from trajrecon.formats.soundings.levels import KNOT, ZERO_CELSIUS, Levels

_NAMES = ("LEVEL", "HGHT", "TEMP", "DWPT", "WDIR", "WSPD")
_MISSING = (-9999, -999)


def matches(lines: list[str]) -> bool:
    return any(line.strip() == "%RAW%" for line in lines)


def read(lines: list[str], source: DataSource) -> Levels:
    file = source.file
    if source.columns or source.where:
        key = "columns" if source.columns else "where"
        raise InputError(f"{file} is SHARPpy text, which is one sounding in fixed columns. Remove `{key}`", (key,))
    lines = [line.strip() for line in lines]
    start, *others = (number for number, line in enumerate(lines, 1) if line == "%RAW%")
    if others:
        raise InputError(f"{file}, line {others[0]}: a second sounding begins here. Keep one in the file")
    if "%END%" not in lines[start:]:
        raise InputError(f"{file}: no %END% follows %RAW% on line {start}, so the file is cut short. Fetch it again")
    numbers = [number for number in range(start + 1, lines.index("%END%", start) + 1) if lines[number - 1]]
    parser, rows = Numbers(file), []
    for number in numbers:
        cells = lines[number - 1].split(",")
        if len(cells) != len(_NAMES):
            raise InputError(f"{file}, line {number}: expected {', '.join(_NAMES)}, but found {len(cells)} cells")
        rows.append([parser.read(cell.strip(), number, name) for cell, name in zip(cells, _NAMES, strict=True)])
    values = np.array(rows).reshape(-1, len(_NAMES))
    pressure, height, temperature, dew_point, direction, speed = np.where(np.isin(values, _MISSING), np.nan, values).T
    columns = {
        "height": height,
        "pressure": 100 * pressure,
        "temperature": temperature + ZERO_CELSIUS,
        "dew_point": dew_point + ZERO_CELSIUS,
        "wind_direction": np.radians(direction),
        "wind_speed": KNOT * speed,
    }
    return Levels(file, np.array(numbers, dtype=np.int64), columns, geopotential=True)
