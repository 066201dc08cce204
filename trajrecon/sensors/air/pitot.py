"""An airspeed indicator."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import Settings, quantity
from trajrecon.sensors.air.flow import Flow
from trajrecon.sensors.air.probe import SHARED_ERRORS, Probe
from trajrecon.world.impact_pressure import calibrated_airspeed


class Noise(Settings):
    """The sigma of a reading."""

    indicated_airspeed: Annotated[float, quantity("m/s", ">0")] | None = None


class Pitot(Probe):
    """A pitot-static probe, below or above the speed of sound. The flow's direction does not matter to it.

    indicated_airspeed = (1 + airspeed_scale) calibrated airspeed + airspeed_bias + v    m/s
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "airspeed_scale": ErrorKind("1"),
        "airspeed_bias": ErrorKind("m/s"),
        **SHARED_ERRORS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = {"indicated_airspeed": "m/s"}
    COLUMNS: ClassVar[Mapping[str, str]] = dict.fromkeys(("indicated_airspeed", "sigma_indicated_airspeed"), "m/s")
    DEPENDS_ON = ("position", "velocity", "air")
    NEEDS_ESTIMATED = ("wind.north", "wind.east")

    type: Literal["pitot"]
    noise: Noise = Field(default_factory=Noise)

    def needs_estimated(self) -> tuple[str, ...]:
        """An error of the density looks like one of scale."""
        return self.NEEDS_ESTIMATED + ("air_temperature", "air_pressure") * ("airspeed_scale" not in self.errors)

    def read(self, flow: Flow, values: ErrorValues) -> Floats:
        calibrated = calibrated_airspeed(flow.impact_pressure)[:, None]
        return (1 + values["airspeed_scale"]) * calibrated + values["airspeed_bias"]
