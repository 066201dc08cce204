"""Static pressure, or the pressure altitude that stands for it."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, Key
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Length, Offset, SettingError, Settings, quantity
from trajrecon.core.table import Table
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.sensors.base import Observations, Surroundings, is_compared
from trajrecon.sensors.differenced import Differenced, fixed_state, with_own_sigmas
from trajrecon.world.atmosphere import BOTTOM, GAS_CONSTANT, MOLAR_MASS, standard_atmosphere
from trajrecon.world.body import Body, fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion, fixed_derivative
from trajrecon.world.rotations import apply
from trajrecon.world.weather import Atmosphere

_CHANNELS = {"pressure": "Pa", "pressure_altitude": "m"}
_RADIUS = 6356766.0  # m, the standard's own
_MOST_PRESSURE = 3e5  # Pa
_NOTABLE_CLIMB, _USUAL_AIR = 100.0, 270.0  # m, K
_OFFSETS = ("altitude_bias", "pressure_bias", "pressure_scale")


@cache
def _standard_scale() -> tuple[Floats, Floats]:
    height = np.arange(BOTTOM, 150e3, 5.0)
    return -np.log(standard_atmosphere(height).pressure), _RADIUS * height / (_RADIUS + height)


def pressure_altitude(pressure: Floats) -> Floats:
    """The geopotential height at which the standard atmosphere has this pressure."""
    return np.asarray(np.interp(-np.log(np.maximum(pressure, 1e-9)), *_standard_scale()))


class Noise(Settings):
    pressure: Annotated[float, quantity("Pa", ">0")] | None = None
    pressure_altitude: Annotated[float, quantity("m", ">0")] | None = None


class Barometer(Differenced):
    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "altitude_bias": ErrorKind("m"),
        "pressure_bias": ErrorKind("Pa"),
        "pressure_scale": ErrorKind("1"),
        "temperature_offset": ErrorKind("K"),
        "static_port": ErrorKind("1"),
        "lag": ErrorKind("s"),
        "lever_arm": ErrorKind("m", XYZ, may_vary=False),
        "time_bias": ErrorKind("s", may_vary=False),
    }
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = _CHANNELS | {f"sigma_{name}": unit for name, unit in _CHANNELS.items()}
    FIELDS: ClassVar[Mapping[str, str]] = dict.fromkeys(("measured", "sigma"), "Pa or m")

    type: Literal["barometer"]
    noise: Noise = Field(default_factory=Noise)
    lever_arm: Offset = (0, 0, 0)
    reference_height: Length | None = None
    _air: Atmosphere = PrivateAttr(default_factory=Atmosphere)
    _is_stated: bool = PrivateAttr(False)

    @model_validator(mode="after")
    def _warms_from_its_reference(self) -> Self:
        if self.reference_height is not None and "temperature_offset" not in self.errors:
            message = "this acts only with the error `temperature_offset`. Add that, or remove this"
            raise SettingError(message, "reference_height")
        return self

    def situate(self, surroundings: Surroundings) -> None:
        if air := surroundings.air():
            self._air, self._is_stated = air, True

    def channels_with_noise(self) -> list[str]:
        return list(self.noise.model_dump(exclude_none=True))

    def needs_attitude(self) -> Key:
        return self.arm_key(self.lever_arm)

    def _require(self, channels: int, body: Body) -> None:
        if body.name != "earth":
            raise InputError(f"there is a model of the air only for earth, not {body.name}. Remove this sensor")
        if channels > 1:
            raise InputError("pressure and pressure altitude are one measurement. Choose one, in `channels`")

    def prepare(self, table: Table, body: Body) -> Observations:
        measured = np.column_stack([table.columns.get(c, np.full(len(table.time), np.nan)) for c in _CHANNELS])
        rows = self.rows_of(table, measured, self.noise.model_dump(), {})
        self._require(len(rows.channels), body)
        used = measured[is_compared(rows.status[:, 0]), 0] if rows.channels == ("pressure",) else ()
        if len(used) and not 0 < (usual := float(np.median(used))) < _MOST_PRESSURE:
            raise InputError(f"{table.file} has pressures of about {usual:.3g} Pa. Check their unit", ("data",))
        return rows

    def review(self, observations: Observations) -> Iterator[str]:
        yield from super().review(observations)
        unreached = "`atmosphere.sigma` does not reach a barometer, so " * self._is_stated
        if not any(error in self.errors for error in _OFFSETS):
            yield (
                f"{unreached}the day's pressure and the geoid are taken as exact. Unless they are, give "
                "`altitude_bias` a sigma"
            )
        read = observations.fields["measured"][is_compared(observations.status[:, 0]), 0]
        height = pressure_altitude(read) if observations.channels == ("pressure",) else read
        climb = float(np.ptp(np.percentile(height, [1, 99]))) if len(height) else 0.0
        if "temperature_offset" not in self.errors and climb > _NOTABLE_CLIMB:
            yield (
                f"{unreached}the air's temperature is taken as exact. Each kelvin is about {climb / _USUAL_AIR:.1f} m "
                f"over these {climb:,.0f} m of height. Give `temperature_offset` a sigma"
            )

    def _ambient(self, place: Floats, warming: Floats) -> tuple[Floats, Floats, Floats]:
        """Pressure, density and wind. Warming lifts each pressure level by the hypsometric equation."""
        air, level = self._air, place.copy()
        weather = air.at(level)
        if warming.any():
            ground = place.copy()
            ground[:, 2] = air.geoid_height if self.reference_height is None else self.reference_height
            base = air.at(ground).pressure
            for _ in range(3):
                gravity = STANDARD_GRAVITY / (1 + (level[:, 2] + ground[:, 2]) / 2 / _RADIUS) ** 2
                lift = warming * GAS_CONSTANT / MOLAR_MASS / gravity * np.log(base / weather.pressure)
                level[:, 2] -= (level[:, 2] + lift - place[:, 2]) / (1 + warming / weather.temperature)
                weather = air.at(level)
        return weather.pressure, weather.density / (1 + warming / weather.temperature), weather.wind

    def _reading(self, channel: str, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        arm, lag = values["lever_arm"] + self.lever_arm, values["lag"]
        state = fixed_state(motion, arm, body)
        if lag.any():
            # The first three terms of what a first-order lag makes of a smooth input.
            to_fixed = body.fixed_from_inertial_state(motion.time)
            pace = fixed_derivative(body, to_fixed, state, motion.acceleration)
            state -= lag * pace
            state[:, POSITION] += lag**2 * pace[:, VELOCITY]
        place = body.geodetic_from_fixed(state[:, POSITION])
        place[:, 2] += values["altitude_bias"][:, 0]
        pressure, density, wind = self._ambient(place, values["temperature_offset"][:, 0])
        airspeed = apply(fixed_from_ned(place).mT, state[:, VELOCITY]) - wind
        pressure = pressure + values["static_port"][:, 0] * density / 2 * np.sum(airspeed**2, axis=1)
        pressure = pressure * (1 + values["pressure_scale"][:, 0]) + values["pressure_bias"][:, 0]
        return pressure if channel == "pressure" else pressure_altitude(pressure)

    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        return observations.fields["measured"] - self._reading(observations.channels[0], motion, values, body)[:, None]

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        sigmas = self.simulated_sigmas(blank, noise := self.noise.model_dump())
        self._require(len(sigmas), body)
        columns = {
            channel: self._reading(channel, motion, values, body) + sigma * random.standard_normal(len(sigma))
            for channel, sigma in sigmas.items()
        }
        return with_own_sigmas(columns, sigmas, noise)
