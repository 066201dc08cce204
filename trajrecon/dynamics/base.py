"""What the estimator asks of a model that carries a vehicle through time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorKind, ErrorSettings, ErrorValues, Sigmas
from trajrecon.core.settings import Settings, Time
from trajrecon.dynamics.sensed import Reading, Sensed
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion

Processing = Literal["automatic", "asynchronous", "adjusted", "averaged"]
SmootherName = Literal["rts", "fraser_potter", "retrograde"]


@bundle
class Propagation:
    """The ends of k legs, and how they depend on the starts, the errors and the noise."""

    state: Floats  # (k, whole width)
    transition: Floats  # (k, width, width)
    partials: dict[str, Floats]  # (k, width, components) for each wanted error that has an effect
    noise: Floats  # (k, width, noise_columns) a root of the process noise's covariance


class Dynamics(ABC):
    """The equations of motion during one phase, flown over legs:  x(end) = f(x(start), errors) + noise.

    Errors are constant over a leg: `values` has one row for each. `wanted` may name errors of other models.
    """

    width: int
    """The length of a deviation: 6 for position and velocity alone. See `world.motion`."""
    noise_columns: int
    """Zero if there is no process noise."""
    noise_owners: Sequence[str] = ()
    """The instrument that each of those columns comes from, if there are several."""
    noise_input = "acceleration"
    """If no IMU drives it, the entry of `values` by which a simulation adds the noise, in inertial axes."""
    longest_step: float
    """The default for the longest time between epochs."""
    start_columns = 0
    """The columns of noise in what `begin` returns."""
    readout_columns = 0
    """The columns of a motion's readout noise."""
    knows_attitude = False
    rail_speed = 0.0
    """If its force turns from the vertical to the velocity as a vehicle leaves its pad, the speed by which it has."""

    def begin(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation | None:
        """What happens to the states at the instant that the phase begins, if anything."""
        return None

    @abstractmethod
    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        """The states at all the epochs, flying from `state` at the first."""

    @abstractmethod
    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        """Fly each state over its own leg, forwards or backwards. A leg may have no length."""

    @abstractmethod
    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        """The motion of a vehicle that has these states at these times."""

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading | None:
        """Its IMU's record at these instants, smoothed over `reach` to each side. None if no IMU drives it."""
        return None

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        """What the values of such a reading show, once the IMU's errors are removed."""
        raise NotImplementedError


@bundle
class PhaseContext:
    """What a phase is given to build its dynamics."""

    body: Body
    first_time: float
    """The vehicle's."""
    sigmas: Sigmas
    """Of the errors that act during the phase."""
    imu_dynamics: Callable[[str], Dynamics]
    """Those that the IMU of this name drives."""
    has_own_air: bool = False
    """Whether the vehicle lists an error of the air."""
    solar_pressure: float | None = None
    """The vehicle's Cr A/m (m^2/kg), if sunlight pushes it."""
    lifts_off: bool = False
    """Whether the vehicle may start at rest on the ground, and this phase has a `thrust` that could lift it."""


class Phase(Settings):
    """An entry under `phases`: the keys that all kinds share. Each kind builds its own dynamics."""

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {}
    """The errors that this phase alone can have. They add to the vehicle's of the same name."""

    dynamics: str
    until: Time
    name: str | None = None
    processing: Processing | None = None
    smoother: SmootherName | None = None
    errors: dict[str, ErrorSettings] = Field(default_factory=dict)

    @property
    def driver(self) -> str | None:
        """The IMU that drives it, if one does."""
        return None

    @property
    def falls_freely(self) -> bool:
        """Whether gravity alone acts, unless the vehicle has errors of its own."""
        return False

    def vehicle_errors(self) -> Mapping[str, ErrorKind]:
        """The errors of its vehicle that it depends on."""
        return {}

    @abstractmethod
    def build(self, context: PhaseContext) -> Dynamics: ...
