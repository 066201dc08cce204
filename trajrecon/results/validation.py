"""Testing a run's sigmas on its own data: stretches of each sensor are withheld in turn."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from trajrecon.core.arrays import Codes
from trajrecon.core.build import software
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.units import to_si
from trajrecon.diagnosis.validation import TOO_SMALL, figures_of, findings_of, judged, overall_verdict
from trajrecon.formats.store.files import replacing
from trajrecon.formats.store.stage_file import Group
from trajrecon.mission.mission import Mission
from trajrecon.problem.observations import SensorObservations
from trajrecon.sensors.base import Status
from trajrecon.solver.withholding import Misses, Stretch, choose_stretches, withhold
from trajrecon.stages.run import run
from trajrecon.stages.stored import load_blocks, load_nominal
from trajrecon.stages.validation_file import VALIDATION, results_stamp
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace


def validate(
    mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), length: str | None = None
) -> dict[str, Any]:
    """Run the mission if need be, and test its sigmas on withheld data. Returns the contents of validation.json."""
    with open_workspace(mission, out, overrides) as workspace:
        return validate_in(workspace, length)[0]


def validate_in(workspace: Workspace, length: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the validation, and the summary of the run."""
    seconds = _seconds(length)
    _require_a_fit(workspace.mission)
    workspace.protect_inputs([workspace.folder / VALIDATION])
    summary = run(workspace)
    workspace.hold()
    with workspace.read("filter") as filtered:
        sensors, findings = _test_each(workspace, filtered, seconds)

    channels = [own for sensor in sensors.values() for own in sensor["channels"].values()]
    for own in channels:
        own |= judged(own, len(channels))
    findings = [found for name, own in sensors.items() for found in findings_of(name, own["channels"])] + findings
    verdict = overall_verdict(channels)
    result = {
        "format": 1,
        "name": summary["name"],
        "synthetic": summary["synthetic"],
        "converged": summary["converged"],
        "passed": summary["converged"] and verdict != TOO_SMALL,
        "verdict": verdict,
        "sensors": sensors,
        "findings": [finding.describe() for finding in findings],
        "provenance": {"software": software(), "results": results_stamp(workspace)},
    }
    with replacing(workspace.folder / VALIDATION) as (draft,):
        draft.write_text(json.dumps(result, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    return result, summary


def _seconds(length: str | None) -> float | None:
    try:
        seconds = None if length is None else to_si(length, "s")
    except InputError as error:
        raise InputError(f"--length: {error}") from None
    if seconds is not None and seconds <= 0:
        raise InputError(f"--length {length}: give a time greater than zero, as in '20 s'")
    return seconds


def _require_a_fit(mission: Mission) -> None:
    if not mission.settings.observers:
        raise InputError("has no aiding sensor, so there are no data to withhold. Add one", ("sensors",))
    if mission.settings.estimator.filter.type != "optimum":
        raise InputError(
            "nothing smooths an onboard filter across a gap. Validate with `--set estimator.filter=optimum`, or test "
            "this filter with `trajrecon montecarlo`",
            ("estimator", "filter", "type"),
        )


def _test_each(
    workspace: Workspace, filtered: Group, length: float | None
) -> tuple[dict[str, dict[str, Any]], list[Finding]]:
    """The figures of each sensor that can be tested, and a finding for each that cannot."""
    status, tested, untested = filtered["status"][:], {}, []
    for sensor in workspace.problem.sensors:
        own = sensor.own(status)
        stretches = choose_stretches(sensor.observations.time, own, length)
        if reason := _why_not(sensor, own, stretches):
            untested.append(Finding("not_validated", f"{sensor.name} is not tested: {reason}", subject=sensor.name))
        else:
            misses = dict(_withhold_in_turn(workspace, filtered, sensor, own, stretches))
            tested[sensor.name] = _describe(sensor, stretches, misses)
    if not tested:
        raise InputError("\n".join(["there are no data to withhold", *map(str, untested)]))
    return tested, untested


def _why_not(sensor: SensorObservations, status: Codes, stretches: Sequence[Stretch]) -> str:
    if sensor.model.SENSES_INCREMENTS:
        return "it takes part in the dynamics, and is no measurement of the trajectory alone"
    if not (status == Status.USED).any():
        return "the run uses none of its points"
    return "" if stretches else "its data cover less than twice --length. Shorten that"


def _withhold_in_turn(
    workspace: Workspace, filtered: Group, sensor: SensorObservations, status: Codes, stretches: Sequence[Stretch]
) -> Iterator[tuple[int, Misses]]:
    """Each stretch's place among them, and its misses."""
    nominal, blocks = load_nominal(filtered), partial(load_blocks, filtered)
    groups = sorted({own.group for own in stretches})
    for group in groups:
        workspace.listener.advance(f"validate {sensor.name}", group / len(groups))
        together = {index: own for index, own in enumerate(stretches) if own.group == group}
        misses = withhold(workspace.problem, nominal, blocks, sensor, status == Status.USED, list(together.values()))
        yield from zip(together, misses, strict=True)
    workspace.listener.say(f"validate: {sensor.name} withheld in {len(stretches)} stretch{'es' * (len(stretches) > 1)}")


def _describe(sensor: SensorObservations, stretches: Sequence[Stretch], misses: Mapping[int, Misses]) -> dict[str, Any]:
    names, channels, windows = sensor.observations.channels, {}, []
    for index, name in enumerate(names):
        if figures := figures_of(list(misses.values()), index):
            channels[name] = {"unit": sensor.model.CHANNELS[name], **figures}
    for place, stretch in enumerate(stretches):
        start, end = sensor.observations.time[stretch.rows][[0, -1]].tolist()
        alone = {name: figures_of([misses[place]], index) for index, name in enumerate(names)}
        sizes = {key: {name: own[key] for name, own in alone.items() if own} for key in ("rms", "z", "mean_z")}
        windows.append({"start": start, "end": end, "group": stretch.group, **sizes})
    return {"channels": channels, "windows": windows}
