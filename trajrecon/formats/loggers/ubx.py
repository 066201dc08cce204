"""The fixes in a u-blox receiver's binary log: its UBX-NAV-PVT messages."""

import re
from datetime import datetime, timedelta
from typing import Any, BinaryIO

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.series import DATE_TIME, ArrayReader, Arrays
from trajrecon.formats.loggers.streams import add_stream, place, velocity
from trajrecon.formats.times.cycles import WEEKS, counted_on

_PVT = re.compile(rb"\xb5\x62\x01\x07([\x54\x5c])\x00")  # the sync bytes, the class and id, and a length of 84 or 92
_ANY_MESSAGE = re.compile(rb"\xb5\x62[\x01\x02].[\0-\xff][\0-\x10]", re.DOTALL)
_FRAME = 8  # bytes beside the payload
_WITH_HEIGHT = (3, 4)  # types of fix: 3-D, alone or with dead reckoning


def _messages(content: bytes, arrays: Arrays) -> list[Any]:
    from pyubx2 import UBXMessageError, UBXParseError, UBXReader, UBXTypeError

    messages, damaged = [], 0
    for found in _PVT.finditer(content):
        try:
            messages.append(UBXReader.parse(content[found.start() : found.start() + _FRAME + ord(found[1])]))
        except (UBXMessageError, UBXParseError, UBXTypeError):
            damaged += 1
    if not messages:
        raise InputError(
            f"{arrays.file} is a u-blox log with no whole UBX-NAV-PVT message. If it holds raw observations, make a "
            ".pos file of them with RTKLIB. If it holds NMEA sentences, add `reader: nmea`"
        )
    if damaged:
        arrays.report("file_damaged", f"{damaged:,} fixes are torn or fail their checksum, and are skipped")
    return messages


def _utc(fix: Any) -> str:
    minute = datetime(fix.year, fix.month, fix.day, fix.hour, fix.min)
    return (minute + timedelta(seconds=fix.second + fix.nano / 1e9)).isoformat(timespec="microseconds")


class UbxReader(ArrayReader):
    """Its time is in seconds of the GPS week."""

    def recognises(self, head: bytes) -> bool:
        # With NMEA sentences between them, as a receiver logs both by default.
        return bool(_PVT.search(head)) or (len(_ANY_MESSAGE.findall(head)) > 1 and b"GGA," not in head)

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "UBX"
        fixes = [own for own in _messages(stream.read(), arrays) if own.fixType in _WITH_HEIGHT and own.gnssFixOk]

        def field(name: str) -> Floats:
            return np.array([getattr(own, name) for own in fixes], float)

        columns = {
            **place(field("lat"), field("lon"), field("height") / 1000),
            **velocity(*(field(name) / 1000 for name in ("velN", "velE", "velD"))),
        }
        if all(own.validDate and own.validTime for own in fixes):
            columns[DATE_TIME] = np.array([_utc(own) for own in fixes]), "UTC"
        add_stream(arrays, "gnss", counted_on(field("iTOW") / 1000, WEEKS), columns)
