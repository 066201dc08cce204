"""The limits on the size of a mission, which are checked on YAML's stream of events, before anything is built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import yaml

from trajrecon.core.errors import InputError

MOST_VALUES, DEEPEST_NESTING = 200_000, 40
FAST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(slots=True)
class _Collection:
    """A list or mapping whose end has not come yet."""

    anchor: str | None
    is_mapping: bool
    values_before: int
    children: int = 0
    height: int = 0
    """How many levels lie below it."""


class Allowance:
    """Counts the values of a mission, over all its files. Keys are not values, and an alias counts in full."""

    def __init__(self) -> None:
        self._values = self._from_aliases = 0

    def spend(self, text: str, place: Callable[[int], str]) -> None:
        """Refuse the text at the first line that passes a limit. `place` names a line, counted from 0."""
        try:
            self._count(text, FAST_LOADER, place)
        except (yaml.YAMLError, UnicodeError):
            # libyaml refuses a few things that PyYAML's own parser takes, and words its faults less well.
            self._count(text, yaml.SafeLoader, place)

    def _count(self, text: str, loader: Any, place: Callable[[int], str]) -> None:
        values, from_aliases = self._values, self._from_aliases
        within: list[_Collection] = []
        anchored: dict[str | None, tuple[int, int]] = {}  # the values and the height of each
        for event in yaml.parse(text, loader):
            if isinstance(event, yaml.CollectionEndEvent):
                ended = within.pop()
                anchored[ended.anchor] = values - ended.values_before, ended.height
                if within:
                    within[-1].height = max(within[-1].height, ended.height + 1)
            if not isinstance(event, yaml.NodeEvent):
                continue
            size, height, fault = 1, 0, ""
            if is_alias := isinstance(event, yaml.AliasEvent):
                size, height = anchored.get(event.anchor, (1, 0))
                from_aliases += size
                if any(each.anchor == event.anchor for each in within):
                    fault = f"*{event.anchor} stands within itself, and aliases may not. Remove it"
            if within:
                parent = within[-1]
                is_key = parent.is_mapping and parent.children % 2 == 0
                size *= not is_key
                parent.children, parent.height = parent.children + 1, max(parent.height, height + 1)
            if len(within) + height > DEEPEST_NESTING:
                cause = f"the alias *{event.anchor} nests" if is_alias else "this is nested"
                fault = f"{cause} more than {DEEPEST_NESTING} deep, which is the limit. Check the brackets and indents"
            elif values + size > MOST_VALUES:
                fault = _too_many(len(text), from_aliases)
            if fault:
                raise InputError(f"{place(event.start_mark.line if event.start_mark else 0)}: {fault}")
            if isinstance(event, yaml.CollectionStartEvent):
                within.append(_Collection(event.anchor, isinstance(event, yaml.MappingStartEvent), values))
            values += size
        self._values, self._from_aliases = values, from_aliases


def _too_many(characters: int, from_aliases: int) -> str:
    limit = f"the limit of {MOST_VALUES:,} values"
    if from_aliases > MOST_VALUES / 2:
        return f"aliases multiply the mission beyond {limit}, as each counts in full whenever it is used. Use fewer"
    return (
        f"the mission is too large: it passes {limit} here, in a file of {characters / 1e6:.2g} MB. "
        "Shorten its longest lists, as by joining windows that touch"
    )
