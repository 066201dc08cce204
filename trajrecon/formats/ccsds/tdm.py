"""The observations of a Tracking Data Message (CCSDS 503.0-B-2) as a radar's table.

What does not mean exactly what a channel does is skipped, with the reason.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource, Link
from trajrecon.formats.arrays.series import Arrays
from trajrecon.formats.ccsds.message import Message, Segment
from trajrecon.formats.ccsds.tdm_angles import X_Y, from_x_y
from trajrecon.formats.ccsds.tdm_channels import ChannelReader
from trajrecon.formats.ccsds.tdm_segments import Points, UnusableError, link_of, transmitter_of, ways_of
from trajrecon.world.time_scales import Epoch

_UNITS = {"range": "km", "range_rate": "km/s", "count_interval": "s", "range_modulus": "km", "frequency_ramp": "1/s"}
Skipped = dict[str, Counter[str]]
"""For each reason, how many records of each data type."""


def tracking_arrays(message: Message, everywhere: Sequence[Segment], epoch: Epoch, source: DataSource) -> Arrays:
    """`everywhere` has the segments that `where` left out too, as a transmitted frequency may be in any."""
    reader = ChannelReader(message, everywhere, epoch, source.two_way)
    skipped: Skipped = defaultdict(Counter)
    read = [(segment, _points_of(message, segment, reader, source.link, skipped)) for segment in message.segments]
    reasons = [
        f"{', '.join(f'{keyword} ({count:,})' for keyword, count in counts.items())}: {reason}"
        for reason, counts in skipped.items()
    ]
    if not (used := [(segment, points) for segment, points in read if points]):
        raise InputError(f"{message.file} has no data that can be used. Skipped {'; '.join(reasons)}")
    for index, role in enumerate(("station", "target")):
        _require_one(message, role, [link_of(segment)[index] for segment, _ in used])
    ranging = [segment for segment, points in used if any(each.channel.startswith("range") for each in points)]
    _check_transmitter(message, ranging, source.link)
    if source.two_way and not reader.is_two_way:
        raise InputError(f"no two-way range or integrated Doppler is read from {message.file}. Remove it", ("two_way",))
    for text in reasons:
        message.report("data_skipped", f"skipped {text}")
    return _in_rows([each for _, points in used for each in points], Arrays(message.file))


def _points_of(
    message: Message, segment: Segment, reader: ChannelReader, link: Link | None, skipped: Skipped
) -> list[Points]:
    by_type, found = defaultdict(list), dict[str, Points]()
    for record in segment.records:
        by_type[record.keyword].append(record)
    # Transmitted frequencies come last, as they are skipped only if they have not served.
    for keyword in sorted(by_type, key=lambda keyword: keyword.startswith("TRANSMIT_FREQ")):
        if keyword.startswith("TRANSMIT_FREQ") and any(other.startswith("RECEIVE_FREQ") for other in found):
            continue
        try:
            points = reader.points(segment, keyword, by_type[keyword], link and link.ways)
            found[keyword] = _if_asked(points, keyword, link.asked if link else ())
        except UnusableError as reason:
            skipped[str(reason)][keyword] += len(by_type[keyword])
    mount = {keyword: found.pop(keyword) for keyword in sorted(found) if found[keyword].channel in X_Y}
    turned = from_x_y(segment.word("ANGLE_TYPE"), *mount.values()) if len(mount) == 2 else []
    paired = len(turned[0].time) if turned else 0
    for keyword, points in mount.items():
        if alone := len(points.time) - paired:
            skipped["an X or a Y angle needs the other at the same time"][keyword] += alone
    if paired:
        cause = "X-Y angles are turned into azimuth and elevation; state their noise as `traverse` and `elevation`"
        message.report("convention_assumed", cause)
    return [*found.values(), *(turned if paired else ())]


def _if_asked(points: Points, keyword: str, asked: Collection[str]) -> Points:
    """A mission that names its channels may rely on these kinds of data being left out, as release 1.0.0 left them."""
    is_long = np.any(np.greater(points.beside.get("count_interval", 0), 1))
    is_optional = (
        is_long or keyword.startswith("RECEIVE_FREQ") or "range_modulus" in points.beside or points.channel in X_Y
    )
    channel = "elevation" if points.channel in X_Y else points.channel
    if is_optional and asked and channel not in asked:
        raise UnusableError(f"to use these, state the radar's `noise.{channel}`, or list it in `channels`")
    return points


def _require_one(message: Message, role: str, names: list[str]) -> None:
    if len(names := list(dict.fromkeys(names))) > 1 and role not in message.chosen:
        raise InputError(
            f"{message.file} has data of several {role}s: {', '.join(names)}. Choose one, as in "
            f"`where: {{{role}: {names[0]}}}`, or list those that are the same"
        )


def _check_transmitter(message: Message, ranging: list[Segment], link: Link | None) -> None:
    """The ranges and rates of one radar have one transmitter. Without a `link`, say what the radar needs."""
    senders = [transmitter_of(segment) for segment in ranging if link is None or link.ways == 3]
    if any(ways_of(segment) != 2 for segment in ranging):
        _require_one(message, "transmitter", senders)
    if link is None:
        for segment in (segment for segment in ranging if ways_of(segment) != 2):
            whom = "its target" if ways_of(segment) == 1 else "the radar there"
            cause = f"{transmitter_of(segment)} sent the signal, so the radar's `transmitter` must name {whom}"
            message.report("convention_assumed", cause)
    elif senders and str(link.transmitter).casefold() not in (sender.casefold() for sender in senders):
        message.report(
            "convention_assumed", f"{senders[0]}, which sent the signal, is taken to be '{link.transmitter}'"
        )


def _in_rows(points: list[Points], arrays: Arrays) -> Arrays:
    """One row for each time, and a further one wherever a channel has a second value at that time."""
    time, lines = (np.concatenate([getattr(p, name) for p in points]) for name in ("time", "lines"))
    names = list(dict.fromkeys(p.channel for p in points))
    channel = np.concatenate([np.full(len(p.time), names.index(p.channel)) for p in points])
    order = np.lexsort((time, channel))
    time, lines, channel = time[order], lines[order], channel[order]
    count = np.arange(len(time))
    is_first = (np.diff(time, prepend=np.nan) != 0) | (np.diff(channel, prepend=-1) != 0)
    repeat = count - np.maximum.accumulate(count * is_first)
    keys, first, row = np.unique(np.column_stack([time, repeat]), axis=0, return_index=True, return_inverse=True)
    arrays.lines = lines[first]
    arrays.hold("time", keys[:, 0], "s")

    cells = dict[str, np.ndarray]()
    rows_of_each = np.split(row.ravel()[np.argsort(order)], np.cumsum([len(p.time) for p in points])[:-1])
    for own, rows in zip(points, rows_of_each, strict=True):
        for name, values in {own.channel: own.values, **own.beside}.items():
            if name not in cells:
                cells[name] = np.full(len(keys), np.nan)
            cells[name][rows] = values
    for name, column in cells.items():
        if name in names or np.nan_to_num(column).any():
            arrays.hold(name, column, _UNITS.get(name, "deg"))
    return arrays
