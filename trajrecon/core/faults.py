"""The keys of each fault that a `schedule` can list. docs/telemetry.md says what they do."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, StrictInt

from trajrecon.core.errors import InputError
from trajrecon.core.settings import SettingError, quantity
from trajrecon.core.steps import Bounds, Frequency
from trajrecon.core.units import to_si
from trajrecon.core.windows import Fault

MERIT = "figure_of_merit"


def _check_size(fault: Fault, key: str, units: list[str]) -> None:
    if fault.channels is None:
        raise SettingError(f"name the `channels` that `{key}` is for")
    try:
        if min(to_si(getattr(fault, key), unit) for unit in units) <= 0:
            raise SettingError("must be greater than zero", key)
    except InputError as error:
        raise SettingError(str(error), key) from None


class RowFault(Fault):
    """A fault that strikes every row of its window, or `count` of them at random."""

    count: StrictInt | None = Field(default=None, ge=1)


class Dropout(RowFault):
    """Rows are lost, or only the named channels of them."""

    pass


class Stale(RowFault):
    """The last fresh value is repeated under a new time tag."""

    pass


class Rogue(RowFault):
    """Wild points: `size` is added to a value, with a random sign."""

    size: Any

    def check(self, units: list[str]) -> None:
        _check_size(self, "size", units)


class Vibration(Fault):
    """A sine of random phase is added to the named channels."""

    frequency: Frequency
    amplitude: Any

    def check(self, units: list[str]) -> None:
        _check_size(self, "amplitude", units)


class Saturation(Fault, Bounds):
    """Values are clipped at the bounds."""

    def check(self, units: list[str]) -> None:
        if not self.has_bounds:
            raise SettingError("give the `min` or the `max` at which it saturates")
        self.check_bounds(units)


class Merit(Fault):
    """A receiver's noise is multiplied by a factor, which it reports as its figure of merit."""

    WRITES = MERIT

    factor: Annotated[float, quantity("1", ">0")]

    def check(self, units: list[str]) -> None:
        if self.channels is not None:
            raise SettingError("a figure of merit is for the whole row. Remove this", "channels")


FAULTS: Mapping[str, type[Fault]] = {
    "dropout": Dropout,
    "stale": Stale,
    "rogue": Rogue,
    "vibration": Vibration,
    "saturation": Saturation,
    "merit": Merit,
}
