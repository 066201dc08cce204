"""The messages of an ArduPilot log, from its binary or its text form. FMT messages define all the others.

The format characters are those of the maker's LogStructure.h.
"""

import re
import struct
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trajrecon.formats.arrays.series import Arrays
from trajrecon.formats.loggers.records import gather, report_lost

SYNC, FMT = b"\xa3\x95", 128
_DEFINITION = struct.Struct("<3xBB4s16s64s")
_TYPES = {
    **{"b": "i1", "B": "u1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4", "q": "<i8", "Q": "<u8", "M": "u1"},
    **{"g": "<f2", "f": "<f4", "d": "<f8", "n": "S4", "N": "S16", "Z": "S64", "a": "S64"},
    **{"c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4"},
}
_DIVISORS = dict.fromkeys("cCeE", 100) | {"L": 10**7}

Messages = dict[str, dict[str, NDArray[Any]]]
"""By the name of each kind of message, its numeric fields."""


def _is_numeric(character: str) -> bool:
    return _TYPES.get(character, "S")[0] != "S"


def _definition(content: bytes, at: int) -> tuple[int, int, tuple[str, str, list[str]]] | None:
    """The type and the length that an FMT defines, with its name, format and labels. None if they disagree."""
    kind, length, *texts = _DEFINITION.unpack_from(content, at)
    name, characters, labels = (text.partition(b"\0")[0].decode("ascii", "replace") for text in texts)
    if not set(characters) <= _TYPES.keys() or length != 3 + sum(np.dtype(_TYPES[c]).itemsize for c in characters):
        return None
    return kind, length, (name, characters, labels.split(","))


def from_binary(content: bytes, arrays: Arrays) -> Messages:
    lengths, definitions, starts, at = {FMT: _DEFINITION.size}, {}, defaultdict(list), 0
    lost: list[tuple[int, int]] = []
    while at < len(content):
        kind = content[at + 2] if content.startswith(SYNC, at) and at + 2 < len(content) else -1
        end = at + lengths.get(kind, len(content) + 1)
        # There is no checksum, so a message is believed only if another starts where it ends.
        if end <= len(content) and SYNC.startswith(content[end : end + 2]):
            if kind != FMT:
                starts[kind].append(at)
            elif (found := _definition(content, at)) and found[0] not in lengths:
                kind, lengths[found[0]], definitions[found[0]] = found
        else:
            end = content.find(SYNC, at + 1) % (len(content) + 1)
            lost.append((lost.pop()[0] if lost and lost[-1][1] == at else at, end))
        at = end
    report_lost(arrays, lost, len(content))

    messages = {}
    for kind, own in starts.items():
        name, characters, labels = definitions[kind]
        rows = gather(content, own, np.dtype(",".join(["S3", *(_TYPES[c] for c in characters)]) + ","))
        messages[name] = {
            label: rows[f"f{index}"] / _DIVISORS[character] if character in _DIVISORS else rows[f"f{index}"]
            for index, (label, character) in enumerate(zip(labels, characters, strict=False), 1)
            if _is_numeric(character)
        }
    return messages


def from_text(content: bytes, arrays: Arrays) -> Messages:
    """As Mission Planner writes it: a message a line, with its numbers already scaled."""
    definitions, rows, skipped = {}, defaultdict(list), []
    *lines, torn = re.split(r"\r\n?|\n", content.decode("ascii", "replace"))
    for number, line in enumerate(lines, 1):
        name, *cells = line.replace(" ", "").strip().split(",")
        if name == "FMT" and len(cells) > 4:
            definitions[cells[2]] = cells[3], cells[4:]
        # Text may hold commas, and a flight mode is written by its name.
        elif name in definitions and all(_is_numeric(c) and c != "M" for c in definitions[name][0]):
            try:
                rows[name].append([float(cell) for cell, _ in zip(cells, definitions[name][1], strict=True)])
            except ValueError:
                skipped.append(number)
    if skipped := skipped + [len(lines) + 1] * bool(torn.strip()):
        arrays.report("file_damaged", f"{len(skipped):,} damaged or unended lines are skipped, first line {skipped[0]}")
    return {name: dict(zip(definitions[name][1], np.array(own).T, strict=True)) for name, own in rows.items() if own}
