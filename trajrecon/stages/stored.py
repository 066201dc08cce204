"""How the records that pass between stages are laid out in their files."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from trajrecon.conditioning.edits import History
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table
from trajrecon.dynamics.record import SAMPLES_AT_ONCE, Record
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.square_root import BackwardRecursion, FilterState
from trajrecon.formats.store.stage_file import (
    MIXED,
    Group,
    get,
    get_record,
    get_text,
    put,
    put_record,
    put_text,
    reserve,
)
from trajrecon.ingest.data import Data
from trajrecon.ingest.references import read_reference
from trajrecon.mission.mission import Mission
from trajrecon.problem.observations import SensorObservations
from trajrecon.problem.problem import Problem
from trajrecon.problem.rows import Labels
from trajrecon.sensors.base import ADDED, SCALE, Observations
from trajrecon.solver.block import Block
from trajrecon.solver.damping import Iterate
from trajrecon.solver.nominal import Nominal, Scaling
from trajrecon.solver.residuals import Residuals
from trajrecon.world.time_scales import days_covering

_COUNTS = dict.fromkeys(
    ("count", "point", "channel", "averaged", "rejected", "changes", "stalls", "status", "innovation"), "1"
) | {"time": "s"}
_NOMINAL_ARRAYS = [field.name for field in fields(Nominal) if field.name != "scaling"]


def save_data(file: Group, problem: Problem) -> None:
    file.attrs["planned"] = problem.data.is_planned
    put_text(file, "notes", [str(finding) for finding in problem.data.findings])
    put_text(file, "findings", [json.dumps(finding.describe()) for finding in problem.data.findings])
    imus, sensors = file.create_group("imus"), file.create_group("sensors")
    for name, record in problem.data.records.items():
        put(imus, f"{name}/time", record.time, "s")
        put(imus, f"{name}/signal", record.signal, "rad/s, then m/s^2")
        if record.guide is not None:
            put(imus, f"{name}/guide", record.guide, "rad/s, then m/s^2")
        put(imus, f"{name}/gimbals", record.gimbals, "s, rad, rad, rad")
        put(imus, f"{name}/gaps", record.gaps, "s, s, channel, rad^2/s or m^2/s^3")
        if len(record.clipped):
            put(imus, f"{name}/clipped", record.clipped, "s, s, channel, rad^2/s or m^2/s^3")
        put(imus, f"{name}/added", record.added, "s, s, channel, rad^2/s or m^2/s^3")
    for sensor in problem.sensors:
        own = sensors.create_group(sensor.name)
        put(own, "time", sensor.observations.time, "s")
        put_text(own, "channels", sensor.observations.channels)
        put(own, "status", sensor.observations.status, "1")
        for kind in ("fields", "tables"):
            for name, array in getattr(sensor.observations, kind).items():
                put(own, f"{kind}/{name}", array, {SCALE: "1", ADDED: MIXED, **sensor.model.FIELDS}[name])
    for name, rows in problem.data.nominals.items():
        put(file, f"nominals/{name}", rows, "s, then a state")
    for name, heading in problem.data.headings.items():
        put(file, f"headings/{name}", heading, "rad, 1")
    put_text(file, "edit_counts", [json.dumps(problem.data.edits)])
    if problem.data.noise:
        put_text(file, "noise", [json.dumps(problem.data.noise)])
    for name, history in problem.data.histories.items():
        _save_history(
            file.create_group(f"conditioning/{name}"), history, problem.mission.settings.sensors[name].COLUMNS
        )


def save_orientation(file: Group, problem: Problem) -> None:
    """The pole and UT1 at time zero and through the flight, so that newer tables do not change a stored run."""
    if orientation := problem.mission.body.orientation:
        days = days_covering(np.array([0, problem.epochs[0]]), np.array([0, problem.epochs[-1]]))
        put(file, "orientation/days", days, "1")
        put(file, "orientation/values", orientation.parameters.of_days(days), "rad, rad, s, rad, s")
        put_text(file, "orientation/source", [orientation.parameters.source])


def as_solved(file: Group, mission: Mission) -> Mission:
    """With the Earth that this preprocess.h5 was made with. That of release 1.0.0 turned steadily."""
    if not (orientation := mission.body.orientation):
        return mission
    if "orientation" not in file:
        return replace(mission, body=mission.settings.body.steady(mission.body))
    kept = dict(zip(get(file, "orientation/days").tolist(), get(file, "orientation/values"), strict=True))
    parameters = replace(orientation.parameters, source=get_text(file, "orientation/source")[0], kept=kept)
    return replace(mission, body=mission.body.turned_by(parameters))


def _save_history(group: Group, history: History, units: Mapping[str, str]) -> None:
    tables: dict[str, Table | None] = {f"raw/{index}": own for index, own in enumerate([history.raw, *history.spliced])}
    for place, table in (tables | {"conditioned": history.conditioned}).items():
        if table is not None:
            put(group, f"{place}/time", table.time, "s")
            put(group, f"{place}/line", table.lines, "1")
            for name, values in table.columns.items():
                put(group, f"{place}/{name}", values, units[name])
    for name, rows in history.derivatives.items():
        put(group, f"derivatives/{name}", rows, f"s, then ({units[name]})/s")
    for index, edit in enumerate(history.edits):
        own = group.create_group(f"edits/{index:04d}")
        own.attrs.update(step=edit.step, action=edit.action, reason=edit.reason.replace("\0", ""))
        for name, times in edit.times.items():
            put(own, name, times, "s")


def _arrays(group: Group, name: str) -> dict[str, Floats]:
    return {key: dataset[...] for key, dataset in group.get(name, {}).items()}


def _load_record(own: Group) -> Record:
    """A long one stays in the file."""
    signal, guide = own["signal"], own.get("guide")
    if len(signal) <= SAMPLES_AT_ONCE:
        signal, guide = signal[:], None if guide is None else guide[:].astype(float)
    record = Record(own["time"][:], signal, own["gaps"][:], own["gimbals"][:], guide, own["added"][:])
    record.clipped = own.get("clipped", record.clipped)[:]
    return record


def load_data(file: Group, mission: Mission) -> Data:
    records = {name: _load_record(own) for name, own in file["imus"].items()}
    observations = {
        name: Observations(
            own["time"][:],
            tuple(get_text(own, "channels")),
            own["status"][:],
            _arrays(own, "fields"),
            _arrays(own, "tables"),
            read_reference(mission, name),
        )
        for name, own in file["sensors"].items()
    }
    if "findings" in file:
        findings = [Finding.described(json.loads(entry)) for entry in get_text(file, "findings")]
    else:
        findings = [Finding("uncoded", line) for line in get_text(file, "notes")]
    edits = json.loads(get_text(file, "edit_counts")[0])
    return Data(
        records,
        observations,
        _arrays(file, "nominals"),
        findings,
        bool(file.attrs["planned"]),
        edits,
        headings=_arrays(file, "headings"),
        noise=load_noise(file),
    )


def load_noise(file: Group) -> dict[str, Any]:
    return json.loads(get_text(file, "noise")[0]) if "noise" in file else {}


def reserve_solution(file: Group, problem: Problem) -> tuple[Group, Group]:
    """Lay out the estimate at every epoch. Returns the datasets of states and of covariances."""
    layout, count = problem.layout, len(problem.epochs)
    put(file, "time", problem.epochs, "s")
    put_text(file, "names", layout.names)
    put_text(file, "units", layout.units)
    return (
        reserve(file, "state", (count, layout.whole_size), MIXED),
        reserve(file, "covariance", (count, layout.dynamic_size, layout.dynamic_size), MIXED),
    )


def save_block(file: Group, block: Block) -> None:
    own = file.create_group(f"subintervals/{block.epochs.start:09d}")
    put(own, "states", block.states, MIXED)
    put(own, "use", block.use, "1")
    for name in ("start", "steps", "rows", "labels"):
        put_record(own, name, getattr(block, name), _COUNTS)
    put_record(own, "trail", block.recursion)


def load_blocks(file: Group, backwards: bool = False) -> Iterator[Block]:
    for name in sorted(file["subintervals"], reverse=backwards):
        own = file["subintervals"][name]
        states = get(own, "states")
        yield Block(
            epochs=range(int(name), int(name) + len(states)),
            start=get_record(own, "start", FilterState),
            states=states,
            steps=get_record(own, "steps", Steps),
            rows=get_record(own, "rows", Rows),
            labels=get_record(own, "labels", Labels),
            use=get(own, "use"),
            recursion=get_record(own, "trail", BackwardRecursion),
        )


def save_nominal(file: Group, nominal: Nominal) -> None:
    for name in _NOMINAL_ARRAYS:
        put(file, f"nominal/{name}", getattr(nominal, name), _COUNTS.get(name, MIXED))
    save_scaling(file, nominal.scaling)


def load_nominal(file: Group) -> Nominal:
    """Release 1.0.0 stored no `stalls`."""
    stored = {name: get(file, f"nominal/{name}") for name in file["nominal"]}
    stalls = int(stored.pop("stalls", 0))
    return Nominal(**stored, stalls=stalls, scaling=load_scaling(file))


def save_iterates(file: Group, iterates: Sequence[Iterate]) -> None:
    for each in iterates:
        own = file.create_group(f"iterates/{each.iteration:06d}")
        save_nominal(own, each.nominal)
        put(own, "correction", each.correction, MIXED)
        put(own, "misfit", each.misfit, "1")
        put(own, "departure", each.departure, "1")


def load_iterates(file: Group) -> list[Iterate]:
    """A file of release 1.0.0 has none."""
    return [
        Iterate(int(name), load_nominal(own), get(own, "correction"), get(own, "misfit"), float(get(own, "departure")))
        for name, own in sorted(file.get("iterates", {}).items())
    ]


def save_scaling(file: Group, scaling: Scaling) -> None:
    if len(scaling.gains):
        put_record(file, "scaling", scaling, {"columns": "1"})


def load_scaling(file: Group) -> Scaling:
    return get_record(file, "scaling", Scaling) if "scaling" in file else Scaling()


def save_residuals(file: Group, sensor: SensorObservations, residuals: Residuals) -> None:
    units = [sensor.model.CHANNELS[channel] for channel in sensor.observations.channels]
    squares = ", ".join(f"({unit})^2" for unit in units)
    named = {"residual": ", ".join(units), "noise_variance": squares, "explained_variance": squares}
    named["refitted"] = named["residual"]
    put_record(file, f"residuals/{sensor.name}", residuals, _COUNTS | named)


def load_residuals(file: Group) -> dict[str, Residuals]:
    return {name: get_record(file, f"residuals/{name}", Residuals) for name in file.get("residuals", ())}
