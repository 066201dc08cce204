"""One synthetic flight: data files, the truth, and a mission that reconstructs it."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml

from trajrecon.analysis.air_data import atmosphere_columns
from trajrecon.analysis.outputs.aerodynamics import COEFFICIENTS_TABLE, aerodynamic_vehicles
from trajrecon.analysis.outputs.air import TABLE, AirOutput
from trajrecon.analysis.trajectory import geodetic_of, in_file_order, trajectory_columns
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.limits import underground
from trajrecon.formats.delimited.writer import format_table
from trajrecon.formats.store.files import replacing
from trajrecon.ingest.reading import read_data
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import output_times
from trajrecon.simulation.finished_run import about_its_run, finish_run, needs_a_run
from trajrecon.simulation.measuring import observe, record_imu
from trajrecon.simulation.records import fly, ideal_records
from trajrecon.simulation.telemetry import Columns, Telemetry
from trajrecon.simulation.truth import Truth
from trajrecon.simulation.written_mission import written_mission
from trajrecon.stages.arguments import whole_number
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace

_LABEL = "Synthetic: made by trajrecon simulate, and not recorded in any flight."
_MISSION, TRUE_PARAMETERS = "mission.yaml", "true_parameters.json"


def simulate(mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), seed: int = 0) -> Path:
    """Make one synthetic flight of the mission. Returns the path of the mission that reconstructs it."""
    with open_workspace(mission, out, overrides) as workspace:
        return simulate_into(workspace, whole_number("seed", seed, 0))[0]


class World:
    """A mission as it truly is, with what is the same for every seed."""

    def __init__(self, workspace: Workspace, true: Mission | None = None) -> None:
        """It is the workspace's, unless a `true` one is given. One that starts itself has its finished run there."""
        is_about_run = needs_a_run(workspace.mission)
        mission = true or (workspace.problem.mission if is_about_run else workspace.mission)
        self.data = read_data(mission)
        records = dict(self.data.records)
        self.mission = about_its_run(workspace, mission, records) if is_about_run else mission
        self.records = ideal_records(self.mission, records)


def simulate_into(
    workspace: Workspace, seed: int, noise_scale: float = 1.0, world: World | None = None
) -> tuple[Path, list[Finding]]:
    """Returns the mission that it wrote, and warnings.

    The flight happens in `world`, if one is given. The reconstruction is told only the workspace's mission.
    """
    if world is None:
        finish_run(workspace)
        world = World(workspace)
    mission, data = world.mission, world.data
    truth, records = fly(mission, world.records, seed, noise_scale)
    texts: dict[str, Iterable[str]] = {}
    files: dict[str, list[str]] = {}
    warnings: list[Finding] = []
    for name, model in mission.settings.sensors.items():
        columns = record_imu(truth, name, records[name]) if name in records else observe(truth, name, data)
        recordings = _recordings(truth, name, columns, warnings)
        if taken := sorted(recordings.keys() & texts.keys()):
            raise InputError(f"{taken[0]} would also hold another sensor's data. Rename one", ("sensors", name))
        files[name] = list(recordings)
        texts |= {file: format_table(_with_headers(own, model.COLUMNS), _LABEL) for file, own in recordings.items()}
    blind = [name for name, own in files.items() if not own]
    for vehicle in mission.settings.vehicles:
        for name in (name for name, own in files.items() if f"truth_{vehicle}.csv" in own):
            raise InputError("its data would share a file name with the truth. Rename it", ("sensors", name))
        tables = dict(_true_tables(truth, vehicle))
        texts |= {f"truth_{file}": format_table(columns) for file, columns in tables.items()}
        flown = tables[f"{vehicle}.csv"]
        warnings += underground(mission.body.name, vehicle, flown["time [s]"], flown["height [m]"])
    texts |= {f"truth_relative_{name}.csv": format_table(columns) for name, columns in truth.relative_tables()}
    parameters = {name: value for name, value in truth.final_parameters().items() if name.split(".")[0] not in blind}
    texts[TRUE_PARAMETERS] = [json.dumps(parameters, indent=1), "\n"]
    written = written_mission(workspace.mission, truth, files, workspace.folder)
    texts[_MISSION] = [
        f"# {_LABEL} Seed {seed}.\n",
        yaml.safe_dump(written, sort_keys=False, default_flow_style=None, width=120),
    ]

    paths = [workspace.folder / name for name in texts]
    workspace.protect_inputs(paths)
    _protect_real_data(paths, [file for own in files.values() for file in own])
    workspace.hold()
    with replacing(*paths) as drafts:
        for draft, text in zip(drafts, texts.values(), strict=True):
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(text)
    return paths[-1], warnings


