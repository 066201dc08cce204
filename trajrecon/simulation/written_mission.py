"""The mission that a simulation writes, to reconstruct its own data."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from trajrecon.mission.correlations import paired
from trajrecon.mission.mission import Mission
from trajrecon.simulation.truth import Truth
from trajrecon.start.starting import starts_itself


def written_mission(mission: Mission, truth: Truth, files: Mapping[str, list[str]], folder: Path) -> dict[str, Any]:
    """The mission as written, with its includes and overrides applied, reading each sensor's `files` from `folder`."""
    written: Any = deepcopy(mission.document.data)
    for key, path in mission.files().items():
        reduce(getitem, key[:-1], written)[key[-1]] = os.path.relpath(path.resolve(), folder.resolve())
    for vehicle in written["vehicles"].values():
        vehicle.pop("profile", None)
    for name in starts_itself(mission):
        # It starts itself again, but at the same time, so that its rows are those of the truth.
        vehicle, time = written["vehicles"][name], float(truth.flight.span(name)[0])
        written["vehicles"][name] = vehicle | {"start": (vehicle.get("start") or {}) | {"time": f"{time!r} s"}}
    if blind := [name for name, own in files.items() if not own]:
        _leave_out(blind, written, truth.flight.layout.prior_names)
    for name, sensor in written["sensors"].items():
        if not sensor.pop("schedule", None) and "conditioning" in sensor:  # the rest has shaped these data already
            sensor["conditioning"] = [step for step in sensor["conditioning"] if step["step"] == "noise"]
        first, *others = ({"file": file} for file in files[name])
        sensor["data"] = first
        if splices := [{"step": "splice", "data": own} for own in others]:
            sensor["conditioning"] = splices + sensor.get("conditioning", [])
    truth.restate(written)
    return {"format": 1, "name": mission.name, **written, "synthetic": True}


def _leave_out(sensors: list[str], written: Any, errors: Sequence[str]) -> None:
    """Remove the sensors and every mention of their errors, which a run would refuse."""

    def others(patterns: Sequence[str]) -> list[str]:
        return [pattern for pattern in patterns if pattern.partition(".")[0] not in sensors]

    def without(entry: Any) -> list[Any]:
        groups = paired(entry["between"], errors)
        if all(others(group) == group for group in groups):
            return [entry]
        return [entry | {"between": left} for group in groups if len(left := others(group)) > 1]

    budget, estimator = written.get("budget", {}), written.get("estimator", {})
    tolerance = estimator.get("tolerance", {})
    for owner, key in ((written, "sensors"), (written, "edits"), (budget, "sources"), (tolerance, "states")):
        if owner.get(key):
            owner[key] = {name: owner[key][name] for name in others(owner[key])}
    if groups := budget.get("groups"):
        budget["groups"] = {name: left for name, members in groups.items() if (left := others(members))}
    for owner in (owner for owner in (budget, estimator) if owner.get("correlations")):
        owner["correlations"] = [kept for entry in owner["correlations"] for kept in without(entry)]
