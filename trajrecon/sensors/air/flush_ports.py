"""A flush air data system: pressure ports in the skin of a blunt nose."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import Angle, SettingError, Settings, quantity
from trajrecon.sensors.air.flow import Flow
from trajrecon.sensors.air.probe import SHARED_ERRORS, Probe
from trajrecon.world.air_errors import NAMES

_NAME = re.compile(r"[a-z0-9][a-z0-9_]*")
_CALM = 1e-9  # m/s


class Port(Settings):
    """The direction of a port's outward normal: its angle from the nose, and that about it from the bottom."""

    cone: Angle
    clock: Angle

    @property
    def normal(self) -> Floats:
        cone, clock = self.cone, self.clock
        return np.array([np.cos(cone), np.sin(cone) * np.sin(clock), np.sin(cone) * np.cos(clock)])


class Noise(Settings):
    """The sigma of a reading, at every port."""

    pressure: Annotated[float, quantity("Pa", ">0")] | None = None


class FlushPorts(Probe):
    """Each port reads its share of the impact pressure qc, and the static pressure p:

        pressure_<port> = qc (cos^2 i + epsilon sin^2 i) + p + pressure_bias + v    Pa

    i is the angle between the port's normal and the velocity through the air. `epsilon` is the stated one plus its
    error: -1.25 for a sphere in slow flow, and near zero in hypersonic flow.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "epsilon": ErrorKind("1"),
        "pressure_bias": ErrorKind("Pa", ("<port>",)),
        **SHARED_ERRORS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = {"pressure_<port>": "Pa"}
    COLUMNS: ClassVar[Mapping[str, str]] = dict.fromkeys(("pressure_<port>", "sigma_pressure_<port>"), "Pa")
    DEPENDS_ON = ("position", "velocity", "attitude", "air")
    NEEDS_ESTIMATED = NAMES

    type: Literal["flush_ports"]
    ports: dict[str, Port] = Field(min_length=1)
    epsilon: Annotated[float, quantity("1")]
    noise: Noise = Field(default_factory=Noise)

    @classmethod
    def model_validate(cls, given: Any, **options: Any) -> Self:  # type: ignore[override]
        """A model's channels belong to its class, so each set of ports has a class of its own."""
        ports = given.get("ports") if isinstance(given, dict) else None
        own = _with_ports(tuple(map(str, ports))) if isinstance(ports, dict) and ports else cls
        return cast("Self", super(FlushPorts, own).model_validate(given, **options))

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        for name, port in self.ports.items():
            if not _NAME.fullmatch(name):
                raise SettingError("a port's name is of small letters, digits and _. Rename it", "ports", name)
            if not 0 <= port.cone <= np.pi / 2:
                raise SettingError("must lie between 0 deg and 90 deg from the nose", "ports", name, "cone")
        if self.epsilon >= 1:
            raise SettingError("must be under 1. It is -1.25 for a sphere in slow flow, and 0 at high Mach", "epsilon")
        return self

    @property
    def stated_noise(self) -> dict[str, float | None]:
        return dict.fromkeys(self.CHANNELS, self.noise.pressure)

    def read(self, flow: Flow, values: ErrorValues) -> Floats:
        normals = np.array([port.normal for port in self.ports.values()])
        facing = (flow.velocity @ normals.T / np.maximum(flow.speed, _CALM)[:, None]) ** 2
        share = facing + (self.epsilon + values["epsilon"]) * (1 - facing)
        return flow.impact_pressure[:, None] * share + flow.pressure[:, None] + values["pressure_bias"]


@cache
def _with_ports(names: tuple[str, ...]) -> type[FlushPorts]:
    channels = {f"pressure_{name}": "Pa" for name in names}

    class WithPorts(FlushPorts):
        ERRORS: ClassVar[Mapping[str, ErrorKind]] = {**FlushPorts.ERRORS, "pressure_bias": ErrorKind("Pa", names)}
        CHANNELS: ClassVar[Mapping[str, str]] = channels
        COLUMNS: ClassVar[Mapping[str, str]] = channels | {f"sigma_{channel}": "Pa" for channel in channels}
        NOISE_KEYS: ClassVar[Mapping[str, tuple[str, ...]]] = {"pressure": tuple(channels)}
        AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {
            f"pressure_bias.{name}": (f"pressure_{name}",) for name in names
        }

    WithPorts.__name__ = FlushPorts.__name__
    return WithPorts
