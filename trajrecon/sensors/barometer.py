"""Static pressure, or the pressure altitude that stands for it."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Length, SettingError, Settings, quantity
from trajrecon.core.table import Table
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Comparison, Mounted, Observations, is_compared
from trajrecon.sensors.direct import Direct
from trajrecon.world.air_errors import AIR_ERRORS, PRESSURE, air_errors
from trajrecon.world.atmosphere import BOTTOM, GAS_CONSTANT, MOLAR_MASS, RADIUS, standard_atmosphere
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.geoid import sea_level_below
from trajrecon.world.motion import POSITION, VELOCITY, Motion, fixed_derivative, fixed_state
from trajrecon.world.rotations import apply
from trajrecon.world.weather import Atmosphere

_CHANNELS = {"pressure": "Pa", "pressure_altitude": "m"}
_MOST_PRESSURE = 3e5  # Pa
_NOTABLE_CLIMB, _USUAL_AIR = 100.0, 270.0  # m, K
_OFFSETS = ("altitude_bias", "pressure_bias", "pressure_scale")


@cache
def _standard_scale() -> tuple[Floats, Floats]:
    height = np.arange(BOTTOM, 150e3, 5.0)
    return -np.log(standard_atmosphere(height).pressure), RADIUS * height / (RADIUS + height)


def pressure_altitude(pressure: Floats) -> Floats:
    """The geopotential height at which the standard atmosphere has this pressure."""
    return np.asarray(np.interp(-np.log(np.maximum(pressure, 1e-9)), *_standard_scale()))


def _require_one(channels: Collection[str]) -> None:
    if len(channels) > 1:
        raise InputError("pressure and pressure altitude are one measurement. Choose one, in `channels`")


class Noise(Settings):
    """The sigma of whichever channel is in use."""

    pressure: Annotated[float, quantity("Pa", ">0")] | None = None
    pressure_altitude: Annotated[float, quantity("m", ">0")] | None = None


class Barometer(Direct, Mounted):
    """A static port and its pressure transducer.

        r = r0 - lag u0 + lag^2 a0,    u = u0 - lag a0
        H + temperature_offset R / (M g) ln(p(H0) / p(H)) = height(r) + altitude_bias
        P = (1 + pressure_scale) (p(H) + static_port rho |u - wind|^2 / 2) + pressure_bias
        z = P + v                       pressure, Pa
        z = pressure_altitude(P) + v    pressure altitude, m

    r0, u0 and a0 are the port's body-fixed position (m), velocity (m/s) and acceleration (m/s^2). p is the pressure of
    the vehicle's air (Pa), and rho its density once warmed (kg/m^3). The second line, the hypsometric equation, is
    solved for H (m): the height of the port's pressure level before warming. H0 is `reference_height`, or sea level. R
    / M is the gas constant of air (J/(kg K)), and g is gravity midway between H0 and H (m/s^2).
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "altitude_bias": ErrorKind("m"),
        "pressure_bias": ErrorKind("Pa"),
        "pressure_scale": ErrorKind("1"),
        "temperature_offset": ErrorKind("K"),
        "static_port": ErrorKind("1"),
        "lag": ErrorKind("s"),
        "lever_arm": LEVER_ARM,
        "time_bias": TIME_BIAS,
        **AIR_ERRORS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = _CHANNELS | {f"sigma_{name}": unit for name, unit in _CHANNELS.items()}
    FIELDS: ClassVar[Mapping[str, str]] = dict.fromkeys(("measured", "sigma"), "Pa or m")
    DEPENDS_ON = ("position", "velocity", "air")

    type: Literal["barometer"]
    noise: Noise = Field(default_factory=Noise)
    reference_height: Length | None = None

    @model_validator(mode="after")
    def _warms_from_its_reference(self) -> Self:
        if self.reference_height is not None and "temperature_offset" not in self.errors:
            message = "this acts only with the error `temperature_offset`. Add that, or remove this"
            raise SettingError(message, "reference_height")
        return self

    def prepare(self, table: Table, body: Body) -> Observations:
        rows = super().prepare(table, body)
        _require_one(rows.channels)
        used = rows.fields["measured"][is_compared(rows.status[:, 0]), 0] if rows.channels == ("pressure",) else ()
        if len(used) and not 0 < (usual := float(np.median(used))) < _MOST_PRESSURE:
            raise InputError(f"{table.file} has pressures of about {usual:.3g} Pa. Check their unit", ("data",))
        return rows

    def review_air(self, observations: Observations, body: Body, uncertain: Flags) -> Iterator[Finding]:
        if uncertain[PRESSURE]:
            return
        unreached = "`atmosphere.sigma` does not reach a barometer, so " if body.air.sigmas else ""
        if not any(error in self.errors for error in _OFFSETS):
            message = f"{unreached}the day's pressure and the geoid are taken as exact"
            yield Finding("air_taken_as_exact", message, "Unless they are, give `altitude_bias` a sigma")
        read = observations.fields["measured"][is_compared(observations.status[:, 0]), 0]
        height = pressure_altitude(read) if observations.channels == ("pressure",) else read
        climb = float(np.ptp(np.percentile(height, [1, 99]))) if len(height) else 0.0
        if "temperature_offset" not in self.errors and climb > _NOTABLE_CLIMB:
            cost = f"Each kelvin is about {climb / _USUAL_AIR:.1f} m over these {climb:,.0f} m of height"
            message = f"{unreached}the air's temperature is taken as exact. {cost}"
            yield Finding("air_taken_as_exact", message, "Give `temperature_offset` a sigma")

    def _ambient(
        self, air: Atmosphere, place: Floats, warming: Floats, errors: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Pressure, density and wind. Warming lifts each pressure level by the hypsometric equation."""
        level = place.copy()
        weather = air.at(level)
        if warming.any():
            ground = place.copy()
            ground[:, 2] = (
                sea_level_below(air.geoid_height, place) if self.reference_height is None else self.reference_height
            )
            base = air.at(ground).pressure
            for _ in range(3):
                gravity = STANDARD_GRAVITY / (1 + (level[:, 2] + ground[:, 2]) / 2 / RADIUS) ** 2
                lift = warming * GAS_CONSTANT / MOLAR_MASS / gravity * np.log(base / weather.pressure)
                level[:, 2] -= (level[:, 2] + lift - place[:, 2]) / (1 + warming / weather.temperature)
                weather = air.at(level)
        if errors.any():
            weather = air.at(level, errors)
        return weather.pressure, weather.density / (1 + warming / weather.temperature), weather.wind

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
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
        pressure, density, wind = self._ambient(body.air, place, values["temperature_offset"][:, 0], air_errors(values))
        airspeed = apply(fixed_from_ned(place).mT, state[:, VELOCITY]) - wind
        pressure = pressure + values["static_port"][:, 0] * density / 2 * np.sum(airspeed**2, axis=1)
        pressure = pressure * (1 + values["pressure_scale"][:, 0]) + values["pressure_bias"][:, 0]
        if rows.channels == ("pressure",):
            return {"pressure": pressure}
        return {"pressure": pressure, "pressure_altitude": pressure_altitude(pressure)}

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """The wind and the air's temperature act only through `static_port`, and differences are dear."""
        idle = () if values["static_port"].any() else ("wind", "air_temperature")
        return super().compare(observations, motion, values, body, {e: s for e, s in wanted.items() if e not in idle})

    def simulated_sigmas(self, blank: Observations) -> dict[str, Floats]:
        _require_one(sigmas := super().simulated_sigmas(blank))
        return sigmas
