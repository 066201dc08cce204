"""A mission, once it is loaded."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from trajrecon.core.arrays import bundle
from trajrecon.core.clock import Clock
from trajrecon.core.errors import InputError, Key, under
from trajrecon.core.parameters import ErrorKind, Parameter
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.tables import read_table
from trajrecon.mission.budget_settings import BudgetSettings
from trajrecon.mission.document import Document, resolve_path
from trajrecon.mission.filter_settings import FilterSettings
from trajrecon.mission.schema import MissionSettings
from trajrecon.world.body import Body
from trajrecon.world.time_scales import Epoch
from trajrecon.world.weather import Atmosphere


@bundle
class Mission:
    """A validated mission file: its settings, its body, and the parameters that its `errors` list."""

    path: Path
    document: Document
    settings: MissionSettings
    body: Body
    epoch: Epoch | None
    kinds: Mapping[str, Mapping[str, ErrorKind]]
    """For each owner of errors, those that it can have."""
    parameters: list[Parameter]
    noise: Mapping[str, Any] = field(default_factory=dict)
    """Its `noise` block, which is already applied to the rest."""
    readers: set[type] = field(default_factory=set)
    """The classes that have read its files so far."""

    @property
    def name(self) -> str:
        return self.settings.name or self.path.stem

    @property
    def atmosphere(self) -> Atmosphere | None:
        """The body's, if the mission states the day's air. Only then are air data written."""
        return self.body.atmosphere if self.settings.atmosphere else None

    def air_of(self, vehicle: str) -> Atmosphere | None:
        """As `atmosphere`, but a vehicle whose drag gives the air has air data in any mission."""
        return self.body.atmosphere if self.settings.vehicles[vehicle].finds_air else self.atmosphere

    def clock(self, instrument: str, lag: str | None = None) -> Clock:
        """By the priors of its `time_bias` and any `lag`. Drift is left out: this is near enough to place rows."""
        biases = [p for p in self.parameters if p.name in (f"{instrument}.time_bias", f"{instrument}.{lag}")]
        return Clock(sum((p.value for p in biases), 0.0), sigma=math.hypot(*(p.sigma * p.free for p in biases)))

    def models(self) -> set[type]:
        """The classes of its sensors and phases."""
        phases = (phase for vehicle in self.settings.vehicles.values() for phase in vehicle.phases)
        return {type(model) for model in (*self.settings.sensors.values(), *phases)}

    def files(self) -> dict[Key, Path]:
        """Every file of data that the mission names, by the key that names it."""
        return named_files(self.document, self.settings)

    def table(self, source: DataSource, key: Key, wanted: Mapping[str, str], ordered: bool = True) -> Table:
        with under(*key):
            located = source.model_copy(update={"file": str(self.files()[*key, "file"])})
            table = read_table(located, wanted, self.epoch, ordered, self.body)
        if table.reader:
            self.readers.add(table.reader)
        return table

    def input_files(self) -> list[Path]:
        return [*self.document.files, *self.files().values()]

    def divisible(self) -> "Mission":
        """Without the keys that name errors from elsewhere, so that a vehicle or a sensor can be taken out."""
        estimator = self.settings.estimator.model_copy(update={"correlations": []})
        settings = self.settings.model_copy(update={"estimator": estimator, "budget": BudgetSettings()})
        return replace(self, settings=settings)

    @property
    def estimates_noise(self) -> bool:
        return self.settings.estimator.noise == "estimate"

    def fully_estimated(self) -> "Mission":
        """With the optimum filter, and every error estimated. Only then are innovations a test of anything."""
        parameters = [replace(p, role="estimate") if p.free else p for p in self.parameters]
        estimator = self.settings.estimator.model_copy(update={"filter": FilterSettings()})
        return replace(self, parameters=parameters, settings=self.settings.model_copy(update={"estimator": estimator}))


def named_files(document: Document, settings: MissionSettings) -> dict[Key, Path]:
    named: dict[Key, str | None] = {("body", "gravity", "file"): settings.body.gravity_file}
    named["body", "orientation", "file"] = settings.body.orientation_file
    if settings.atmosphere:
        named |= {("atmosphere", *key): file for key, file in settings.atmosphere.files().items()}
    for name, model in settings.sensors.items():
        named |= {("sensors", name, *key): file for key, file in model.files().items()}
    for name, vehicle in settings.vehicles.items():
        for key in ("profile", "nominal", "centre_of_mass"):
            source = getattr(vehicle, key)
            named["vehicles", name, key, "file"] = source.file if source else None
        if vehicle.aerodynamics:
            named |= {("vehicles", name, "aerodynamics", *key): f for key, f in vehicle.aerodynamics.files().items()}
    return {key: resolve_path(file, document.place(key)) for key, file in named.items() if file is not None}


@contextmanager
def locating(document: Document) -> Iterator[None]:
    """Give any InputError that knows only its key the file and line of that key."""
    try:
        yield
    except InputError as error:
        if error.key:
            raise InputError(document.describe(error.key, str(error))) from error
        raise