def _true_tables(truth: Truth, vehicle: str) -> Iterator[tuple[str, Columns]]:
    """The true values of what a reconstruction writes of a vehicle, by the end of each file's name."""
    mission, time = truth.flight.mission, output_times(truth.flight, vehicle)
    path, air = truth.path(vehicle, time), truth.air(vehicle, time)
    if mission.settings.vehicles[vehicle].finds_air:
        from trajrecon.simulation.entry import air_from_drag

        air = air_from_drag(truth, vehicle, time)
    columns = trajectory_columns(path, None, mission.body, mission.air_of(vehicle) and truth.atmosphere(vehicle), air)
    yield f"{vehicle}.csv", in_file_order(columns, mission.body)
    if (file := TABLE.format(vehicle)) in AirOutput.tables(mission):
        yield file, {"time [s]": time} | atmosphere_columns(truth.atmosphere(vehicle), geodetic_of(columns), air)
    if vehicle in aerodynamic_vehicles(mission):
        from trajrecon.simulation.coefficients import true_coefficients

        yield COEFFICIENTS_TABLE.format(vehicle), true_coefficients(truth, vehicle, time, air.errors)


def _recordings(truth: Truth, name: str, columns: Columns, warnings: list[Finding]) -> dict[str, Columns]:
    """A sensor's files, by name: one, or one for each of its streams. None if it has no row."""
    if not len(columns["time"]):
        warnings.append(Finding("target_unseen", f"{name} never sees its target, and is left out", subject=name))
        return {}
    schedule = truth.flight.mission.settings.sensors[name].schedule
    if not (schedule and schedule.is_spoilt):
        return {f"{name}.csv": columns}
    telemetry = Telemetry(truth, name, columns)
    if telemetry.unused:
        warnings.append(
            Finding("empty_window", f"no row is touched by the schedule's {', '.join(telemetry.unused)}").about(name)
        )
    if not (streams := telemetry.streams()):
        raise InputError("its `faults` and `streams` leave no row. Check their windows", ("sensors", name, "schedule"))
    return {f"{name}_{stream}.csv" if stream else f"{name}.csv": own for stream, own in streams.items()}


def _is_labelled(path: Path) -> bool:
    label = f"# {_LABEL}".encode()
    try:
        with path.open("rb") as file:
            return file.read(len(label)) == label
    except OSError:
        return False


def _protect_real_data(paths: list[Path], recordings: list[str]) -> None:
    """Replace files only beside the mission of an earlier simulation, and a recording only if it is labelled too."""
    is_ours = _is_labelled(paths[-1])
    for path in paths:
        if path.exists() and not (is_ours and (path.name not in recordings or _is_labelled(path))):
            raise InputError(f"{path} is not from an earlier simulation, and would be replaced. Choose another --out")


def _with_headers(columns: Mapping[str, Floats], units: Mapping[str, str]) -> dict[str, Floats]:
    headed = {}
    for name, column in columns.items():
        unit = units.get(name, "s")
        in_degrees = unit == "rad" and not name.startswith("delta")
        headed[f"{name} [{'deg' if in_degrees else unit}]"] = np.degrees(column) if in_degrees else column
    return headed
