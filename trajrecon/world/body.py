"""A rotating ellipsoid with its gravity and its frames.

The inertial axes are the body-fixed axes as they stand at time zero.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, suggest, under
from trajrecon.core.parameters import ErrorKind, ErrorSettings, ErrorValues
from trajrecon.core.settings import SettingError, Settings, quantity
from trajrecon.kernels import strapdown
from trajrecon.world.gravity import HIGHEST_DEGREE, Coefficient, Harmonics
from trajrecon.world.perturbations import Perturbations
from trajrecon.world.rotations import about_z, skew
from trajrecon.world.sky import inertial_from_eme2000
from trajrecon.world.third_bodies import GM, ThirdBodies
from trajrecon.world.time_scales import Epoch

_UNPERTURBED = Perturbations()


@dataclass(frozen=True)
class Body:
    gm: float
    radius: float
    flattening: float
    rate: float
    field_radius: float
    """The radius to which the zonal coefficients refer."""
    zonals: tuple[float, ...]
    """J2, J3 and J4."""
    name: str = "earth"
    perturbations: Perturbations = _UNPERTURBED
    inertial_from_eme2000: Floats | None = None
    """Known only for the Earth, in a mission with an epoch."""

    @property
    def field(self) -> Floats:
        """The zonal part of the gravity field, as the kernels take it."""
        return np.array([self.gm, self.field_radius, *self.zonals])

    @property
    def spin(self) -> Floats:
        return np.array([0, 0, self.rate])

    def inertial_from_fixed(self, time: Floats) -> Floats:
        return about_z(self.rate * time)

    def fixed_from_inertial_state(self, time: Floats) -> Floats:
        """The 6 by 6 matrices that give fixed position and body-relative velocity from inertial ones."""
        turn = self.inertial_from_fixed(time).mT
        matrix = np.zeros((*np.shape(time), 6, 6))
        matrix[..., :3, :3] = matrix[..., 3:, 3:] = turn
        matrix[..., 3:, :3] = -turn @ skew(self.spin)
        return matrix

    def gravitation(self, position: Floats) -> Floats:
        """The attraction of `field` at positions (k, 3), in fixed or inertial axes alike. No centrifugal term."""
        position = np.ascontiguousarray(position).reshape(-1, 3)
        acceleration = np.empty_like(position)
        strapdown.attraction(self.field, position, acceleration)
        return acceleration

    @property
    def has_perturbations(self) -> bool:
        return bool(self.perturbations)

    def perturbation(
        self, time: Floats, position: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> tuple[Floats, dict[str, Floats]]:
        """All gravitation beyond `field` at inertial positions (k, 3), and its partials by the body's errors."""
        time, position = np.ascontiguousarray(time, float), np.ascontiguousarray(position, float)
        gravity = self.perturbations.gravity(self.field, self.rate, time, time)
        acceleration, partials = gravity.perturbation(time, position, self.perturbations.errors(values, len(time)))
        columns = self.perturbations.columns
        return acceleration, {name: partials[:, column, :, None] for name, column in columns.items() if name in wanted}

    def curvature_radii(self, latitude: Floats) -> tuple[Floats, Floats]:
        """Along the meridian, and square to it."""
        squashed = (1 - self.flattening) ** 2
        stretch = 1 - (1 - squashed) * np.sin(latitude) ** 2
        return self.radius * squashed / stretch**1.5, self.radius / np.sqrt(stretch)

    def fixed_from_geodetic(self, geodetic: Floats) -> Floats:
        """Positions from latitude, longitude and height, along the last axis."""
        latitude, longitude, height = geodetic[..., 0], geodetic[..., 1], geodetic[..., 2]
        normal = self.curvature_radii(latitude)[1]
        across = (normal + height) * np.cos(latitude)
        z = (normal * (1 - self.flattening) ** 2 + height) * np.sin(latitude)
        return np.stack([across * np.cos(longitude), across * np.sin(longitude), z], axis=-1)

    def geodetic_from_fixed(self, position: Floats) -> Floats:
        """Latitude, longitude and height, by Bowring's iteration, which is regular at the poles."""
        x, y, z = position[..., 0], position[..., 1], position[..., 2]
        across, ratio = np.hypot(x, y), 1 - self.flattening
        focus = self.radius * (1 - ratio**2)
        reduced = np.arctan2(z, ratio * across)
        for _ in range(3):
            latitude = np.arctan2(z + focus / ratio * np.sin(reduced) ** 3, across - focus * np.cos(reduced) ** 3)
            sin, cos = np.sin(latitude), np.cos(latitude)
            reduced = np.arctan2(ratio * sin, cos)
        height = across * cos + z * sin - self.radius * np.hypot(cos, ratio * sin)
        return np.stack([latitude, np.arctan2(y, x), height], axis=-1)


