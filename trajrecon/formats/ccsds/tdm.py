"""The observations of a Tracking Data Message (CCSDS 503.0-B-2) as a radar's channels.

What does not mean exactly what a channel does is skipped, with the reason.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.series import Arrays
from trajrecon.formats.ccsds.message import Message, Record, Segment
from trajrecon.world.time_scales import Epoch

_LIGHT = 299792.458  # km/s
_LEAST_MODULUS = 1e6  # km: well beyond the Moon
_LONGEST_COUNT = 1.0  # s
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_ANGLES = {"AZEL": ("azimuth", "elevation"), "RADEC": ("right_ascension", "declination")}
_CORRECTIONS = {
    "RANGE": "CORRECTION_RANGE",
    "ANGLE_1": "CORRECTION_ANGLE_1",
    "ANGLE_2": "CORRECTION_ANGLE_2",
    "DOPPLER_INSTANTANEOUS": "CORRECTION_DOPPLER",
    "DOPPLER_INTEGRATED": "CORRECTION_DOPPLER",
}
_UNITS = {"range": "km", "range_rate": "km/s"}


class _UnusableError(Exception):
    """Why a data type of a segment is skipped."""


@bundle
class _Points:
    """The observations of one channel in one segment."""

    channel: str
    time: Floats
    values: Floats
    lines: Integers


def _path(segment: Segment) -> list[str]:
    return [stop.strip() for stop in segment.word("PATH", "").split(",") if stop.strip()]


def link_of(segment: Segment) -> tuple[str, str]:
    """The station, which receives last, and the target that it hears."""
    path = _path(segment)
    ends = (path[-1], path[-2]) if len(path) > 1 else ("1", "2")
    station, target = (segment.metadata.get(f"PARTICIPANT_{end}", "") for end in ends)
    return station, target


def tracking_arrays(message: Message, epoch: Epoch, two_way: str | None) -> Arrays:
    reader = _Reader(epoch, two_way)
    points: list[_Points] = []
    links: dict[tuple[str, str], None] = {}
    skipped: dict[str, Counter[str]] = defaultdict(Counter)
    for segment in message.segments:
        by_type = defaultdict(list)
        for record in segment.records:
            by_type[record.keyword].append(record)
        for keyword, records in by_type.items():
            try:
                points.append(reader.points(segment, keyword, records))
                links[link_of(segment)] = None
            except _UnusableError as reason:
                skipped[str(reason)][keyword] += len(records)
    reasons = [
        f"{', '.join(f'{keyword} ({count:,})' for keyword, count in counts.items())}: {reason}"
        for reason, counts in skipped.items()
    ]
    if not points:
        raise InputError(f"{message.file} has no data that can be used. Skipped {'; '.join(reasons)}")
    for index, role in enumerate(("station", "target")):
        if len(names := list(dict.fromkeys(link[index] for link in links))) > 1 and role not in message.chosen:
            raise InputError(
                f"{message.file} has data of several {role}s: {', '.join(names)}. Choose one, as in "
                f"`where: {{{role}: {names[0]}}}`, or list those that are the same"
            )
    if two_way and not reader.is_two_way:
        raise InputError(f"no two-way range or integrated Doppler is read from {message.file}. Remove it", ("two_way",))
    for text in reasons:
        message.report("data_skipped", f"skipped {text}")
    for text in reader.assumed:
        message.report("convention_assumed", text)
    return _in_rows(points, Arrays(message.file))


class _Reader:
    """Turns a segment's records into points, and keeps account of what it assumed."""

    def __init__(self, epoch: Epoch, two_way: str | None) -> None:
        self._epoch, self._two_way = epoch, two_way
        self.assumed: list[str] = []
        self.is_two_way = False

    def points(self, segment: Segment, keyword: str, records: list[Record]) -> _Points:
        channel = _channel(segment, keyword)
        values = np.array([record.values[0] for record in records]) + self._correction(segment, keyword)
        lines = np.array([record.line for record in records])
        points = _Points(channel, segment.seconds(records, self._epoch), values, lines)
        if keyword == "RANGE":
            points = self._ranges(segment, points)
        elif keyword == "DOPPLER_INTEGRATED":
            points = self._mean_rates(segment, points)
        if segment.word("DATA_QUALITY", "") == "DEGRADED":
            self.assumed.append(f"the segment at line {segment.line} is marked DEGRADED, and is used")
        if channel in _ANGLES["RADEC"] and segment.word("REFERENCE_FRAME") != "EME2000":
            self.assumed.append("ICRF directions are taken as EME2000, which is up to 0.023 arcsec away")
        # A tag is made at the electronics, and a row's time is that of reception at the antenna.
        return replace(points, time=points.time - segment.number(f"RECEIVE_DELAY_{_path(segment)[-1]}"))

    def _correction(self, segment: Segment, keyword: str) -> float:
        name = _CORRECTIONS[keyword]
        if not (correction := segment.number(name)) or _is_corrected(segment):
            return 0.0
        self.assumed.append(f"{name}, {correction:g}, was not yet applied, and is added")
        return correction

    def _share(self, what: str) -> float:
        """What turns a two-way value into that of one leg."""
        self.is_two_way = True
        if self._two_way is None:
            self.assumed.append(
                f"{what} is taken to be for half of the round trip; the standard leaves that open, so state "
                "`two_way: half` or `two_way: round_trip`"
            )
        return 0.5 if self._two_way == "round_trip" else 1.0

    def _ranges(self, segment: Segment, points: _Points) -> _Points:
        in_seconds = segment.word("RANGE_UNITS", "KM") == "S"
        if in_seconds and self._two_way is None:
            raise segment.error(
                "RANGE is in seconds, and the standard leaves open whether of the round trip or half of it. State "
                "`two_way: round_trip` or `two_way: half` beside `file`"
            )
        factor = self._share("RANGE") * (_LIGHT if in_seconds else 1)
        if modulus := segment.number("RANGE_MODULUS") * factor:
            self.assumed.append(f"the target is taken to be nearer than the RANGE_MODULUS, {modulus:g} km")
        ranges, time = points.values * factor, points.time
        if segment.word("TIMETAG_REF", "RECEIVE") == "TRANSMIT":
            time = time + 2 * ranges / _LIGHT
        stops = _path(segment)[:2]
        if delay := sum(segment.number(f"{way}_DELAY_{stop}") for way in ("TRANSMIT", "RECEIVE") for stop in stops):
            self.assumed.append(
                f"the TRANSMIT_DELAY and RECEIVE_DELAY, {delay:g} s in all, are taken out of RANGE; do not state "
                "them again as `range_bias` or `transponder_delay`"
            )
        return replace(points, time=time, values=ranges - _LIGHT * delay / 2)

    def _mean_rates(self, segment: Segment, points: _Points) -> _Points:
        interval = segment.number("INTEGRATION_INTERVAL")
        shift = interval * _TO_MIDDLE[segment.word("INTEGRATION_REF", choices=tuple(_TO_MIDDLE))]
        self.assumed.append(f"DOPPLER_INTEGRATED is taken as the range rate in the middle of its {interval:g} s")
        return replace(points, time=points.time + shift, values=points.values * self._share("DOPPLER_INTEGRATED"))


