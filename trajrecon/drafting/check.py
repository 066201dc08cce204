"""Validate a mission and its data, and say what was understood. Writes nothing."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from trajrecon.analysis.summary import intervals
from trajrecon.conditioning.edits import in_words
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import Parameter
from trajrecon.diagnosis.review import review
from trajrecon.diagnosis.symptoms import without_symptoms
from trajrecon.drafting.suggestion import is_data_file, suggest_data
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.mission.mission import Mission, locating
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status, is_compared
from trajrecon.simulation.planning import planned_data
from trajrecon.stages.causes import explaining, proven_cause
from trajrecon.stages.workspace import pose


def check_file(path: Path, overrides: Sequence[str]) -> tuple[list[str], list[Finding]]:
    """As `check` for a mission. For a file of data, lines that suggest how a mission should name it."""
    if not is_data_file(path):
        return check(load_mission(path, overrides))
    if overrides:
        raise InputError(f"--set changes a mission, and {path} is a file of data. Remove it")
    return suggest_data(path), []


def check(mission: Mission) -> tuple[list[str], list[Finding]]:
    """Lines that describe the mission, and findings."""
    settings = mission.settings
    lines = [f"{mission.name}{' (synthetic data)' * settings.synthetic}"]
    lines.append(f"body: {settings.body.name}, gravity {settings.body.gravity_file or settings.body.gravity}")
    for name, vehicle in settings.vehicles.items():
        phases = ", then ".join(f"{p.driver or p.dynamics} until {p.until:.12g} s" for p in vehicle.phases)
        start = f"{vehicle.initial.time:.12g} s" if vehicle.initial else "its first fixes"
        if vehicle.separation:
            start = f"its separation off {vehicle.separation.parent} at {vehicle.separation.time:.12g} s"
        phases += "".join(f"; {vehicle.manoeuvre_name(i)} at {m.time:.12g} s" for i, m in enumerate(vehicle.manoeuvres))
        lines.append(f"vehicle {name}: from {start}, {phases}")
    if air := mission.atmosphere:
        sounded = "sounded from {:.0f} to {:.0f} m above sea level".format(*air.sounded) if air.sounded else "standard"
        lines += [f"atmosphere: {sounded}", *(f"  {note}" for note in air.findings if note.severity == "note")]
    with locating(mission.document):
        data = read_data(mission)
        for name, record in data.records.items():
            mean = record.signal[:].mean(axis=0)
            lines.append(
                f"sensor {name}: {len(record.signal):,} {'rates' if record.sampled else 'increments'} at about "
                f"{1 / record.usual_step:.4g} Hz, from {record.time[0]:.12g} to {record.time[-1]:.12g} s"
            )
            lines.append("  mean specific force along x, y, z: {:.3f}, {:.3f}, {:.3f} m/s^2".format(*mean[3:]))
        lines += [f"edit of {name}, {in_words(edit)}" for name, edits in data.edits.items() for edit in edits]
        lines += _describe_mountings(mission)
        scheduled = {name: model.schedule for name, model in settings.sensors.items() if model.schedule}
        lines += [f"sensor {name}: no data; scheduled every {when.every:g} s" for name, when in scheduled.items()]
        with explaining(mission, data):
            problem = pose(mission, planned_data(mission) if scheduled else data)
        lines += _describe_problem(problem)
        findings = without_symptoms(review(problem), proven_cause(mission, problem.data))
    return lines + [_describe_parameter(parameter) for parameter in mission.parameters], findings


def _describe_mountings(mission: Mission) -> Iterator[str]:
    for name, model in mission.settings.sensors.items():
        if any(arm := getattr(model, "lever_arm", ())):
            yield "sensor {}: lever arm {:g}, {:g}, {:g} m, to which any `lever_arm` parameter adds".format(name, *arm)
        for window in getattr(model, "plunged", ()):
            yield f"sensor {name}: plunged from {window.start:.12g} to {window.end:.12g} s"


def _describe_problem(problem: Problem) -> Iterator[str]:
    status = problem.statuses(problem.assign_epochs(problem.layout.prior_static))
    words = {
        Status.USED: "to use",
        Status.WITHHELD: "withheld",
        Status.EXCLUDED: "excluded",
        Status.OUTSIDE: "outside the flight",
    }
    for sensor in problem.sensors:
        if not len(time := sensor.observations.time):
            continue
        span = f"from {time[0]:.12g} to {time[-1]:.12g} s"
        yield f"sensor {sensor.name}: {len(time):,} rows on {sensor.model.target}, {span}"
        for channel, codes in zip(sensor.observations.channels, sensor.own(status).T, strict=True):
            counts = np.bincount(codes, minlength=len(Status))
            if len(spans := intervals(time[is_compared(codes)])):
                listed = ", ".join(f"{start:.12g} to {end:.12g}" for start, end in spans[:4]) + ", ..." * (
                    len(spans) > 4
                )
                channel = f"{channel}, tracked from {listed} s"
            yield f"  {channel}: " + ", ".join(
                f"{counts[code]:,} {word}" for code, word in words.items() if counts[code]
            )
    names, correlation = problem.layout.prior_names, problem.layout.prior_correlation
    for first, second in (
        np.argwhere(np.triu(correlation, 1)) if problem.mission.settings.estimator.correlations else ()
    ):
        yield f"correlation of {names[first]} with {names[second]}: {correlation[first, second]:.6g}"
    yield f"estimator: {problem.layout.size} states, {len(problem.epochs):,} epochs"


def _describe_parameter(p: Parameter) -> str:
    unit = "" if p.unit == "1" else f" {p.unit}"
    text = f"parameter {p.name}: {p.role}, value {p.value:.6g}{unit}, sigma {p.sigma:.6g}{unit}"
    return text + f", walk {p.walk:.6g}{unit}/sqrt(s)" * (p.walk > 0) + f", tau {p.tau:.6g} s" * (p.tau > 0)
