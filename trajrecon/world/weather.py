"""The air of one flight: the standard atmosphere, a day's departures from it, and how well those are known."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.world import mars_atmosphere as mars
from trajrecon.world.atmosphere import BOTTOM, GAS_CONSTANT, MOLAR_MASS, Air, standard_atmosphere
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.geoid import sea_level_below

SOUND_TOP = 86e3
"""Above this height the standard gives no speed of sound."""
ERRORS = 5
"""Of the wind along north, east and down, of the temperature, and of the pressure."""
_LEAST = 1e-3  # of the stated temperature and pressure
_VAPOUR_LIGHTNESS = 0.378
"""One less the ratio of the molar masses of water and dry air."""


class Standard(NamedTuple):
    """A planet's gas, and its usual profile."""

    profile: Callable[[ArrayLike], Air]
    """At heights above sea level."""
    gas_constant: float
    """Of dry air, in J/(kg K)."""
    heat_ratio: float
    bottom: float
    """The height below which the profile is level."""
    sound_top: float
    """The height above which it gives no speed of sound."""
    temperature_spread: float
    """About how far a day's temperature lies from it at a great height, as a fraction."""


EARTH_AIR = Standard(standard_atmosphere, GAS_CONSTANT / MOLAR_MASS, 1.4, BOTTOM, SOUND_TOP, 0.08)
MARS_AIR = Standard(mars.mars_atmosphere, GAS_CONSTANT / mars.MOLAR_MASS, mars.HEAT_RATIO, mars.BOTTOM, np.inf, 0.25)


class Profile(NamedTuple):
    """Values (n, m) at rising heights above sea level: linear between them, and level beyond."""

    heights: Floats
    values: Floats

    @classmethod
    def level(cls, *values: float) -> Self:
        return cls(np.zeros(1), np.array([values], float))

    def at(self, height: Floats) -> Floats:
        return np.stack([np.interp(height, self.heights, column) for column in self.values.T], axis=-1)


class Weather(NamedTuple):
    """The air at some places, or its change for each metre of height there."""

    pressure: Floats
    temperature: Floats
    density: Floats
    sound_speed: Floats
    wind: Floats
    """(..., 3): the velocity of the air along north, east and down."""


