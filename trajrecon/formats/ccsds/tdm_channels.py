"""One data type of one TDM segment as a radar's channel.

Range and range rate are of half the whole path, or of a one-way path's single leg. The standard leaves it to the
parties whether RANGE and DOPPLER_INTEGRATED are halved already (3.5.2.7, 3.5.2.3). DOPPLER_INSTANTANEOUS is the
vehicle's range rate (3.5.2.2), and a frequency always feels the whole path.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.formats.ccsds.message import Message, Record, Segment
from trajrecon.formats.ccsds.tdm_angles import angle_channels
from trajrecon.formats.ccsds.tdm_frequencies import LONGEST_TRIP, range_rates, transmission_for
from trajrecon.formats.ccsds.tdm_segments import (
    LIGHT,
    Points,
    UnusableError,
    corrected_values,
    count_of,
    path_of,
    transmitter_of,
    ways_of,
)
from trajrecon.world.time_scales import Epoch, to_nanosecond

_UNAMBIGUOUS = 1e6  # km: a modulus well beyond the Moon
_FASTEST = 300.0  # km/s: no range rate is near it, but a wrong ratio or offset of frequency gives more
_CORRECTIONS = {
    "RANGE": "CORRECTION_RANGE",
    "ANGLE_1": "CORRECTION_ANGLE_1",
    "ANGLE_2": "CORRECTION_ANGLE_2",
    "DOPPLER_INSTANTANEOUS": "CORRECTION_DOPPLER",
    "DOPPLER_INTEGRATED": "CORRECTION_DOPPLER",
    **{f"RECEIVE_FREQ{stop}": "CORRECTION_RECEIVE" for stop in ("", "_1", "_2", "_3", "_4", "_5")},
}
_WAYS = {1: "one-way", 2: "two-way", 3: "three-way"}
_RADAR_FOR = {
    1: "whose `transmitter` is the vehicle",
    2: "with no `transmitter`",
    3: "whose `transmitter` is the radar at {}",
}


class ChannelReader:
    """Turns a segment's records into points, and reports what it assumed."""

    def __init__(self, message: Message, everywhere: Sequence[Segment], epoch: Epoch, two_way: str | None) -> None:
        self._message, self._everywhere, self._epoch, self._two_way = message, everywhere, epoch, two_way
        self.is_two_way = False
        """Whether `two_way` had anything to act on."""

    def _assume(self, text: str) -> None:
        self._message.report("convention_assumed", text)

    def points(self, segment: Segment, keyword: str, records: list[Record], ways: int | None) -> Points:
        """Ranges and rates must be of a link of so many `ways`, if that is given."""
        channel = _channel(segment, keyword, ways)
        values = corrected_values(self._message, segment, records, _CORRECTIONS[keyword])
        time = segment.seconds(records, self._epoch)
        points = Points(channel, time, values, np.array([record.line for record in records]))
        if keyword == "RANGE":
            points = self._ranges(segment, points)
        elif keyword == "DOPPLER_INTEGRATED":
            (interval, to_end), share = count_of(segment), self._share(segment, keyword)
            points = replace(points, time=time + to_end, values=values * share, beside={"count_interval": interval})
        elif keyword == "DOPPLER_INSTANTANEOUS":
            points = replace(points, beside={"count_interval": 0.0})
            if self._two_way == "round_trip" and ways_of(segment) != 1:
                self._assume("DOPPLER_INSTANTANEOUS is not halved, as the standard makes it the vehicle's range rate")
        elif channel == "range_rate":
            points = self._from_frequencies(segment, points)
        if segment.word("DATA_QUALITY", "") == "DEGRADED":
            self._assume(f"the segment at line {segment.line} is marked DEGRADED, and is used")
        if channel in ("right_ascension", "declination") and segment.word("REFERENCE_FRAME") != "EME2000":
            self._assume("ICRF directions are taken as EME2000, which is up to 0.023 arcsec away")
        # A tag is made at the electronics, and a row's time is that of reception at the antenna.
        time = points.time if keyword == "RANGE" else to_nanosecond(points.time)
        return replace(points, time=time - segment.number(f"RECEIVE_DELAY_{path_of(segment)[-1]}"))

    def _share(self, segment: Segment, what: str) -> float:
        """What turns a value into that of one leg."""
        if ways_of(segment) == 1:
            return 1.0
        self.is_two_way = True
        if self._two_way is None:
            self._assume(
                f"{what} is taken to be for half of the round trip; the standard leaves that open, so state "
                "`two_way: half` or `two_way: round_trip`"
            )
        return 0.5 if self._two_way == "round_trip" else 1.0

    def _ranges(self, segment: Segment, points: Points) -> Points:
        path, in_seconds = path_of(segment), segment.word("RANGE_UNITS", "KM") == "S"
        legs, unit = len(path) - 1, LIGHT if in_seconds else 1
        is_ambiguous = 0 < segment.number("RANGE_MODULUS") * unit < _UNAMBIGUOUS
        on_sending = segment.word("TIMETAG_REF", "RECEIVE") == "TRANSMIT"
        if is_ambiguous and on_sending:
            raise UnusableError("they are tagged on transmission, which an ambiguous range cannot undo")
        if in_seconds and legs == 2 and self._two_way is None:
            raise segment.error(
                "RANGE is in seconds, and the standard leaves open whether of the round trip or half of it. State "
                "`two_way: round_trip` or `two_way: half` beside `file`"
            )
        factor = self._share(segment, "RANGE") * unit
        ranges, modulus = points.values * factor, segment.number("RANGE_MODULUS") * factor
        if modulus < 0:
            raise segment.error("RANGE_MODULUS is negative. Correct it")
        if modulus and not is_ambiguous:
            self._assume(f"the target is taken to be nearer than the RANGE_MODULUS, {modulus:g} km")
        delay = sum(segment.number(f"TRANSMIT_DELAY_{stop}") for stop in path[:-1])
        if delay := delay + sum(segment.number(f"RECEIVE_DELAY_{stop}") for stop in path[1:]):
            self._assume(
                f"the TRANSMIT_DELAY and RECEIVE_DELAY, {delay:g} s in all, are taken out of RANGE; do not state "
                "them again as `range_bias` or `transponder_delay`"
            )
        ranges, time = ranges - LIGHT * delay / legs, points.time + on_sending * legs * ranges / LIGHT
        if is_ambiguous:
            return replace(points, values=ranges % modulus, beside={"range_modulus": modulus})
        return replace(points, time=time, values=ranges)

    def _from_frequencies(self, segment: Segment, points: Points) -> Points:
        interval, to_end = count_of(segment) if segment.number("INTEGRATION_INTERVAL") else (0.0, 0.0)
        sent, end = transmission_for(self._message, segment, self._everywhere, self._epoch), points.time + to_end
        rates, ramp, sound = range_rates(segment, sent, end, interval, points.values)
        if (typical := np.median(np.abs(rates))) > _FASTEST:
            raise UnusableError(f"they mean {typical:,.0f} km/s, so FREQ_OFFSET or the turnaround ratio is wrong")
        changing = f"the transmitted frequency changes course in their counts, or in the {LONGEST_TRIP:g} s before"
        if not sound.any():
            raise UnusableError(changing)
        if not sound.all():
            self._message.report("data_skipped", f"skipped {(~sound).sum():,} received frequencies: {changing}")
        if not interval:
            self._assume("no INTEGRATION_INTERVAL is stated, so RECEIVE_FREQ is counted only by a `count_interval`")
        beside: dict[str, Floats | float] = {"count_interval": interval or np.nan, "frequency_ramp": ramp[sound]}
        return Points(points.channel, end[sound], rates[sound], points.lines[sound], beside)


