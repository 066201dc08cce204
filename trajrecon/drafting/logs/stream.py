"""One instrument's data as `init` finds them, and how a mission names them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding

Block = dict[str, Any]
"""Part of a mission, as it is written in YAML."""
Kind = Literal["imu", "axial", "gnss", "baro", "mag", "pitot"]
WORDS = {
    "imu": "IMU",
    "axial": "axial accelerometer",
    "gnss": "receiver",
    "baro": "barometer",
    "mag": "magnetometer",
    "pitot": "airspeed indicator",
}
AIDS = ("mag", "pitot")
"""The kinds that have no say in what the flight is, and are used only if they prove sound."""


@dataclass(frozen=True, eq=False)
class Stream:
    """What `run` would read of one instrument: in SI units, in the file's axes, and with heights above the ellipsoid.

    A receiver's held fixes are still there, as they show when it had lost lock.
    """

    kind: Kind
    path: Path
    time: Floats
    columns: dict[str, Floats]
    data: Block = field(default_factory=dict)
    """The keys of its `data` block, besides `file`."""
    conditioning: tuple[Block, ...] = ()
    """The steps without which it cannot be used, such as `held`."""
    latency: float = 0.0
    """How late its logger usually stamps it, in s."""
    offset: float = 0.0
    """What has been added to `time`, to put it on the first log's clock."""
    rest: tuple["Stream", ...] = ()
    """For an IMU whose triads are in two files: the other file's block. `columns` has both."""
    offset_sigma: float = 0.0
    """How well that is known, in s. The sigma of its `time_bias` should be no less."""
    has_vehicle_axes: bool = False
    """Whether its logger turns an IMU to forward, right and down, as an autopilot does."""
    has_imu_axes: bool = False
    """Whether its logger is known to give a magnetometer along the axes of its IMU."""
    year: float | None = None
    """That of the flight, if its log gives the date."""

    def vector(self, name: str) -> Floats:
        """(k, 3), from the columns name_x, name_y and name_z."""
        return np.column_stack([self.columns[f"{name}_{axis}"] for axis in "xyz"])

    def shifted(self, by: float, sigma: float = 0.0) -> "Stream":
        return replace(self, time=self.time + by, offset=self.offset + by, offset_sigma=sigma)


@dataclass(frozen=True)
class Log:
    """The streams of one file, which share its clock. Of each kind, the best comes first."""

    path: Path
    logger: str
    """What to call it, such as "Altus Metrum" or "a table"."""
    streams: tuple[Stream, ...]
    scale: str | None = None
    """GPS or UTC, if its clock is known to count from a midnight in that scale."""


@dataclass
class Account:
    """What `init` tells the user."""

    found: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
