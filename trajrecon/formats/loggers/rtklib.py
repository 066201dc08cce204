"""The solutions that RTKLIB writes in .pos files. Comments start with %, and the last names the columns."""

import re
from datetime import datetime, timedelta
from typing import BinaryIO

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ
from trajrecon.formats.arrays.series import DATE_TIME, ArrayReader, Arrays
from trajrecon.formats.loggers.streams import add_stream, sea_level

_HEADER = re.compile(r"^%\s+(GPST|UTC|JST)[\s,;]+((?:latitude|x-ecef|e-baseline)\(.*)$", re.MULTILINE)
_SEPARATOR = re.compile(r"[\s,;]+")
_WEEK_ZERO = datetime(1980, 1, 6)
_COLUMNS = {
    "latitude(deg)": ("latitude", "deg"),
    "longitude(deg)": ("longitude", "deg"),
    "height(m)": ("height", "m"),
    **{f"{axis}-ecef(m)": (axis, "m") for axis in XYZ},
    **{f"v{axis}(m/s)": (f"velocity_{axis}", "m/s") for axis in XYZ},
    **{f"sd{axis}(m)": (f"sigma_{axis}", "m") for axis in XYZ},
    **{f"sdv{axis}": (f"sigma_velocity_{axis}", "m/s") for axis in XYZ},
    **{f"v{letter}(m/s)": (f"velocity_{axis}", "m/s") for letter, axis in zip("neu", NED, strict=True)},
    **{f"sd{letter}(m)": (f"sigma_{axis}", "m") for letter, axis in zip("neu", NED, strict=True)},
    **{f"sdv{letter}": (f"sigma_velocity_{axis}", "m/s") for letter, axis in zip("neu", NED, strict=True)},
}


def _text(content: bytes) -> str:
    return content.decode("utf-8-sig", "replace").replace("\r", "\n")


def _moment(first: str, second: str) -> datetime:
    """From a date and a time of day, or from a GPS week and its seconds."""
    if "/" not in first:
        return _WEEK_ZERO + timedelta(weeks=int(first), seconds=float(second))
    hours, minutes, seconds = map(float, second.split(":"))
    return datetime.strptime(first, "%Y/%m/%d") + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _rows(text: str, names: list[str], arrays: Arrays) -> tuple[list[datetime], dict[str, Floats]]:
    moments, rows, damaged = [], [], 0
    for line in (line for line in text.splitlines() if line.strip() and not line.startswith("%")):
        try:
            first, second, *cells = _SEPARATOR.split(line.strip())
            moment, row = _moment(first, second), [float(cell) for cell, _ in zip(cells, names, strict=True)]
        except (ValueError, OverflowError):
            damaged += 1
        else:
            moments.append(moment)
            rows.append(row)
    if not rows:
        raise InputError(f"{arrays.file} has no row that fits its header")
    if damaged:
        arrays.report("file_damaged", f"rows that are cut short or damaged are skipped, {damaged:,} in all")
    return moments, dict(zip(names, np.array(rows).T, strict=True))


class RtklibReader(ArrayReader):
    """Its time is in seconds from the midnight before the first fix, in the file's own scale."""

    def recognises(self, head: bytes) -> bool:
        return bool(_HEADER.search(_text(head)))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind, text = "RTKLIB", _text(stream.read())
        header = _HEADER.search(text)
        names = _SEPARATOR.split(header[2].strip()) if header else []
        if not header or header[1] == "JST" or names[0] not in _COLUMNS or "=Tokyo/" in text[: header.start()]:
            raise InputError(
                f"{arrays.file} is in a form of RTKLIB's that is not read. Write it with times in GPST or UTC, and "
                "with WGS84 latitude and longitude in decimal degrees, or X/Y/Z-ECEF"
            )
        moments, given = _rows(text, names, arrays)
        if "vu(m/s)" in given:
            given["vu(m/s)"] = -given["vu(m/s)"]
        if "height(m)" in given and "/geodetic" in text[: header.start()]:
            given["height(m)"] = given["height(m)"] + sea_level(given["latitude(deg)"], given["longitude(deg)"])
        elif "height(m)" in given and "/ellipsoidal" not in text[: header.start()]:
            arrays.without_datum.append("gnss")
        # What was not solved for, as velocity often is not, is written as zeros.
        columns = {ours: (given[name], unit) for name, (ours, unit) in _COLUMNS.items() if np.any(given.get(name, 0))}
        midnight = moments[0].replace(hour=0, minute=0, second=0, microsecond=0)
        stamps = np.array([own.isoformat(timespec="microseconds") for own in moments])
        seconds = np.array([(own - midnight).total_seconds() for own in moments])
        add_stream(arrays, "gnss", seconds, {**columns, DATE_TIME: (stamps, header[1].removesuffix("T"))})
