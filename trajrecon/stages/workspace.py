"""A mission's output folder: which stage files it holds, and whether they belong to the mission as it is now."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from trajrecon.core.build import software
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.review import review
from trajrecon.formats.store import stage_file
from trajrecon.formats.store.files import digest, exclusive, file_digest
from trajrecon.formats.store.stage_file import Group
from trajrecon.ingest.data import Data
from trajrecon.mission.loading import load_mission, with_noise
from trajrecon.mission.mission import Mission, locating
from trajrecon.problem.problem import Problem
from trajrecon.solver.convergence import Tolerances
from trajrecon.stages.arguments import texts
from trajrecon.stages.causes import explaining
from trajrecon.stages.receipt import default_folder
from trajrecon.stages.stored import as_solved, load_data
from trajrecon.start.starting import starts_itself, with_starts

PathLike = str | os.PathLike[str]
Command = Literal["run", "plan"]
"""What makes a folder's results."""
_STAGE_COMMANDS = {"budget": "error-budget"}


class Listener:
    """Hears how the work is going. This one ignores it."""

    def say(self, line: str) -> None:
        """A step is done."""

    def advance(self, task: str, fraction: float) -> None:
        """A step is partly done."""


class Workspace:
    """A mission and its output folder. Every stage reads and writes its files through one."""

    def __init__(
        self, mission: Mission, folder: Path, listener: Listener, resources: ExitStack, command: Command = "run"
    ) -> None:
        self.mission, self.folder, self.listener, self.command = mission, folder, listener, command
        self._resources, self._held = resources, False
        self.seeks_causes = True
        """False where nobody will read the findings, as in a run of an ensemble."""

    def hold(self) -> None:
        """Make the folder, and keep other runs out of it. Bad input is found before this is called."""
        if not self._held:
            self._resources.enter_context(exclusive(self.folder))
            self._held = True

    def path(self, stage: str) -> Path:
        return self.folder / f"{stage}.h5"

    def protect_inputs(self, targets: Iterable[Path]) -> None:
        inputs = {path.resolve() for path in self.mission.input_files()}
        for target in targets:
            if target.resolve() in inputs:
                raise InputError(f"{target} is an input of this mission and would be replaced. Choose another --out")

    @cached_property
    def file_digests(self) -> dict[str, str]:
        """The SHA-256 of each file of data, by the key of the block that names it."""
        digests = {}
        for name, model in self.mission.settings.sensors.items():
            if model.schedule is not None and self.command == "run":
                raise InputError(
                    "has a schedule and no data. Give it `data`, use `trajrecon plan`, or make synthetic data with "
                    "`trajrecon simulate` and run the mission that it writes",
                    ("sensors", name),
                )
        for key, path in self.mission.files().items():
            with under(*key):
                digests[".".join(map(str, key[:-1]))] = file_digest(path)
        return digests

    def input_digests(self) -> dict[Path, str]:
        """Of every file that the mission is made of, or names."""
        named = dict(zip(self.mission.files().values(), self.file_digests.values(), strict=True))
        return {path: file_digest(path) for path in self.mission.document.files} | named

    def inputs(self, stage: str) -> str:
        """A digest of all that the stage depends on. It is taken from the mission as written, so that it does
        not change when a later version adds keys or defaults."""
        written = self.mission.document.data
        reading = {
            name: {key: value for key, value in sensor.items() if key not in ("errors", "lever_arm")}
            for name, sensor in written["sensors"].items()
        }
        parts = [self.file_digests, written.get("body"), written.get("epoch"), reading, written.get("edits")]
        parts += [[vehicle.get("nominal"), vehicle.get("initial")] for vehicle in written["vehicles"].values()]
        parts += [written["atmosphere"]] if written.get("atmosphere") else []
        parts += [own["aerodynamics"] for own in written["vehicles"].values() if own.get("aerodynamics")]
        if self.command == "plan":
            parts += ["plan", written["vehicles"], written["sensors"]]
        if stage != "preprocess" or _data_depend_on_the_flight(self.mission):
            parts += [written.get(key) for key in ("vehicles", "sensors", "estimator", "output")]
        if stage == "budget":
            parts += [self.mission.name, written.get("synthetic"), written.get("budget")]
        return digest(*parts)

    def current(self, stage: str, same_software: bool = False) -> dict[str, Any]:
        """The header of a stage's file, if that was made from the present inputs; otherwise nothing."""
        header = stage_file.header(self.path(stage))
        fits = header.get("inputs") == self.inputs(stage)
        return header if fits and (not same_software or header["software"] == software()) else {}

    @contextmanager
    def read(self, stage: str, iteration: int | None = None) -> Iterator[Group]:
        """Open a stage's file, which must be current, and of this iteration if one is given."""
        remedy = f"Run `trajrecon {_STAGE_COMMANDS.get(stage, stage)}` first, or `trajrecon run` for every stage"
        remedy = "Run `trajrecon plan` first" if self.command == "plan" else remedy
        with stage_file.read(self.path(stage), remedy) as file:
            if file.attrs["inputs"] != self.inputs(stage):
                raise InputError(f"{self.path(stage)} is stale: the mission, its data or --set differ now. {remedy}")
            if iteration is not None and file.attrs["iteration"] != iteration:
                raise InputError(f"{self.path(stage)} is stale: it is not of the latest filter pass. {remedy}")
            yield file

    @contextmanager
    def write(self, stage: str, **header: str | int | bool) -> Iterator[Group]:
        self.hold()
        with stage_file.create(self.path(stage), inputs=self.inputs(stage), **header) as file:
            yield file

    def plug_ins(self) -> dict[Path, str]:
        """The source files of the plug-ins that made the stored results, with the digests that they had then."""
        stored = json.loads(stage_file.header(self.path("preprocess")).get("plug_ins", "{}"))
        return {Path(path): then for path, then in stored.items()}

    @cached_property
    def problem(self) -> Problem:
        """From preprocess.h5, which stays open, since IMU records are read from it as they are needed.

        From here on, `mission` has the Earth of that file.
        """
        file = self._resources.enter_context(self.read("preprocess"))
        self.mission = as_solved(file, self.mission)
        data = load_data(file, self.mission)
        with explaining(self.mission, data):
            return pose(self.mission, data)

    @cached_property
    def findings(self) -> list[Finding]:
        """In the mission as it is now, and in its data."""
        return review(self.problem)