def _channel(segment: Segment, keyword: str, ways: int | None) -> str:
    path = path_of(segment)
    if keyword.startswith("TRANSMIT_FREQ"):
        raise UnusableError("they serve only to read received frequencies")
    if keyword not in _CORRECTIONS:
        raise UnusableError("there is no model of such data")
    if segment.word("MODE", "SEQUENTIAL") != "SEQUENTIAL":
        raise UnusableError("there is no model of differenced data")
    if len(path) < 2:
        raise UnusableError("no PATH says who measured whom")
    if keyword != "RANGE" and segment.word("TIMETAG_REF", "RECEIVE") == "TRANSMIT":
        raise UnusableError("they are tagged on transmission, which only a range can undo")
    segment.word("TIMETAG_REF", "RECEIVE", ("RECEIVE", "TRANSMIT"))
    # A radar with no `transmitter` takes the station's angles, whoever sent the signal.
    if keyword.startswith("ANGLE") and ways in (None, 2, ways_of(segment)):
        return angle_channels(segment)[keyword == "ANGLE_2"]
    if (own := ways_of(segment)) is None:
        raise UnusableError(f"PATH {','.join(path)} goes through a relay, of which there is no model")
    if ways not in (None, own):
        radar = _RADAR_FOR[own].format(transmitter_of(segment))
        raise UnusableError(f"PATH {','.join(path)} is {_WAYS[own]}, which takes a radar {radar}")
    if keyword.startswith("RECEIVE_FREQ_") and keyword[-1] != path[-1]:
        raise UnusableError(f"they were not received at the end of PATH {','.join(path)}")
    if keyword == "RANGE" and segment.word("RANGE_UNITS", "KM", ("KM", "S", "RU")) == "RU":
        raise UnusableError("the length of a range unit, RU, is not in the file")
    return "range" if keyword == "RANGE" else "range_rate"
