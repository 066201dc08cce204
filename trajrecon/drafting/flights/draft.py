"""A mission in the making, and its text: short YAML with a comment on each choice."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from trajrecon.drafting.logs.stream import Block, Stream

_PLAIN = re.compile(r"-?\w[\w./^()%+-]*(?: [\w./^()%+-]+)*")
_NOT_TEXT = re.compile(r"true|false|yes|no|on|off|null|[-+]?[\d._]+(e[-+]?\d+)?|0x\w+|\d+-\d+-\d+", re.IGNORECASE)
_WIDTH = 120


@dataclass(frozen=True)
class Noted:
    """A value, and the comment that goes with it."""

    value: Any
    comment: str


@dataclass
class Draft:
    """The mission of one vehicle."""

    vehicle: str
    initial: Block = field(default_factory=dict)
    start: Block = field(default_factory=dict)
    phases: list[Block | Noted] = field(default_factory=list)
    errors: Block = field(default_factory=dict)
    """The vehicle's."""
    sensors: dict[str, Block] = field(default_factory=dict)
    rest: Block = field(default_factory=dict)
    """Further keys of the top level."""

    def add(self, name: str, sensor: Block) -> str:
        """Later sensors of one name are numbered. Returns the name that this one gets."""
        taken = sum(own.partition("_")[0] == name for own in self.sensors)
        self.sensors[name := f"{name}_{taken + 1}" if taken else name] = sensor
        return name

    def text(self, title: str, heading: list[str], folder: Path) -> str:
        """Files are named from the `folder` in which the mission will lie, if they share a folder with it."""
        vehicle = {"initial": self.initial, "start": self.start, "phases": self.phases, "errors": self.errors}
        lines = [*(f"# {line}" for line in heading), "format: 1", f"name: {inline(title)}"]
        for part in (
            {"vehicles": {self.vehicle: {key: own for key, own in vehicle.items() if own}}},
            {"sensors": self.sensors},
            {"estimator": {"noise": Noted("estimate", "so each noise above is only a first guess")}, **self.rest},
        ):
            lines += ["", *_lines(_relative(part, folder), "")]
        return "\n".join(lines) + "\n"


def data_of(stream: Stream) -> Any:
    """Its `data` block, on the first log's clock. For an IMU in two files, a list of them."""
    if stream.rest:
        return [data_of(replace(part, offset=stream.offset, rest=())) for part in (stream, *stream.rest)]
    data: Block = {"file": stream.path, **stream.data}
    if round(stream.offset, 4):
        columns = dict(data.get("columns", {}))
        time = columns.get("time", {})
        columns["time"] = (time if isinstance(time, dict) else {"from": time}) | {"offset": seconds(stream.offset, 4)}
        data["columns"] = columns
    return data


def seconds(time: float, places: int = 2) -> str:
    return f"{round(float(time), places) + 0:.14g} s"


def _relative(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        path, folder = value.resolve(), folder.resolve()
        is_near = any(parent.name and path.is_relative_to(parent) for parent in (folder, *folder.parents))
        return Path(os.path.relpath(path, folder) if is_near else path).as_posix()
    if isinstance(value, Noted):
        return Noted(_relative(value.value, folder), value.comment)
    if isinstance(value, dict):
        return {key: _relative(own, folder) for key, own in value.items()}
    return [_relative(own, folder) for own in value] if isinstance(value, list) else value


def inline(value: Any) -> str:
    """As YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    is_plain = isinstance(value, str) and _PLAIN.fullmatch(value.lstrip("./")) and not _NOT_TEXT.fullmatch(value)
    return str(value) if is_plain else json.dumps(value, ensure_ascii=not str(value).isprintable())


def _has_comments(value: Any) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, Noted) or any(map(_has_comments, parts))


def _lines(block: Block | list[Any], indent: str) -> Iterator[str]:
    """An entry stays on one line if it fits, and holds no comment."""
    entries = (
        [(f"{inline(k)}:", own) for k, own in block.items()] if isinstance(block, dict) else [("-", o) for o in block]
    )
    for label, entry in entries:
        value, comment = (entry.value, f"  # {entry.comment}") if isinstance(entry, Noted) else (entry, "")
        line = None if _has_comments(value) else f"{indent}{label} {inline(value)}"
        is_whole = line is not None and (len(line) <= _WIDTH or not isinstance(value, dict | list))
        if label == "-" and not is_whole:
            first, *others = _lines(value, indent + "  ")
            yield from [*[indent + comment.lstrip()] * bool(comment), f"{indent}- {first.lstrip()}", *others]
            continue
        line = line if line and is_whole else indent + label
        yield from (
            [line + comment] if len(line + comment) <= _WIDTH or not comment else [indent + comment.lstrip(), line]
        )
        if not is_whole:
            yield from _lines(value, indent + "  ")