def fixed_from_ned(geodetic: Floats) -> Floats:
    """The matrices whose columns are north, east and down."""
    sin, cos = np.sin(geodetic[..., 0]), np.cos(geodetic[..., 0])
    sin_longitude, cos_longitude = np.sin(geodetic[..., 1]), np.cos(geodetic[..., 1])
    elements = [
        *(-sin * cos_longitude, -sin_longitude, -cos * cos_longitude),
        *(-sin * sin_longitude, cos_longitude, -cos * sin_longitude),
        *(cos, np.zeros_like(cos), -sin),
    ]
    return np.stack(elements, axis=-1).reshape(*geodetic.shape[:-1], 3, 3)


BODIES = {
    # WGS-84, with the zonal terms of EGM96.
    "earth": Body(
        3.986004418e14, 6378137.0, 1 / 298.257223563, 7.292115e-5,
        6378136.3, (1.08262668e-3, -2.53265649e-6, -1.61962159e-6),
    ),
    "moon": Body(GM["moon"], 1737400.0, 0.0, 2.6616995e-6, 1738000.0, (2.0322e-4, 8.46e-6, -9.70e-6), "moon"),
    "mars": Body(
        4.2828374e13, 3396190.0, 1 - 3376200 / 3396190, 7.0882181e-5,
        3396000.0, (1.95661e-3, 3.1476e-5, -1.5387e-5), "mars",
    ),
}  # fmt: skip


ZonalGravity = Literal["point_mass", "j2", "j4"]


class GravityFile(Settings):
    file: Annotated[str, Field(min_length=1)]
    degree: Annotated[int, Field(strict=True, ge=0, le=HIGHEST_DEGREE)]
    order: Annotated[int, Field(strict=True, ge=0)] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.order is not None and self.order > self.degree:
            raise SettingError(f"must not be above the degree, {self.degree}", "order")
        return self


def _gravity(given: Any) -> Any:
    """Picks the form by what is written, so that a mistake is reported once and at its own key."""
    if isinstance(given, dict | GravityFile):
        return GravityFile.model_validate(given)
    if given not in get_args(ZonalGravity):
        choices = suggest(given, get_args(ZonalGravity))
        raise SettingError(f"cannot be '{given}'. {choices} For an ICGEM file write {{file: name.gfc, degree: 20}}")
    return given


