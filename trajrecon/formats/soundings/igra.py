"""Soundings from version 2 of the Integrated Global Radiosonde Archive."""

import math
import re

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.soundings.levels import ZERO_CELSIUS, Levels

_HEADER = re.compile(r"#\w{11} (\d{4} \d\d \d\d \d\d) [ \d]{4} ([ \d]{3}\d) .{8} .{8} ( *-?\d+) ")
_FIELDS = ((9, 15), (16, 21), (22, 27), (28, 33), (34, 39), (40, 45), (46, 51))
_MISSING = (-9999, -8888)
_LISTED = 6


def matches(lines: list[str]) -> bool:
    return bool(_HEADER.match(next((line for line in lines if line.strip()), "")))


def _choose(launches: list[str], source: DataSource) -> int:
    """Which of the file's soundings `where` names, by its date and nominal hour as YYYYMMDDHH."""
    file = source.file
    listed = launches if len(launches) <= _LISTED else [*launches[: _LISTED - 1], "...", launches[-1]]
    advice = f"Choose by date and hour, as in `where: {{launch: {launches[0]}}}`. It has {', '.join(listed)}"
    if source.columns:
        raise InputError(f"{file} is an IGRA file, whose columns are fixed. Remove `columns`", ("columns",))
    for key in source.where:
        if key != "launch":
            raise InputError(f"{file} is an IGRA file, which has no '{key}'. {advice}", ("where", key))
    if not source.where:
        if len(launches) > 1:
            raise InputError(f"{file} holds {len(launches)} soundings. {advice}")
        return 0
    given = source.where["launch"]
    wanted = re.sub(r"\D", "", str(given))
    found = [index for index, launch in enumerate(launches) if wanted in (launch, launch + "00", launch + "0000")]
    if not found:
        raise InputError(f"{file} has no sounding at '{given}'. {advice}", ("where", "launch"))
    if len(found) > 1:
        raise InputError(f"{file} has {len(found)} soundings at '{given}'. Keep one in the file", ("where", "launch"))
    return found[0]


def _row(line: str, place: str) -> list[int]:
    try:
        if len(line) >= _FIELDS[-1][1]:
            return [int(line[start:end]) for start, end in _FIELDS]
    except ValueError:
        pass
    raise InputError(f"{place}: this is not a level in IGRA's fixed columns. Restore the line with its spacing")


def read(lines: list[str], source: DataSource) -> Levels:
    file = source.file
    headers = [(number, match) for number, line in enumerate(lines, 1) if (match := _HEADER.match(line))]
    chosen = _choose([match[1].replace(" ", "") for _, match in headers], source)
    start, header = headers[chosen]
    end = headers[chosen + 1][0] if chosen + 1 < len(headers) else len(lines) + 1
    numbers = [number for number in range(start + 1, end) if lines[number - 1].strip()]
    if len(numbers) != int(header[2]):
        raise InputError(
            f"{file}, line {start}: the header announces {int(header[2])} levels, but {len(numbers)} follow. "
            "Fetch the file again, or choose another sounding"
        )
    values = np.array([_row(lines[number - 1], f"{file}, line {number}") for number in numbers])
    values = np.where(np.isin(values, _MISSING), np.nan, values).reshape(-1, len(_FIELDS))
    pressure, height, temperature, humidity, depression, direction, speed = values.T
    columns = {
        "height": height,
        "pressure": pressure,
        "temperature": temperature / 10 + ZERO_CELSIUS,
        "dew_point": (temperature - depression) / 10 + ZERO_CELSIUS,
        "relative_humidity": humidity / 1000,
        "wind_direction": np.radians(direction),
        "wind_speed": speed / 10,
    }
    latitude = math.radians(int(header[3]) / 1e4)
    return Levels(file, np.array(numbers, dtype=np.int64), columns, geopotential=True, latitude=latitude)
