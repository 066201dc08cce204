"""The distance to level ground of a stated height: straight down, or along a beam fixed in the vehicle."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, Key
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Length, SettingError, Settings, Triple, UnusedKey, quantity
from trajrecon.core.table import Table
from trajrecon.core.units import to_si_each
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Mounted, Observations, is_compared
from trajrecon.sensors.direct import Direct
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import POSITION, Motion, fixed_state
from trajrecon.world.rotations import apply

_LEAST_COSINE = 0.1  # of a beam's angle from the vertical: 84 deg


def _beam(given: Any) -> Any:
    if isinstance(given, list) and len(given) == 3:
        try:
            vector = np.array(to_si_each(given, "1", 3))
        except InputError as error:
            raise SettingError(str(error)) from None
        if vector.any():
            return tuple(vector / np.linalg.norm(vector))
    elif (name := str(given).lower().removeprefix("+")).removeprefix("-") in XYZ:
        return tuple(np.eye(3)[XYZ.index(name[-1])] * (-1 if name[0] == "-" else 1))
    elif name == "vertical":
        return None
    raise SettingError("expected vertical, a body axis such as z or -x, or a direction such as [0.2, 0, 1]")


class Noise(Settings):
    """The sigma of the range."""

    range: Annotated[float, quantity("m", ">0")] | None = None


class RadarAltimeter(Direct, Mounted):
    """An altimeter that measures the distance from its antenna to the ground.

        z = (1 + range_scale) d + range_bias + v
        d = h - g                                          straight down
        d = b - sqrt(b^2 - (R + h)^2 + (R + g)^2)          along a beam, with b = (R + h) cos(t)

    h is the antenna's height above the ellipsoid, and g the ground's: the stated `terrain_height` plus the error of
    that name. R is the geometric mean of the radii of curvature there. All are in m. t is the beam's angle from down.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "range_bias": ErrorKind("m"),
        "range_scale": ErrorKind("1"),
        "terrain_height": ErrorKind("m"),
        "lever_arm": LEVER_ARM,
        "time_bias": TIME_BIAS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = {"range": "m"}
    COLUMNS: ClassVar[Mapping[str, str]] = dict.fromkeys(("range", "sigma_range", "terrain_height"), "m")
    FIELDS: ClassVar[Mapping[str, str]] = dict.fromkeys(("measured", "sigma", "terrain_height"), "m")
    DEPENDS_ON = ("position",)

    type: Literal["radar_altimeter"]
    noise: Noise = Field(default_factory=Noise)
    terrain_height: Length | None = None
    beam: Annotated[Triple | None, BeforeValidator(_beam)] = None

    def attitude_key(self) -> Key:
        return ("beam",) if self.beam else super().attitude_key()

    def prepare(self, table: Table, body: Body) -> Observations:
        terrain = table.columns.get("terrain_height", np.full(len(table.time), np.nan))
        terrain = terrain if self.terrain_height is None else np.nan_to_num(terrain, nan=self.terrain_height)
        rows = super().prepare(table, body)
        table.refuse(
            is_compared(rows.status).any(axis=1) & np.isnan(terrain),
            "the ground's height above the ellipsoid is unknown. State `terrain_height`, or fill a column of that name",
        )
        return replace(rows, fields={**rows.fields, "terrain_height": terrain})

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        if (observations.fields["terrain_height"] != self.terrain_height).all():
            yield "terrain_height", "every row has its own"

    def _reading(self, terrain: Floats, motion: Motion, values: ErrorValues, body: Body) -> tuple[Floats, Floats]:
        """The range, and the cosine of the beam's angle from the vertical."""
        place = body.geodetic_from_fixed(fixed_state(motion, values["lever_arm"] + self.lever_arm, body)[:, POSITION])
        ground = terrain + values["terrain_height"][:, 0]
        distance, cosine = place[:, 2] - ground, np.ones(len(place))
        if self.beam:
            down = apply(body.inertial_from_fixed(motion.time), fixed_from_ned(place)[:, :, 2])
            cosine = np.sum(down * (motion.inertial_from_body @ self.beam), axis=1)
            # The nearer of the points where the beam meets the sphere that fits the ground.
            radius = np.sqrt(np.prod(body.curvature_radii(place[:, 0]), axis=0))
            along = (radius + place[:, 2]) * np.maximum(cosine, _LEAST_COSINE)
            power = distance * (2 * radius + place[:, 2] + ground)
            distance = power / (along + np.sqrt(np.maximum(along**2 - power, 0)))
            cosine = np.where(along**2 > power, cosine, 0)
        return distance * (1 + values["range_scale"][:, 0]) + values["range_bias"][:, 0], cosine

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        return {"range": self._reading(rows.fields["terrain_height"], motion, values, body)[0]}

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        if not blank.channels and self.terrain_height is None:
            raise InputError("state `terrain_height`, the ground's height above the ellipsoid")
        sigmas = self.simulated_sigmas(blank)
        terrain = blank.fields.get("terrain_height", np.full(len(blank.time), self.terrain_height or 0.0))
        distance, cosine = self._reading(terrain, motion, values, body)
        distance = np.where(cosine > _LEAST_COSINE, distance, np.nan)
        columns = {"range": distance + sigmas["range"] * random.standard_normal(len(distance))}
        if (terrain != self.terrain_height).any():
            columns["terrain_height"] = np.where(np.isnan(columns["range"]), np.nan, terrain)
        return self.with_own_sigmas(columns, sigmas)
