"""Where and when a vehicle's flight begins, which is also where its IMUs are set up."""

from collections.abc import Collection

import numpy as np

from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import sigmas_of
from trajrecon.dynamics.imu import Mounting
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.mission.vehicle import lineage
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import cross

HIGHEST_GROUND = 25e3  # m: a satellite, too, can stand still over the ground
_PLAUSIBLE = 3.0  # sigmas
_FITTED = 0.3  # sigmas, of a velocity that comes from the data. Its sigma is widened thirtyfold
_STILL = 1e-3  # m/s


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


def can_hover(mission: Mission, owners: Collection[str]) -> bool:
    """Whether the priors of these owners' `thrust` allow it to bear the vehicle's weight on the ground."""
    thrusts = (p for p in mission.parameters if p.owner in owners and p.error == "thrust")
    most = sum(p.value + _PLAUSIBLE * p.free * (p.sigma + p.walk) for p in thrusts)
    return most > mission.body.gm / mission.body.radius**2


def may_start_on_pad(mission: Mission, vehicle: str) -> bool:
    """Whether it starts in a coast, and its prior allows it to be at rest on the ground."""
    own, body = mission.settings.vehicles[vehicle], mission.body
    if own.separation or own.phases[0].dynamics != "coast":
        return False
    prior = initial_of(mission, vehicle).prior(body)
    position, sigma = prior.state[POSITION], prior.sigma[VELOCITY].max()
    velocity, up = prior.state[VELOCITY] - cross(body.spin, position), position / np.linalg.norm(position)
    # The first fixes may span the liftoff, so they may show a climb. Any other motion rules out a pad.
    if "velocity" in prior.found and np.linalg.norm(velocity - max(velocity @ up, 0) * up) > _FITTED * sigma:
        return False
    is_low = body.geodetic_from_inertial(position)[2] < HIGHEST_GROUND
    return bool(is_low and np.linalg.norm(velocity) < _PLAUSIBLE * sigma + _STILL)
