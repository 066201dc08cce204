"""The U.S. Standard Atmosphere, 1976, from its defining equations.

To 86 km the air is mixed, and each layer has a closed form. Above that each gas diffuses on its own, and the
equations are integrated once on a fine grid.

Below 86 km, in the layer whose base is at Hb:

    H   = r0 z / (r0 + z)
    T   = Tb + L (H - Hb)
    p   = pb (Tb / T)^(g0 M / (R L)),    or  pb exp(-g0 M (H - Hb) / (R Tb))  where L = 0
    rho = p M / (R T)

z is geometric and H geopotential height (m), T the molecular-scale temperature (K), and L its gradient (K/m). p is in
Pa and rho in kg/m^3. r0, M and R are RADIUS, MOLAR_MASS and GAS_CONSTANT, and g0 is standard gravity.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY

BOTTOM, TOP = -5e3, 1000e3
"""The heights between which the standard is defined."""
GAS_CONSTANT = 8314.32  # J/(kmol K), the standard's own value
MOLAR_MASS = 28.9644  # kg/kmol, at sea level
RADIUS = 6356766.0  # m, by which gravity falls with height

_AVOGADRO = 6.022169e26  # 1/kmol, the standard's own value
_MIXED_TOP = 86e3
_LAYER_BASES = np.array([0, 11e3, 20e3, 32e3, 47e3, 51e3, 71e3])  # geopotential metres
_LAPSE_RATES = np.array([-6.5e-3, 0, 1e-3, 2.8e-3, 0, -2.8e-3, -2e-3])  # K for each geopotential metre
_MOLAR_MASS_RATIO = ([80e3, 81e3, 82e3, 84e3, 86e3], [1, 0.999989, 0.999941, 0.999786, 0.999579])
_GRID_STEP = 50.0  # m


class Air(NamedTuple):
    """Temperature (K), pressure (Pa) and density (kg/m^3) at some heights."""

    temperature: Floats
    pressure: Floats
    density: Floats


class _Gas(NamedTuple):
    """The standard's constants for one gas that diffuses above 86 km."""

    molar_mass: float
    number_at_86_km: float
    thermal_diffusion: float
    diffusion: tuple[float, float]
    """a and b in D = a (T / 273.15)^b / n."""
    carriers: int
    """How many of the gases before it, from nitrogen on, make up that n."""
    transport: tuple[tuple[float, float, float, int], ...]
    """Q, U, W and a sign, for each term Q d^2 exp(-W d^3) with d = sign (z - U) > 0. In kilometres."""


_GASES = (
    _Gas(15.9994, 8.6e16, 0, (6.986e20, 0.75), 1,
         ((-5.809644e-4, 56.90311, 2.70624e-5, 1), (-3.416248e-3, 97, 5.008765e-4, -1))),  # O
    _Gas(31.9988, 3.030898e19, 0, (4.863e20, 0.75), 1, ((1.366212e-4, 86, 8.333333e-5, 1),)),  # O2
    _Gas(39.948, 1.3514e18, 0, (4.487e20, 0.87), 3, ((9.434079e-5, 86, 8.333333e-5, 1),)),  # Ar
    _Gas(4.0026, 7.5817e14, -0.4, (1.7e21, 0.691), 3, ((-2.457369e-4, 86, 6.666667e-4, 1),)),  # He
)  # fmt: skip


def standard_atmosphere(height: ArrayLike) -> Air:
    """Kinetic temperature, pressure and density at geometric heights of any shape.

    Below BOTTOM the air is as it is there. Above TOP it thins with the scale height that it has there.
    """
    height = np.maximum(np.asarray(height, float), BOTTOM)
    air = _mixed(np.minimum(height, _MIXED_TOP))
    if not (above := height > _MIXED_TOP).any():
        return air
    grid, *logarithms = _diffused()
    beyond = np.maximum(height - TOP, 0) / _GRID_STEP
    thin = [np.exp(np.interp(height, grid, log) + beyond * (log[-1] - log[-2])) for log in logarithms]
    upper = _upper_temperature(np.clip(height, _MIXED_TOP, TOP)), *thin
    return Air(*(np.where(above, high, low) for high, low in zip(upper, air, strict=True)))


def _pressure_ratio(base_temperature: Floats, lapse: Floats, rise: Floats) -> Floats:
    level = lapse == 0
    depth = np.where(level, rise / base_temperature, np.log1p(lapse * rise / base_temperature) / (lapse + level))
    ratio: Floats = np.exp(-STANDARD_GRAVITY * MOLAR_MASS / GAS_CONSTANT * depth)
    return ratio


