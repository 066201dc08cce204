"""One run of an ensemble: a simulation, its reconstruction, and the small result that is kept."""

import json
import os
import tempfile
import threading
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from trajrecon.core.build import software
from trajrecon.core.errors import InputError
from trajrecon.core.registry import source_digests
from trajrecon.ensembles.errors import Errors, Series, errors_of
from trajrecon.ensembles.workers import explain
from trajrecon.formats.store.files import digest, file_digest, replacing
from trajrecon.mission.loading import load_mission
from trajrecon.mission.mission import Mission, locating
from trajrecon.simulation.flight import World, simulate_into
from trajrecon.stages.run import run
from trajrecon.stages.workspace import Listener, Workspace, open_workspace

USED, UNCONVERGED, FAILED = "used", "unconverged", "failed"
_UNKNOWN_TO_NATURE = ("estimator", "output", "name", "synthetic", "format")
_prepared = threading.local()


@dataclass(frozen=True)
class Outcome:
    """How one run of an ensemble ended, and its errors against the truth."""

    status: str
    reason: str = ""
    consistent: bool = True
    is_bad_input: bool = False
    errors: Errors = field(default_factory=dict)

    def save(self, path: Path) -> None:
        about = {"status": self.status, "reason": self.reason, "consistent": self.consistent}
        about["series"] = [[series, values.shape] for series, values in self.errors.items()]
        values = np.concatenate([np.zeros(0), *(values.ravel() for values in self.errors.values())])
        with replacing(path) as (draft,), draft.open("wb") as file:
            np.savez(file, about=np.frombuffer(json.dumps(about).encode(), np.uint8), values=values)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """Nothing if the file is missing or damaged."""
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                about, values = json.loads(arrays["about"].tobytes()), arrays["values"]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        errors = {}
        for series, shape in about.pop("series"):
            own, values = np.split(values, [np.prod(shape)])
            errors[Series(*series)] = own.reshape(shape)
        return cls(**about, errors=errors)


def true_mission(stated: Mission, overrides: Sequence[str], truth: Sequence[str]) -> Mission:
    """The mission with the overrides that only the truth has."""
    if not truth:
        return stated
    try:
        true = load_mission(stated.path, [*overrides, *truth])
    except InputError as error:
        message = str(error)
        for override in truth:
            message = message.replace(f"--set {override}", f"--truth {override}")
        raise InputError(message) from None
    for override in truth:
        if (key := override.partition("=")[0].strip().split(".")[0]) in _UNKNOWN_TO_NATURE:
            raise InputError(f"--truth {override}: `{key}` has no bearing on the true flight. Use --set")
    for section in ("vehicles", "sensors"):
        if different := getattr(true.settings, section).keys() ^ getattr(stated.settings, section).keys():
            raise InputError(
                f"--truth cannot add or remove '{min(different)}': the two must share {section}. Use --set"
            )
    return true


def fingerprint(stated: Mission, true: Mission, seed: int, noise_scale: float) -> str:
    """Of all that a run's result depends on, besides its number."""
    missions = [[own.document.data, [file_digest(path) for path in own.files().values()]] for own in (stated, true)]
    return digest(
        software(), list(source_digests(stated.models() | true.models()).values()), missions, seed, float(noise_scale)
    )


@dataclass(frozen=True)
class Study:
    """All that a worker is told of an ensemble. Paths are absolute."""

    mission: Path
    overrides: tuple[str, ...]
    truth: tuple[str, ...]
    seed: int
    noise_scale: float
    folder: Path
    """The mission's output folder. If it starts itself, its finished run is there."""
    scratch: Path
    inputs: str
    """The fingerprint."""

    def seed_of(self, number: int) -> int:
        """The seed that gives `simulate` this run's flight. Ensembles with different seeds share no flight."""
        return int(digest(self.seed, number)[:12], 16)

    def fly(self, number: int) -> Outcome:
        """Raises InputError only for what would stop every run."""
        stated, world = self._prepare()
        with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as name:
            try:
                return self._fly_in(Path(name), stated, world, self.seed_of(number))
            except Exception as error:
                reason = explain(error).replace(name + os.sep, "the simulated ")
                return Outcome(FAILED, reason, is_bad_input=isinstance(error, InputError))

    def _fly_in(self, folder: Path, stated: Mission, world: World, seed: int) -> Outcome:
        with ExitStack() as resources, locating(world.mission.document):
            written, _ = simulate_into(Workspace(stated, folder, Listener(), resources), seed, self.noise_scale, world)
        with open_workspace(written, folder / "results", ()) as workspace:
            workspace.seeks_causes = False
            summary = run(workspace)
        if not summary["converged"]:
            return Outcome(UNCONVERGED, summary["convergence"])
        return Outcome(USED, consistent=summary["consistent"], errors=errors_of(folder, workspace.folder, summary))

    def _prepare(self) -> tuple[Mission, World]:
        """What is the same for every run is made once in each worker."""
        if not (self.mission.is_file() and self.scratch.is_dir()):
            raise InputError(
                f"a worker cannot see {self.mission} or {self.scratch.parent}. Put both on a shared file system"
            )
        if getattr(_prepared, "study", None) != self:
            stated = load_mission(self.mission, self.overrides)
            true = true_mission(stated, self.overrides, self.truth)
            with ExitStack() as resources, locating(true.document):
                world = World(Workspace(stated, self.folder, Listener(), resources), true if self.truth else None)
            _prepared.study, _prepared.stated, _prepared.true, _prepared.world = self, stated, true, world
        if fingerprint(_prepared.stated, _prepared.true, self.seed, self.noise_scale) != self.inputs:
            _prepared.study = None
            raise InputError(
                f"a worker has another build of trajrecon ({software()}), or {self.mission} or its files changed "
                "during the ensemble. Make them the same, and give the command again"
            )
        return _prepared.stated, _prepared.world
