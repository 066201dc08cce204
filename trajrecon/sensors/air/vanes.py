"""Vanes, or any probe that gives the angles of the flow."""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.settings import Settings, quantity
from trajrecon.sensors.air.flow import Flow
from trajrecon.sensors.air.probe import SHARED_ERRORS, Probe

_ANGLES = ("angle_of_attack", "sideslip")
_STALLED = 2.0  # m/s: a flow this slow turns no vane, and its angles are far from linear in the wind


class Noise(Settings):
    """The sigma of each angle."""

    angle_of_attack: Annotated[float, quantity("rad", ">0")] | None = None
    sideslip: Annotated[float, quantity("rad", ">0")] | None = None


class Vanes(Probe):
    """Each angle reads (1 + scale) angle + bias + v, where for the flow u, v, w in body axes:

    angle_of_attack = atan2(w, u)
    sideslip        = asin(v / airspeed)
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        **{f"{angle}_{part}": ErrorKind(unit) for angle in _ANGLES for part, unit in (("scale", "1"), ("bias", "rad"))},
        **{name: kind for name, kind in SHARED_ERRORS.items() if name not in ("air_temperature", "air_pressure")},
    }
    CHANNELS: ClassVar[Mapping[str, str]] = dict.fromkeys(_ANGLES, "rad")
    COLUMNS: ClassVar[Mapping[str, str]] = {prefix + angle: "rad" for prefix in ("", "sigma_") for angle in _ANGLES}
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {
        f"{angle}_{part}": (angle,) for angle in _ANGLES for part in ("scale", "bias")
    }
    DEPENDS_ON = ("position", "velocity", "attitude", "air")
    NEEDS_ESTIMATED = ("wind.north", "wind.east", "wind.down")

    type: Literal["vanes"]
    noise: Noise = Field(default_factory=Noise)

    def read(self, flow: Flow, values: ErrorValues) -> Floats:
        forward, right, down = flow.velocity.T
        angles = np.column_stack([np.arctan2(down, forward), np.arctan2(right, np.hypot(forward, down))])
        scale, bias = (np.hstack([values[f"{angle}_{part}"] for angle in _ANGLES]) for part in ("scale", "bias"))
        return np.asarray((1 + scale) * angles + bias)

    def idle_variance(self, flow: Flow) -> Floats:
        """A further noise of (_STALLED / airspeed)^4 rad takes the weight from a vane that hangs idle."""
        return np.asarray((_STALLED / np.maximum(flow.speed, _STALLED / 10)) ** 8)
