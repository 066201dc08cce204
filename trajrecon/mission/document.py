"""YAML documents that remember where each key was written, with includes and overrides."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding
from trajrecon.formats.code_pages import CODE_PAGES, guessed
from trajrecon.formats.text import open_text, whole_text
from trajrecon.mission.limits import FAST_LOADER, Allowance

DEEPEST_INCLUDE = 16
_LONG_TEXT = 50_000

_MINUS = re.compile(r"^\u2212(?=\.?[0-9])")  # as pasted from a document
# YAML 1.1 would read 010 as eight, 1:30 as ninety, `no` as false, and 1e-5 as text. These are 1.2's rules.
_SCALARS: list[tuple[re.Pattern[str], Callable[[str], Any]]] = [
    (re.compile(r"|~|null|Null|NULL"), lambda text: None),
    (re.compile(r"true|True|TRUE|false|False|FALSE"), lambda text: text[0] in "tT"),
    (re.compile(r"[-+]?(0|[1-9][0-9]{0,17})"), int),
    (re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?"), float),
]


@dataclass(frozen=True)
class Place:
    """Where a key of the mission was written."""

    label: str
    """As a message names it: a file and line, or an override."""
    folder: Path
    """What paths written there are relative to."""


@dataclass
class Document:
    """A mission's data before validation, with the files that they came from and the place of each key."""

    data: Any = None
    places: dict[Key, Place] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def place(self, key: Key) -> Place:
        """Where `key` was written, or else its nearest ancestor that was."""
        return next(self.places[key[:depth]] for depth in range(len(key), -1, -1) if key[:depth] in self.places)

    def describe(self, key: Key, message: str) -> str:
        dotted = ".".join(map(str, key))
        return f"{self.place(key).label}: {dotted}: {message}" if key else f"{self.place(key).label}: {message}"

    def override(self, key: Key, text: str, label: str) -> None:
        """Set `key` to the YAML in `text`. Null removes it."""
        place = Place(label, self.places[()].folder)
        if key[-1] == "include":
            raise InputError(f"{label}: an override cannot add an include. Put it in a mission that includes this one")
        holder: Any = self.data
        path: Key = ()
        part: Any
        for depth, part in enumerate(key):
            if isinstance(holder, list) and str(part).isdecimal() and int(part) < len(holder):
                part = int(part)
            elif not isinstance(holder, dict):
                what = f"a list of {len(holder)}, counted from 0" if isinstance(holder, list) else "a single value"
                raise InputError(f"{label}: {'.'.join(map(str, path))} is {what}, so it has no '{part}'")
            path = (*path, part)
            if depth < len(key) - 1:
                self.places.setdefault(path, place)
                holder = holder[part] if isinstance(holder, list) else holder.setdefault(part, {})
        value, places = _Reader(self.files).read(text, lambda line: place)
        self.places = {old: where for old, where in self.places.items() if old[: len(path)] != path}
        self.places |= {path + inner: where for inner, where in places.items()}
        if value is not None:
            holder[part] = value
        elif isinstance(holder, list) or part in holder:
            del holder[part]
        else:
            raise InputError(f"{label}: there is no such key to remove. Check its spelling, or give a value")


_Located = tuple[Any, dict[Key, Place]]


def load_document(path: Path) -> Document:
    files: list[Path] = []
    reader = _Reader(files)
    data, places = reader.read_file(path)
    return Document(data, places, files, reader.findings)


def _merge(below: _Located, above: _Located) -> _Located:
    """Mappings merge key by key, and null removes a key. Anything else replaces what is below."""

    def merged(low: Any, high: Any) -> Any:
        if not (isinstance(low, dict) and isinstance(high, dict)):
            return high
        both = {**low, **{key: merged(low.get(key), value) for key, value in high.items()}}
        return {key: value for key, value in both.items() if value is not None or key not in low}

    return merged(below[0], above[0]), below[1] | above[1]


def _composed(text: str) -> yaml.Node | None:
    """libyaml is ten times as fast, which matters for a long text. PyYAML's own parser has the last word on faults."""
    node: yaml.Node | None
    if len(text) > _LONG_TEXT:
        with suppress(yaml.YAMLError):
            node = yaml.compose(text, FAST_LOADER)
            return node
    node = yaml.compose(text, yaml.SafeLoader)
    return node


def _scalar(node: yaml.ScalarNode) -> Any:
    if node.style:
        # JSON escapes a character beyond 16 bits as two halves, which PyYAML leaves apart and nothing can print.
        return node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    text = _MINUS.sub("-", node.value)
    return next((read for pattern, read in _SCALARS if pattern.fullmatch(text)), str)(text)


