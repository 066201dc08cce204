"""A nominal atmosphere of Mars: Seiff's mean for the northern summer, from the Viking landers.

Seiff, "Post-Viking models for the structure of the summer atmosphere of Mars" (1982), gives the temperatures. Above his
72 km the air is taken to stay at 139 K, with no thermosphere. The rest follows from hydrostatic balance:

    d(ln p) = -g0 M / (R T) dH,    H = r0 z / (r0 + z)
    rho     = p M / (R T)

z is geometric and H geopotential height (m), T is in K, p in Pa and rho in kg/m^3.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from trajrecon.core.arrays import Floats
from trajrecon.world.atmosphere import GAS_CONSTANT, Air

MOLAR_MASS = 43.49  # kg/kmol
HEAT_RATIO = 1.33  # of its specific heats, near 200 K
BOTTOM = -10e3  # m: below the floor of Hellas

_RADIUS, _GRAVITY = 3389.5e3, 3.72  # m, m/s^2
_SURFACE_PRESSURE = 636.0  # Pa
_TEMPERATURES = (
    214.0, 213.8, 213.4, 212.4, 209.3, 205.0, 201.4, 197.8, 194.6, 191.4, 188.2, 185.2, 182.5, 180.0, 177.5, 175.0,
    172.5, 170.0, 167.5, 164.8, 162.4, 160.0, 158.0, 156.0, 154.1, 152.2, 150.3, 148.7, 147.2, 145.7, 144.2, 143.0,
    142.0, 141.0, 140.0, 139.5, 139.0,
)  # fmt: skip
_HEIGHTS = 2e3 * np.arange(len(_TEMPERATURES))  # m
_GRID_STEP = 100.0  # m


def mars_atmosphere(height: ArrayLike) -> Air:
    """At geometric heights of any shape. Below BOTTOM the air is as it is there."""
    height = np.maximum(np.asarray(height, float), BOTTOM)
    temperature, geopotential, (grid, logarithm) = _temperature(height), _geopotential(height), _column()
    above_the_table = np.maximum(geopotential - grid[-1], 0) / _scale_height(temperature)
    pressure = np.exp(np.interp(geopotential, grid, logarithm) - above_the_table)
    return Air(temperature, pressure, pressure * MOLAR_MASS / (GAS_CONSTANT * temperature))


def _temperature(height: Floats) -> Floats:
    return np.asarray(np.interp(height, _HEIGHTS, _TEMPERATURES))


def _geopotential(height: Floats) -> Floats:
    return _RADIUS * height / (_RADIUS + height)


def _scale_height(temperature: Floats) -> Floats:
    return GAS_CONSTANT * temperature / (MOLAR_MASS * _GRAVITY)


@cache
def _column() -> tuple[Floats, Floats]:
    """Geopotential heights up to the table's top, and the logarithm of pressure there."""
    height = np.arange(BOTTOM, _HEIGHTS[-1] + _GRID_STEP / 2, _GRID_STEP)
    grid, middle = _geopotential(height), (height[1:] + height[:-1]) / 2
    fall = np.append(0, np.cumsum(np.diff(grid) / _scale_height(_temperature(middle))))
    return grid, np.log(_SURFACE_PRESSURE) + np.interp(0, grid, fall) - fall
