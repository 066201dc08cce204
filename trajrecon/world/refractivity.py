"""Radio refractivity against height above sea level. Refractivity is N = (n - 1) x 1e6.

    N  = 0.776 p / T + 3730 e / T^2                          the neutral air, by Smith and Weintraub
    N  = Ns exp(-decay (h - hs))                             the CRPL exponential atmosphere
    Ne = Nm exp((1 - y - exp(-y)) / 2),  y = (h - hm) / H    a Chapman layer
    n  = sqrt(1 - 80.616 Ne / f^2)                           its index of phase; that of the group is 1 / n

p and e are the pressures of the air and of its vapour (Pa), and T is in K. Ns is the value at the site's height hs. The
density of electrons Ne peaks at Nm (1/m^3) at the height hm, and H is its scale height. Heights are in m, and the
frequency f in Hz.
"""

import math
from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.units import STANDARD_GRAVITY

PLASMA_CONSTANT = 80.616
"""The square of the plasma frequency, in Hz, for one electron in a cubic metre."""
SLAB_PER_SCALE_HEIGHT = math.sqrt(2 * math.pi * math.e)
"""A Chapman layer's electron content over its peak density, in scale heights."""

_DRY_AIR_GAS_CONSTANT = 287.05  # J/(kg K)
_VAPOUR_SCALE_HEIGHT = 2000.0  # m, by which vapour thins above the last level that has a humidity
_USUAL_SCALE_HEIGHT = 7000.0  # m, above a profile that gives refractivity alone
_TAIL = np.linspace(0, 4, 81)[1:] ** 2
"""Where a profile is sampled above its top, in scale heights."""


def saturation_pressure(temperature: Floats) -> Floats:
    """The vapour pressure over liquid water, by Bolton's formula. At the dew point it is that of the air."""
    return 611.2 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))


def air_refractivity(pressure: Floats, temperature: Floats, vapour_pressure: Floats) -> Floats:
    """Smith and Weintraub's formula, for pascals and kelvins."""
    return (0.776 * pressure + 3730 * vapour_pressure / temperature) / temperature


def crpl_decay(surface_refractivity: float) -> float:
    """The decay per metre of the CRPL exponential atmosphere, from its drop over the first kilometre."""
    drop = 7.32 * math.exp(0.005577 * surface_refractivity)
    return -math.log1p(-drop / surface_refractivity) / 1000


@bundle
class Troposphere:
    """The neutral air: exponential between its levels and below them, and empty above the last."""

    heights: Floats
    refractivity: Floats
    decay_below: float

    @classmethod
    def exponential(cls, height: float, refractivity: float, decay: float) -> "Troposphere":
        """With the given `refractivity` at `height`."""
        folds = np.array([0, _TAIL[-1]])
        return cls(height + folds / decay, refractivity * np.exp(-folds), decay)

    @classmethod
    def from_levels(cls, heights: Floats, refractivity: Floats) -> "Troposphere":
        """From refractivity at rising heights, which may be NaN."""
        known = refractivity > 0
        if known.sum() < 2:
            raise InputError("refraction needs two levels or more with a refractivity above zero")
        heights, refractivity = heights[known], refractivity[known]
        return cls._extended(heights, refractivity, _USUAL_SCALE_HEIGHT, refractivity[-1] * np.exp(-_TAIL))

    @classmethod
    def from_weather(cls, heights: Floats, pressure: Floats, temperature: Floats, vapour: Floats) -> "Troposphere":
        """From measurements at rising heights, any of which may be NaN."""
        known = np.isfinite(pressure + temperature)
        if known.sum() < 2:
            raise InputError("refraction needs two levels or more with pressure and temperature, or with refractivity")
        humid = np.isfinite(vapour)
        if not humid.any():
            raise InputError(
                "there is no humidity, which gives up to a third of the refractivity. Add a column dew_point or "
                "relative_humidity, or map it under `columns`; for dry air write a relative humidity of 0"
            )
        used = np.isfinite(temperature) & (heights >= heights[known][0]) & (heights <= heights[known][-1])
        levels, temperature = heights[used], temperature[used]
        pressure = np.exp(np.interp(levels, heights[known], np.log(pressure[known])))
        # Above the top the air is isothermal, so that it weighs what the last pressure says.
        scale_height = _DRY_AIR_GAS_CONSTANT * temperature[-1] / STANDARD_GRAVITY
        every = np.concatenate([levels, levels[-1] + scale_height * _TAIL])
        pressure = np.concatenate([pressure, pressure[-1] * np.exp(-_TAIL)])
        temperature = np.pad(temperature, (0, len(_TAIL)), "edge")
        drying = np.exp(-np.maximum(every - heights[humid][-1], 0) / _VAPOUR_SCALE_HEIGHT)
        values = air_refractivity(pressure, temperature, np.interp(every, heights[humid], vapour[humid]) * drying)
        return cls._extended(levels, values[: len(levels)], scale_height, values[len(levels) :])

    @classmethod
    def _extended(cls, heights: Floats, refractivity: Floats, scale_height: float, tail: Floats) -> "Troposphere":
        # The measured gradient at the ground is too local to carry downwards.
        decay = crpl_decay(min(max(refractivity[0], 200), 450))
        return cls(np.append(heights, heights[-1] + scale_height * _TAIL), np.append(refractivity, tail), decay)

    def at(self, heights: Floats) -> Floats:
        logarithm = np.interp(heights, self.heights, np.log(self.refractivity), right=-np.inf)
        values: Floats = np.exp(logarithm + self.decay_below * np.maximum(self.heights[0] - heights, 0))
        return values


@dataclass(frozen=True)
class Ionosphere:
    """A Chapman layer, as a wave of one frequency meets it, without a magnetic field or collisions."""

    peak_density: float
    peak_height: float
    scale_height: float
    frequency: float

    @property
    def heights(self) -> Floats:
        """Levels that span the layer, close enough for straight lines to join them."""
        return self.peak_height + self.scale_height * 3 * np.sinh(np.arange(-130, 400) / 125)

    def density(self, heights: Floats) -> Floats:
        folds = np.maximum((heights - self.peak_height) / self.scale_height, -6)
        shape: Floats = np.exp(0.5 * (1 - folds - np.exp(-folds)))
        return self.peak_density * shape

    def at(self, heights: Floats) -> tuple[Floats, Floats]:
        """The refractivities of the phase, which is negative, and of the group."""
        index = np.sqrt(1 - PLASMA_CONSTANT * self.density(heights) / self.frequency**2)
        return 1e6 * (index - 1), 1e6 * (1 / index - 1)
