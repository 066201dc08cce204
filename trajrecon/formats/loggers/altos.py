"""The CSV files that AltOS exports for Altus Metrum's TeleMega, TeleMetrum and EasyMega."""

import re
from typing import BinaryIO

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.formats.arrays.series import ArrayReader, Arrays
from trajrecon.formats.delimited.cells import is_missing, plain_number, split
from trajrecon.formats.loggers.streams import add_magnetometer, add_stream, date_log, place, sea_level, triad
from trajrecon.formats.text import encoding_of

_HEADER = re.compile(r'^[\ufeff"# ]*version[" ]*([,;\t])[" ]*serial[" ]*\1[" ]*flight\b', re.IGNORECASE | re.MULTILINE)
"""A spreadsheet may have saved it again, with another delimiter or with quotes."""
_GYROS, _ACCELS = ["gyro_roll", "gyro_pitch", "gyro_yaw"], ["accel_x", "accel_y", "accel_z"]
_FIELD = ["mag_x", "mag_y", "mag_z"]
_UNNAMED = [*_GYROS, *_FIELD, "tilt"]  # some exports have these columns, but not their names
_MISSING = 2**31 - 1
_TO_RIGHT_HANDED = [1, 1, -1]


def _number(cell: str) -> float:
    """Infinite for a cell that is garbled."""
    try:
        return float(cell)
    except ValueError:
        return np.nan if is_missing(cell.strip()) else float(plain_number(cell.strip()) or "inf")


def _text(content: bytes) -> str:
    return content.decode(encoding_of(content[:4096]), "replace").replace("\r", "\n")


def _columns(content: bytes, arrays: Arrays) -> dict[str, Floats]:
    """Of two columns with one name, such as the barometer's and the receiver's `altitude`, the later is kept."""
    if (found := _HEADER.search(text := _text(content))) is None:
        raise InputError(f"{arrays.file} has no header of AltOS, which begins #version,serial,flight")
    lines, mark = filter(str.strip, text[found.start() :].split("\n")), found[1]
    header, *rows = ((split(line, mark) or []) if '"' in line else line.split(mark) for line in lines)
    names = [name.strip("\ufeff# ").lower() for name in header]
    if not rows:
        raise InputError(f"{arrays.file} has no rows of data below its header")
    width = int(np.bincount([len(row) for row in rows]).argmax())
    if "accel_z" in names and width == len(names) + len(_UNNAMED) and "tilt" not in names:
        after = names.index("accel_z") + 1
        names[after:after] = _UNNAMED
    if width != len(names):
        raise InputError(f"{arrays.file} has {len(names)} names for {width} columns. Export it again from AltOS")
    # Rows are often written twice.
    whole = list(dict.fromkeys(tuple(row) for row in rows if len(row) == width))
    wanted = {"time", "acceleration", "pressure", "locked", "latitude", "longitude", "altitude", *_GYROS, *_ACCELS}
    wanted |= {*_FIELD, "year", "month"}
    columns = {name: np.array([_number(row[i]) for row in whole]) for i, name in enumerate(names) if name in wanted}
    is_garbled = np.isinf(list(columns.values())).any(axis=0)
    if "time" not in columns or is_garbled.all():
        raise InputError(f"{arrays.file} has no row of plain numbers with a time. Export it again from AltOS")
    if damaged := sum(len(row) != width for row in rows) + is_garbled.sum():
        arrays.report("file_damaged", f"rows that are cut short or damaged are skipped, {damaged:,} in all")
    columns = {name: own[~is_garbled] for name, own in columns.items()}
    first = np.unique(columns["time"], return_index=True)[1]
    first = first[np.isfinite(columns["time"][first])]
    return {name: np.where(own == _MISSING, np.nan, own)[first] for name, own in columns.items()}


def _without_repeats(time: Floats, rows: Floats) -> Floats:
    """The IMU is read less often than rows are written. A repeated sample is put between its neighbours."""
    is_same = np.append(False, (rows[1:] == rows[:-1]).all(axis=1))
    is_lone = is_same & ~np.roll(is_same, 1) & ~np.roll(is_same, -1)
    return np.column_stack([np.interp(time, time[~is_lone], own[~is_lone]) for own in rows.T])


def _add_imu(arrays: Arrays, columns: dict[str, Floats]) -> None:
    rates, forces = (np.column_stack([columns[name] for name in names]) for names in (_GYROS, _ACCELS))
    if not (np.linalg.norm(forces, axis=1) > STANDARD_GRAVITY / 2).any():
        arrays.unreadable["imu"] = "dead, as it never reads even half a g"
        return
    rates, forces = np.hsplit(_without_repeats(columns["time"], np.hstack([rates, forces])), 2)
    both = {
        **triad("angular_rate", rates * _TO_RIGHT_HANDED, "deg/s"),
        **triad("specific_force", forces * _TO_RIGHT_HANDED, "m/s^2"),
    }
    add_stream(arrays, "imu", columns["time"], both)


def _add_magnetometer(arrays: Arrays, columns: dict[str, Floats]) -> None:
    """Its axes are the file's, which are not the IMU's. A row that repeats it and the gyros holds nothing new."""
    field = np.column_stack([columns[name] for name in _FIELD])
    sensed = np.column_stack([field, *(columns[name] for name in _GYROS if name in columns)])
    rows = np.diff(sensed, axis=0, prepend=np.nan).any(axis=1) & np.isfinite(field).all(axis=1) & field.any(axis=1)
    add_magnetometer(arrays, columns["time"][rows], field[rows], "gauss")


def _add_fixes(arrays: Arrays, columns: dict[str, Floats]) -> None:
    """Each fix is held on every row until the next, so it is taken from the row on which it first appears."""
    fixes = np.column_stack([columns[name] for name in ("latitude", "longitude", "altitude")])
    is_new = np.diff(fixes, axis=0, prepend=np.nan).any(axis=1)
    rows = is_new & (columns["locked"] == 1) & np.isfinite(fixes).all(axis=1)
    latitude, longitude, altitude = fixes[rows].T
    add_stream(
        arrays, "gnss", columns["time"][rows], place(latitude, longitude, altitude + sea_level(latitude, longitude))
    )


class AltosReader(ArrayReader):
    """The IMU's x is along the nose. The stream `axial` is the accelerometer of wide range that lies along it too."""

    def recognises(self, head: bytes) -> bool:
        return bool(_HEADER.search(_text(head)))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "AltOS"
        columns = _columns(stream.read(), arrays)
        if columns.keys() >= {*_GYROS, *_ACCELS}:
            _add_imu(arrays, columns)
        if columns.keys() >= {"locked", "latitude", "longitude"}:
            _add_fixes(arrays, columns)
        if "pressure" in columns:
            add_stream(arrays, "baro", columns["time"], {"pressure": (columns["pressure"], "Pa")})
        if np.isfinite(force := columns.get("acceleration", np.full(1, np.nan)) + STANDARD_GRAVITY).any():
            add_stream(arrays, "axial", columns["time"], {"axial_force": (force, "m/s^2")})
        if columns.keys() >= {*_FIELD}:
            _add_magnetometer(arrays, columns)
        if columns.keys() >= {"year", "month"}:
            date_log(arrays, columns["year"] + (columns["month"] - 0.5) / 12)
