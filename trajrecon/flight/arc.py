"""One phase of one vehicle, with its dynamics built."""

from trajrecon.core.arrays import bundle
from trajrecon.core.errors import Key
from trajrecon.dynamics.base import Dynamics, Phase
from trajrecon.flight.layout import Owners


@bundle
class Arc:
    """One phase of one vehicle, from its start to its end, with its dynamics built."""

    vehicle: str
    key: Key
    """Of the phase in the mission."""
    phase: Phase
    owners: Owners
    """The first is the IMU, or for a coast the phase itself. Process noise goes by its name."""
    dynamics: Dynamics
    start: float
    end: float

    @property
    def imu(self) -> str | None:
        return self.phase.driver

    @property
    def noise_name(self) -> str:
        return f"{self.owners[0]}.noise"

    @property
    def noise_names(self) -> list[str]:
        """The source of each column of process noise."""
        owners = self.dynamics.noise_owners or self.owners[:1] * self.dynamics.noise_columns
        return [f"{owner}.noise" for owner in owners]
