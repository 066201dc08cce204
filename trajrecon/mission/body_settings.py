"""The keys of a mission's `body`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from trajrecon.core.errors import InputError, suggest, under
from trajrecon.core.parameters import ErrorKind, ErrorSettings
from trajrecon.core.settings import SettingError, Settings, quantity
from trajrecon.world.body import BODIES, Body
from trajrecon.world.gravity import HIGHEST_DEGREE, Coefficient, Harmonics
from trajrecon.world.perturbations import Perturbations
from trajrecon.world.sky import inertial_from_eme2000, mars_from_eme2000
from trajrecon.world.third_bodies import ThirdBodies
from trajrecon.world.time_scales import Epoch

ZonalGravity = Literal["point_mass", "j2", "j4"]
NamedOrientation = Literal["iers", "steady"]


class GravityFile(Settings):
    """A file of spherical harmonics, and the degree and order at which to cut it off."""

    file: Annotated[str, Field(min_length=1)]
    degree: Annotated[int, Field(strict=True, ge=0, le=HIGHEST_DEGREE)]
    order: Annotated[int, Field(strict=True, ge=0)] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.order is not None and self.order > self.degree:
            raise SettingError(f"must not be above the degree, {self.degree}", "order")
        return self


class OrientationFile(Settings):
    """A table of the Earth's pole and UT1."""

    file: Annotated[str, Field(min_length=1)]


def _name_or_file(names: Any, form: type[Settings], hint: str) -> BeforeValidator:
    """Picks the form by what is written, so that a mistake is reported once and at its own key."""

    def validate(given: Any) -> Any:
        if isinstance(given, dict | form):
            return form.model_validate(given)
        if given not in get_args(names):
            raise SettingError(f"cannot be '{given}'. {suggest(given, get_args(names))} {hint}")
        return given

    return BeforeValidator(validate)


_GRAVITY = _name_or_file(ZonalGravity, GravityFile, "For an ICGEM file write {file: name.gfc, degree: 20}")
_ORIENTATION = _name_or_file(NamedOrientation, OrientationFile, "For a table of your own write {file: eop.csv}")


class BodySettings(Settings):
    """The mission's `body` block: the planet or moon, its gravity, and any constants that replace its own."""

    name: Literal["earth", "moon", "mars"] = "earth"
    gm: Annotated[float, quantity("m^3/s^2", ">0")] | None = None
    radius: Annotated[float, quantity("m", ">0")] | None = None
    flattening: Annotated[float, Field(lt=0.2), quantity("1", ">=0")] | None = None
    rate: Annotated[float, quantity("rad/s")] | None = None
    gravity: Annotated[ZonalGravity | GravityFile, _GRAVITY] = "j4"
    third_bodies: list[Literal["sun", "moon"]] = Field(default_factory=list)
    orientation: Annotated[NamedOrientation | OrientationFile, _ORIENTATION] = "iers"
    ut1_minus_utc: Annotated[float, quantity("s")] = 0.0
    errors: dict[str, ErrorSettings] = Field(default_factory=dict)

    @property
    def gravity_file(self) -> str | None:
        return self.gravity.file if isinstance(self.gravity, GravityFile) else None

    @property
    def orientation_file(self) -> str | None:
        return self.orientation.file if isinstance(self.orientation, OrientationFile) else None

    @model_validator(mode="after")
    def _turns_one_way(self) -> Self:
        if self.rate is not None and "orientation" in self.model_fields_set and self.orientation != "steady":
            raise SettingError("a body with a stated `rate` turns steadily. Remove one of the two", "orientation")
        return self

    def error_kinds(self) -> Mapping[str, ErrorKind]:
        """The kinds of the errors that `errors` names."""
        for name in self.errors:
            if name != "gm":
                with under("errors", name):
                    Coefficient.named(name)
        return {name: ErrorKind("m^3/s^2" if name == "gm" else "1", may_vary=False) for name in self.errors}

    def build(
        self, harmonics: Harmonics | None = None, epoch: Epoch | None = None, orientation_file: Path | None = None
    ) -> Body:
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
        third_bodies = None
        if epoch is not None and self.name == "earth":
            third_bodies = ThirdBodies(self.third_bodies, epoch)
        elif self.third_bodies and self.name != "earth":
            raise InputError(f"third bodies are known only for earth, not {self.name}. Remove them", ("third_bodies",))
        elif self.third_bodies:
            raise InputError(
                "the Sun and the Moon need a date. Give the mission an epoch, as in `epoch: 2010-11-02T03:00:00Z`",
                ("third_bodies",),
            )
        perturbations = Perturbations(harmonics, list(self.error_kinds()), third_bodies)
        body = replace(body, perturbations=perturbations, epoch=epoch)
        if epoch is None or self.name != "earth" or self.orientation == "steady" or self.rate is not None:
            return self.steady(body)
        from trajrecon.formats.iers import earth_parameters

        stated = self.ut1_minus_utc if "ut1_minus_utc" in self.model_fields_set else None
        with under("orientation"):
            return body.turned_by(earth_parameters(epoch, orientation_file, stated))

    def steady(self, body: Body) -> Body:
        """Turning at its `rate` about z, and tied to EME2000 at time zero if it can be."""
        turn = None
        if body.epoch and self.name == "earth":
            turn = inertial_from_eme2000(body.epoch, self.ut1_minus_utc)
        elif body.epoch and self.name == "mars":
            turn = mars_from_eme2000(body.epoch)
        return replace(body, orientation=None, inertial_from_eme2000=turn)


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
    for mistake, norm in ((5**0.5, "unnormalized"), (5**-0.5, "fully_normalized")):
        if abs(harmonics.gm / body.gm - 1) < 0.01 and abs(ratio / mistake - 1) < 0.01:
            raise InputError(
                f"this field's J2 is {ratio:.3g} times that of {body.name}, as if its coefficients were {norm}. "
                f"Write `norm {norm}` in its header",
                ("gravity", "file"),
            )
