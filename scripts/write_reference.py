"""Write docs/reference.md and docs/findings.md. Run it after changing a key, error, column, channel or finding."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from trajrecon.core.faults import FAULTS
from trajrecon.core.finding_codes import INCONSISTENCIES, NOTES, WARNINGS
from trajrecon.core.instrument import Instrument, Schedule
from trajrecon.core.parameters import ErrorKind, ErrorSettings
from trajrecon.core.settings import Quantity, Settings
from trajrecon.core.steps import STEPS
from trajrecon.core.table import ClockStep, Column, DataSource
from trajrecon.core.windows import Exclusion, Fault, Step, Window
from trajrecon.dynamics.base import Phase
from trajrecon.dynamics.coast import VEHICLE_ERRORS
from trajrecon.dynamics.imu import Attitude
from trajrecon.mission.aerodynamics_settings import AIRFRAME_ERRORS, Aerodynamics
from trajrecon.mission.atmosphere_settings import AtmosphereSettings
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.budget_settings import BudgetSettings
from trajrecon.mission.impulse_settings import Impulse, Manoeuvre, Separation
from trajrecon.mission.initial import Position, Velocity
from trajrecon.mission.registry import PHASES, SENSORS
from trajrecon.mission.schema import Estimator, MissionSettings
from trajrecon.mission.vehicle import Vehicle
from trajrecon.sensors.base import Sensor
from trajrecon.sensors.radar.pedestal import Coefficients

Model = type[Settings]
PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
INTRODUCTION = """\
# Mission reference

<!-- Written by scripts/write_reference.py. Do not edit. -->

Every key of a [mission file](missions.md). Each section links to the page that says what its keys mean.

