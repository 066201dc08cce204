"""Warnings of keys that are stated, and that the data, the command or a switch leave with nothing to do.

What could never act is refused by the schema instead. Each instrument's `unused_keys` knows of its own model.
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from trajrecon.core.errors import under
from trajrecon.core.parameters import NED
from trajrecon.core.settings import Settings, UnusedKey
from trajrecon.core.table import Table
from trajrecon.sensors.base import Sensor

if TYPE_CHECKING:
    from trajrecon.problem.problem import Problem

_SIGMAS_OF = {"position": NED, "velocity": tuple(f"velocity_{axis}" for axis in NED), "traverse": ("azimuth",)}


def _stated(settings: object, key: str) -> bool:
    if isinstance(settings, dict):
        return any(key in (own, own.partition(".")[0]) for own in settings)
    name, _, rest = key.partition(".")
    if not (isinstance(settings, Settings) and name in settings.model_fields_set):
        return False
    value = getattr(settings, name)
    return _stated(value, rest) if rest else value not in (None, [])


def replaced_noise(model: Sensor, table: Table) -> list[str]:
    """Warnings of the keys under `noise` that the rows' own sigmas replace throughout."""
    own = {name for name, values in table.columns.items() if name.startswith("sigma_") and not np.isnan(values).any()}
    noise = model.model_dump(include={"noise"}, exclude_none=True).get("noise", ()) if own else ()
    return [
        f"`noise.{key}` has no effect, as every row has its own sigma. Remove it, or those columns"
        for key in noise
        if all(f"sigma_{channel}" in own for channel in _SIGMAS_OF.get(key, (key,)))
    ]


def unused_keys(problem: "Problem") -> list[str]:
    """They are found anew at each stage, since preprocess.h5 outlives a change to `errors`."""
    settings = problem.mission.settings
    warnings = _warnings("estimator", settings.estimator, _estimator(problem))
    if settings.output.parameters and all(p.role != "estimate" for p in problem.layout.free):
        warnings += _warnings("output", settings.output, [("parameters", "no parameter is estimated")])
    for name, vehicle in settings.vehicles.items():
        warnings += _warnings(name, vehicle, _vehicle(problem, name))
    for name, imu in settings.imus.items():
        warnings += _warnings(name, imu, imu.unused_keys(problem.data.records[name]))
    for sensor in (sensor for sensor in problem.sensors if sensor.observations.channels):
        with under("sensors", sensor.name):
            warnings += [f"{sensor.name}: {note}" for note in dict.fromkeys(sensor.model.review(sensor.observations))]
        warnings += _warnings(sensor.name, sensor.model, sensor.model.unused_keys(sensor.observations))
    return warnings


def _warnings(owner: str, settings: Settings, idle: Iterable[UnusedKey]) -> list[str]:
    """One for each reason, of the keys that are stated."""
    keys: dict[str, list[str]] = {}
    for key, reason in idle:
        if _stated(settings, key):
            keys.setdefault(reason, []).append(f"`{key}`")
    return [
        f"{owner}: {', '.join(own)} {'have' if own[1:] else 'has'} no effect, as {reason}"
        for reason, own in keys.items()
    ]


def _estimator(problem: "Problem") -> Iterator[UnusedKey]:
    editing = problem.mission.settings.estimator.editing
    if problem.design.is_onboard:
        for key in ("max_iterations", "tolerance", "outlier_gate", *["editing"] * editing):
            yield key, "an onboard filter makes one pass and rejects nothing"
    elif not editing:
        yield "outlier_gate", "`editing` is off"
    if "asynchronous" not in problem.processing and not any(map(len, problem.gaps.values())):
        yield "min_step", "no phase has asynchronous processing"


def _vehicle(problem: "Problem", name: str) -> Iterator[UnusedKey]:
    imus = problem.mission.settings.imus
    if not any(arc.imu and imus[arc.imu].schedule for arc in problem.flight.of(name)):
        yield "profile", "only an IMU with a `schedule` flies it"
    if problem.data.is_planned:
        yield "nominal", "a plan flies its own"

    seen = {
        (error, channel)
        for sensor in problem.sensors
        if sensor.model.target == name
        for error in sensor.model.TARGET_ERRORS
        for channel in sensor.observations.channels
    }
    if ("transponder_delay", "range") not in seen:
        yield "errors.transponder_delay", "no radar measures its range"
    if seen.isdisjoint(("transponder_drift", channel) for channel in ("range_rate", "doppler")):
        yield "errors.transponder_drift", "no radar on the ground measures its range rate"
