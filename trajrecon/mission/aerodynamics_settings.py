"""The keys of a vehicle's `aerodynamics`."""

from typing import Annotated

from trajrecon.core.settings import Settings, quantity

_Size = Annotated[float, quantity("m", ">0")]


class Aerodynamics(Settings):
    """The vehicle's mass and size, by which its forces become coefficients, or its drag becomes a density."""

    mass: Annotated[float, quantity("kg", ">0")]
    area: Annotated[float, quantity("m^2", ">0")]

    length: _Size | None = None
    span: _Size | None = None

    drag_coefficient: Annotated[float, quantity("1", ">0")] | None = None
