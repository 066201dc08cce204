"""A mission in the making."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from trajrecon.drafting.logs.stream import Block, Stream
from trajrecon.drafting.yaml_text import Noted, block_lines, inline


@dataclass
class Draft:
    """The mission of one vehicle."""

    vehicle: str
    initial: Block = field(default_factory=dict)
    start: Block = field(default_factory=dict)
    phases: list[Block | Noted] = field(default_factory=list)
    errors: Block = field(default_factory=dict)
    """The vehicle's."""
    hints: list[str] = field(default_factory=list)
    """Comments that end the vehicle's block."""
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
            lines += ["", *block_lines(_relative(part, folder), "")]
            lines += [f"    # {hint}" for hint in self.hints if "vehicles" in part]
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
