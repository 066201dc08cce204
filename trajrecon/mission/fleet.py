"""The rules that tie one vehicle's settings to another's."""

from collections.abc import Mapping

from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import Key, suggest
from trajrecon.core.settings import SettingError
from trajrecon.mission.filter_settings import FilterSettings
from trajrecon.mission.vehicle import Vehicle, lineage
from trajrecon.sensors.base import Sensor

Pair = tuple[str, str]
"""An observer, and its target."""


def _require_known(vehicles: Mapping[str, Vehicle], name: str, key: Key) -> None:
    if name not in vehicles:
        raise SettingError(f"no vehicle is named '{name}'. {suggest(name, vehicles)}", *key)


def _require_flying(vehicles: Mapping[str, Vehicle], name: str, time: float, key: Key) -> None:
    first, *_, last = vehicles[name].bounds
    if not first - TIME_TOLERANCE <= time <= last + TIME_TOLERANCE:
        raise SettingError(f"must be while '{name}' is flying, from {first:g} to {last:g} s", *key)


def _named_pairs(sensors: Mapping[str, Sensor], relative: Mapping[str, list[str]]) -> dict[Key, Pair]:
    """Those that sensors and `output.relative` name, by the key that names each."""
    pairs: dict[Key, Pair] = {}
    for name, sensor in sensors.items():
        for observer in sensor.vehicles[1:]:
            pairs["sensors", name, "observer"] = observer, sensor.target
    for observer, targets in relative.items():
        pairs |= {("output", "relative", observer, index): (observer, target) for index, target in enumerate(targets)}
    return pairs


def pairs_of(
    vehicles: Mapping[str, Vehicle], sensors: Mapping[str, Sensor], relative: Mapping[str, list[str]]
) -> list[Pair]:
    """Those whose relative state is wanted: the named ones, and each vehicle that separates with its parent."""
    released = [(vehicle.separation.parent, name) for name, vehicle in vehicles.items() if vehicle.separation]
    pairs = dict.fromkeys([*_named_pairs(sensors, relative).values(), *released])
    return [pair for pair in pairs if _fly_together(vehicles, pair)]


def check_fleet(
    vehicles: Mapping[str, Vehicle],
    sensors: Mapping[str, Sensor],
    relative: Mapping[str, list[str]],
    onboard: FilterSettings,
) -> None:
    for name, vehicle in vehicles.items():
        if separation := vehicle.separation:
            _require_known(vehicles, separation.parent, ("vehicles", name, "separation", "from"))
    for name, vehicle in vehicles.items():
        key: Key = ("vehicles", name)
        if separation := vehicle.separation:
            if vehicles[lineage(vehicles, name)[-1]].separation:
                message = "these separations go round in a circle. Start one of the vehicles from `initial`"
                raise SettingError(message, *key, "separation", "from")
            _require_flying(vehicles, separation.parent, separation.time, (*key, "separation", "time"))
        for index, manoeuvre in enumerate(vehicle.manoeuvres):
            if aim := manoeuvre.targeting:
                _check_pair(vehicles, (name, aim.target), (*key, "manoeuvres", index, "targeting", "target"))
                for time in (manoeuvre.time - 1e-2, manoeuvre.time):
                    _require_flying(vehicles, aim.target, time, (*key, "manoeuvres", index, "time"))
    for key, pair in _named_pairs(sensors, relative).items():
        _check_pair(vehicles, pair, key)
    for index, time in enumerate(onboard.reload.at if onboard.reload and onboard.active else ()):
        _require_flying(vehicles, str(onboard.active), time, ("estimator", "filter", "reload", "at", index))


def _check_pair(vehicles: Mapping[str, Vehicle], pair: Pair, key: Key) -> None:
    for name in pair:
        _require_known(vehicles, name, key)
    if pair[0] == pair[1]:
        raise SettingError(f"'{pair[0]}' cannot be its own target. Name another vehicle", *key)
    if not _fly_together(vehicles, pair):
        raise SettingError(f"'{pair[0]}' and '{pair[1]}' never fly at the same time. Check their phases", *key)


def _fly_together(vehicles: Mapping[str, Vehicle], pair: Pair) -> bool:
    first, last = zip(*((vehicles[name].bounds[0], vehicles[name].bounds[-1]) for name in pair), strict=True)
    return bool(max(first) < min(last) - TIME_TOLERANCE)
