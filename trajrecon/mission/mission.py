"""Loading a mission file, with errors that name the line and the fix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from trajrecon.core.arrays import bundle
from trajrecon.core.errors import InputError, Key, suggest, under
from trajrecon.core.parameters import ErrorKind, ErrorSettings, Parameter, resolve_parameters
from trajrecon.core.settings import SettingError
from trajrecon.core.table import DataSource, Table
from trajrecon.dynamics.coast import DRAG_ERRORS, VEHICLE_ERRORS, CoastPhase
from trajrecon.formats.icgem import read_icgem
from trajrecon.formats.tables import read_table
from trajrecon.mission.budget_settings import BudgetSettings, SourceSettings
from trajrecon.mission.document import Document, load_document, resolve_path
from trajrecon.mission.schema import BODY, MissionSettings
from trajrecon.problem.aids import with_aids
from trajrecon.world.body import Body
from trajrecon.world.time_scales import Epoch

if TYPE_CHECKING:
    from trajrecon.world.weather import Atmosphere

MOST_STATES = 2000
_MOST_REPORTED = 10
_EXPECTED = {
    "dict_type": "keys and values, as in {key: value}",
    "model_type": "keys and values, as in {key: value}",
    "list_type": "a list, as in [first, second]",
    "string_type": "text",
    "int_type": "a whole number",
    "bool_type": "true or false",
}


@bundle
class Mission:
    path: Path
    document: Document
    settings: MissionSettings
    body: Body
    epoch: Epoch | None
    kinds: Mapping[str, Mapping[str, ErrorKind]]
    """For each owner of errors, those that it can have."""
    parameters: list[Parameter]

    @property
    def name(self) -> str:
        return self.settings.name or self.path.stem

    @cached_property
    def atmosphere(self) -> "Atmosphere | None":
        """The air that the mission states, if it does. Its soundings are read when it is first asked for."""
        if (stated := self.settings.atmosphere) is None:
            return None
        from trajrecon.mission.atmosphere import build_atmosphere

        # Located here, since whatever asks first may be under a key of its own.
        with locating(self.document), under("atmosphere"):
            return build_atmosphere(stated, [self.files()["atmosphere", *key] for key in stated.files()])

    def files(self) -> dict[Key, Path]:
        """Every file of data that the mission names, by the key that names it."""
        return _files(self.document, self.settings)

    def table(self, source: DataSource, key: Key, wanted: Mapping[str, str], ordered: bool = True) -> Table:
        with under(*key):
            located = source.model_copy(update={"file": str(self.files()[*key, "file"])})
            return read_table(located, wanted, self.epoch, ordered, self.body)

    def input_files(self) -> list[Path]:
        return [*self.document.files, *self.files().values()]

    def divisible(self) -> "Mission":
        """Without the keys that name errors from elsewhere, so that a vehicle or a sensor can be taken out."""
        estimator = self.settings.estimator.model_copy(update={"correlations": []})
        settings = self.settings.model_copy(update={"estimator": estimator, "budget": BudgetSettings()})
        return replace(self, settings=settings)


def _files(document: Document, settings: MissionSettings) -> dict[Key, Path]:
    named: dict[Key, str | None] = {("body", "gravity", "file"): settings.body.gravity_file}
    if settings.atmosphere:
        named |= {("atmosphere", *key): file for key, file in settings.atmosphere.files().items()}
    for name, model in settings.sensors.items():
        named |= {("sensors", name, *key): file for key, file in model.files().items()}
    for name, vehicle in settings.vehicles.items():
        for key in ("profile", "nominal", "centre_of_mass"):
            source = getattr(vehicle, key)
            named["vehicles", name, key, "file"] = source.file if source else None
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


def load_mission(path: Path, overrides: Sequence[str] = ()) -> Mission:
    """Read and validate a mission. Each override is `dotted.key=value`."""
    document = load_document(path)
    for override in overrides:
        dotted, equals, value = override.partition("=")
        if not (equals and dotted.strip()):
            raise InputError(f"--set {override}: write dotted.key=value, as in --set 'output.every=2 s'")
        document.override(_key_of(dotted.strip()), value, f"--set {override}")
    if document.data.get("format", 1) != 1:
        message = "this version reads `format: 1`, without quotes. Upgrade for a later one"
        raise InputError(document.describe(("format",), message))
    with locating(document):
        with under("epoch"):
            epoch = Epoch.parse(str(document.data["epoch"])) if document.data.get("epoch") is not None else None
        try:
            settings = MissionSettings.model_validate(document.data, context={"epoch": epoch})
        except ValidationError as failure:
            messages = [document.describe(*_explain(error)) for error in failure.errors()]
            raise InputError("\n".join(list(dict.fromkeys(messages))[:_MOST_REPORTED])) from None
        if settings.atmosphere and settings.body.name != "earth":
            message = f"there is a model of the air only for earth, not {settings.body.name}. Remove this"
            raise InputError(message, ("atmosphere",))
        kinds, parameters = {}, []
        for owner, key, own, errors in _owners(settings):
            with under(*key):
                kinds[owner] = own
                parameters += resolve_parameters(owner, own, errors)
        if (count := sum(p.free for p in parameters) + 15 * len(settings.vehicles)) > MOST_STATES:
            message = f"this mission has up to {count:,} states, and the limit is {MOST_STATES:,}. Fix some errors"
            raise InputError(message, ("sensors",))
        return with_aids(Mission(path, document, settings, _body(document, settings, epoch), epoch, kinds, parameters))


def _body(document: Document, settings: MissionSettings, epoch: Epoch | None) -> Body:
    gravity, harmonics = settings.body.gravity, None
    with under("body"):
        if not isinstance(gravity, str):
            with under("gravity"):
                harmonics = read_icgem(
                    _files(document, settings)["body", "gravity", "file"], gravity.degree, gravity.order
                )
        return settings.body.build(harmonics, epoch)


def _owners(
    settings: MissionSettings,
) -> Iterator[tuple[str, Key, Mapping[str, ErrorKind], Mapping[str, ErrorSettings]]]:
    """Each owner of errors: its name, its key, the errors that it can have, and those that it lists."""
    for name, model in settings.sensors.items():
        yield name, ("sensors", name), model.ERRORS, model.errors
    for name, vehicle in settings.vehicles.items():
        # A vehicle has the errors that something can feel: its coasting phases, or a sensor that watches it.
        kinds = dict(VEHICLE_ERRORS) if any(isinstance(phase, CoastPhase) for phase in vehicle.phases) else {}
        if not any(getattr(phase, "ballistic_coefficient", None) for phase in vehicle.phases):
            kinds = {error: kind for error, kind in kinds.items() if error not in DRAG_ERRORS}
        for sensor in settings.observers.values():
            kinds |= sensor.TARGET_ERRORS if sensor.target == name else {}
        yield name, ("vehicles", name), kinds, vehicle.errors
        for index, phase in enumerate(vehicle.phases):
            yield f"{name}.{vehicle.phase_name(index)}", ("vehicles", name, "phases", index), phase.ERRORS, phase.errors
    with under("body"):
        kinds = dict(settings.body.error_kinds())
    yield BODY, ("body",), kinds, settings.body.errors


def _key_of(dotted: str) -> Key:
    """Split at the dots, except within the names of errors and states, which have dots of their own."""
    parts = re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")
    if parts[:3] == ["estimator", "tolerance", "states"] and len(parts) > 3:
        parts[3:] = [".".join(parts[3:])]
    elif parts[:2] == ["budget", "sources"] and len(parts) > 3:
        stop = len(parts) - (parts[-1] in SourceSettings.model_fields)
        parts[2:stop] = [".".join(parts[2:stop])]
    elif "errors" in parts[:-2] and parts[(name := parts.index("errors") + 1) + 1] not in ErrorSettings.model_fields:
        parts[name : name + 2] = [".".join(parts[name : name + 2])]
    return tuple(parts)


def _explain(error: Any) -> tuple[Key, str]:
    key: Key = tuple(error["loc"])
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(cause := context.get("error"), SettingError):
        return (*key, *cause.key), str(cause)
    if kind == "missing":
        return key[:-1], f"'{key[-1]}' is missing. Add it"
    if kind == "literal_error":
        return key, f"cannot be '{given}'. " + suggest(given, re.findall(r"'([^']*)'", context["expected"]))
    if kind == "too_short":
        return key, "is empty. Give at least one entry"
    if kind in _EXPECTED:
        found = {"NoneType": "nothing", "dict": "keys", "list": "a list"}.get(type(given).__name__, f"'{given}'")
        return key, f"expected {_EXPECTED[kind]}, but found {found}"
    return key, error["msg"].replace("Input should", "must")
