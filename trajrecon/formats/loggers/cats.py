"""The .cfl logs of the CATS Vega flight computer.

A version string and a zero byte are followed by records: the milliseconds since boot, a kind, and a body. The kinds are
those of `rec_entry_type_e` in the maker's recorder.hpp, and their low four bits number the sensor.
"""

import re
import struct
from collections import defaultdict
from typing import Any, BinaryIO

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.series import ArrayReader, Arrays
from trajrecon.formats.loggers.records import gather, report_lost
from trajrecon.formats.loggers.streams import add_stream, place, triad

_VERSION = re.compile(rb"(\d+)\.\d+\.\d+[ -~]{0,40}\0")
_HEAD = struct.Struct("<II")
_SENSOR_BITS = 0xF
_IMU, _BARO, _GNSS = 1 << 4, 1 << 5, 1 << 12
_LENGTHS = {
    _IMU: 12,
    _BARO: 8,
    1 << 6: 12,
    1 << 7: 8,
    1 << 8: 8,
    1 << 9: 4,
    1 << 10: 8,
    1 << 11: 4,
    _GNSS: 9,
    1 << 13: 2,
}
_BODIES: dict[int, list[Any]] = {
    _IMU: [("force", "<i2", 3), ("rate", "<i2", 3)],
    _BARO: [("pressure", "<i4"), ("temperature", "<i4")],
    _GNSS: [("latitude", "<f4"), ("longitude", "<f4"), ("satellites", "u1")],
}
_COUNTS_PER_G, _COUNTS_PER_DEGREE = 1024, 14.28
_OUT_OF_STEP = 60_000  # ms: a record so far from the one before is believed only if others follow it
_IN_A_ROW = 4  # records that show where the run of them starts again


def _end_of(content: bytes, at: int, near: int | None) -> tuple[int, int] | None:
    """The end and the time of the record that starts here, if one does, and is `near` that time."""
    if at + _HEAD.size > len(content):
        return None
    time, kind = _HEAD.unpack_from(content, at)
    length = _LENGTHS.get(kind & ~_SENSOR_BITS)
    if length is None or at + _HEAD.size + length > len(content):
        return None
    return (at + _HEAD.size + length, time) if near is None or abs(time - near) < _OUT_OF_STEP else None


def _starts_a_run(content: bytes, at: int) -> bool:
    time = None
    for _ in range(_IN_A_ROW):
        if (found := _end_of(content, at, time)) is None:
            return False
        at, time = found
    return True


def _scan(content: bytes, at: int) -> tuple[dict[int, list[int]], list[tuple[int, int]]]:
    """Where the records of each kind and sensor start, and the stretches that hold none."""
    starts, lost, time = defaultdict(list), [], None
    while at < len(content):
        if found := _end_of(content, at, time):
            starts[_HEAD.unpack_from(content, at)[1]].append(at)
            at, time = found
        else:
            resumed = next((own for own in range(at, len(content)) if _starts_a_run(content, own)), len(content))
            lost += [(at, resumed)] * (resumed > at)
            at, time = resumed, None
    return starts, lost


class CatsReader(ArrayReader):
    """The IMU is in the board's axes, and its fixes have no height."""

    def recognises(self, head: bytes) -> bool:
        return bool((version := _VERSION.match(head)) and (int(version[1]) < 3 or _starts_a_run(head, version.end())))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind, content = "CATS", stream.read()
        if not (version := _VERSION.match(content)) or int(version[1]) < 3:
            raise InputError(
                f"{arrays.file} is not from CATS firmware 3 or later, and earlier ones number their records otherwise. "
                "Export it as CSV with the CATS Configurator"
            )
        starts, lost = _scan(content, version.end())
        report_lost(arrays, lost, len(content))
        for code in sorted(code for code in starts if code & ~_SENSOR_BITS in _BODIES):
            kind = code & ~_SENSOR_BITS
            rows = gather(content, starts[code], np.dtype([("ms", "<u4"), ("kind", "<u4"), *_BODIES[kind]]))
            if kind == _IMU:
                rates = triad("angular_rate", rows["rate"] / _COUNTS_PER_DEGREE, "deg/s")
                forces = triad("specific_force", rows["force"] / _COUNTS_PER_G, "g")
                add_stream(arrays, "imu", rows["ms"] / 1000, {**rates, **forces})
            elif kind == _BARO:
                add_stream(arrays, "baro", rows["ms"] / 1000, {"pressure": (rows["pressure"], "Pa")})
            else:
                rows = rows[(rows["latitude"] != 0) | (rows["longitude"] != 0)]
                add_stream(arrays, "gnss", rows["ms"] / 1000, place(rows["latitude"], rows["longitude"]))
