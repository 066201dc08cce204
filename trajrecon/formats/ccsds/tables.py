"""A table from a CCSDS message. There, `where` chooses among the segments by their metadata."""

import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.arrays.tables import table_of
from trajrecon.formats.ccsds.kvn import parse_kvn
from trajrecon.formats.ccsds.message import Message, Segment
from trajrecon.formats.ccsds.oem import ephemeris_arrays
from trajrecon.formats.ccsds.tdm import tracking_arrays
from trajrecon.formats.ccsds.tdm_segments import link_of, transmitter_of
from trajrecon.formats.ccsds.xml import parse_xml
from trajrecon.formats.delimited.header import normalized
from trajrecon.formats.delimited.where import Condition
from trajrecon.formats.text import open_text
from trajrecon.world.body import Body
from trajrecon.world.time_scales import Epoch

_CONTENTS = {"TDM": "a station's tracking data", "OEM": "a trajectory"}
_SHARED_KEYWORDS = "MESSAGE_ID TIME_SYSTEM START_TIME STOP_TIME INTERPOLATION INTERPOLATION_DEGREE"
_KEYWORDS = {
    "OEM": "OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME REF_FRAME_EPOCH USEABLE_START_TIME USEABLE_STOP_TIME",
    "TDM": """TRACK_ID DATA_TYPES PARTICIPANT_n MODE PATH PATH_n EPHEMERIS_NAME_n TRANSMIT_BAND RECEIVE_BAND
        TURNAROUND_NUMERATOR TURNAROUND_DENOMINATOR TIMETAG_REF INTEGRATION_INTERVAL INTEGRATION_REF FREQ_OFFSET
        RANGE_MODE RANGE_MODULUS RANGE_UNITS ANGLE_TYPE REFERENCE_FRAME DOPPLER_COUNT_BIAS DOPPLER_COUNT_SCALE
        DOPPLER_COUNT_ROLLOVER TRANSMIT_DELAY_n RECEIVE_DELAY_n DATA_QUALITY CORRECTION_ANGLE_n CORRECTION_DOPPLER
        CORRECTION_MAG CORRECTION_RANGE CORRECTION_RCS CORRECTION_RECEIVE CORRECTION_TRANSMIT
        CORRECTION_ABERRATION_YEARLY CORRECTION_ABERRATION_DIURNAL CORRECTIONS_APPLIED""",
}
"""Of the metadata. An n stands for a digit."""


def read_message(path: Path) -> Message:
    with open_text(path) as stream:
        first = stream.read(4096) + stream.readline()
        if (start := first.lstrip("\ufeff \t\n")).startswith("<"):
            message = parse_xml(str(path), chain([start], iter(lambda: stream.read(1 << 16), "")))
        else:
            *whole, rest = first.split("\n")
            message = parse_kvn(str(path), chain((f"{line}\n" for line in whole), filter(None, [rest]), stream))
    message.segments = [segment for segment in message.segments if segment.records]
    if not message.segments:
        raise InputError(f"{path} is a CCSDS message with no data in it")
    return message


def read_ccsds(source: DataSource, units: Mapping[str, str], epoch: Epoch | None, body: Body | None) -> Table:
    message = read_message(Path(source.file))
    if epoch is None:
        raise InputError(
            f"{source.file} has calendar times, which need a time zero. Add `epoch` to the top level of the mission, "
            "as in `epoch: 2024-02-01T13:45:00Z`"
        )
    if source.geoid_height is not None:
        raise InputError(f"a CCSDS {message.kind} has no heights above sea level. Remove this", ("geoid_height",))
    if message.kind != "TDM":
        source.refuse_two_way()
    time = source.columns.get("time")
    if time and (time.source != "time" or time.model_fields_set - {"source", "offset"}):
        raise InputError(f"{source.file} states its own times. Keep only `offset` here", ("columns", "time"))
    everywhere = message.segments
    for segment in everywhere:
        segment.earth = body.orientation.parameters if body and body.orientation else None
    _choose(message, source.where)
    _report_unknown_keywords(message)
    if message.kind == "TDM":
        arrays = tracking_arrays(message, everywhere, epoch, source)
    else:
        arrays = ephemeris_arrays(message, epoch, body, units)
    present = [each.name for each in arrays.series if each.name != "time"]
    mapped = {normalized(str(column.source)) for column in source.columns.values()}
    if not (used := [name for name in present if name in units or name in mapped]):
        raise InputError(f"{source.file} holds {_CONTENTS[message.kind]}, and none of the columns that are needed here")
    if message.kind == "TDM" and (unused := [name for name in present if name not in used]):
        message.report("column_unread", f"skipped {', '.join(unused)}, which this sensor does not measure")
    arrays.findings = list(dict.fromkeys(message.findings))  # several segments may give cause for the same one
    arrays.series = [each for each in arrays.series if each.name in ("time", *used)]
    return table_of(arrays, source.model_copy(update={"where": {}}), units, epoch)


def _report_unknown_keywords(message: Message) -> None:
    """A misspelt keyword leaves its default in force, such as kilometres for RANGE_UNITS."""
    from difflib import get_close_matches

    known = f"{_SHARED_KEYWORDS} {_KEYWORDS[message.kind]}".split()
    for keyword in dict.fromkeys(keyword for segment in message.segments for keyword in segment.metadata):
        if re.sub(r"_\d$", "_n", keyword) not in known:
            guess = "".join(f"; if it is {each}, correct it" for each in get_close_matches(keyword, known, n=1))
            message.report("data_skipped", f"{keyword} is no keyword of the standard, and is ignored{guess}")


def _labels(segment: Segment, kind: str) -> dict[str, str]:
    labels = {normalized(keyword): value for keyword, value in segment.metadata.items()}
    if kind != "TDM":
        return labels
    return labels | dict(zip(("station", "target"), link_of(segment), strict=True), transmitter=transmitter_of(segment))


def _choose(message: Message, where: Mapping[str | int, object]) -> None:
    labels = [_labels(segment, message.kind) for segment in message.segments]
    kept = [True] * len(labels)
    for key, given in where.items():
        if (name := normalized(str(key))) not in (known := dict.fromkeys(chain.from_iterable(labels))):
            raise InputError(f"{message.file} has no keyword '{key}'. {suggest(name, known)}", ("where", key))
        condition = Condition(key, given, 0, f"{message.file}, {key}")
        kept = [condition.keeps(own.get(name, "")) and keep for own, keep in zip(labels, kept, strict=True)]
        message.findings += condition.finish()
        message.chosen.append(name)
    if not any(kept):
        raise InputError(
            f"{message.file}: each entry of `where` matches some segments, but none matches all", ("where",)
        )
    message.segments = [segment for segment, keep in zip(message.segments, kept, strict=True) if keep]
