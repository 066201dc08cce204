"""Warnings of keys that are stated, and that the rest of the mission or its data leave with nothing to do.

What could never act is refused by the schema instead, and a sensor's `idle_settings` knows of its own model.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from trajrecon.core.table import Table
from trajrecon.sensors.base import Observations, Sensor

if TYPE_CHECKING:
    from trajrecon.problem.problem import Problem

Rule = tuple[Any, str, bool, str]
"""Some settings, a dotted key within them, whether it has nothing to act on, and why."""
_NED = ("north", "east", "down")
_SIGMAS_OF = {"position": _NED, "velocity": tuple(f"velocity_{axis}" for axis in _NED), "traverse": ("azimuth",)}


def _stated(settings: Any, key: str) -> bool:
    name, _, rest = key.partition(".")
    if isinstance(settings, dict):
        return any(own.partition(".")[0] == name for own in settings)
    value = getattr(settings, name) if name in getattr(settings, "model_fields_set", ()) else None
    return value is not None and (not rest or _stated(value, rest))


def replaced_noise(model: Sensor, table: Table) -> list[str]:
    """Warnings of the keys under `noise` that the rows' own sigmas replace throughout."""
    own = {name for name, values in table.columns.items() if name.startswith("sigma_") and not np.isnan(values).any()}
    noise = getattr(model, "noise", None)
    return [
        f"`noise.{key}` has no effect, as every row has its own sigma. Remove it, or those columns"
        for key in (noise.model_dump(exclude_none=True) if own and noise else ())
        if all(f"sigma_{channel}" in own for channel in _SIGMAS_OF.get(key, (key,)))
    ]


def idle_keys(problem: "Problem") -> list[str]:
    settings = problem.mission.settings
    rules = [("estimator", _estimator(problem))]
    is_bare = settings.output.parameters and all(p.role != "estimate" for p in problem.layout.free)
    rules += [("output", iter([(settings.output, "parameters", is_bare, "no parameter is estimated")]))]
    rules += [(name, _vehicle(problem, name)) for name in settings.vehicles]
    rules += [(name, _platform(problem, name)) for name, imu in settings.imus.items() if imu.type == "platform_imu"]
    rules += [(t.name, _sensor(t.sensor, t.observations)) for t in problem.tracks if t.observations.channels]
    return [
        f"{owner}: `{key}` has no effect, as {reason}"
        for owner, own in rules
        for holder, key, is_idle, reason in own
        if is_idle and _stated(holder, key)
    ]


def _estimator(problem: "Problem") -> Iterator[Rule]:
    estimator, phases = problem.mission.settings.estimator, [stretch.phase for stretch in problem.stretches]
    for key in ("smoother", "processing"):
        yield estimator, key, all(getattr(phase, key) for phase in phases), "every phase has its own"
    for key in ("max_iterations", "tolerance", "outlier_gate", *["editing"] * estimator.editing):
        yield estimator, key, problem.beliefs.is_onboard, "an onboard filter makes one pass and rejects nothing"
    yield estimator, "outlier_gate", not (estimator.editing or problem.beliefs.is_onboard), "`editing` is off"
    adds_epochs = "asynchronous" in problem.processing or any(map(len, problem.gaps.values()))
    yield estimator, "min_step", not adds_epochs, "no phase has asynchronous processing"


def _vehicle(problem: "Problem", name: str) -> Iterator[Rule]:
    settings = problem.mission.settings
    vehicle = settings.vehicles[name]
    flown = any(stretch.imu and settings.imus[stretch.imu].schedule for stretch in problem.course.of(name))
    yield vehicle, "profile", not flown, "only an IMU with a `schedule` flies it"
    yield vehicle, "nominal", problem.data.is_planned, "a plan flies its own"

    seen = {
        channel
        for track in problem.tracks
        if track.sensor.target == name and track.sensor.TARGET_ERRORS
        for channel in track.observations.channels
    }
    yield vehicle, "errors.transponder_delay", "range" not in seen, "no radar measures its range"
    yield vehicle, "errors.transponder_drift", not seen & {"range_rate", "doppler"}, "no radar measures its range rate"


def _platform(problem: "Problem", name: str) -> Iterator[Rule]:
    imu: Any = problem.mission.settings.imus[name]
    yield imu, "readout", not any(imu.noise.readout), "there is no `noise.readout`"
    for key in ("gimbal_order", "noise.gimbal"):
        yield imu, key, not len(problem.data.records[name].gimbals), "the data have no gimbal angles"
    spins = any(_stated(imu.errors, error) for error in ("gyro_spin_unbalance", "gyro_anisoelastic"))
    yield imu, "gyro_spin_axes", not spins, "no error depends on a spin axis"


def _sensor(sensor: Any, observations: Observations) -> Iterator[Rule]:
    channels = set(observations.channels)
    if sensor.type == "gnss":
        rates = {channel for channel in channels if channel.startswith("velocity")}
        yield sensor, "errors.position_bias", rates == channels, "no position is in use"
        yield sensor, "errors.velocity_bias", not rates, "no velocity is in use"
    elif sensor.type == "radar":
        is_tuned = "doppler" in channels or _stated(sensor, "refraction.ionosphere")
        yield sensor, "frequency", not is_tuned, "there is neither `doppler` nor an ionosphere"
        yield sensor, "servo.elevation_limit", not _stated(sensor, "servo.azimuth"), "there is no `servo.azimuth`"
    elif sensor.type == "relative_radar":
        yield sensor, "frame", not channels & {"right_ascension", "declination"}, "no angle is in use"
    elif sensor.type == "attitude":
        yield sensor, "errors.heading_bias", "heading" not in channels, "no heading is in use"