- A unit in the column *Takes* stands for a [quantity](conventions.md#units) of that dimension, in any unit.
  "3 of" takes one value for all three components, or a list. A *time* counts from time zero, or is a calendar time.
- A blank default means that the key may be left out: the linked page says what then happens. A required key within
  an optional block is required only if the block is there.
- `a.b` is the key `b` within `a`, `a[]` is an item of a list, and `<name>` is a name of your choice.
"""

FINDINGS = """\
# Findings

<!-- Written by scripts/write_reference.py. Do not edit. -->

A finding is one thing that trajrecon tells you about a flight. [`summary.json`](outputs.md#findings) lists them under
`findings`. A script can rely on a finding's code and severity, which never change. Its wording may.
Those of [`validate`](validate.md) are in `validation.json`.
"""
SECTIONS: dict[Model, tuple[str, str]] = {
    MissionSettings: ("Top level", "missions.md"),
    BodySettings: ("Body", "missions.md#body coast.md"),
    AtmosphereSettings: ("Atmosphere", "air-data.md#keys"),
    Estimator: ("Estimator", "missions.md#estimator rendezvous.md"),
    BudgetSettings: ("Budget", "error-analysis.md#the-budget-block"),
    Vehicle: ("Vehicle", "missions.md#vehicles starting.md"),
    Position: ("Position", "missions.md#vehicles"),
    Velocity: ("Velocity", "missions.md#vehicles"),
    Attitude: ("Stated attitude", "conventions.md#attitude"),
    Separation: ("Separation", "vehicles.md#separation"),
    Manoeuvre: ("Manoeuvre", "vehicles.md#manoeuvres rendezvous.md#manoeuvre-uncertainty"),
    Aerodynamics: ("Aerodynamics", "aerodynamics.md#keys entry.md#keys"),
    Impulse: ("Impulse", "vehicles.md#vectors"),
    Phase: ("Phase", "missions.md#phases"),
    Instrument: ("Sensor", "sensors.md#keys-of-every-sensor"),
    Sensor: ("Observer", "sensors.md#keys-of-every-sensor"),
    ErrorSettings: ("Error", "missions.md#errors"),
    DataSource: ("Data", "data-files.md coordinates.md"),
    ClockStep: ("Clock step", "data-files.md#a-clock-that-was-set"),
    Column: ("Column", "data-files.md"),
    Schedule: ("Schedule", "commands.md#simulate"),
    Fault: ("Fault", "telemetry.md"),
    Window: ("Window", "sensors.md#keys-of-every-sensor"),
    Exclusion: ("Exclusion", "sensors.md#keys-of-every-sensor"),
    Coefficients: ("Servo", "radar.md#servo-lag"),
    Step: ("Step", "conditioning.md"),
}
"""The models that have a section, with its title and the pages that explain it. Others are listed where they stand."""
PAGES = {
    "inertial": "missions.md#phases",
    "coast": "coast.md",
    "strapdown_imu": "sensors.md#strapdown_imu",
    "platform_imu": "sensors.md#platform_imu",
    **{kind: f"entry.md#{kind}" for kind in ("attitude_imu", "drag_accelerometer")},
    "gnss": "sensors.md#gnss",
    "radar": "radar.md refraction.md",
    "relative_radar": "rendezvous.md#relative_radar",
    **{kind: f"aids.md#{kind}" for kind in ("barometer", "radar_altimeter", "attitude", "rest")},
    **{kind: f"air-sensors.md#{kind}" for kind in ("pitot", "vanes", "flush_ports")},
    "target": "aids.md#several-imus",
    "calibration": "aids.md#radar-calibration",
}
# The models do not show these: they are imported on demand, or a validator of their own reads them.
ANNOTATIONS: dict[tuple[Model, str], Any] = {
    (Vehicle, "separation"): Separation,
    (Vehicle, "aerodynamics"): Aerodynamics,
    (Vehicle, "manoeuvres"): list[Manoeuvre],
    (MissionSettings, "edits"): dict[str, list[Exclusion]],
}
WORDS = {
    "ErrorSettings.walk": "the error's unit / sqrt(s)",
    "ErrorSettings.tau": "`s`, > 0",
    **dict.fromkeys(("ErrorSettings.value", "ErrorSettings.sigma"), "the error's unit"),
    **{f"SourceSettings.{key}": "the source's unit" for key in ("sigma", "mean", "specification")},
    **{
        f"{step}.{key}": "the channel's unit" for step in ("Rogue", "Saturated", "Saturation") for key in ("min", "max")
    },
    **dict.fromkeys(("Rogue.size", "Vibration.amplitude"), "the channel's unit"),
    **dict.fromkeys(("Axes.gyro", "Axes.accel", "AttitudeImu.axes", "Magnetometer.axes"), "three signed axes"),
    **dict.fromkeys(("DataSource.where", "RefractionSettings.where"), "values, by column"),
    "NoiseStep.sigma": "the unit of the channel's noise",
    "Tolerance.states": "quantities, by state",
    "Covariance.units": "a unit of length and one of speed",
    "Column.scale": "`UTC`, `TAI`, `GPS`, `TT`",
    "RadarAltimeter.beam": "`vertical`, a signed axis or a direction",
    "Instrument.type": ", ".join(f"[`{kind}`](#{kind})" for kind in SENSORS.built_in() if " with " not in kind),
    "Phase.dynamics": ", ".join(f"[`{kind}`](#{kind})" for kind in PHASES.built_in()),
    "Fault.fault": ", ".join(f"`{kind}`" for kind in FAULTS),
    "Step.step": ", ".join(f"`{kind}`" for kind in STEPS),
}
PLAIN = {str: "text", int: "whole number", bool: "`true`, `false`", float: "number", Any: "any value"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def link(model: Model) -> str:
    title = SECTIONS[model][0]
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return [f"| {' | '.join(headers)} |", "|---" * len(headers) + "|", *lines, ""] if lines else []


def quantity_of(metadata: Iterable[Any]) -> Quantity | None:
    owners = (getattr(getattr(each, "func", None), "__self__", None) for each in metadata)
    return next((owner for owner in owners if isinstance(owner, Quantity)), None)


def describe(annotation: Any, metadata: Sequence[Any], key: str) -> tuple[str, list[tuple[str, Model]]]:
    """What a key takes, and the blocks within it whose own keys are to be listed."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return describe(arguments[0], [*metadata, *arguments[1:]], key)
    limits = [inner for each in metadata for inner in (each.metadata if isinstance(each, FieldInfo) else [each])]
    bounds = [
        f"{sign} {getattr(each, name)}" for each in limits for name, sign in BOUNDS.items() if hasattr(each, name)
    ]
    if own := quantity_of(metadata):
        unit = "time" if own.is_time else "number" if own.si_unit == "1" else f"`{own.si_unit}`"
        bounds += [own.sign.replace(">=", "≥").replace("0", " 0")] * bool(own.sign) + ["within ±90 deg"] * own.is_tilt
        return ", ".join(["3 of " * own.is_triple + unit, *bounds]), []
    if origin in (Union, UnionType):
        parts = [describe(each, metadata, key) for each in arguments if each is not NoneType]
        return " or ".join(words for words, _ in parts), [block for _, blocks in parts for block in blocks]
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments), []
    if origin is list:
        words, blocks = describe(arguments[0], [], f"{key}[]")
        return f"list of {words}", blocks
    if origin is dict:
        words, blocks = describe(arguments[1], [], f"{key}.<name>")
        return f"{words}, by name", blocks
    if annotation in SECTIONS:
        return link(annotation), []
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        base = base_of(annotation)
        return f"{link(base)}, and more keys" if base else "keys", [(key, annotation)]
    if annotation not in PLAIN:
        raise SystemExit(f"{key}: there are no words for {annotation}. Add them to WORDS in {__file__}")
    return ", ".join([PLAIN[annotation], *bounds]), []


def base_of(model: Model) -> Model | None:
    return next((base for base in model.__mro__[1:] if base in SECTIONS), None)


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if field.default_factory or value is None or isinstance(value, Settings) or value in (math.inf, -math.inf):
        return ""
    if own := quantity_of(field.metadata):
        values = dict.fromkeys(value if own.is_triple else [value])
        unit, factor = ("deg", 180 / math.pi) if own.si_unit == "rad" else (own.si_unit, 1)
        return ", ".join(f"{each * factor:g}" + f" {unit}" * bool(each and unit != "1") for each in values)
    if isinstance(value, list | tuple):
        return f"`[{', '.join(map(str, value))}]`"
    return str(value) if type(value) is int else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def keys(model: Model, base: Model | None, prefix: str = "") -> Iterator[list[str]]:
    """A row for each key that `base` lacks or has otherwise, each followed by the keys within it."""
    for name, field in model.model_fields.items():
        inherited = base.model_fields.get(name) if base else None
        if inherited and (name in ("type", "dynamics") or inherited.annotation == field.annotation):
            continue
        key = prefix + (field.alias or name)
        if words := WORDS.get(f"{model.__name__}.{name}"):
            yield [f"`{key}`", words, default_of(field)]
            continue
        words, blocks = describe(ANNOTATIONS.get((model, name), field.annotation), field.metadata, key)
        if words != "keys" or field.is_required():
            yield [f"`{key}`", words, default_of(field)]
        for inner, block in blocks:
            yield from keys(block, base_of(block), f"{inner}.")


def by_unit(title: str, units: Mapping[str, str]) -> list[str]:
    rows = ([", ".join(f"`{n}`" for n in units if units[n] == unit), unit] for unit in dict.fromkeys(units.values()))
    return table([title, "SI unit"], rows)


def errors(title: str, kinds: Mapping[str, ErrorKind]) -> list[str]:
    rows = (
        [f"`{name}`", ", ".join(f"`{c}`" for c in kind.components if c), kind.unit, "yes" if kind.may_vary else "no"]
        for name, kind in kinds.items()
    )
    return table([title, "Components", "SI unit", "May wander"], rows)


def added(model: Model, base: Model | None, name: str) -> dict[str, Any]:
    """The entries of a declaration, such as ERRORS, that `base` lacks."""
    return {key: value for key, value in getattr(model, name, {}).items() if key not in getattr(base, name, {})}


def section(heading: str, pages: str, model: Model, base: Model | None, base_link: str = "") -> list[str]:
    sentences = [f"Also takes the keys of {base_link or link(base)}."] if base else []
    if pages:
        sentences.append("See " + " and ".join(f"[{title_of(page)}]({page})" for page in pages.split()) + ".")
    kinds = {**VEHICLE_ERRORS, **AIRFRAME_ERRORS} if model is Vehicle else added(model, base, "ERRORS")
    return [
        *(heading, "", " ".join(sentences), ""),
        *table(["Key", "Takes", "Default"], keys(model, base)),
        *errors("Error", {name: kind for name, kind in kinds.items() if not kind.of_vehicle}),
        *errors("Error of its target", {name: kind for name, kind in kinds.items() if kind.of_vehicle}),
        *by_unit("Columns", added(model, base, "COLUMNS")),
        *by_unit("Channels", added(model, base, "CHANNELS")),
    ]


def title_of(page: str) -> str:
    return (PAGE.parent / page.partition("#")[0]).read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")


def kinds_of(family: Model) -> Iterator[str]:
    """What follows the section of a family of models: its members."""
    members: dict[str, Model] = {**PHASES.built_in(), **SENSORS.built_in()}
    for name, model in (member for member in members.items() if base_of(member[1]) is family):
        kind, _, key = name.partition(" with ")
        if key:
            yield from section(f"### {kind} with `{key}`", PAGES[key], model, members[kind], f"[{kind}](#{kind})")
        else:
            yield from section(f"### {kind}", PAGES.get(kind, ""), model, family)
    if family in (Step, Fault):
        kinds: Mapping[str, Model] = STEPS if family is Step else FAULTS
        rows = ([f"`{kind}`", *row] for kind, model in kinds.items() for row in keys(model, family))
        yield from table([f"`{family.__name__.lower()}`", "Its own key", "Takes", "Default"], rows)


def reference() -> str:
    lines = [INTRODUCTION]
    for model, (title, pages) in SECTIONS.items():
        lines += [*section(f"## {title}", pages, model, base_of(model)), *kinds_of(model)]
    return "\n".join(lines)


def findings() -> str:
    lines = [FINDINGS]
    for title, meaning, codes in (
        ("Inconsistencies", "In a summary, any makes `consistent` false. Do not trust the sigmas.", INCONSISTENCIES),
        ("Warnings", "These go to standard error too. The result may not be what you meant.", WARNINGS),
        ("Notes", "These are worth knowing, and may need no action.", NOTES),
    ):
        lines += [f"## {title}", "", meaning, "", *table(["Code", "Means"], ([f"`{c}`", codes[c]] for c in codes))]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
    PAGE.with_name("findings.md").write_text(findings(), encoding="utf-8")
