"""The true flight, from plain equations of its own. It shares nothing with `dynamics`, and so can test them.

Along axes fixed to the pad (north, east, down), with n the nose's direction and u the velocity through the air:

    r'' = T n - k |u| u - c k |u| (u - (u . n) n) + g - 2 W x r'
    n'' = (|u| / L)^2 (u / |u| - n) - 2 z (|u| / L) n'              (the part square to n)

T is the thrust for each unit of mass, k = rho / 2B the drag, and W the Earth's spin. c gives the fins' lift, and the
second line turns the nose into the wind. A parachute adds to k, and takes the fins out of play.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.simulation.hobby_rocket.launch import GAS, Launch, smooth_step
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.geoid import sea_level_below
from trajrecon.world.rotations import apply, cross, matrix_from_euler, matrix_from_vector

STEP = 0.01  # s
_EARTH_RATE = 7.292115e-5  # rad/s
_RAIL = 5.0  # m
_LIFT, _DAMPING, _PITCH_LENGTH = 20.0, 0.15, 25.0  # c, z, and L in metres
_EJECTION_DELAY, _OPENING, _IMPACT, _ON_GROUND = 0.8, 1.5, 0.15, 15.0  # s
_TUMBLE = np.array([5.0, 2.1, 3.3])  # rad/s, of three Euler angles under the drogue
_LONGEST = 3600.0  # s
_PRECISION = {"rtol": 1e-4, "atol": 2e-3, "first_step": STEP}


@bundle
class Truth:
    """The flight every STEP. Vectors are along the pad's north, east and down, but for those of the body."""

    time: Floats
    position: Floats
    velocity: Floats
    geodetic: Floats
    """Latitude, longitude, and height above the ellipsoid."""
    ned_from_body: Floats
    specific_force: Floats  # in body axes; x is along the nose
    angular_rate: Floats  # in body axes
    pressure: Floats
    mach: Floats
    events: dict[str, float]
    """The times of liftoff, burnout, apogee, drogue, main and landing."""


@dataclass
class _Rocket:
    """The equations of motion. The state is r, r', n and n'. Each event's time is filled in as it comes."""

    launch: Launch
    off_rail: float = _LONGEST
    drogue: float = _LONGEST
    main: float = _LONGEST

    def __post_init__(self) -> None:
        latitude = self.launch.latitude
        self.spin = _EARTH_RATE * np.array([np.cos(latitude), 0, -np.sin(latitude)])
        pressure, temperature = self.launch.air(np.zeros(1))
        self.pad_density = pressure / GAS / temperature

    def rates(self, time: Floats, state: Floats) -> Floats:
        """Of states (..., 12)."""
        launch, time = self.launch, np.asarray(time)[..., None]
        position, velocity, nose, swing = (state[..., start : start + 3] for start in range(0, 12, 3))
        airflow = velocity - launch.wind(-position[..., 2])
        speed = np.linalg.norm(airflow, axis=-1, keepdims=True)
        across = airflow - nose * np.vecdot(airflow, nose)[..., None]
        pressure, temperature = launch.air(-position[..., 2:])
        density, mach = pressure / GAS / temperature, speed / np.sqrt(1.4 * GAS * temperature)

        drag = density / (2 * launch.ballistic_coefficient) * (1 + 0.6 * smooth_step((mach - 0.85) / 0.25))
        drogue, main = (smooth_step((time - opens) / _OPENING) for opens in (self.drogue, self.main))
        canopy = (drogue - main**2) / launch.drogue_rate**2 + main**2 / launch.main_rate**2
        canopy = canopy * STANDARD_GRAVITY * density / self.pad_density
        force = launch.motor(time) * nose - speed * (
            drag * (1 - drogue) * (airflow + _LIFT * across) + canopy * airflow
        )
        free = force + launch.gravity(position) - 2 * cross(self.spin, velocity)
        on_rail = nose * np.maximum(np.vecdot(free, nose)[..., None], 0)

        pace, is_free = speed / _PITCH_LENGTH * (1 - drogue), time > self.off_rail
        turning = pace * across / _PITCH_LENGTH - (2 * _DAMPING * pace + drogue) * swing
        turning -= nose * np.vecdot(swing, swing)[..., None]  # which keeps n a unit vector
        return np.concatenate([velocity, np.where(is_free, free, on_rail), swing, turning * is_free], axis=-1)


