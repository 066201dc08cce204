"""The errors of the air at a vehicle, which all of its models share.

true wind        = the atmosphere's + wind               m/s, along north, east and down
true temperature = the atmosphere's + air_temperature    K
true pressure    = the atmosphere's (1 + air_pressure)
"""

from collections.abc import Iterable, Mapping

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.parameters import NED, ErrorKind, ErrorValues, Parameter

AIR_ERRORS: Mapping[str, ErrorKind] = {
    "wind": ErrorKind("m/s", NED, of_vehicle=True),
    "air_temperature": ErrorKind("K", of_vehicle=True),
    "air_pressure": ErrorKind("1", of_vehicle=True),
}
NAMES = (*(f"wind.{axis}" for axis in NED), "air_temperature", "air_pressure")
WIND, TEMPERATURE, PRESSURE = slice(0, 3), 3, 4
"""Their places in a row of five."""


def air_errors(values: ErrorValues) -> Floats:
    """(k, 5). One that nothing of the vehicle depends on is zero."""
    errors = np.zeros((max(map(len, values.values()), default=1), len(NAMES)))
    for name, first in zip(AIR_ERRORS, (0, TEMPERATURE, PRESSURE), strict=True):
        if name in values:
            errors[:, first : first + values[name].shape[1]] = values[name]
    return errors


def listed(parameters: Iterable[Parameter], vehicle: str) -> Flags:
    """Which of the five a vehicle lists."""
    return np.isin([f"{vehicle}.{name}" for name in NAMES], [p.name for p in parameters])


def uncertain(parameters: Iterable[Parameter], vehicle: str) -> Flags:
    """Which of the five it lists with a sigma, which then replaces the atmosphere's."""
    return listed((p for p in parameters if p.free and p.sigma), vehicle)