def _mixed(height: Floats) -> Air:
    thickness = np.diff(_LAYER_BASES)
    temperatures = 288.15 + np.append(0, np.cumsum(_LAPSE_RATES[:-1] * thickness))
    pressures = 101325 * np.append(1, np.cumprod(_pressure_ratio(temperatures[:-1], _LAPSE_RATES[:-1], thickness)))

    geopotential = RADIUS * height / (RADIUS + height)
    layer = np.searchsorted(_LAYER_BASES[1:], geopotential)
    rise = geopotential - _LAYER_BASES[layer]
    molecular = temperatures[layer] + _LAPSE_RATES[layer] * rise
    pressure = pressures[layer] * _pressure_ratio(temperatures[layer], _LAPSE_RATES[layer], rise)
    density = pressure * MOLAR_MASS / (GAS_CONSTANT * molecular)
    return Air(molecular * np.interp(height, *_MOLAR_MASS_RATIO), pressure, density)


def _upper_temperature(height: Floats) -> Floats:
    """Level, then an arc of an ellipse, then linear, then rising exponentially to 1000 K."""
    arc = 263.1905 - 76.3232 * np.sqrt(1 - ((np.clip(height, 91e3, 110e3) - 91e3) / 19942.9) ** 2)
    exosphere = 1000 - 640 * np.exp(-1.875e-5 * (height - 120e3) * (RADIUS + 120e3) / (RADIUS + height))
    return np.select([height < 110e3, height < 120e3], [arc, 240 + 0.012 * (height - 110e3)], exosphere)


def _middle(values: Floats) -> Floats:
    return (values[..., 1:] + values[..., :-1]) / 2


def _integral(middles: Floats) -> Floats:
    """From the bottom of the grid to each node, by the midpoint rule."""
    return np.append(0, np.cumsum(middles) * _GRID_STEP)


@cache
def _diffused() -> tuple[Floats, Floats, Floats]:
    """Heights from 86 km to the top, and the logarithms of pressure and density there."""
    grid = np.arange(_MIXED_TOP, TOP + 1, _GRID_STEP)
    temperature, height = _upper_temperature(grid), _middle(grid)
    warmth, expansion = _middle(temperature), temperature[0] / temperature
    warming = np.diff(np.log(temperature)) / _GRID_STEP
    weight = STANDARD_GRAVITY * (RADIUS / (RADIUS + height)) ** 2 / (GAS_CONSTANT * warmth)
    eddy = 120 * np.exp(1 - 400 / (400 - np.clip(height / 1e3 - 95, 0, 19.9) ** 2))

    masses = [28.0134]
    numbers = [1.129794e20 * expansion * np.exp(-_integral(weight * np.where(height < 100e3, MOLAR_MASS, masses[0])))]
    for gas in _GASES:
        carriers = _middle(np.array(numbers[: gas.carriers]))
        mixture = np.where(height < 100e3, MOLAR_MASS, masses[: gas.carriers] @ carriers / carriers.sum(0))
        diffusion = gas.diffusion[0] * (warmth / 273.15) ** gas.diffusion[1] / carriers.sum(0)
        alone = weight * gas.molar_mass + gas.thermal_diffusion * warming
        decay = (diffusion * alone + eddy * weight * mixture) / (diffusion + eddy)
        for size, origin, spread, sign in gas.transport:
            distance = np.clip(sign * (height / 1e3 - origin), 0, 100)
            decay += 1e-3 * size * distance**2 * np.exp(-spread * distance**3)
        masses.append(gas.molar_mass)
        numbers.append(gas.number_at_86_km * expansion * np.exp(-_integral(decay)))

    # Hydrogen is given at 500 km, and flows upwards to there from 150 km.
    masses.append(1.00797)
    anchor = np.searchsorted(grid, 500e3)
    depth = _integral(weight * masses[-1])
    thinning = (temperature / temperature[anchor]) ** 0.75 * np.exp(depth - depth[anchor])
    diffusion = 3.305e21 * np.sqrt(temperature / 273.15) / np.sum(numbers, axis=0)
    flow = _integral(_middle(7.2e11 * thinning / diffusion) * (height > 150e3) * (height < 500e3))
    numbers.append((8e10 + flow[anchor] - flow) / thinning * (grid >= 150e3))

    moles = np.array(numbers) / _AVOGADRO
    return grid, np.log(moles.sum(0) * GAS_CONSTANT * temperature), np.log(masses @ moles)
