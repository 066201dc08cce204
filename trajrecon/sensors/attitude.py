"""Attitude from north, east and down (Hyper-X IV): Euler angles, any of them, or a quaternion.

Its noise is a small rotation about the level forward axis, the level right axis and the vertical. With roll and pitch
both in hand, the residuals are the tilt between the measured and predicted verticals, and then the turn about the
vertical. Those are regular with the nose straight up, and a bad heading does not leak into the tilt.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues
from trajrecon.core.settings import Settings, quantity
from trajrecon.core.table import Table
from trajrecon.sensors.base import TIME_BIAS, Observations, is_compared
from trajrecon.sensors.direct import Direct
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import (
    about_z,
    apply,
    euler_from_matrix,
    matrix_from_euler,
    matrix_from_quaternion,
    matrix_from_vector,
    wrapped,
)

_ANGLES = ("roll", "pitch", "heading")
_QUATERNION = tuple(f"quaternion_{part}" for part in "wxyz")
_NORM_TOLERANCE = 0.02
_STEEP = 0.1  # the cosine of the pitch at which a lone Euler angle begins to lose its weight
Sigma = Annotated[float, quantity("rad", ">0")] | None


class Noise(Settings):
    """Sigmas about the level forward axis, the level right axis and the vertical. One value serves all three."""

    roll: Sigma = None
    pitch: Sigma = None
    heading: Sigma = None

    @model_validator(mode="before")
    @classmethod
    def _from_one(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) == len(_ANGLES):
            return dict(zip(_ANGLES, given, strict=True))
        return given if isinstance(given, dict) else dict.fromkeys(_ANGLES, given)


class AttitudeSensor(Direct):
    """An instrument that gives the vehicle's attitude from north, east and down.

        Z = exp(Rz(heading) v) Rz(heading_bias) C exp(misalignment)
        z = the roll, pitch and heading of Z = h(C, errors) + v

    C is ned_from_body, Rz a turn about down, and exp the matrix of a rotation vector. The misalignment is in body axes,
    and the noise v is about the level axes. The second line holds to first order in level flight. All angles are in
    rad.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "misalignment": ErrorKind("rad", XYZ),
        "heading_bias": ErrorKind("rad"),
        "time_bias": TIME_BIAS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = dict.fromkeys(_ANGLES, "rad")
    COLUMNS: ClassVar[Mapping[str, str]] = {
        **{prefix + angle: "rad" for prefix in ("", "sigma_") for angle in _ANGLES},
        **dict.fromkeys(_QUATERNION, "1"),
    }
    FIELDS: ClassVar[Mapping[str, str]] = dict.fromkeys(("measured", "sigma", "angles"), "rad")
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {"heading_bias": ["heading"]}
    DEPENDS_ON = ("position", "attitude")

    type: Literal["attitude"]
    noise: Noise = Field(default_factory=Noise)

    def prepare(self, table: Table, body: Body) -> Observations:
        blank = np.full(len(table.time), np.nan)
        angles = np.column_stack([table.columns.get(name, blank) for name in _ANGLES])
        if given := [name for name in _QUATERNION if name in table.columns]:
            if len(given) < len(_QUATERNION):
                raise InputError(f"{table.file} needs all of {', '.join(_QUATERNION)}. Map the others", ("data",))
            quaternion = np.column_stack([table.columns[name] for name in _QUATERNION])
            norm = np.linalg.norm(quaternion, axis=1)
            needed = is_compared(self.statuses(table.time, np.ones(angles.shape, bool))).any(axis=1)
            table.refuse(
                needed & (np.abs(norm - 1) > _NORM_TOLERANCE),
                "this quaternion's length is not 1. Check its columns, or `exclude` the row",
            )
            whole = norm > 0
            angles[whole] = euler_from_matrix(matrix_from_quaternion(quaternion[whole] / norm[whole, None]))
        rows = self.rows_of(table, angles)
        # An angle that is not to be believed must not set the axes of the others.
        angles[~is_compared(self.statuses(table.time, ~np.isnan(angles)))] = np.nan
        table.refuse(
            (np.abs(angles) > np.radians([360, 90, 720]) + 1e-6).any(axis=1),
            "the pitch is beyond 90 deg, or another angle beyond a turn. Check the units and the order of the columns",
        )
        return replace(rows, fields={**rows.fields, "angles": angles})

    def _predicted(self, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        """The matrices from the sensor's axes to north, east and down."""
        to_fixed = body.inertial_from_fixed(motion.time).mT
        local = fixed_from_ned(body.geodetic_from_fixed(apply(to_fixed, motion.position))).mT @ to_fixed
        return (
            about_z(values["heading_bias"][:, 0])
            @ local
            @ motion.inertial_from_body
            @ matrix_from_vector(values["misalignment"])
        )

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        return dict(zip(_ANGLES, euler_from_matrix(self._predicted(motion, values, body)).T, strict=True))

    @staticmethod
    def _has_tilt(observations: Observations) -> Flags:
        return np.asarray(np.isfinite(observations.fields["angles"][:, :2]).all(axis=1))

    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        angles, predicted = observations.fields["angles"], self._predicted(motion, values, body)
        apart = matrix_from_euler(np.nan_to_num(angles) * [1, 1, 0]) @ predicted.mT
        x, y, z = apart[:, :, 2].T
        stretch = np.arctan2(np.hypot(x, y), z) / np.maximum(np.hypot(x, y), 1e-300)
        twist = np.arctan2(apart[:, 1, 0] - apart[:, 0, 1], apart[:, 0, 0] + apart[:, 1, 1])
        level = np.column_stack([-y * stretch, x * stretch, angles[:, 2] + twist])
        residual = np.where(self._has_tilt(observations)[:, None], level, angles - euler_from_matrix(predicted))
        return wrapped(residual[:, [_ANGLES.index(channel) for channel in observations.channels]])

    def _level_sigmas(self, sigmas: Mapping[str, Floats]) -> Floats:
        """(k, 3). An axis with no noise of its own has the least of the others'."""
        stated, blank = self.stated_noise, np.nan * next(iter(sigmas.values()))
        given = np.column_stack([sigmas.get(angle, blank) for angle in _ANGLES])
        given = np.where(np.isnan(given), [stated[angle] or np.nan for angle in _ANGLES], given)
        return np.where(np.isnan(given), np.fmin.reduce(given, axis=1, keepdims=True), given)

    def covariance(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        sigma = self._level_sigmas(dict(zip(observations.channels, observations.fields["sigma"].T, strict=True)))
        root, lone = sigma[:, None, :] * np.eye(3), ~self._has_tilt(observations)
        pitch = self.readings(observations, motion, values, body)["pitch"][lone]
        cosine = np.maximum(np.cos(pitch), 1e-3)
        root[lone, 0, 0], root[lone, 2, 0] = sigma[lone, 0] / cosine, sigma[lone, 0] * np.sin(pitch) / cosine
        # Near the vertical no Euler angle by itself is linear in the attitude.
        root[lone] *= np.sqrt(1 + (_STEEP / cosine) ** 4)[:, None, None]
        root = root[:, [_ANGLES.index(channel) for channel in observations.channels]]
        return root @ root.mT

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        sigmas = self.simulated_sigmas(blank)
        true, sigma = self._predicted(motion, values, body), np.nan_to_num(self._level_sigmas(sigmas))
        error = apply(about_z(euler_from_matrix(true)[:, 2]), sigma * random.standard_normal(sigma.shape))
        angles = euler_from_matrix(matrix_from_vector(error) @ true)
        columns = {channel: angles[:, _ANGLES.index(channel)] + 0 * own for channel, own in sigmas.items()}
        return self.with_own_sigmas(columns, sigmas)
