"""Loading a mission file, with errors that name the line and the fix."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from trajrecon.core.errors import InputError, Key, suggest, under
from trajrecon.core.parameters import ErrorKind, ErrorSettings, Parameter, resolve_parameters
from trajrecon.core.settings import SettingError
from trajrecon.formats.icgem import read_icgem
from trajrecon.mission.budget_settings import SourceSettings
from trajrecon.mission.document import Document, load_document
from trajrecon.mission.mission import Mission, locating, named_files
from trajrecon.mission.schema import BODY, MissionSettings
from trajrecon.world.air_errors import AIR_ERRORS
from trajrecon.world.body import Body
from trajrecon.world.time_scales import Epoch

MOST_STATES = 2000
_MOST_REPORTED = 10
_STEPS = ".conditioning"  # in a `noise` block these add to the sensor's own
_EXPECTED = {
    "dict_type": "keys and values, as in {key: value}",
    "model_type": "keys and values, as in {key: value}",
    "list_type": "a list, as in [first, second]",
    "string_type": "text",
    "int_type": "a whole number",
    "bool_type": "true or false",
}


def load_mission(path: Path, overrides: Sequence[str] = ()) -> Mission:
    """Read and validate a mission. Each override is `dotted.key=value`."""
    document = load_document(path)
    noise = _apply_noise(document)
    for override in overrides:
        dotted, equals, value = override.partition("=")
        if not (equals and dotted.strip()):
            raise InputError(f"--set {override}: write dotted.key=value, as in --set 'output.every=2 s'")
        document.override(_key_of(dotted.strip()), value, f"--set {override}")
    return _validated(path, document, noise)


def with_noise(mission: Mission, noise: Mapping[str, Any]) -> Mission:
    """The mission as it would be with this `noise` block too."""
    document = deepcopy(mission.document)
    document.data["noise"] = deepcopy(dict(noise))
    added = _apply_noise(document)
    both = {key: mission.noise.get(key, []) + own if key.endswith(_STEPS) else own for key, own in added.items()}
    noisy = _validated(mission.path, document, {**mission.noise, **both})
    # The Earth may be that of a stored run, and not the one that the document gives now.
    turned = {key: getattr(mission.body, key) for key in ("orientation", "inertial_from_eme2000")}
    return replace(noisy, body=replace(noisy.body, **turned), readers=mission.readers)


def _apply_noise(document: Document) -> dict[str, Any]:
    """Take out the `noise` block, as noise.yaml has it, and put each of its values in place of the mission's own."""
    noise = document.data.pop("noise", {})
    if not isinstance(noise, dict):
        raise InputError(document.describe(("noise",), "expected dotted keys and their values, as in noise.yaml"))
    for dotted, value in noise.items():
        key, label = _key_of(dotted), document.place(("noise", dotted)).label
        owner = document.data.get(key[0]) if key[0] in ("sensors", "vehicles") and len(key) > 2 else None
        if not (isinstance(owner, dict) and isinstance(owner.get(key[1]), dict)):
            raise InputError(f"{label}: noise: '{dotted}' is not of this mission's sensors or vehicles. Remove it")
        if dotted.endswith(_STEPS) and isinstance(value, list) and isinstance(own := owner[key[1]].get(key[2]), list):
            value = own + value
        document.override(key, json.dumps(value), label)
    return noise


def _validated(path: Path, document: Document, noise: Mapping[str, Any]) -> Mission:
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
        if settings.atmosphere:
            with under("atmosphere"):
                settings.atmosphere.check_for(settings.body.name)
        kinds, parameters = _parameters(settings)
        if (count := sum(p.free for p in parameters) + 15 * len(settings.vehicles)) > MOST_STATES:
            message = f"this mission has up to {count:,} states, and the limit is {MOST_STATES:,}. Fix some errors"
            raise InputError(message, ("sensors",))
        return Mission(path, document, settings, _body(document, settings, epoch), epoch, kinds, parameters, noise)


