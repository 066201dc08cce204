"""A receiver's NMEA 0183 sentences. GGA gives each fix, and the RMC of the same time its date and velocity."""

import re
from datetime import date, time, timedelta
from itertools import groupby
from operator import attrgetter
from typing import Any, BinaryIO

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.formats.arrays.series import DATE_TIME, ArrayReader, Arrays
from trajrecon.formats.loggers.streams import add_stream, over_ground, place, sea_level, velocity
from trajrecon.formats.times.cycles import DAYS, counted_on
from trajrecon.world.dates import DAY

_SENTENCE = re.compile(rb"\$[A-Z]{2}(GGA|RMC),[ -#%-~]*")
_ANY_SENTENCE = re.compile(rb"\$[A-Z]{5},[ -)+-~]*\*[0-9A-Fa-f]{2}\s")
_MEASURED = range(1, 6)  # GGA's qualities: from a plain fix to RTK. Higher ones are reckoned, entered or simulated
_KNOT = 1852 / 3600  # m/s


def _sentences(content: bytes, arrays: Arrays) -> list[Any]:
    """The GGA and RMC sentences that have a time and a fix."""
    from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

    sentences, damaged = [], 0
    for found in _SENTENCE.finditer(content):
        try:
            own = NMEAReader.parse(found[0].strip() + b"\r\n")
        except (NMEAMessageError, NMEAParseError, NMEATypeError):
            damaged += 1
            continue
        is_valid = getattr(own, "status", "") == "A" and getattr(own, "posMode", "") not in ("E", "N", "M", "S")
        if isinstance(getattr(own, "time", None), time) and (is_valid or getattr(own, "quality", 0) in _MEASURED):
            sentences.append(own)
    if damaged:
        arrays.report("file_damaged", f"{damaged:,} sentences are torn or fail their checksum, and are skipped")
    return sentences


def _field(sentences: list[Any], name: str) -> Floats:
    """NaN where a sentence or its field is missing."""
    values = (getattr(own, name, None) for own in sentences)
    return np.array([value if isinstance(value, int | float) else np.nan for value in values], float)


def _date_times(fixes: list[Any], beside: list[Any], days: Floats) -> list[str]:
    """With no RMC to give the date, only times of day."""
    dates = (
        (own.date, day) for own, day in zip(beside, days, strict=True) if isinstance(getattr(own, "date", 0), date)
    )
    if (known := next(dates, None)) is None:
        return [own.time.isoformat() for own in fixes]
    return [f"{known[0] + timedelta(day - known[1])}T{own.time}" for own, day in zip(fixes, days, strict=True)]


class NmeaReader(ArrayReader):
    """Its time is in seconds of UTC from the midnight before the first fix."""

    def recognises(self, head: bytes) -> bool:
        return len(_ANY_SENTENCE.findall(head)) > 1

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "NMEA"
        by_time = groupby(_sentences(stream.read(), arrays), attrgetter("time"))
        epochs = [{own.msgID: own for own in sentences} for _, sentences in by_time]
        fixes, beside = [own.get("GGA") or own["RMC"] for own in epochs], [own.get("RMC") for own in epochs]
        clocks = (own.time for own in fixes)
        seconds = counted_on(
            np.array([3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in clocks]), DAYS
        )

        latitude, longitude, separation = (_field(fixes, name) for name in ("lat", "lon", "sep"))
        height = _field(fixes, "alt") + np.where(np.isnan(separation), sea_level(latitude, longitude), separation)
        speed = _field(beside, "spd") * _KNOT
        columns = {
            **place(latitude, longitude, height),
            **velocity(*over_ground(speed, np.where(speed == 0, 0, _field(beside, "cog")))),
        }
        columns = {name: own for name, own in columns.items() if not np.isnan(own[0]).all()}
        columns[DATE_TIME] = np.array(_date_times(fixes, beside, seconds // DAY)), "UTC"
        add_stream(arrays, "gnss", seconds, columns)