def _refuse_decimal_comma(node: yaml.Node, here: Place) -> None:
    """Between braces, YAML takes `height: 313,3 m` for a height of 313 and a key `3 m`."""
    for (_, value), (key, empty) in pairwise(node.value):
        if empty.value == "" and isinstance(value.value, str) and isinstance(key.value, str):
            text = f"{value.value},{key.value}"
            if re.fullmatch(r"[-+]?\d+,\d.*", text):
                raise InputError(f"{here.label}: write '{text}' with a decimal point, and no comma")


class _Reader:
    """Reads YAML files, and notes where each key stands in them."""

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self._open: list[Path] = []
        self._allowance = Allowance()
        self.findings: list[Finding] = []

    def read_file(self, path: Path) -> _Located:
        with open_text(path) as stream:
            text, page = whole_text(stream), CODE_PAGES.get(stream.encoding)
        name = f"{path} (read as {page})" if page else str(path)
        self._files.append(path)
        self._open.append(path.resolve())
        value, places = self.read(text, lambda line: Place(f"{name}, line {line + 1}", path.parent))
        self._open.pop()
        if not isinstance(value, dict):
            raise InputError(f"{path}: expected YAML lines of the form `key: value`. Is this the right file?")
        if page:
            # Comments do not matter.
            self.findings += guessed(path, page, re.sub(r"(?:^|\s)#.*", "", text))
        return value, places | {(): Place(name, path.parent)}

    def read(self, text: str, at: Callable[[int], Place]) -> _Located:
        text = text.replace("\u00a0", " ")
        try:
            self._allowance.spend(text, lambda line: at(line).label)
            node = _composed(text)
        except yaml.MarkedYAMLError as error:
            mark, opened = error.problem_mark, error.context_mark
            context = f" ({error.context} from line {opened.line + 1})" if opened else ""
            fix = (
                "Indent with spaces, not tabs" if "\\t" in str(error.problem) else "Check indents, brackets and quotes"
            )
            raise InputError(f"{at(mark.line if mark else 0).label}: {error.problem}{context}. {fix}") from None
        except yaml.reader.ReaderError as error:
            raise InputError(
                f"{at(text.count(chr(10), 0, error.position)).label}: remove the control character"
            ) from None
        return (None, {(): at(0)}) if node is None else self._build(node, at)

    def _build(self, node: yaml.Node, at: Callable[[int], Place]) -> _Located:
        here = at(node.start_mark.line)
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node), {(): here}
        if isinstance(node, yaml.SequenceNode):
            items = [self._build(item, at) for item in node.value]
            places: dict[Key, Place] = {(i, *key): p for i, item in enumerate(items) for key, p in item[1].items()}
            return [item[0] for item in items], places | {(): here}
        return self._mapping(node, at)

    def _mapping(self, node: yaml.Node, at: Callable[[int], Place]) -> _Located:
        _refuse_decimal_comma(node, at(node.start_mark.line))
        data: dict[Any, Any] = {}
        places: dict[Key, Place] = {(): at(node.start_mark.line)}
        for key_node, value_node in node.value:
            here = at(key_node.start_mark.line)
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{here.label}: a key must be a plain name")
            if (key := key_node.value) in data:
                raise InputError(f"{here.label}: '{key}' is given twice (first at {places[key,].label}). Keep one")
            data[key], inner = self._build(value_node, at)
            places |= {(key, *rest): place for rest, place in inner.items()} | {(key,): here}

        shared = data.pop("<<", [])
        mappings = {("<<", i): each for i, each in enumerate(shared)} if isinstance(shared, list) else {("<<",): shared}
        for origin, mapping in mappings.items():
            if not isinstance(mapping, dict):
                raise InputError(f"{places['<<',].label}: << takes an alias of a mapping")
            # A path among these keys is relative to the file that it was written in, which may be an included one.
            moved = {old[len(origin) :]: place for old, place in places.items() if old[: len(origin)] == origin}
            places |= {new: place for new, place in moved.items() if new and new[0] not in data}
            data = data | {key: value for key, value in mapping.items() if key not in data}
        below: _Located = ({}, {})
        names = data.pop("include", [])
        for name in names if isinstance(names, list) else [names]:
            below = _merge(below, self._include(name, places.get(("include",), places[()])))
        return _merge(below, (data, places))

    def _include(self, name: object, place: Place) -> _Located:
        if not isinstance(name, str):
            raise InputError(f"{place.label}: include takes a file name, or a list of them")
        path = resolve_path(name, place)
        if not path.is_file():
            raise InputError(f"{place.label}: cannot include {path}: no such file. Paths are relative to this file")
        if path.resolve() in self._open:
            raise InputError(f"{place.label}: including {name} makes a loop. Remove it")
        if len(self._open) >= DEEPEST_INCLUDE:
            raise InputError(
                f"{place.label}: including {name} makes a chain of over {DEEPEST_INCLUDE} files. Merge some"
            )
        return self.read_file(path)


def resolve_path(name: str, place: Place) -> Path:
    """A path as written in a document. Backslashes, as typed on Windows, separate folders everywhere."""
    return place.folder / name.replace("\\", "/")
