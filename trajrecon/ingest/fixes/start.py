"""What the mission says of where a vehicle starts, as evidence on how its fixes are to be read."""

from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.mission.mission import Mission

_FASTEST_GAIN = 300.0  # m/s^2


class StatedStart(NamedTuple):
    """A start that is stated by latitude, longitude and height."""

    place: Floats
    sigma: float
    time: float | None
    speed: float

    def reach(self, time: float) -> float:
        """How far from the stated place the vehicle can be at this time."""
        lapse = 0.0 if self.time is None else max(time - self.time, 0.0)
        return 6 * self.sigma + self.speed * lapse + _FASTEST_GAIN * lapse**2 / 2


def stated_start(mission: Mission, vehicle: str) -> StatedStart | None:
    own = mission.settings.vehicles[vehicle]
    start = own.initial or own.start
    if start is None or start.position is None or start.position.frame is not None:
        return None
    speed = float(np.linalg.norm(start.velocity.components)) if start.velocity else 0.0
    return StatedStart(start.position.components, max(start.position.sigma or (0.0,)), start.time, speed)
