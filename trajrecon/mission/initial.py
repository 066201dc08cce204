"""A vehicle's initial state: as a mission states it, and as a prior in inertial axes."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.settings import (
    Angle,
    Elevation,
    Length,
    SettingError,
    Settings,
    Speed,
    Time,
    Triple,
    quantity,
    triple,
)
from trajrecon.core.units import unit_factor
from trajrecon.dynamics.imu import Attitude
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY, whole_width
from trajrecon.world.rotations import cross, skew

ATTITUDE_ERRORS = ("attitude.roll", "attitude.pitch", "attitude.heading")


class _Vector(Settings):
    """Three local components, or else x, y and z in a frame."""

    LOCAL: ClassVar[tuple[str, ...]]

    frame: Literal["fixed", "inertial", "EME2000"] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = {key for key in (*self.LOCAL, "frame", *XYZ) if getattr(self, key) is not None}
        form = self.LOCAL if given & set(self.LOCAL) or not given else ("frame", *XYZ)
        choice = f"Give {', '.join(self.LOCAL)}; or frame, x, y, z"
        if stray := sorted(given - set(form)):
            raise SettingError(f"this key belongs to the other form. {choice}", stray[0])
        if missing := [key for key in form if key not in given]:
            raise SettingError(f"'{missing[0]}' is missing. {choice}")
        return self

    @property
    def components(self) -> Floats:
        return np.array([getattr(self, key) for key in (XYZ if self.frame else self.LOCAL)])

    def axes(self, body: Body, inertial_from_fixed: Floats, inertial_from_ned: Floats) -> Floats:
        """The inertial directions of the components and their sigmas."""
        if self.frame == "EME2000" and body.inertial_from_eme2000 is not None:
            return body.inertial_from_eme2000
        return {None: inertial_from_ned, "fixed": inertial_from_fixed, "inertial": np.eye(3)}[self.frame]


class Position(_Vector):
    """A stated position, geodetic or Cartesian, with its sigmas."""

    LOCAL = ("latitude", "longitude", "height")

    latitude: Elevation | None = None
    longitude: Angle | None = None
    height: Length | None = None
    x: Length | None = None
    y: Length | None = None
    z: Length | None = None
    sigma: Annotated[Triple, triple("m", ">=0")] | None = None


class Velocity(_Vector):
    """A stated velocity, along north, east and down or Cartesian, with its sigmas."""

    LOCAL = NED

    north: Speed | None = None
    east: Speed | None = None
    down: Speed | None = None
    x: Speed | None = None
    y: Speed | None = None
    z: Speed | None = None
    sigma: Annotated[Triple, triple("m/s", ">=0")] | None = None


def _factors(given: Any) -> tuple[float, float]:
    if not isinstance(given, list) or len(given) != 2:
        raise SettingError("expected a unit of length and one of speed, as in [ft, ft/s]")
    try:
        return unit_factor(str(given[0]), "m"), unit_factor(str(given[1]), "m/s")
    except InputError as error:
        raise SettingError(str(error)) from None


class Covariance(Settings):
    """The covariance of a first state, in place of its sigmas.

    Of position and velocity, along the axes that their sigmas would have: whole, or either triangle.
    """

    units: Annotated[tuple[float, float], BeforeValidator(_factors)]
    rows: list[list[Annotated[float, quantity("1")]]]

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        if [len(row) for row in self.rows] not in ([6] * 6, [6, 5, 4, 3, 2, 1], [1, 2, 3, 4, 5, 6]):
            raise SettingError("expected six rows of six numbers, or the upper or lower triangle of them", "rows")
        matrix = self._matrix()
        if (np.diag(matrix) < 0).any():
            raise SettingError("a variance, on the diagonal, is negative", "rows", int(np.diag(matrix).argmin()))
        bound = np.outer(self.sigma, self.sigma)
        for row, column in np.argwhere(np.abs(matrix - matrix.T) > 1e-6 * bound).tolist():
            raise SettingError(f"differs from row {column + 1}, column {row + 1}. Make them equal", "rows", row, column)
        for row, column in np.argwhere(np.abs(matrix) > (1 + 1e-9) * bound).tolist():
            raise SettingError(f"column {column + 1} makes a correlation above 1. Check its exponent", "rows", row)
        if np.linalg.eigvalsh(self.correlation)[0] < -1e-12:
            raise SettingError("no errors can be so correlated. Check the signs, or give more digits", "rows")
        return self

    def _matrix(self) -> Floats:
        matrix, numbers, scale = np.zeros((6, 6)), np.concatenate(self.rows), np.repeat(self.units, 3)
        if len(numbers) == matrix.size:
            matrix = numbers.reshape(6, 6)
        else:
            rows, columns = np.triu_indices(6) if len(self.rows[0]) == 6 else np.tril_indices(6)
            matrix[rows, columns] = matrix[columns, rows] = numbers
        return np.asarray(matrix * np.outer(scale, scale))

    @property
    def sigma(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self._matrix())))

    @property
    def correlation(self) -> Floats:
        sigma = np.where(self.sigma > 0, self.sigma, 1)
        return np.where(np.eye(6), 1, self._matrix() / np.outer(sigma, sigma))


@bundle
class Prior:
    """A state whose deviation is axes . e, for errors e of these sigmas and names."""

    state: Floats
    axes: Floats
    sigma: Floats
    names: list[str]
    free_turn: Floats | None = None
    """An inertial direction about which the prior prefers no attitude: it turns with the estimate."""
    correlation: Floats | None = None
    """Of the first six errors. The rest are independent."""
    found: tuple[str, ...] = ()
    """The parts, such as position, that come from the data. Their sigmas are wide, and describe no real error."""

    def unborn(self) -> "Prior":
        """For a vehicle that is yet to separate from this one. Its states mean nothing until then."""
        width = len(self.sigma)
        return Prior(self.state, np.eye(width), np.zeros(width), [f"unborn.{index}" for index in range(width)])


class Initial(Settings):
    """A vehicle's stated first state, and its uncertainty."""

    time: Time
    position: Position
    velocity: Velocity
    attitude: Attitude | None = None
    covariance: Covariance | None = None

    @model_validator(mode="after")
    def _has_one_uncertainty(self) -> Self:
        for key, part in (("position", self.position), ("velocity", self.velocity)):
            if part.sigma is None and self.covariance is None:
                raise SettingError("'sigma' is missing. Add it, or a `covariance` of position and velocity", key)
            if part.sigma is not None and self.covariance is not None:
                raise SettingError("the `covariance` gives this already. Remove one", key, "sigma")
        return self

    def place(self, body: Body) -> tuple[Floats, Floats]:
        """The inertial position, and inertial_from_ned there."""
        turn = body.inertial_from_fixed(np.array(self.time))
        if self.position.frame is None:
            geodetic = self.position.components
            position = turn @ body.fixed_from_geodetic(geodetic)
        else:
            position = self.position.axes(body, turn, turn) @ self.position.components
            geodetic = body.geodetic_from_fixed(turn.T @ position)
        return position, turn @ fixed_from_ned(geodetic)

    def prior(self, body: Body, width: int = 9) -> Prior:
        """States beyond those stated are set when a phase first needs them."""
        turn, (position, local) = body.inertial_from_fixed(np.array(self.time)), self.place(body)
        axes, sigma, state = np.eye(width), np.zeros(width), np.eye(1, whole_width(width), 6)[0]
        axes[POSITION, POSITION] = self.position.axes(body, turn, local)
        axes[VELOCITY, VELOCITY] = self.velocity.axes(body, turn, local)
        state[POSITION], state[VELOCITY] = position, axes[VELOCITY, VELOCITY] @ self.velocity.components
        if self.velocity.frame in (None, "fixed"):
            spin = body.spin_at(np.array(self.time))
            state[VELOCITY] += cross(spin, position)
            axes[VELOCITY, POSITION] = skew(spin) @ axes[POSITION, POSITION]
        stated = [*(self.position.sigma or ()), *(self.velocity.sigma or ())]
        sigma[:6] = self.covariance.sigma if self.covariance else stated
        if self.attitude is not None:
            state[QUATERNION], axes[ATTITUDE, ATTITUDE] = self.attitude.in_inertial_axes(local)
            sigma[ATTITUDE] = self.attitude.sigma
        names = [f"position.{axis}" for axis in (XYZ if self.position.frame else NED)]
        names += [f"velocity.{axis}" for axis in (XYZ if self.velocity.frame else NED)]
        names += [*ATTITUDE_ERRORS, *(f"own.{index}" for index in range(width - 9))]
        return Prior(
            state, axes, sigma, names[:width], correlation=self.covariance.correlation if self.covariance else None
        )
