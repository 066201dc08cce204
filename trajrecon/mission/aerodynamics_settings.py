"""The keys of a vehicle's `aerodynamics`."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import Key
from trajrecon.core.parameters import ErrorKind
from trajrecon.core.settings import SettingError, Settings, Time, quantity
from trajrecon.core.table import DataSource
from trajrecon.mission.drag_settings import DragCoefficient, DragWindow
from trajrecon.world.air_errors import AIR_ERRORS

_Size = Annotated[float, quantity("m", ">0")]
_Moment = Annotated[float, quantity("kg*m^2", ">0")]
_Product = Annotated[float, quantity("kg*m^2")]

INERTIA_PARTS = ("xx", "yy", "zz", "xy", "xz", "yz")
AIRFRAME_ERRORS: Mapping[str, ErrorKind] = {
    "mass_scale": ErrorKind("1"),
    "area_scale": ErrorKind("1", may_vary=False),
    "inertia_scale": ErrorKind("1", INERTIA_PARTS),
    "thrust_scale": ErrorKind("1"),
}
"""For each, true = stated (1 + error)."""
NO_SUCH_BODY = "no body has this inertia: each principal moment is positive, and at most the sum of the other two"
_ROUNDING = 0.05  # of the greatest principal moment, by which a flat body's may exceed the sum of the others


def inertia_tensor(parts: Floats) -> Floats:
    """(..., 3, 3) from the INERTIA_PARTS (..., 6). xz is the integral of x z dm, so the tensor holds -xz."""
    return parts[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]] * (2 * np.eye(3) - 1)


def is_impossible(parts: Floats) -> Flags:
    """Which of these inertias (k, 6) no body can have."""
    least, middle, greatest = np.linalg.eigvalsh(inertia_tensor(parts)).T
    return np.asarray((least <= 0) | (least + middle < (1 - _ROUNDING) * greatest))


class Inertia(Settings):
    """About the centre of mass, in body axes."""

    xx: _Moment
    yy: _Moment
    zz: _Moment
    xy: _Product = 0.0
    xz: _Product = 0.0
    yz: _Product = 0.0

    @property
    def parts(self) -> Floats:
        return np.array([getattr(self, part) for part in INERTIA_PARTS])

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if is_impossible(self.parts[None]).any():
            raise SettingError(f"{NO_SUCH_BODY}. Check the numbers and their units")
        return self


class Motor(Settings):
    """A RASP file of a rocket motor's thrust, and when that motor lights."""

    file: str
    ignition: Time


class Aerodynamics(Settings):
    """The vehicle's mass and size, by which its forces become coefficients, or its drag becomes a density."""

    mass: Annotated[float, quantity("kg", ">0")] | None = None
    """Left out if `data` has it. `flight.airframe` gives it in either case."""
    area: Annotated[float, quantity("m^2", ">0")]

    length: _Size | None = None
    span: _Size | None = None
    inertia: Inertia | None = None
    data: DataSource | None = None
    """Mass, thrust and inertia against time."""
    motor: Motor | None = None

    drag_coefficient: DragCoefficient | None = None
    window: DragWindow | None = None
    """The times between which the air is found from the drag."""

    @model_validator(mode="after")
    def _window_has_a_use(self) -> Self:
        if self.window and self.drag_coefficient is None:
            raise SettingError("this is where drag gives the air. Add a `drag_coefficient`, or remove this", "window")
        return self

    @model_validator(mode="after")
    def _has_one_mass(self) -> Self:
        if self.mass is None and self.data is None:
            raise SettingError("'mass' is missing. Add it, or `data` that has it against time")
        if self.motor and self.data:
            raise SettingError("`motor` and `data` both say how the vehicle changes. Keep one", "motor")
        return self

    def files(self) -> dict[Key, str]:
        return {(key, "file"): block.file for key in ("data", "motor") if (block := getattr(self, key))}

    def error_kinds(self) -> dict[str, ErrorKind]:
        """Those of the vehicle's errors that act through these keys."""
        has = {
            "inertia_scale": self.inertia or self.data,
            "thrust_scale": self.motor or self.data,
            "drag_coefficient": self.drag_coefficient,
        }
        kinds = {**AIRFRAME_ERRORS, **AIR_ERRORS, "drag_coefficient": ErrorKind("1")}
        return {error: kind for error, kind in kinds.items() if has.get(error, True)}
