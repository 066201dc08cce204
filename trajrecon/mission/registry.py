"""The models that a mission can name as a sensor's `type`, or as a phase's `dynamics`."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar

from trajrecon.core.instrument import Instrument
from trajrecon.dynamics.base import Phase

Model = TypeVar("Model")


class _Registry(Mapping[str, type[Model]]):
    """A model's module is imported when a mission first names it, so that the others cost no start-up time."""

    def __init__(self, **homes: str) -> None:
        self._homes = homes

    def __getitem__(self, name: str) -> type[Model]:
        module, _, model = self._homes[name].partition(":")
        found: type[Model] = getattr(import_module(module), model)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)


MODELS = _Registry[Instrument](
    strapdown_imu="trajrecon.dynamics.strapdown_imu:StrapdownImu",
    platform_imu="trajrecon.dynamics.platform_imu:PlatformImu",
    gnss="trajrecon.sensors.gnss:Gnss",
    radar="trajrecon.sensors.radar.station:Radar",
    relative_radar="trajrecon.sensors.relative_radar:RelativeRadar",
    barometer="trajrecon.sensors.barometer:Barometer",
    radar_altimeter="trajrecon.sensors.radar_altimeter:RadarAltimeter",
    attitude="trajrecon.sensors.attitude:AttitudeSensor",
    rest="trajrecon.sensors.rest:Rest",
)
VARIANTS = {
    "target": _Registry[Instrument](strapdown_imu="trajrecon.dynamics.aiding_imu:AidingImu"),
    "calibration": _Registry[Instrument](radar="trajrecon.sensors.radar.calibration:CalibratedRadar"),
}
"""By a key: the models that take the place of those of the same `type` where a sensor has that key."""
PHASES = _Registry[Phase](inertial="trajrecon.dynamics.imu:InertialPhase", coast="trajrecon.dynamics.coast:CoastPhase")
