"""Warnings of keys that are stated, and that the data, the command or a switch leave with nothing to do.

What could never act is refused by the schema instead. Each instrument's `unused_keys` knows of its own model.
"""

from collections.abc import Iterable, Iterator

from trajrecon.core.findings import Finding, about
from trajrecon.core.settings import Settings, UnusedKey
from trajrecon.problem.problem import Problem
from trajrecon.world.air_errors import uncertain


def _stated(settings: object, key: str) -> bool:
    if isinstance(settings, dict):
        return any(key in (own, own.partition(".")[0]) for own in settings)
    name, _, rest = key.partition(".")
    if not (isinstance(settings, Settings) and name in settings.model_fields_set):
        return False
    value = getattr(settings, name)
    return _stated(value, rest) if rest else value not in (None, [])


def unused_keys(problem: Problem) -> list[Finding]:
    settings = problem.mission.settings
    findings = _findings("estimator", settings.estimator, _estimator(problem))
    if settings.output.parameters and all(p.role != "estimate" for p in problem.layout.free):
        findings += _findings("output", settings.output, [("parameters", "no parameter is estimated")])
    for name, vehicle in settings.vehicles.items():
        findings += _findings(name, vehicle, _vehicle(problem, name))
    for name, imu in settings.imus.items():
        findings += _findings(name, imu, imu.unused_keys(problem.data.records[name]))
    for sensor in (sensor for sensor in problem.sensors if sensor.observations.channels):
        findings += about(sensor.name, sensor.model.review(sensor.observations, problem.mission.body))
        air = uncertain(problem.mission.parameters, sensor.model.target)
        findings += about(sensor.name, sensor.model.review_air(sensor.observations, problem.mission.body, air))
        findings += _findings(sensor.name, sensor.model, sensor.model.unused_keys(sensor.observations))
    return findings


def _findings(owner: str, settings: Settings, unused: Iterable[UnusedKey]) -> list[Finding]:
    """One for each reason, of the keys that are stated."""
    keys: dict[str, list[str]] = {}
    for key, reason in unused:
        if _stated(settings, key):
            keys.setdefault(reason, []).append(f"`{key}`")
    return [
        Finding("unused_key", f"{', '.join(own)} {'have' if own[1:] else 'has'} no effect, as {reason}").about(owner)
        for reason, own in keys.items()
    ]


def _estimator(problem: Problem) -> Iterator[UnusedKey]:
    editing = problem.mission.settings.estimator.editing
    if problem.design.is_onboard:
        for key in ("max_iterations", "tolerance", "outlier_gate", *["editing"] * editing):
            yield key, "an onboard filter makes one pass and rejects nothing"
    elif not editing:
        yield "outlier_gate", "`editing` is off"
    if problem.data.is_planned and problem.mission.estimates_noise:
        yield "noise", "a plan has no measurements to estimate it from"
    if "asynchronous" not in problem.processing and not any(map(len, problem.gaps.values())):
        yield "min_step", "no phase has asynchronous processing"


def _vehicle(problem: Problem, name: str) -> Iterator[UnusedKey]:
    imus = problem.mission.settings.imus
    if not any(arc.imu and imus[arc.imu].schedule for arc in problem.flight.of(name)):
        yield "profile", "only an IMU with a `schedule` flies it"
    if problem.data.is_planned:
        yield "nominal", "a plan flies its own"

    seen = {
        (error, channel)
        for sensor in problem.sensors
        if sensor.model.target == name
        for error in sensor.model.error_kinds(of_vehicle=True)
        for channel in sensor.observations.channels
        if error != "transponder_delay" or getattr(sensor.model, "transmitter", None) != name
    }
    if ("transponder_delay", "range") not in seen:
        yield "errors.transponder_delay", "no radar measures its range"
    if seen.isdisjoint(("transponder_drift", channel) for channel in ("range_rate", "doppler")):
        yield "errors.transponder_drift", "no radar on the ground measures its range rate"
