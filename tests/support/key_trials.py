"""Small missions in which keys are changed one at a time, and whether each change shows in the result.

A scene, in tests/mission/every_key/, has `keys`, which are tried; a `base`, the scenes merged beneath it; `given`, more
that is merged and not tried; and a `result`. A number is scaled, a flag is turned, a choice takes every other value, a
list of names loses one, and other text is misspelt. `!or [a, b]` is a, and is changed to b. `!refused [a]` is left out,
and must be refused as a.

The `result` is that of `run`, the default, on data that are simulated once from the schedules; the whole `summary` of
that, or the phases in its `report`; the summary of a `plan`; or the files of `simulate`.
"""

import json
import re
import shutil
from copy import deepcopy
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
import yaml

import trajrecon
from tests.support.schema_keys import along, errors_of, label
from trajrecon.mission.schema import MissionSettings
from trajrecon.world.time_scales import Epoch

_NUMBER = re.compile(r"(-?[\d.]+(?:e-?\d+)?)( .*)?")
_CHANGED, _REFUSED = ("changed",), ("refused",)
_TABLES = ("trajectory", "relative", "aerodynamics", "atmosphere")
_FACTORS = (1.25, 0.8, 1.01, 0.3)


@dataclass(frozen=True)
class _Either:
    stated: Any
    other: Any


class _Loader(yaml.SafeLoader):
    pass


_Loader.add_constructor("!or", lambda loader, node: _Either(*loader.construct_sequence(node, deep=True)))
_Loader.add_constructor("!refused", lambda loader, node: _Either(None, *loader.construct_sequence(node, deep=True)))
SCENES = {
    f"{path.stem}.{name}": scene
    for path in sorted((Path(__file__).parents[1] / "mission" / "every_key").glob("*.yaml"))
    for name, scene in yaml.load(path.read_text(encoding="utf-8"), _Loader).items()
}


@dataclass(frozen=True)
class Trial:
    """Values for one place in a mission, one of which must change the result."""

    path: tuple
    values: list
    outcomes: tuple[str, ...]
    """Those that will do."""
    keys: frozenset
    """The keys of the schema that it tries."""

    def __str__(self):
        return f"{'.'.join(map(str, self.path))}={self.values[0]}"


def _stated(tree):
    if isinstance(tree, dict):
        return {key: _stated(value) for key, value in tree.items() if value is None or _stated(value) is not None}
    if isinstance(tree, list):
        return [_stated(value) for value in tree]
    return _stated(tree.stated) if isinstance(tree, _Either) else tree


def _merged(below, above):
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    both = below | {key: _merged(below.get(key), value) for key, value in above.items()}
    return {key: value for key, value in both.items() if value is not None}


def _layered(scene):
    layers = [*(_layered(SCENES[name]) for name in scene.get("base", ())), scene.get("given", {}), scene["keys"]]
    return reduce(_merged, map(_stated, layers), {})


def _has_data(scene):
    return scene.get("result", "run") in ("run", "summary", "report")


def mission_of(scene, with_data):
    """A sensor with a schedule keeps that, or reads what was simulated from it."""
    mission = json.loads(json.dumps(_layered(scene)))  # with nothing shared
    for name, sensor in mission["sensors"].items():
        if with_data and sensor.pop("schedule", None):
            sensor["data"] = sensor.get("data", {}) | {"file": f"flight/{name}.csv"}
        elif "schedule" in sensor:
            sensor.pop("data", None)
    return mission


def _is_text(value):
    return isinstance(value, str) and not _NUMBER.fullmatch(value)


def _leaves(tree, path=()):
    if isinstance(tree, dict) or (isinstance(tree, list) and not all(map(_is_text, tree))):
        for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _leaves(value, (*path, key))
    elif tree is not None:
        yield path, tree


def _choices(annotation):
    inner = get_args(annotation)
    return list(inner) if get_origin(annotation) is Literal else [each for own in inner for each in _choices(own)]


def _changes(value, annotation):
    """For each trial of a value: what to put in its place, and the outcomes that will do."""
    if isinstance(value, _Either):
        return [([value.other], _REFUSED if value.stated is None else _CHANGED)]
    if isinstance(value, bool):
        return [([not value], _CHANGED)]
    if isinstance(value, list):
        return [([value[:-1]], _CHANGED + _REFUSED)]
    if value in (choices := _choices(annotation)) and len(choices) > 1:
        return [([other], _CHANGED + _REFUSED) for other in choices if other != value]
    if _is_text(value) or choices:
        return [([f"{value}_"], _CHANGED + _REFUSED)]
    if isinstance(value, int):
        return [([value + 1, value - 1], _CHANGED)]
    number, unit = _NUMBER.fullmatch(str(value)).groups("")
    return [([f"{(float(number) or 0.1) * factor:.9g}{unit}" for factor in _FACTORS], _CHANGED)]