def _body(document: Document, settings: MissionSettings, epoch: Epoch | None) -> Body:
    files, gravity, harmonics = named_files(document, settings), settings.body.gravity, None
    with under("body"):
        if not isinstance(gravity, str):
            with under("gravity"):
                harmonics = read_icgem(files["body", "gravity", "file"], gravity.degree, gravity.order)
        body = settings.body.build(harmonics, epoch, files.get(("body", "orientation", "file")))
    # A vehicle that starts itself has no first time as yet.
    body = replace(body, flight_time=min(t for own in settings.vehicles.values() for t in own.bounds if isfinite(t)))
    if stated := settings.atmosphere:
        from trajrecon.mission.atmosphere import build_atmosphere

        with under("atmosphere"):
            soundings = [files["atmosphere", *key] for key in stated.files()]
            errors = {key.partition(".")[0] for vehicle in settings.vehicles.values() for key in vehicle.errors}
            is_estimated = not errors.isdisjoint(AIR_ERRORS) or any(own.finds_air for own in settings.vehicles.values())
            air = build_atmosphere(stated, soundings, _first_place(settings), body.air.standard, is_estimated)
            body = replace(body, atmosphere=air)
    for name in (name for name, sensor in settings.observers.items() if "air" in sensor.DEPENDS_ON):
        if body.atmosphere is None or (body.name != "earth" and settings.sensors[name].type == "barometer"):
            message = f"this has no model of the air for {body.name}. Remove this sensor"
            raise InputError(message, ("sensors", name))
    for name in (name for name, vehicle in settings.vehicles.items() if vehicle.aerodynamics and not body.atmosphere):
        raise InputError(
            f"there is no model of the air for {body.name}. Remove this", ("vehicles", name, "aerodynamics")
        )
    return body


def _first_place(settings: MissionSettings) -> tuple[float, float] | None:
    """The first latitude and longitude at which a vehicle is stated to start."""
    for vehicle in settings.vehicles.values():
        position = (start := vehicle.initial or vehicle.start) and start.position
        if position and position.latitude is not None and position.longitude is not None:
            return position.latitude, position.longitude
    return None


def _parameters(settings: MissionSettings) -> tuple[dict[str, Mapping[str, ErrorKind]], list[Parameter]]:
    """The errors that each owner can have, and the parameters that the mission makes of them."""
    kinds, parameters = dict[str, Mapping[str, ErrorKind]](), []
    for owner, key, own, errors in _owners(settings):
        # An arc depends on the errors of all its IMUs, and errors of the same name would add up.
        prefix = f"{owner}." if owner in settings.aiding_imus else ""
        kinds[owner] = {prefix + error: kind for error, kind in own.items()}
        with under(*key):
            parameters += [replace(p, error=prefix + p.error) for p in resolve_parameters(owner, own, errors)]
    return kinds, parameters


def _vehicle_errors(settings: MissionSettings, name: str) -> dict[str, ErrorKind]:
    """Those that something depends on: its phases, or a sensor that observes it."""
    of_phases = [phase.vehicle_errors() for phase in settings.vehicles[name].phases]
    of_sensors = [own.error_kinds(of_vehicle=True) for own in settings.observers.values() if own.target == name]
    drivers = [settings.imus[phase.driver] for phase in settings.vehicles[name].phases if phase.driver]
    of_sensors += [imu.error_kinds(of_vehicle=True) for imu in drivers]
    kinds = stated.error_kinds() if (stated := settings.vehicles[name].aerodynamics) else {}
    pairs = [pair for declared in (*of_phases, *of_sensors) for pair in declared.items()]
    # A plug-in's own meaning for the name of an error of the air comes first, and stands.
    for error, kind in sorted(pairs, key=lambda pair: pair[1] is AIR_ERRORS.get(pair[0])):
        first = kinds.setdefault(error, kind)
        if replace(first, of_vehicle=kind.of_vehicle) != kind and kind is not AIR_ERRORS.get(error):
            message = f"two of its models declare the error '{error}' differently. Rename it in the plug-in"
            raise InputError(message, ("vehicles", name))
    return kinds


def _owners(
    settings: MissionSettings,
) -> Iterator[tuple[str, Key, Mapping[str, ErrorKind], Mapping[str, ErrorSettings]]]:
    """Each owner of errors: its name, its key, the errors that it can have, and those that it lists."""
    for name, model in settings.sensors.items():
        yield name, ("sensors", name), model.own_errors(), model.errors
    for name, vehicle in settings.vehicles.items():
        yield name, ("vehicles", name), _vehicle_errors(settings, name), vehicle.errors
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
