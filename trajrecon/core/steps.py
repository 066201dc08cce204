"""The keys of each step that a sensor's `conditioning` can list. docs/conditioning.md says what they do."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, StrictInt, model_validator

from trajrecon.core.errors import InputError
from trajrecon.core.settings import Duration, SettingError, quantity
from trajrecon.core.table import DataSource
from trajrecon.core.units import to_si
from trajrecon.core.windows import NoiseStep, Step, Window

Frequency = Annotated[float, quantity("Hz", ">0")]


class Repeated(Step):
    """Settles a time tag that has several different values."""

    keep: Literal["first", "last", "mean", "none"] = "first"


class Held(Step):
    """Keeps each value only where it first appears, for data that are recorded faster than they are updated."""

    pass


class Frozen(Step):
    """Removes the repeats of a value that stays the same for longer than a stated time."""

    longer_than: Duration


class Bounds(Window):
    """A window with a least and a greatest value, in the unit of each channel."""

    min: Any = None
    max: Any = None

    @property
    def has_bounds(self) -> bool:
        return self.min is not None or self.max is not None

    def bounds(self, unit: str) -> tuple[float, float]:
        low = -np.inf if self.min is None else to_si(self.min, unit)
        return low, np.inf if self.max is None else to_si(self.max, unit)

    def check_bounds(self, units: list[str]) -> None:
        if self.has_bounds and self.channels is None:
            raise SettingError("name the `channels` that `min` and `max` are for")
        for unit in units:
            for key in ("min", "max"):
                try:
                    to_si(getattr(self, key) or 0, unit)
                except InputError as error:
                    raise SettingError(str(error), key) from None
            low, high = self.bounds(unit)
            if low >= high:
                raise SettingError("must be above `min`", "max")


class Bounded(Step, Bounds):
    """A step that can test values against bounds."""

    def check(self, units: list[str]) -> None:
        self.check_bounds(units)


class Rogue(Bounded):
    """Removes wild points: those over `gate` sigmas from a cubic through their neighbours, or beyond the bounds."""

    gate: Annotated[float, Field(ge=4), quantity("1")] = 10.0

    @model_validator(mode="after")
    def _has_one_test(self) -> Self:
        if self.has_bounds and "gate" in self.model_fields_set:
            raise SettingError("a step tests against bounds or against neighbours. Make two steps of this", "gate")
        return self


class Saturated(Bounded):
    """Finds values at or beyond the bounds, or held at an extreme. An IMU's get more noise; others go."""

    pass


class Splice(Step):
    """Fills the gaps, and extends the ends, from another recording."""

    data: DataSource
    prefer: StrictBool = False

    def file(self) -> str:
        return self.data.file


class Resample(Step):
    """Interpolates the data to multiples of `every`."""

    ALTERS: ClassVar[bool] = True

    every: Duration
    method: Literal["linear", "cubic", "hermite"] = "cubic"


class LowPass(Step):
    """A Butterworth filter that is run both ways, and so has no delay."""

    ALTERS: ClassVar[bool] = True

    cutoff: Frequency
    order: StrictInt = Field(default=4, ge=1, le=12)


class Wiener(Step):
    """Optimal Fourier smoothing, by default with the cutoff at which signal and noise are equal."""

    ALTERS: ClassVar[bool] = True

    cutoff: Frequency | None = None


class Differentiate(Step):
    """Takes a channel's derivative by time, which with `use` becomes the measurement in its place."""

    ALTERS: ClassVar[bool] = True

    method: Literal["central", "backward", "cubic", "hermite"] = "central"
    use: StrictBool = False


STEPS: Mapping[str, type[Step]] = {
    "repeated": Repeated,
    "held": Held,
    "frozen": Frozen,
    "rogue": Rogue,
    "saturated": Saturated,
    "splice": Splice,
    "resample": Resample,
    "low_pass": LowPass,
    "wiener": Wiener,
    "differentiate": Differentiate,
    "noise": NoiseStep,
}
