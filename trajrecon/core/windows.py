"""Spans of time in a mission, and the kinds of entry that act during one."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.settings import SettingError, Settings, Time, quantity
from trajrecon.core.units import to_si


class Window(Settings):
    """A span of time tags, both ends included. `[start, end]` is short for one that covers every channel."""

    start: Time = -np.inf
    end: Time = np.inf
    channels: list[str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) == 2:
            return {"start": given[0], "end": given[1]}
        if not isinstance(given, dict) or not given:
            raise SettingError("expected a window. Write a list of them, as in [[10 s, 20 s], [50 s, 55 s]]")
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.start:
            raise SettingError("this window ends before it starts. Swap its times")
        return self

    def covers(self, time: Floats) -> Flags:
        return (time >= self.start - TIME_TOLERANCE) & (time <= self.end + TIME_TOLERANCE)

    def found_empty(self, key: str) -> Finding:
        message = f"the `{key}` window from {self.start:.12g} to {self.end:.12g} s holds no row"
        return Finding("empty_window", message, "Check its times", span=(self.start, self.end))


class Exclusion(Window):
    """A window whose data are ignored, with the user's reason."""

    KEY: ClassVar[str] = "exclude"

    reason: str | None = None


class HandEdit(Exclusion):
    """An entry under the mission's `edits`, which joins the sensor's own `exclude`."""

    KEY: ClassVar[str] = "edits"


class Step(Window):
    """An entry under `conditioning`."""

    ALTERS: ClassVar[bool] = False
    """Whether it makes new values, as opposed to choosing among those that were measured."""

    step: str
    channels: list[str] | None = Field(None, min_length=1)
    reason: str | None = None

    def file(self) -> str | None:
        return None

    def check(self, units: list[str]) -> None:
        """Refuse quantities that do not suit these units of its channels."""


class NoiseStep(Step):
    """Other noise for a window: a multiple of the usual, or a sigma in its place."""

    factor: Annotated[float, quantity("1", ">0")] | None = None
    sigma: Any = None

    def check(self, units: list[str]) -> None:
        if (self.factor is None) == (self.sigma is None):
            raise SettingError("give either a `factor` on the usual noise, or a `sigma` in its place")
        if self.sigma is not None and self.channels is None and len(set(units)) > 1:
            raise SettingError("name the `channels` that this is for", "sigma")
        try:
            if self.sigma is not None and min(to_si(self.sigma, unit) for unit in units) <= 0:
                raise SettingError("must be greater than zero", "sigma")
        except InputError as error:
            raise SettingError(str(error), "sigma") from None


class Fault(Window):
    """An entry under a schedule's `faults`."""

    WRITES: ClassVar[str | None] = None
    """A column that it fills, and that the sensor must therefore have."""

    fault: str
    channels: list[str] | None = Field(None, min_length=1)

    def check(self, units: list[str]) -> None:
        """Refuse what does not suit these units of the fault's columns."""
