"""A rocket, its site and its day, in SI units and radians."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY

GAS = 287.053  # J/(kg K), of dry air
_LAPSE = 0.0065  # K/m
_EARTH_RADIUS = 6371e3  # m
_RISE, _TAIL_OFF = 0.08, 0.3  # s, of the thrust
_GUST_LAYERS = np.array([170.0, 430.0, 1100.0])  # m, the wavelengths in height of the wind's variation


def smooth_step(x: Floats) -> Floats:
    """From 0 below x = 0 to 1 above x = 1, with no kink."""
    x = np.minimum(np.maximum(x, 0), 1)
    return x * x * (3 - 2 * x)


@dataclass(frozen=True)
class Launch:
    """The motor lights at time zero. The air is a troposphere throughout, which suits flights below 11 km."""

    latitude: float = np.radians(35.35)
    longitude: float = np.radians(-117.81)
    pad_height: float = 630.0
    """Above sea level."""
    rail_elevation: float = np.radians(85)
    rail_azimuth: float = np.radians(250)
    thrust: float = 11 * STANDARD_GRAVITY
    """For each unit of mass, at first. It falls by a fifth over the burn."""
    burn: float = 3.8
    ballistic_coefficient: float = 4500.0  # kg/m^2, below the speed of sound
    roll_per_metre: float = 0.02
    """The spin that the fins' cant gives, for each metre flown."""
    drogue_rate: float = 25.0
    """Of descent, in the air at the pad."""
    main_rate: float = 6.5
    main_height: float = 300.0
    """Above the pad."""
    wind_speed: float = 5.0
    """10 m above the pad."""
    wind_from: float = np.radians(230)
    warmth: float = 14.0
    """The air's temperature less the standard's."""
    sea_level_pressure: float = 101_000.0
    pad_time: float = 1.0
    """How long before ignition the log begins. A real TeleMega keeps about 0.3 s."""

    @classmethod
    def drawn(cls, seed: int) -> Self:
        """Another rocket, place and day for each seed. Apogees lie between about 1.5 and 6 km."""
        uniform = np.random.default_rng([seed, 0]).uniform
        thrust = uniform(6, 18) * STANDARD_GRAVITY
        return cls(
            latitude=np.radians(uniform(-60, 60)),
            longitude=uniform(-np.pi, np.pi),
            pad_height=uniform(0, 1600),
            rail_elevation=np.radians(uniform(82, 89)),
            rail_azimuth=uniform(0, 2 * np.pi),
            thrust=thrust,
            burn=uniform(260, 480) / thrust,
            ballistic_coefficient=uniform(3000, 7000),
            roll_per_metre=uniform(-0.04, 0.04),
            drogue_rate=uniform(18, 35),
            main_rate=uniform(5, 9),
            main_height=uniform(200, 450),
            wind_speed=uniform(1, 7),
            wind_from=uniform(0, 2 * np.pi),
            warmth=uniform(-10, 22),
            sea_level_pressure=uniform(99_500, 103_000),
            pad_time=uniform(0.3, 2),
        )

    def motor(self, time: Floats) -> Floats:
        """Thrust for each unit of mass. It is down to half at `burn`."""
        lit = smooth_step(time / _RISE) - smooth_step((time - self.burn) / _TAIL_OFF + 0.5)
        return self.thrust * (1 - 0.2 * time / self.burn) * lit

    def gravity(self, position: Floats) -> Floats:
        """Normal gravity (..., 3) at places north, east and down of the pad, along those same axes."""
        at_sea = 9.780327 * (1 + 0.0053024 * np.sin(self.latitude) ** 2)
        to_centre = np.array([0, 0, _EARTH_RADIUS + self.pad_height]) - position
        distance = np.linalg.norm(to_centre, axis=-1, keepdims=True)
        return np.asarray(at_sea * _EARTH_RADIUS**2 * to_centre / distance**3)

    def air(self, height: Floats) -> tuple[Floats, Floats]:
        """Pressure and temperature, at heights above the pad."""
        above_sea, at_sea = self.pad_height + height, 288.15 + self.warmth
        temperature = at_sea - _LAPSE * above_sea / (1 + above_sea / _EARTH_RADIUS)
        return self.sea_level_pressure * (temperature / at_sea) ** (STANDARD_GRAVITY / GAS / _LAPSE), temperature

    def wind(self, height: Floats) -> Floats:
        """(..., 3). It grows as the seventh root of height, and its speed and direction vary from layer to layer."""
        phase = 2 * np.pi * height[..., None] / _GUST_LAYERS + self.wind_from
        speed = self.wind_speed * (0.3 + np.abs(height) / 10) ** (1 / 7) * (1 + 0.1 * np.sin(phase).sum(axis=-1))
        bearing = self.wind_from + 0.15 * np.cos(phase).sum(axis=-1)
        return -np.stack([speed * np.cos(bearing), speed * np.sin(bearing), 0 * speed], axis=-1)
