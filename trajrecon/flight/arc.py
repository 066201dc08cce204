"""One phase of one vehicle, with its dynamics built."""

from collections.abc import Iterator, Mapping

from trajrecon.core.arrays import bundle
from trajrecon.core.errors import InputError, Key, under
from trajrecon.core.instrument import TIME_TOLERANCE
from trajrecon.dynamics.base import Dynamics, Phase
from trajrecon.dynamics.coast import CoastPhase
from trajrecon.dynamics.imu import InertialPhase, Mounting
from trajrecon.dynamics.record import Record
from trajrecon.flight.layout import Owners
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.mission.vehicle import lineage
from trajrecon.problem.aids import aided


@bundle
class Arc:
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
        return self.phase.imu if isinstance(self.phase, InertialPhase) else None

    @property
    def noise_name(self) -> str:
        return f"{self.owners[0]}.noise"

    @property
    def noise_names(self) -> list[str]:
        """The source of each column of process noise."""
        owners = self.dynamics.noise_owners or self.owners[:1] * self.dynamics.noise_columns
        return [f"{owner}.noise" for owner in owners]


def initial_of(mission: Mission, vehicle: str) -> Initial:
    """For a vehicle that separates, that of the one which first carried it."""
    vehicle = lineage(mission.settings.vehicles, vehicle)[-1]
    if (initial := mission.settings.vehicles[vehicle].initial) is None:
        message = "needs an `initial` to be simulated, as a flight is drawn from it. A run's first row will give one"
        raise InputError(message, ("vehicles", vehicle))
    return initial


def first_time(mission: Mission, vehicle: str) -> float:
    initial, separation = initial_of(mission, vehicle), mission.settings.vehicles[vehicle].separation
    if separation and separation.time < initial.time - TIME_TOLERANCE:
        message = f"must not be before the flight begins, at {initial.time:.12g} s. Set the parent's `start.time`"
        raise InputError(message, ("vehicles", vehicle, "separation", "time"))
    return (separation or initial).time


def clock_of(mission: Mission, owner: str) -> tuple[float, float]:
    """The prior value and sigma of an instrument's time bias."""
    biases = (p for p in mission.parameters if p.name == f"{owner}.time_bias")
    return next(((p.value, p.sigma if p.free else 0.0) for p in biases), (0.0, 0.0))


def mounting_of(mission: Mission, vehicle: str, imu: str, last_used: float | None = None) -> Mounting:
    initial = initial_of(mission, vehicle)
    return Mounting(mission.body, initial.time, initial.place(mission.body)[1], clock_of(mission, imu)[0], last_used)


def build_arcs(mission: Mission, records: Mapping[str, Record]) -> Iterator[Arc]:
    """Vehicle by vehicle, in order of time."""
    for name, vehicle in mission.settings.vehicles.items():
        first, last_used = first_time(mission, name), dict[str, float]()
        for index, (start, phase) in enumerate(zip(vehicle.bounds, vehicle.phases, strict=False)):
            key = ("vehicles", name, "phases", index)
            if isinstance(phase, InertialPhase):
                mounting = mounting_of(mission, name, phase.imu, last_used.get(phase.imu))
                dynamics = mission.settings.imus[phase.imu].dynamics(records[phase.imu], mounting)
                last_used[phase.imu] = phase.until
                yield aided(mission, records, Arc(name, key, phase, (phase.imu, BODY), dynamics, start, phase.until))
            elif isinstance(phase, CoastPhase):
                density = mission.atmosphere.density_profile if mission.atmosphere else None
                with under(*key):
                    dynamics = phase.build(mission.body, first, density)
                owners = (f"{name}.{vehicle.phase_name(index)}", name, BODY)
                yield Arc(name, key, phase, owners, dynamics, start, phase.until)