def _integrate(rocket: _Rocket, nose: Floats) -> tuple[Floats, Floats, float]:
    """Times and states from ignition to the ground, and the time of apogee."""
    times, states, now, state = [], [], 0.0, np.concatenate([np.zeros(6), nose, np.zeros(3)])

    def fly_until(height_or_rate: Callable[[Floats], float]) -> float:
        nonlocal now, state

        def event(_: float, state: Floats) -> float:
            return height_or_rate(state)

        event.terminal, event.direction = True, -1  # type: ignore[attr-defined]
        flown = solve_ivp(rocket.rates, (now, _LONGEST), state, dense_output=True, events=event, **_PRECISION)
        if not len(flown.t_events[0]):
            raise ValueError("this rocket does not leave its rail, or does not climb above its `main_height`")
        times.append(STEP * np.arange(np.ceil(now / STEP), np.ceil(flown.t[-1] / STEP)))
        states.append(flown.sol(times[-1]).T)
        now, state = float(flown.t[-1]), flown.y[:, -1]
        return now

    rocket.off_rail = fly_until(lambda state: _RAIL - float(np.linalg.norm(state[:3])))
    apogee = fly_until(lambda state: -state[5])
    rocket.drogue = apogee + _EJECTION_DELAY
    rocket.main = fly_until(lambda state: -state[2] - rocket.launch.main_height)
    fly_until(lambda state: -state[2])
    return np.concatenate(times), np.vstack(states), apogee


def _attitude(rocket: _Rocket, rail: Floats, time: Floats, state: Floats, landing: float) -> Floats:
    """ned_from_body: the rail's, swung to the nose, rolled by the fins, and tumbled under the parachutes."""
    axis = cross(rail[:, 0], state[:, 6:9])
    angle = np.arctan2(np.linalg.norm(axis, axis=1), state[:, 6:9] @ rail[:, 0])
    swung = matrix_from_vector(axis / np.sinc(angle / np.pi)[:, None])
    drogue, main, landed = (smooth_step((time - at) / _OPENING) for at in (rocket.drogue, rocket.main, landing - 1))
    free = smooth_step(time - rocket.off_rail) * (1 - drogue)
    roll = integral_of(time, rocket.launch.roll_per_metre * np.linalg.norm(state[:, 3:6], axis=1) * free)
    tumbled = integral_of(time, (drogue - 0.85 * main) * (1 - landed))[:, None]
    euler = _TUMBLE * tumbled + np.sin(0.4 * _TUMBLE[::-1] * tumbled) + np.outer(roll, [1, 0, 0])
    return np.asarray(swung @ rail @ matrix_from_euler(euler))


def fly(launch: Launch) -> Truth:
    rocket, rail = _Rocket(launch), matrix_from_euler(np.array([0.7, launch.rail_elevation, launch.rail_azimuth]))
    time, state, apogee = _integrate(rocket, rail[:, 0])
    landing = float(time[-1])

    # The wait on the pad goes before, and the stop on the ground after.
    before, after = round(launch.pad_time / STEP), round(_ON_GROUND / STEP)
    time, state = (
        STEP * np.arange(-before, len(time) + after, dtype=float),
        np.pad(state, ((before, after), (0, 0)), "edge"),
    )
    moving = 1 - smooth_step((time - landing) / _IMPACT)
    acceleration = np.asarray(np.gradient(state[:, 3:6] * moving[:, None], STEP, axis=0))
    # The path is the integral of those samples, so that the two agree exactly.
    velocity = np.column_stack([integral_of(time, own) for own in acceleration.T])
    position = np.column_stack([integral_of(time, own) for own in velocity.T])

    attitude = _attitude(rocket, rail, time, state, landing)
    turning = attitude.mT @ np.gradient(attitude, STEP, axis=0)
    rate = turning[:, [2, 0, 1], [1, 2, 0]] + rocket.spin @ attitude
    force = apply(attitude.mT, acceleration - launch.gravity(position) + 2 * cross(rocket.spin, velocity))

    pad = np.array([launch.latitude, launch.longitude, launch.pad_height])
    pad[2] += sea_level_below("egm96", pad)
    geodetic = WGS84.geodetic_from_fixed(WGS84.fixed_from_geodetic(pad) + position @ fixed_from_ned(pad).T)
    pressure, temperature = launch.air(geodetic[:, 2] - pad[2])
    mach = np.linalg.norm(velocity - launch.wind(-position[:, 2]), axis=1) / np.sqrt(1.4 * GAS * temperature)
    liftoff = float(time[np.argmax(force[:, 0] > 2 * STANDARD_GRAVITY)])
    burnout = float(time[np.argmax(force[:, 0] < 0)])
    events = {"liftoff": liftoff, "burnout": burnout, "apogee": apogee}
    events |= {"drogue": rocket.drogue, "main": rocket.main, "landing": landing}
    return Truth(time, position, velocity, geodetic, attitude, force, rate, pressure, mach, events)