class BodySettings(Settings):
    name: Literal["earth", "moon", "mars"] = "earth"
    gm: Annotated[float, quantity("m^3/s^2", ">0")] | None = None
    radius: Annotated[float, quantity("m", ">0")] | None = None
    flattening: Annotated[float, Field(lt=0.2), quantity("1", ">=0")] | None = None
    rate: Annotated[float, quantity("rad/s")] | None = None
    gravity: Annotated[ZonalGravity | GravityFile, BeforeValidator(_gravity)] = "j4"
    third_bodies: list[Literal["sun", "moon"]] = Field(default_factory=list)
    ut1_minus_utc: Annotated[float, quantity("s")] = 0.0
    errors: dict[str, ErrorSettings] = Field(default_factory=dict)

    @property
    def gravity_file(self) -> str | None:
        return self.gravity.file if isinstance(self.gravity, GravityFile) else None

    def error_kinds(self) -> Mapping[str, ErrorKind]:
        """The kinds of the errors that `errors` names."""
        for name in self.errors:
            if name != "gm":
                with under("errors", name):
                    Coefficient.named(name)
        return {name: ErrorKind("m^3/s^2" if name == "gm" else "1", may_vary=False) for name in self.errors}

    def build(self, harmonics: Harmonics | None = None, epoch: Epoch | None = None) -> Body:
        """`harmonics` is what was read from `gravity_file`, if there is one."""
        overrides = self.model_dump(include={"gm", "radius", "flattening", "rate"}, exclude_none=True)
        body = replace(BODIES[self.name], **overrides)
        if isinstance(self.gravity, GravityFile):
            if harmonics is None:
                raise ValueError(f"the harmonics in {self.gravity.file} must be read first")
            _check_same_body(harmonics, body)
            _check_normalised(harmonics, BODIES[self.name])
            body = replace(body, gm=self.gm or harmonics.gm, field_radius=harmonics.radius, zonals=harmonics.zonals)
        else:
            kept = {"point_mass": 0, "j2": 1, "j4": 3}[self.gravity]
            body, harmonics = replace(body, zonals=body.zonals[:kept] + (0.0,) * (3 - kept)), None

        if abs(self.ut1_minus_utc) > 1:
            raise InputError("must lie between -1 s and 1 s, where leap seconds keep it", ("ut1_minus_utc",))
        turn = third_bodies = None
        if epoch is not None and self.name == "earth":
            turn = inertial_from_eme2000(epoch, self.ut1_minus_utc)
            third_bodies = ThirdBodies(self.third_bodies, epoch, turn) if self.third_bodies else None
        elif self.third_bodies and self.name != "earth":
            raise InputError(f"third bodies are known only for earth, not {self.name}. Remove them", ("third_bodies",))
        elif self.third_bodies:
            raise InputError(
                "the Sun and the Moon need a date. Give the mission an epoch, as in `epoch: 2010-11-02T03:00:00Z`",
                ("third_bodies",),
            )
        perturbations = Perturbations(harmonics, list(self.error_kinds()), third_bodies)
        return replace(body, perturbations=perturbations, inertial_from_eme2000=turn)


def _check_same_body(harmonics: Harmonics, body: Body) -> None:
    def matches(other: Body) -> bool:
        return abs(harmonics.gm / other.gm - 1) < 0.01 and abs(harmonics.radius / other.radius - 1) < 0.05

    if not matches(body):
        owner = next((name for name, other in BODIES.items() if name != body.name and matches(other)), None)
        fix = f"set the body's name to {owner}" if owner else "give the body a gm and a radius that match"
        raise InputError(
            f"this field is for another body: its GM is {harmonics.gm:.5g} m^3/s^2 and its radius "
            f"{harmonics.radius:.0f} m, but the mission's {body.name} has {body.gm:.5g} and {body.radius:.0f}. "
            f"Name another file, or {fix}",
            ("gravity", "file"),
        )


def _check_normalised(harmonics: Harmonics, body: Body) -> None:
    """Coefficients that are read with the wrong `norm` put J2 out by the root of five."""
    ratio = harmonics.zonals[0] / body.zonals[0]
    for slip, norm in ((5**0.5, "unnormalized"), (5**-0.5, "fully_normalized")):
        if abs(harmonics.gm / body.gm - 1) < 0.01 and abs(ratio / slip - 1) < 0.01:
            raise InputError(
                f"this field's J2 is {ratio:.3g} times that of {body.name}, as if its coefficients were {norm}. "
                f"Write `norm {norm}` in its header",
                ("gravity", "file"),
            )
