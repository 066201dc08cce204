"""The keys of one vehicle."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import ErrorSettings
from trajrecon.core.settings import SettingError, Settings, quantity
from trajrecon.core.table import DataSource
from trajrecon.dynamics.base import Phase
from trajrecon.mission.initial import Initial
from trajrecon.mission.registry import PHASES, chosen_by
from trajrecon.mission.start_settings import Start

_APART = 0.01  # s, at least, between a manoeuvre and another, or an end of the flight
_RESERVED = ("separation", "initial", "position", "velocity", "acceleration", "acceleration_rate")
"""A manoeuvre of such a name would share its entries of the budget."""


def _on_demand(module: str, model: str) -> Any:
    """A model that costs no start-up time in a mission without it."""

    def validate(given: Any, info: ValidationInfo) -> Any:
        settings = getattr(import_module(f"trajrecon.mission.{module}"), model)
        return settings.model_validate(given, context=info.context)

    return Annotated[Any, BeforeValidator(validate)]


if TYPE_CHECKING:
    from trajrecon.mission.aerodynamics_settings import Aerodynamics
    from trajrecon.mission.impulse_settings import Manoeuvre, Separation
else:
    Manoeuvre, Separation = (_on_demand("impulse_settings", model) for model in ("Manoeuvre", "Separation"))
    Aerodynamics = _on_demand("aerodynamics_settings", "Aerodynamics")


class Vehicle(Settings):
    """An entry under `vehicles`: how its flight begins, its phases, its manoeuvres and its errors."""

    initial: Initial | None = None
    start: Start | None = None
    separation: Separation | None = None
    phases: list[Annotated[Phase, chosen_by("dynamics", PHASES)]] = Field(min_length=1)
    manoeuvres: list[Manoeuvre] = Field(default_factory=list)
    errors: dict[str, ErrorSettings] = Field(default_factory=dict)
    nominal: DataSource | None = None
    profile: DataSource | None = None
    centre_of_mass: DataSource | None = None
    aerodynamics: Aerodynamics | None = None
    solar_pressure: Annotated[float, quantity("m^2/kg", ">0")] | None = None
    """Cr A/m. Without it, sunlight does not push."""

    @property
    def bounds(self) -> list[float]:
        """The first time, then the end of each phase. A vehicle that is yet to start itself has no first time."""
        origin = self.initial or self.separation or self.start
        first = origin.time if origin else None
        return [-float("inf") if first is None else first, *(phase.until for phase in self.phases)]

    @property
    def falls_freely(self) -> bool:
        """Whether gravity alone acts on it throughout."""
        forces = {error for phase in self.phases for error in phase.vehicle_errors()}
        is_pushed = any(key.partition(".")[0] in forces for key in self.errors)
        return all(phase.falls_freely for phase in self.phases) and not (is_pushed or self.solar_pressure)

    @property
    def finds_air(self) -> bool:
        """Whether the air is found from its drag."""
        return self.aerodynamics is not None and self.aerodynamics.drag_coefficient is not None

    def phase_at(self, time: Floats) -> Integers:
        """The index of the phase that holds at each time. A boundary belongs to the phase that begins there."""
        return np.searchsorted([phase.until for phase in self.phases[:-1]], time + TIME_TOLERANCE)

    def phase_name(self, index: int) -> str:
        return self.phases[index].name or f"phase{index + 1}"

    def manoeuvre_name(self, index: int) -> str:
        return self.manoeuvres[index].name or f"manoeuvre{index + 1}"

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.initial and self.separation:
            raise SettingError("a vehicle starts from `initial` or from a `separation`. Remove one", "separation")
        return self

    @model_validator(mode="after")
    def _drag_error_is_a_sum(self) -> Self:
        if self.aerodynamics and "%" in str(self.errors.get("drag_coefficient")):
            message = "this error adds to the coefficient, so it is no percentage. Give a plain number, as in 0.05"
            raise SettingError(message, "errors", "drag_coefficient")
        return self

    @model_validator(mode="after")
    def _phases_follow(self) -> Self:
        for index, (start, phase) in enumerate(zip(self.bounds, self.phases, strict=False)):
            if phase.until <= start + TIME_TOLERANCE:
                raise SettingError(f"must be later than {start:g} s, when this phase begins", "phases", index, "until")
            if self.phase_name(index) in map(self.phase_name, range(index)) or "." in self.phase_name(index):
                raise SettingError("a phase needs a name of its own, without dots. Rename it", "phases", index, "name")
        return self

    @model_validator(mode="after")
    def _sunlight_can_push(self) -> Self:
        scale = "solar_pressure_scale"
        if self.solar_pressure and not any(scale in phase.vehicle_errors() for phase in self.phases):
            raise SettingError("this acts only in a `coast` phase, and there is none. Remove it", "solar_pressure")
        # A plug-in's phase may have its own meaning for the name.
        if scale in self.errors and not (self.solar_pressure or any(scale in phase.ERRORS for phase in self.phases)):
            raise SettingError("this vehicle has no `solar_pressure`. State it, or remove this error", "errors", scale)
        return self

    @model_validator(mode="after")
    def _drag_is_measured(self) -> Self:
        if not (self.aerodynamics and self.finds_air):
            return self
        if not any(phase.driver for phase in self.phases):
            message = "drag gives the air only in an `inertial` phase, where an IMU measures it. Remove this"
            raise SettingError(message, "aerodynamics", "drag_coefficient")
        if window := self.aerodynamics.window:
            (first, *_, last), key = self.bounds, ("aerodynamics", "window")
            if window[0] < first - TIME_TOLERANCE or window[1] > last + TIME_TOLERANCE:
                raise SettingError(f"must lie within the flight, from {first:.12g} to {last:.12g} s", *key)
            for start, phase in zip(self.bounds, self.phases, strict=False):
                if not phase.driver and min(window[1], phase.until) - max(window[0], start) > TIME_TOLERANCE:
                    message = f"no IMU measures the drag from {start:.12g} to {phase.until:.12g} s. Keep it out of that"
                    raise SettingError(message, *key)
        return self

    @model_validator(mode="after")
    def _manoeuvres_fit(self) -> Self:
        (earlier, *_, last), taken = self.bounds, {*_RESERVED, *map(self.phase_name, range(len(self.phases)))}
        for index, manoeuvre in enumerate(self.manoeuvres):
            key, time, name = ("manoeuvres", index), manoeuvre.time, self.manoeuvre_name(index)
            if not earlier + _APART <= time <= last - _APART:
                message = f"must be after {earlier:g} s and before {last:g} s: within the flight, and in order"
                raise SettingError(message, *key, "time")
            spans = zip(self.bounds, self.phases, strict=False)
            if not any(start <= time <= phase.until and not phase.driver for start, phase in spans):
                raise SettingError("an IMU drives the vehicle then, and records this itself. Remove it", *key, "time")
            if name in taken or "." in name:
                raise SettingError("a manoeuvre needs a name of its own, without dots. Rename it", *key, "name")
            earlier, taken = time, taken | {name}
        return self


def lineage(vehicles: Mapping[str, Vehicle], name: str) -> list[str]:
    """A vehicle, the one that it separates from, and so on. A circle is followed once."""
    line = [name]
    while (separation := vehicles[line[-1]].separation) and separation.parent not in line:
        line.append(separation.parent)
    return line