@dataclass(frozen=True)
class Atmosphere:
    """The air at any places (..., 3): latitude, longitude, and height above the ellipsoid.

        T   = T_std + dT
        p   = p_std exp(d + gradient . x)
        Tv  = T / (1 - 0.378 e / p)
        rho = rho_std (p / p_std) (T_std / Tv)
        a   = sqrt(gamma R Tv)

    The standard's values, and the `departure` dT, d and e / p, are at the height above sea level. x is the distance
    north and east of the `origin` (m). Tv is the virtual temperature (K), e the vapour's pressure (Pa), a the speed of
    sound (m/s), R the gas constant of dry air (J/(kg K)), and gamma the ratio of its specific heats.
    """

    geoid_height: float | Literal["egm96"] = 0.0
    departure: Profile = field(default_factory=lambda: Profile.level(0, 0, 0))
    """Temperature less the standard's, the logarithm of pressure over the standard's, and vapour's share of it."""
    wind: Profile = field(default_factory=lambda: Profile.level(0, 0))
    """Towards north and east."""
    origin: tuple[float, float] | None = None
    """The latitude and longitude at which the profile of pressure holds, if it differs elsewhere."""
    gradient: Profile = field(default_factory=lambda: Profile.level(0, 0))
    """Of the logarithm of pressure, towards north and east at the origin."""
    sigmas: tuple[Profile, ...] = ()
    """Independent parts of each of the ERRORS. That of pressure is a fraction."""
    errors: tuple[float, ...] = ()
    """In a drawn atmosphere, each of the ERRORS in sigmas."""
    sounded: tuple[float, float] | None = None
    """The heights above sea level between which soundings give all that they measure."""
    findings: tuple[Finding, ...] = ()
    """What the user should know of how it was made."""
    standard: Standard = EARTH_AIR

    def above_sea(self, geodetic: Floats) -> Floats:
        """The height of each place above sea level."""
        return geodetic[..., 2] - sea_level_below(self.geoid_height, geodetic)

    def at(self, geodetic: Floats, errors: Floats | None = None) -> Weather:
        """With a vehicle's `errors` (..., 5) of the air, if they are given. See `world.air_errors`."""
        height = self.above_sea(geodetic)
        standard = self.standard.profile(height)
        warmer, higher, vapour = np.moveaxis(self.departure.at(height), -1, 0)
        temperature, wind = standard.temperature + warmer, np.zeros(geodetic.shape)
        wind[..., :2] = self.wind.at(height)
        if self.origin is not None:
            higher = higher + np.sum(self.gradient.at(height) * self.from_origin(geodetic), axis=-1)
        if self.errors:
            error = self.sigma(geodetic) * self.errors
            wind, higher = wind + error[..., :3], higher + error[..., 4]
            temperature = temperature * np.exp(error[..., 3] / temperature)
        if errors is not None:
            # An iteration may stray, but the air stays air.
            wind, higher = wind + errors[..., :3], higher + np.log(np.maximum(1 + errors[..., 4], _LEAST))
            temperature = np.maximum(temperature + errors[..., 3], _LEAST * temperature)
        virtual = virtual_temperature(temperature, vapour)
        density = standard.density * np.exp(higher) * standard.temperature / virtual
        sound_speed = np.sqrt(self.standard.heat_ratio * self.standard.gas_constant * virtual)
        return Weather(standard.pressure * np.exp(higher), temperature, density, sound_speed, wind)

    def errors_for(self, geodetic: Floats, density: Floats, pressure: Floats) -> Floats:
        """(..., 2): the errors of temperature and pressure with which `at` gives this air."""
        air = self.at(geodetic)
        higher = pressure / air.pressure
        return np.stack([air.temperature * (higher * air.density / density - 1), higher - 1], axis=-1)

    def slopes(self, geodetic: Floats, reach: ArrayLike = 0.5) -> Weather:
        """The mean change for each metre of height, from `reach` below each place to as far above."""
        rise = np.zeros(geodetic.shape)
        rise[..., 2] = reach
        above, below = self.at(geodetic + rise), self.at(geodetic - rise)
        spans = [2 * rise[..., 2]] * 4 + [2 * rise[..., 2:]]
        return Weather(*((high - low) / span for high, low, span in zip(above, below, spans, strict=True)))

    def sigma(self, geodetic: Floats) -> Floats:
        """(..., ERRORS)."""
        height = self.above_sea(geodetic)
        return np.sqrt(sum((part.at(height) ** 2 for part in self.sigmas), np.zeros((*height.shape, ERRORS))))

    def drawn(self, random: np.random.Generator, which: ArrayLike = True) -> Self:
        """One atmosphere that this might truly be. Each error of `which` is the same number of sigmas everywhere."""
        return replace(self, errors=tuple((random.standard_normal(ERRORS) * np.asarray(which)).tolist()))

    def from_origin(self, geodetic: Floats) -> Floats:
        """(..., 2): how far north and east of the origin the ground below each place is, in the level plane there."""
        origin = np.array([*(self.origin or (0, 0)), 0])
        offset = WGS84.fixed_from_geodetic(geodetic * [1, 1, 0]) - WGS84.fixed_from_geodetic(origin)
        return np.asarray(offset @ fixed_from_ned(origin)[:, :2])

    def density_profile(self, height: Floats) -> Floats:
        """At heights above the ellipsoid, over the origin. Without one, EGM96 has no place, and is taken as zero."""
        latitude, longitude = self.origin or (0, 0)
        air = replace(self, geoid_height=0.0) if self.origin is None and self.geoid_height == "egm96" else self
        return air.at(np.stack(np.broadcast_arrays(latitude, longitude, height), axis=-1)).density


def virtual_temperature(temperature: Floats, vapour_share: Floats) -> Floats:
    """That at which dry air would be as dense as this moist air."""
    return temperature / (1 - _VAPOUR_LIGHTNESS * vapour_share)
