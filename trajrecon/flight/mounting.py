"""Where and when a vehicle's flight begins, which is also where its IMUs are set up."""

from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import sigmas_of
from trajrecon.dynamics.imu import Mounting
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.mission.vehicle import lineage


def initial_of(mission: Mission, vehicle: str) -> Initial:
    """For a vehicle that separates, that of the one which first carried it."""
    vehicle = lineage(mission.settings.vehicles, vehicle)[-1]
    if (initial := mission.settings.vehicles[vehicle].initial) is None:
        message = "needs an `initial` to be simulated. With a `schedule`, there is no run to draw a flight about"
        raise InputError(message, ("vehicles", vehicle))
    return initial


def first_time(mission: Mission, vehicle: str) -> float:
    initial, separation = initial_of(mission, vehicle), mission.settings.vehicles[vehicle].separation
    if separation and separation.time < initial.time - TIME_TOLERANCE:
        message = f"must not be before the flight begins, at {initial.time:.12g} s. Set the parent's `start.time`"
        raise InputError(message, ("vehicles", vehicle, "separation", "time"))
    return (separation or initial).time


def mounting_of(mission: Mission, vehicle: str, imu: str, last_used: float | None = None) -> Mounting:
    initial = initial_of(mission, vehicle)
    sigmas = sigmas_of(p for p in mission.parameters if p.owner == BODY)
    return Mounting(mission.body, initial.time, initial.place(mission.body)[1], mission.clock(imu), last_used, sigmas)
