"""Writing YAML for a person to read: short entries on one line, and comments beside them."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_PLAIN = re.compile(r"-?\w[\w./^()%+-]*(?: [\w./^()%+-]+)*")
_NOT_TEXT = re.compile(r"true|false|yes|no|on|off|null|[-+]?[\d._]+(e[-+]?\d+)?|0x\w+|\d+-\d+-\d+", re.IGNORECASE)
_WIDTH = 120


@dataclass(frozen=True)
class Noted:
    """A value, and the comment that goes with it."""

    value: Any
    comment: str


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


def block_lines(block: dict[str, Any] | list[Any], indent: str) -> Iterator[str]:
    """An entry stays on one line if it fits, and holds no comment."""
    entries = (
        [(f"{inline(k)}:", own) for k, own in block.items()] if isinstance(block, dict) else [("-", o) for o in block]
    )
    for label, entry in entries:
        value, comment = (entry.value, f"  # {entry.comment}") if isinstance(entry, Noted) else (entry, "")
        line = None if _has_comments(value) else f"{indent}{label} {inline(value)}"
        is_whole = line is not None and (len(line) <= _WIDTH or not isinstance(value, dict | list))
        if label == "-" and not is_whole:
            first, *others = block_lines(value, indent + "  ")
            yield from [*[indent + comment.lstrip()] * bool(comment), f"{indent}- {first.lstrip()}", *others]
            continue
        line = line if line and is_whole else indent + label
        yield from (
            [line + comment] if len(line + comment) <= _WIDTH or not comment else [indent + comment.lstrip(), line]
        )
        if not is_whole:
            yield from block_lines(value, indent + "  ")
