"""Three gyros or three accelerometers, and the rows in which one of them was at the end of its range."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.core.units import STANDARD_GRAVITY


@dataclass(frozen=True)
class Kind:
    """What is assumed of gyros, or of accelerometers. Sizes are in rad/s or m/s^2."""

    name: str
    """As in the keys of `full_scale`, and in the columns of flags."""
    least_range: float
    """Under that of any common instrument, and over what one reads at rest."""
    usual_excess: float
    """One sigma of how far a vehicle goes beyond a small range that it meets steeply."""
    unit: str
    per_unit: float

    def text(self, size: float) -> str:
        return f"{size / self.per_unit:.4g} {self.unit}"


GYROS = Kind("gyro", np.radians(45), np.radians(250), "deg/s", np.radians(1))
ACCELEROMETERS = Kind("accel", 1.4 * STANDARD_GRAVITY, 10 * STANDARD_GRAVITY, "g", STANDARD_GRAVITY)


@bundle
class Clip:
    """The rows in which a triad's reading x is only a bound:  direction . true >= direction . x."""

    rows: Flags
    direction: Floats
    """A unit vector, outwards."""
    spread: Floats
    """For each channel, the sigma of what it lost, over that of the loss along `direction`."""
    evidence: str
    is_single: bool = True
    """False if several instruments were at their limits together."""
    blur: float = 0.0
    """How long before and after them (s) the clipping may have lasted, hidden by a filter."""


def along_axis(rows: Flags, axis: int, sign: float, evidence: str, axes: int = 3) -> Clip:
    return Clip(rows, sign * np.eye(axes)[axis], np.eye(axes)[axis], evidence)
