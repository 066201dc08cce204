"""The models that a mission can name as a sensor's `type`, or as a phase's `dynamics`."""

from typing import Any

from pydantic import BeforeValidator, ValidationInfo

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.instrument import Instrument
from trajrecon.core.registry import Registry
from trajrecon.core.settings import SettingError
from trajrecon.dynamics.base import Phase

SENSORS = Registry[Instrument](
    "trajrecon.sensors",
    Instrument,
    {
        "strapdown_imu": "trajrecon.dynamics.strapdown_imu:StrapdownImu",
        "strapdown_imu with target": "trajrecon.dynamics.aiding_imu:AidingImu",
        "platform_imu": "trajrecon.dynamics.platform_imu:PlatformImu",
        "axial_accelerometer": "trajrecon.dynamics.axial:AxialAccelerometer",
        "attitude_imu": "trajrecon.dynamics.entry.attitude_imu:AttitudeImu",
        "drag_accelerometer": "trajrecon.dynamics.entry.drag_accelerometer:DragAccelerometer",
        "gnss": "trajrecon.sensors.gnss:Gnss",
        "radar": "trajrecon.sensors.radar.station:Radar",
        "radar with calibration": "trajrecon.sensors.radar.calibration:CalibratedRadar",
        "relative_radar": "trajrecon.sensors.relative_radar:RelativeRadar",
        "barometer": "trajrecon.sensors.barometer:Barometer",
        "radar_altimeter": "trajrecon.sensors.radar_altimeter:RadarAltimeter",
        "attitude": "trajrecon.sensors.attitude:AttitudeSensor",
        "magnetometer": "trajrecon.sensors.magnetometer:Magnetometer",
        "rest": "trajrecon.sensors.rest:Rest",
        "pitot": "trajrecon.sensors.air.pitot:Pitot",
        "vanes": "trajrecon.sensors.air.vanes:Vanes",
        "flush_ports": "trajrecon.sensors.air.flush_ports:FlushPorts",
    },
)
PHASES = Registry[Phase](
    "trajrecon.phases",
    Phase,
    {
        "inertial": "trajrecon.dynamics.imu:InertialPhase",
        "coast": "trajrecon.dynamics.coast:CoastPhase",
        "ascent": "trajrecon.dynamics.ascent:AscentPhase",
        "descent": "trajrecon.dynamics.descent:DescentPhase",
        "cruise": "trajrecon.dynamics.descent:CruisePhase",
        "ground": "trajrecon.dynamics.descent:GroundPhase",
    },
)


def chosen_by(key: str, models: Registry[Any]) -> BeforeValidator:
    """A validator that picks the model that the mapping's `key` names."""

    def validate(given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or key not in given:
            raise SettingError(f"needs a `{key}`, one of: {', '.join(models.names())}")
        if (kind := str(given[key])) not in models:
            raise SettingError(
                f"unknown {key} '{kind}'. {suggest(kind, models.names())} A plug-in must be installed first", key
            )
        try:
            model = models.for_keys(kind, given)
        except InputError as error:
            raise SettingError(str(error), key) from error
        return model.model_validate(given, context=info.context)

    return BeforeValidator(validate)
