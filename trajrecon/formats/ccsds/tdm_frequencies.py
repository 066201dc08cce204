"""The received frequencies of a TDM as range rates (CCSDS 503.0-B-2, 3.5.2.8 to 3.5.2.10).

    range_rate = (c / n) (1 - f_r / (M f_t)),    frequency_ramp = f_t' / f_t

f_r is the received frequency with its FREQ_OFFSET, and M the turnaround ratio. n is 2, or 1 for a one-way path, whose M
is 1. f_t and f_t' are the means of the transmitted frequency and its rate over the count as it is received. The signal
was sent a light time earlier, which only the trajectory can tell: the radar's model adds frequency_ramp x range.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.formats.ccsds.message import Message, Segment
from trajrecon.formats.ccsds.tdm_segments import (
    LIGHT,
    UnusableError,
    corrected_values,
    participant,
    path_of,
    transmitter_of,
    ways_of,
)
from trajrecon.world.time_scales import Epoch

LONGEST_TRIP = 3.0  # s: to the Moon and back
_MOST_SLIP = 0.1  # cycles
_INSTANT = 1e-3  # s; the count that stands for a frequency that is not counted


class Transmission:
    """A transmitter's frequency against time: each TRANSMIT_FREQ sets it, and each TRANSMIT_FREQ_RATE its slope.

    The first frequency and the first slope also hold before their times, if the slope is given no later.
    """

    def __init__(self, frequencies: dict[float, float], rates: dict[float, float]) -> None:
        self._time = np.array(sorted({*frequencies, *(time for time in rates if time > min(frequencies))}))
        self.base = frequencies[min(frequencies)]
        """Hz. All else is counted from it, to keep its digits."""
        rate = rates[max(earlier)] if (earlier := [time for time in rates if time <= min(frequencies)]) else 0.0
        pieces, above, phase, before = [], 0.0, 0.0, self._time[0]
        for time in self._time.tolist():
            lapse, before = time - before, time
            phase += lapse * (above + rate * lapse / 2)
            above = frequencies[time] - self.base if time in frequencies else above + rate * lapse
            rate = rates.get(time, rate)
            pieces.append((phase, above, rate))
        self._pieces = np.array(pieces)

    def at(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """Just before these times: the cycles and the frequency beyond those of `base`, and the slope."""
        piece = np.maximum(np.searchsorted(self._time, time) - 1, 0)
        (phase, above, rate), lapse = self._pieces[piece].T, time - self._time[piece]
        return phase + lapse * (above + rate * lapse / 2), above + rate * lapse, rate

    def slip(self, time: Floats) -> Floats:
        """The cycles by which the longest trip before each time departs from a constant frequency."""
        phase, above, _ = self.at(time)
        return self.at(time - LONGEST_TRIP)[0] - (phase - above * LONGEST_TRIP)


def transmission_for(message: Message, segment: Segment, everywhere: Sequence[Segment], epoch: Epoch) -> Transmission:
    """From the segment's own records; or else from those of `everywhere` that have its transmitter and its band."""
    name, band = transmitter_of(segment), segment.word("TRANSMIT_BAND", "")
    others = [each for each in everywhere if not band or each.word("TRANSMIT_BAND", band) == band]
    for segments in ([segment], others):
        frequencies, rates = dict[float, float](), dict[float, float]()
        for each in segments:
            for stop in (stop for stop in "12345" if participant(each, stop) == name):
                if records := [record for record in each.records if record.keyword == f"TRANSMIT_FREQ_{stop}"]:
                    values = corrected_values(message, each, records, "CORRECTION_TRANSMIT")
                    if values.min() <= 0:
                        raise each.error(f"TRANSMIT_FREQ_{stop} is not above zero. Give the whole frequency, in Hz")
                    for time, value in zip(each.seconds(records, epoch).tolist(), values.tolist(), strict=True):
                        if frequencies.setdefault(time, value) != value:
                            raise UnusableError(f"{name} has two transmitted frequencies at one time")
                if records := [record for record in each.records if record.keyword == f"TRANSMIT_FREQ_RATE_{stop}"]:
                    rates |= zip(each.seconds(records, epoch).tolist(), (own.values[0] for own in records), strict=True)
        if frequencies:
            return Transmission(frequencies, rates)
    raise UnusableError(f"no TRANSMIT_FREQ_{path_of(segment)[0]} says what {name} sent")


def range_rates(
    segment: Segment, sent: Transmission, end: Floats, interval: float, received: Floats
) -> tuple[Floats, Floats, Flags]:
    """For counts that `end` at these times: range_rate (km/s), frequency_ramp, and which are sound.

    One is not if the frequency steps or its ramp changes while any of its signal may be on the way.
    """
    legs, ratio = (1, 1.0) if ways_of(segment) == 1 else (2, _turnaround(segment))
    start = end - (interval or _INSTANT)
    (first_phase, first, _), (last_phase, last, rate) = sent.at(start), sent.at(end)
    above, rate = ((last_phase - first_phase) / interval, (last - first) / interval) if interval else (last, rate)
    shift = (ratio * sent.base - segment.number("FREQ_OFFSET")) + ratio * above - received
    frequency = sent.base + above
    is_sound = np.abs(sent.slip(end) - sent.slip(start)) < _MOST_SLIP * (1 if interval else _INSTANT)
    return LIGHT / legs * shift / (ratio * frequency), rate / frequency, is_sound


def _turnaround(segment: Segment) -> float:
    numerator, denominator = (segment.number(f"TURNAROUND_{part}") for part in ("NUMERATOR", "DENOMINATOR"))
    if min(numerator, denominator) <= 0:
        raise UnusableError(
            "the transponder's ratio is not stated: add TURNAROUND_NUMERATOR and TURNAROUND_DENOMINATOR"
        )
    return numerator / denominator