def _is_corrected(segment: Segment) -> bool:
    return segment.word("CORRECTIONS_APPLIED", choices=("YES", "NO")) == "YES"


def _channel(segment: Segment, keyword: str) -> str:
    path = _path(segment)
    if keyword not in _CORRECTIONS:
        raise _UnusableError("there is no model of such data")
    if segment.word("MODE", "SEQUENTIAL") != "SEQUENTIAL":
        raise _UnusableError("there is no model of differenced data")
    if len(path) < 2:
        raise _UnusableError("no PATH says who measured whom")
    if keyword != "RANGE" and segment.word("TIMETAG_REF", "RECEIVE") == "TRANSMIT":
        raise _UnusableError("they are tagged on transmission, which only a range can undo")
    segment.word("TIMETAG_REF", "RECEIVE", ("RECEIVE", "TRANSMIT"))
    if keyword.startswith("ANGLE"):
        return _angle_channels(segment)[keyword == "ANGLE_2"]
    if len(path) != 3 or path[0] != path[2]:
        raise _UnusableError(f"PATH {','.join(path)} is not two-way, which a radar's range and range rate are")
    if keyword == "RANGE":
        unit = segment.word("RANGE_UNITS", "KM", ("KM", "S", "RU"))
        if unit == "RU":
            raise _UnusableError("the length of a range unit, RU, is not in the file")
        if 0 < (modulus := segment.number("RANGE_MODULUS") * (_LIGHT if unit == "S" else 1)) < _LEAST_MODULUS:
            raise _UnusableError(f"they are ambiguous by a RANGE_MODULUS of {modulus:g} km")
        return "range"
    if keyword == "DOPPLER_INTEGRATED" and not 0 < segment.number("INTEGRATION_INTERVAL") <= _LONGEST_COUNT:
        raise _UnusableError(f"a mean is taken as a rate only over an INTEGRATION_INTERVAL up to {_LONGEST_COUNT:g} s")
    return "range_rate"


def _angle_channels(segment: Segment) -> tuple[str, str]:
    kind, frame = segment.word("ANGLE_TYPE", "not stated"), segment.word("REFERENCE_FRAME", "not stated")
    if kind not in _ANGLES:
        raise _UnusableError(f"ANGLE_TYPE is {kind}, and only AZEL and RADEC have a model")
    if kind == "RADEC" and frame not in ("EME2000", "ICRF", "GCRF"):
        raise _UnusableError(f"REFERENCE_FRAME is {frame}, and only EME2000, ICRF and GCRF are read")
    aberrations = (segment.number(f"CORRECTION_ABERRATION_{cause}") for cause in ("YEARLY", "DIURNAL"))
    if any(aberrations) and not _is_corrected(segment):
        raise _UnusableError("their correction for aberration is not applied, and the file does not give its direction")
    return _ANGLES[kind]


def _in_rows(points: list[_Points], arrays: Arrays) -> Arrays:
    """One row for each time, and a further one wherever a channel has a second value at that time."""
    time, values, lines = (np.concatenate([getattr(p, name) for p in points]) for name in ("time", "values", "lines"))
    names = list(dict.fromkeys(p.channel for p in points))
    channel = np.concatenate([np.full(len(p.time), names.index(p.channel)) for p in points])
    order = np.lexsort((time, channel))
    time, values, lines, channel = time[order], values[order], lines[order], channel[order]
    count = np.arange(len(time))
    is_first = (np.diff(time, prepend=np.nan) != 0) | (np.diff(channel, prepend=-1) != 0)
    repeat = count - np.maximum.accumulate(count * is_first)
    keys, first, row = np.unique(np.column_stack([time, repeat]), axis=0, return_index=True, return_inverse=True)
    cells = np.full((len(names), len(keys)), np.nan)
    cells[channel, row.ravel()] = values
    arrays.lines = lines[first]
    arrays.hold("time", keys[:, 0], "s")
    for name, column in zip(names, cells, strict=True):
        arrays.hold(name, column, _UNITS.get(name, "deg"))
    return arrays