def trials_of(scene):
    mission = mission_of(scene, _has_data(scene))
    epoch = Epoch.parse(mission["epoch"]) if "epoch" in mission else None
    settings, trials = MissionSettings.model_validate(mission, context={"epoch": epoch}), []
    for path, value in _leaves(scene["keys"]):
        steps = along(settings, path)
        keys = frozenset(label(model, key) for model, key, _ in steps)
        trials += [Trial(path, *change, keys) for change in _changes(value, steps[-1][2])]
        if path[-3:-2] == ("errors",) and reduce(getitem, path[:-1], mission).keys() == {"sigma"}:
            for part in errors_of(steps[-2][0]).get(path[-2], ()):  # and each component is applied as a correction
                own = (*path[:-2], f"{path[-2]}.{part}".rstrip("."))
                trials.append(Trial(own, [{"value": value, "sigma": value}], _CHANGED, keys))
    return trials


def _numbers(path):
    _, *rows = (line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
    return np.array([[cell or "nan" for cell in row.split(",")] for row in rows], float)


class Bench:
    """One scene, in a folder that has the files of `key_files`."""

    def __init__(self, scene, folder):
        self._kind, self._folder = scene.get("result", "run"), folder
        self._mission = mission_of(scene, _has_data(scene))
        if (scheduled := mission_of(scene, with_data=False)) != self._mission:
            trajrecon.simulate(self._written(scheduled), folder / "flight")
        self.usual, self.warnings = self._result(self._mission)

    def _written(self, mission):
        (self._folder / "mission.yaml").write_text(json.dumps(mission), encoding="utf-8")
        return self._folder / "mission.yaml"

    def _result(self, mission):
        """Never a digest. A run's leaves out the parameters, whose priors would echo a key that does nothing else."""
        path, out = self._written(mission), self._folder / "out"
        shutil.rmtree(out, ignore_errors=True)
        if self._kind == "simulate":
            trajrecon.simulate(path, out)
            return {file.name: _numbers(file) for file in out.glob("*.csv")}, []
        summary = (trajrecon.plan if self._kind == "plan" else trajrecon.run)(path, out)
        warnings = summary.pop("warnings")
        if self._kind == "report":
            page = trajrecon.write_report(path, out).read_text(encoding="utf-8")
            return re.findall(r">([^<]*)</td><td[^>]*>(inertial|coast)</td><td[^>]*>([^<]*)", page), warnings
        if self._kind in ("summary", "plan"):
            return {key: value for key, value in summary.items() if key != "provenance"}, warnings
        tables = {file.name: _numbers(file) for kind in _TABLES for file in out.glob(f"{kind}_*")}
        tables |= {file.name: _numbers(file) for file in out.glob("parameters*")}
        tables |= {file.name: _numbers(file) for file in out.glob("range_*")}
        reasons = [edit["reason"] for edits in summary["conditioning"].values() for edit in edits]
        return tables | {"reasons": sorted({reason for reason in reasons if reason.startswith("why")})}, warnings

    def outcome(self, trial):
        """`changed`; or else `unchanged`, if any of its values is accepted; or else the last refusal."""
        outcomes = []
        for value in trial.values:
            mission = deepcopy(self._mission)
            reduce(getitem, trial.path[:-1], mission)[trial.path[-1]] = value
            try:
                if differ(self._result(mission)[0], self.usual):
                    return "changed"
                outcomes.append("unchanged")
            except trajrecon.InputError as error:
                outcomes.append(f"refused: {error}")
        return max(outcomes)


def differ(ours, theirs):
    """By more than rounding could."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() != theirs.keys() or any(differ(ours[key], theirs[key]) for key in ours)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) != len(theirs) or any(map(differ, ours, theirs))
    if isinstance(ours, np.ndarray | float) and isinstance(theirs, np.ndarray | float):
        return np.shape(ours) != np.shape(theirs) or not np.allclose(ours, theirs, 1e-10, 1e-6, equal_nan=True)
    return ours != theirs
