"""The keys of a separation and of a manoeuvre."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import XYZ
from trajrecon.core.settings import Angle, Length, SettingError, Settings, Speed, Time, Triple, quantity, triple
from trajrecon.dynamics.imu import Attitude
from trajrecon.world.orbit_axes import ORBIT_AXES

_Mass = Annotated[float, quantity("kg", ">0")]
_Lateness = Annotated[float, quantity("s", ">=0")]


class Directed(Settings):
    """A vector along the orbit axes, or else x, y and z in a frame. A component that is left out is zero."""

    frame: Literal["body", "inertial"] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        for key in ORBIT_AXES if self.frame else XYZ:
            if key in self.model_fields_set:
                raise SettingError(
                    "this key belongs to the other form. Give radial, along, cross; or frame, x, y, z", key
                )
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return XYZ if self.frame else ORBIT_AXES

    @property
    def components(self) -> Floats:
        return np.array([getattr(self, key) for key in self.names], float)


class Displacement(Directed):
    """The offset of a separating vehicle from its parent, with its sigmas."""

    radial: Length = 0.0
    along: Length = 0.0
    cross: Length = 0.0
    x: Length = 0.0
    y: Length = 0.0
    z: Length = 0.0
    sigma: Annotated[Triple, triple("m", ">=0")]


class Impulse(Directed):
    """A change of velocity, with the sigmas of its components, its magnitude and its pointing."""

    radial: Speed = 0.0
    along: Speed = 0.0
    cross: Speed = 0.0
    x: Speed = 0.0
    y: Speed = 0.0
    z: Speed = 0.0
    sigma: Annotated[Triple, triple("m/s", ">=0")]
    sigma_magnitude: Annotated[float, quantity("1", ">=0")] = 0.0
    sigma_pointing: Annotated[float, quantity("rad", ">=0")] = 0.0

    def require_size(self) -> None:
        for key in ("sigma_magnitude", "sigma_pointing"):
            if getattr(self, key) and not self.components.any():
                raise SettingError("this is in proportion to the impulse, which is zero. Use `sigma`", "delta_v", key)


class Separation(Settings):
    """How and when a vehicle leaves its parent, from which it takes its first state."""

    parent: str = Field(alias="from")
    time: Time
    sigma_time: _Lateness = 0.0
    offset: Displacement | None = None
    delta_v: Impulse | None = None
    attitude: Attitude | None = None
    """From the parent's body axes."""
    mass: _Mass | None = None
    parent_mass: _Mass | None = None
    """What remains."""

    @model_validator(mode="after")
    def _has_both_masses(self) -> Self:
        if (self.mass is None) != (self.parent_mass is None):
            raise SettingError("the recoil needs both `mass` and `parent_mass`. Add the other")
        if self.mass is not None and self.delta_v is None:
            raise SettingError("the masses only share out a `delta_v`. Add one, or remove them", "mass")
        if self.delta_v:
            self.delta_v.require_size()
        return self

    @property
    def recoil(self) -> float:
        """The share of `delta_v` that the parent takes, backwards."""
        return self.mass / (self.mass + self.parent_mass) if self.mass and self.parent_mass else 0.0

    def needs_attitude(self) -> str | None:
        """The key, if any, that refers to the parent's body axes."""
        in_body = (key for key in ("offset", "delta_v") if getattr(getattr(self, key), "frame", None) == "body")
        return next(in_body, "attitude" if self.attitude else None)


class Targeting(Settings):
    """What a rendezvous manoeuvre is to achieve, from which its impulse is solved."""

    type: Literal["csi", "cdh", "intercept"]
    target: str
    cdh: Time | None = None
    tpi: Time | None = None
    elevation: Angle | None = None
    arrival: Time | None = None

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> Self:
        needed = {"csi": ("cdh", "tpi", "elevation"), "cdh": (), "intercept": ("arrival",)}[self.type]
        self.require_keys(f"{self.type} targeting", needed)
        return self


class Manoeuvre(Settings):
    """An impulse at a stated time: an entry under a vehicle's `manoeuvres`."""

    name: str | None = None
    time: Time
    sigma_time: _Lateness = 0.0
    delta_v: Impulse
    targeting: Targeting | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.delta_v.frame == "body":
            message = "a coasting vehicle has no body axes. Give radial, along, cross, or `frame: inertial`"
            raise SettingError(message, "delta_v", "frame")
        if not self.targeting:
            self.delta_v.require_size()
            if self.sigma_time and not self.delta_v.components.any():
                raise SettingError("this has no effect on an impulse of zero. Remove it", "sigma_time")
        earlier = self.time
        for key in ("cdh", "tpi", "arrival"):
            if (time := getattr(self.targeting, key, None)) is not None:
                if time <= earlier:
                    raise SettingError(f"must be later than {earlier:g} s", "targeting", key)
                earlier = time
        return self
