"""Every key and error that the mission schema has, and those that one mission writes."""

from functools import cache
from typing import get_args

from trajrecon.core.faults import FAULTS
from trajrecon.core.instrument import Instrument
from trajrecon.core.settings import Settings
from trajrecon.core.steps import STEPS
from trajrecon.core.windows import Fault, Step
from trajrecon.dynamics.base import Phase
from trajrecon.dynamics.coast import VEHICLE_ERRORS
from trajrecon.mission.aerodynamics_settings import AIRFRAME_ERRORS, Aerodynamics
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.impulse_settings import Manoeuvre, Separation
from trajrecon.mission.registry import PHASES, SENSORS
from trajrecon.mission.schema import MissionSettings
from trajrecon.mission.vehicle import Vehicle
from trajrecon.sensors.base import Sensor

_VARIANTS = {model: SENSORS[name.split()[0]] for name, model in SENSORS.built_in().items() if " with " in name}
_FAMILIES = {
    Instrument: list(SENSORS.built_in().values()),
    Phase: list(PHASES.built_in().values()),
    Step: list(STEPS.values()),
    Fault: list(FAULTS.values()),
}


def label(model, key):
    """Such as `gnss.Noise: position`. A key that several models inherit counts for each, but not for their variants."""
    if (plain := _VARIANTS.get(model)) and key in _keys_of(plain):
        model = plain
    return f"{model.__module__.rpartition('.')[2]}.{model.__name__}: {key}"


def fields_of(model):
    return {field.alias or name: (name, field) for name, field in model.model_fields.items()}


def errors_of(model):
    """The components of each error under its `errors`. Two coefficients stand for all those of a gravity field."""
    if model is BodySettings:
        return dict.fromkeys(("gm", "c_2_0", "s_2_2"), ("",))
    kinds = model.error_kinds() if issubclass(model, Instrument) else getattr(model, "ERRORS", {})
    if model is Vehicle:
        sensors = [each for each in _FAMILIES[Instrument] if issubclass(each, Sensor)]
        kinds = (
            VEHICLE_ERRORS
            | AIRFRAME_ERRORS
            | {"drag_coefficient": AIRFRAME_ERRORS["mass_scale"]}
            | {name: kind for each in sensors for name, kind in each.error_kinds(of_vehicle=True).items()}
        )
    return {name: kind.components for name, kind in kinds.items()}


def _keys_of(model):
    return [*fields_of(model), *(f"errors.{name}" for name in errors_of(model))]


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return _FAMILIES.get(annotation, [annotation])
    return [model for inner in get_args(annotation) for model in _models_in(inner)]


@cache
def every_key():
    models, keys = [MissionSettings, Separation, Manoeuvre, Aerodynamics], set()  # the last three load on demand
    for model in models:
        keys |= {label(model, key) for key in _keys_of(model)}
        inner = (each for field in model.model_fields.values() for each in _models_in(field.annotation))
        models += [each for each in dict.fromkeys(inner) if each not in models]
    return keys


def along(settings, path):
    """For each key on a path into validated settings: its model, its name there, and its annotation."""
    found, holder = [], settings
    for index, part in enumerate(path):
        if isinstance(holder, Settings):
            model, (name, field) = type(holder), fields_of(type(holder))[part]
            found.append((model, part, field.annotation))
            if part == "errors" and path[index + 1 :]:
                found.append((model, f"errors.{path[index + 1].partition('.')[0]}", None))
            holder = getattr(holder, name)
        elif isinstance(holder, dict | list):
            holder = holder[part]
    return found
