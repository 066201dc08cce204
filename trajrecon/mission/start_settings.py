"""What a mission may say of the start of a vehicle that has no `initial`."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.settings import Angle, Elevation, SettingError, Settings, Time, quantity
from trajrecon.mission.initial import Position, Velocity

_STEEP = np.radians(70)


class Rail(Settings):
    """A launch rail. Where the nose points. The roll about it is found from the data."""

    elevation: Elevation
    azimuth: Angle | None = None
    sigma: Annotated[float, quantity("rad", ">0")]

    @model_validator(mode="after")
    def _points_somewhere(self) -> Self:
        if self.azimuth is None and self.elevation < _STEEP:
            raise SettingError("'azimuth' is missing. Only a rail steeper than 70 deg can do without")
        return self


class Start(Settings):
    """What is known of a first state that is otherwise found from the data."""

    time: Time | None = None
    position: Position | None = None
    velocity: Velocity | None = None
    rail: Rail | None = None

    @model_validator(mode="after")
    def _has_sigmas(self) -> Self:
        for key, part in (("position", self.position), ("velocity", self.velocity)):
            if part and part.sigma is None:
                raise SettingError("'sigma' is missing. Add it", key)
        return self