def _data_depend_on_the_flight(mission: Mission) -> bool:
    is_calibrated = any(own.calibrated_by() for own in mission.settings.observers.values())
    return bool(
        starts_itself(mission) or mission.estimates_noise or mission.settings.blends_increments or is_calibrated
    )


def pose(mission: Mission, data: Data) -> Problem:
    """Start the flight, and build its problem, with any noise that was estimated from these data."""
    mission = with_noise(mission, data.noise["block"]) if data.noise else mission
    problem = Problem(with_starts(mission, data), data)
    Tolerances(problem)  # so that a mistake there stops the run before any file is replaced
    return problem


@contextmanager
def open_workspace(
    mission_file: PathLike,
    out: PathLike | None,
    overrides: Sequence[str],
    listener: Listener | None = None,
    command: Command | None = "run",
) -> Iterator[Workspace]:
    """With no `command`, it is the one whose results the folder holds."""
    if out == "":
        raise InputError("--out is empty. Name a folder, or leave it out for the default")
    path = Path(mission_file)
    mission = load_mission(path, texts("overrides", overrides))
    folder = default_folder(path) if out is None else Path(out)
    with ExitStack() as resources, locating(mission.document):
        command = command or ("plan" if stage_file.header(folder / "preprocess.h5").get("planned") else "run")
        workspace = Workspace(mission, folder, listener or Listener(), resources, command)
        if (folder / ".lock").exists():
            workspace.hold()
        yield workspace
