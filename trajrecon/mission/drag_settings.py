"""The keys by which a vehicle's drag becomes a density: its drag coefficient, and the window in which that holds."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.settings import Quantity, SettingError, Settings, Time, quantity


class DragTable(Settings):
    """A drag coefficient against Mach number: linear between its entries, and level beyond them."""

    mach: list[Annotated[float, quantity("1", ">=0")]] = Field(min_length=1)
    value: list[Annotated[float, quantity("1", ">0")]] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(high <= low for low, high in pairwise(self.mach)):
            raise SettingError("must rise from each to the next", "mach")
        if len(self.value) != len(self.mach):
            message = f"has {len(self.value)} values for {len(self.mach)} Mach numbers. Give one for each"
            raise SettingError(message, "value")
        return self


def coefficient_at(stated: float | DragTable | None, mach: Floats) -> Floats:
    if isinstance(stated, DragTable):
        return np.asarray(np.interp(mach, stated.mach, stated.value))
    return np.full(np.shape(mach), stated)


def _number_or_table(given: Any, info: ValidationInfo) -> Any:
    """Picks the form by what is written, so that a mistake is reported once and at its own key."""
    if isinstance(given, list):
        raise SettingError("give one number, or a table, as in {mach: [2, 10], value: [1.55, 1.68]}")
    return DragTable.model_validate(given) if isinstance(given, dict) else Quantity("1", ">0").validate(given, info)


def _is_a_span(window: list[float]) -> list[float]:
    if len(window) != 2 or window[1] <= window[0]:
        raise SettingError("give a start and a later end, as in [55 s, 250 s]")
    return window


DragCoefficient = Annotated[Annotated[float, quantity("1", ">0")] | DragTable, BeforeValidator(_number_or_table)]
DragWindow = Annotated[list[Time], AfterValidator(_is_a_span)]
