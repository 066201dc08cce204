"""What a TDM segment's metadata say of all its data: the signal's path, the counts, and the corrections."""

from collections.abc import Mapping
from dataclasses import field

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.formats.ccsds.message import Message, Record, Segment

LIGHT = 299792.458  # km/s
_TO_END = {"START": 1.0, "MIDDLE": 0.5, "END": 0.0}


class UnusableError(Exception):
    """Why a data type of a segment is skipped."""


@bundle
class Points:
    """The observations of one channel in one segment."""

    channel: str
    time: Floats
    values: Floats
    lines: Integers
    beside: Mapping[str, Floats | float] = field(default_factory=dict)
    """The columns that say how they were measured."""


def path_of(segment: Segment) -> list[str]:
    return [stop.strip() for stop in segment.word("PATH", "").split(",") if stop.strip()]


def participant(segment: Segment, stop: str) -> str:
    return segment.metadata.get(f"PARTICIPANT_{stop}", "")


def link_of(segment: Segment) -> tuple[str, str]:
    """The station, which receives last, and the target that it hears."""
    path = path_of(segment)
    station, target = (path[-1], path[-2]) if len(path) > 1 else ("1", "2")
    return participant(segment, station), participant(segment, target)


def transmitter_of(segment: Segment) -> str:
    return participant(segment, next(iter(path_of(segment)), "1"))


def ways_of(segment: Segment) -> int | None:
    """1, 2 or 3, as in a `Link`. None for a path through a relay."""
    path = path_of(segment)
    if len(path) == 3:
        return 2 if path[0] == path[2] or transmitter_of(segment) == link_of(segment)[0] != "" else 3
    return 1 if len(path) == 2 else None


def count_of(segment: Segment) -> tuple[float, float]:
    """The length of each count, and how long after its tag it ends."""
    if (interval := segment.number("INTEGRATION_INTERVAL")) <= 0:
        raise UnusableError("no INTEGRATION_INTERVAL says how long each count is")
    if not segment.word("INTEGRATION_REF", ""):
        raise UnusableError("no INTEGRATION_REF says whether the tag is at the START, MIDDLE or END of the count")
    return interval, interval * _TO_END[segment.word("INTEGRATION_REF", choices=tuple(_TO_END))]


def is_corrected(segment: Segment) -> bool:
    return segment.word("CORRECTIONS_APPLIED", choices=("YES", "NO")) == "YES"


def corrected_values(message: Message, segment: Segment, records: list[Record], correction: str) -> Floats:
    """With the `correction` that the metadata state, unless that is in them already."""
    values: Floats = np.array([record.values[0] for record in records])
    if not (size := segment.number(correction)) or is_corrected(segment):
        return values
    message.report("convention_assumed", f"{correction}, {size:g}, was not yet applied, and is added")
    return values + size
