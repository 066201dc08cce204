"""GNSS fixes of position and velocity (Hyper-X IV.A and IV.B).

Residuals are Cartesian differences along north, east and down at the fix, so they are regular at the poles and
across the antimeridian. An Earth-fixed row that lacks a coordinate cannot be turned to those axes, and keeps
x, y and z as its channels.
"""

from collections.abc import Collection, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.core.clock import Clock
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Settings, Triple, triple
from trajrecon.core.table import Table
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Comparison, Mounted, Observations, Status, is_compared
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, RATE, Motion, fixed_derivative
from trajrecon.world.rotations import apply, skew

_PAIRS = {"north_east": (0, 1), "north_down": (0, 2), "east_down": (1, 2)}
_KINDS = {"position": ("", "m"), "velocity": ("velocity_", "m/s")}
_CHANNELS = {prefix + axis: unit for prefix, unit in _KINDS.values() for axis in NED + XYZ}
_GEODETIC = {"latitude": "rad", "longitude": "rad", "height": "m"}


class Noise(Settings):
    """The sigmas of a fix along north, east and down."""

    position: Annotated[Triple, triple("m", ">0")] | None = None
    velocity: Annotated[Triple, triple("m/s", ">0")] | None = None


@bundle
class _Antenna:
    """The antenna's position, then velocity, in body-fixed axes and relative to them, with their partials."""

    value: Floats  # (k, 6)
    by_time: Floats  # (k, 6)
    by_motion: Floats  # (k, 6, 12)
    by_arm: Floats  # (k, 6, 3)


def _gather(table: Table, prefix: str, names: tuple[str, ...]) -> Floats:
    blank = np.full(len(table.time), np.nan)
    return np.column_stack([table.columns.get(prefix + name, blank) for name in names])


def _prefer_local(local: Floats, fixed: Floats) -> tuple[Flags, Flags]:
    """Of a vector given both ways keep the local one, unless only the fixed one is whole. Say where it is."""
    whole: Flags = np.isfinite(fixed.sum(axis=1)) & np.isnan(local.sum(axis=1))
    local[whole] = np.nan
    fixed[~np.isnan(local).all(axis=1)] = np.nan
    return np.hstack([~np.isnan(local) | whole[:, None], ~np.isnan(fixed) & ~whole[:, None]]), whole


class Gnss(Mounted):
    """A receiver that gives the position and velocity of its antenna (Hyper-X IV.A and IV.B).

        p = F (r + C l)
        u = F (r' + C (w x l)) - W x p
        z = N p + position_bias + v    position, m
        z = N u + velocity_bias + v    velocity, m/s

    r is the vehicle's inertial position (m) at the true time, the tag less `time_bias`. C is inertial_from_body, w the
    angular rate in body axes and W the planet's spin (rad/s). F is fixed_from_inertial, and N is ned_from_fixed at the
    fix. l is the stated lever arm plus its error (m). If the centre of mass c moves, l - c takes the place of l, and w
    x l gains -c'.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "lever_arm": LEVER_ARM,
        "time_bias": TIME_BIAS,
        "velocity_time_bias": TIME_BIAS,
        "position_bias": ErrorKind("m", NED),
        "velocity_bias": ErrorKind("m/s", NED),
    }
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = {
        **_GEODETIC,
        **{name: unit for name, unit in _CHANNELS.items() if name not in NED},
        **{f"sigma_{name}": unit for name, unit in _CHANNELS.items()},
        **{f"correlation_{prefix}{pair}": "1" for prefix, _ in _KINDS.values() for pair in _PAIRS},
        "figure_of_merit": "1",
    }
    FIELDS: ClassVar[Mapping[str, str]] = {
        "geodetic": "rad, rad, m",
        "position_fixed": "m",
        "velocity_ned": "m/s",
        "velocity_fixed": "m/s",
        "position_covariance": "m^2",
        "velocity_covariance": "m^2/s^2",
    }

    COLUMN_CHANNELS: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **{column: (channel,) for column, channel in zip(_GEODETIC, NED, strict=True)},
        **{p + axis: (p + axis, *(p + local for local in NED)) for p, _ in _KINDS.values() for axis in XYZ},
    }
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {
        **{f"{kind}_bias": [p + axis for axis in NED + XYZ] for kind, (p, _) in _KINDS.items()},
        **{f"{kind}_bias.{a}": [p + axis for axis in (a, *XYZ)] for kind, (p, _) in _KINDS.items() for a in NED},
        "velocity_time_bias": [f"velocity_{axis}" for axis in NED + XYZ],
    }
    LAGS: ClassVar[Collection[str]] = ("velocity_time_bias",)

    NOISE_KEYS: ClassVar = {kind: tuple(prefix + axis for axis in NED) for kind, (prefix, _) in _KINDS.items()}

    type: Literal["gnss"]
    noise: Noise = Field(default_factory=Noise)

    def columns_of(self, name: str) -> list[str]:
        return [*_GEODETIC, *XYZ] if name == "position" else super().columns_of(name)

    def channel_unit(self, column: str, columns: Mapping[str, Floats], body: Body) -> Floats | float:
        if column not in ("latitude", "longitude"):
            return -1.0 if column == "height" else 1.0
        latitude, height = (np.nan_to_num(columns.get(name, np.zeros(1))) for name in ("latitude", "height"))
        meridian, normal = body.curvature_radii(latitude)
        return meridian + height if column == "latitude" else (normal + height) * np.cos(latitude)

    def prepare(self, table: Table, body: Body) -> Observations:
        geodetic, position = _gather(table, "", tuple(_GEODETIC)), _gather(table, "", XYZ)
        velocity_ned, velocity = _gather(table, "velocity_", NED), _gather(table, "velocity_", XYZ)
        has_position, convertible = _prefer_local(geodetic, position)
        geodetic[convertible] = body.geodetic_from_fixed(position[convertible])
        status = self.statuses(table.time, np.hstack([has_position, _prefer_local(velocity_ned, velocity)[0]]))
        needed = is_compared(status)

        for column, (name, limit) in enumerate((("latitude", 90), ("longitude", 360))):
            beyond = np.abs(geodetic[:, column]) > np.radians(limit) + 1e-9
            table.refuse(
                beyond & needed[:, column],
                f"the {name} is beyond {limit} deg. Check its unit (NMEA's is ddmm), "
                "and that the columns are not swapped",
            )
            # A coordinate that is not to be believed must not set the axes of the others.
            geodetic[~needed[:, column], column] = np.nan
        geodetic[~needed[:, 2], 2] = np.nan

        fields = {"geodetic": geodetic, "position_fixed": position}
        fields |= {"velocity_ned": velocity_ned, "velocity_fixed": velocity}
        for index, kind in enumerate(_KINDS):
            fields[f"{kind}_covariance"] = self._covariances(table, kind, needed[:, 6 * index : 6 * index + 6])
        return self.observations(table.time, status, fields)

    def _covariances(self, table: Table, kind: str, needed: Flags) -> Floats:
        """(k, 2, 3, 3): each row's covariance along north, east and down, or else along x, y and z."""
        prefix = _KINDS[kind][0]
        local, fixed = _gather(table, f"sigma_{prefix}", NED), _gather(table, f"sigma_{prefix}", XYZ)
        is_fixed = np.asarray(np.isnan(local).all(axis=1) & ~np.isnan(fixed).all(axis=1))[:, None]
        merit = table.columns.get("figure_of_merit", np.ones(len(table.time)))
        stated = merit[:, None] * (getattr(self.noise, kind) or (np.nan,) * 3)
        sigma = np.where(is_fixed, fixed, np.where(np.isnan(local), stated, local))

        same, other = (
            np.where(is_fixed, needed[:, 3:], needed[:, :3]),
            np.where(is_fixed, needed[:, :3], needed[:, 3:]),
        )
        wanted: Flags = same | other.any(axis=1, keepdims=True)
        table.refuse(
            (wanted & np.isnan(sigma)).any(axis=1),
            f"this {kind} has no sigma. State `noise.{kind}`, fill the row's sigmas or figure of merit, "
            "or leave the channel out of `channels`",
        )
        table.refuse(
            (wanted & (sigma <= 0)).any(axis=1),
            f"a {kind} sigma or the figure of merit is not above zero. Correct it, or `exclude` the row",
        )
        correlation = np.tile(np.eye(3), (len(sigma), 1, 1))
        given = np.nan_to_num(_gather(table, f"correlation_{prefix}", tuple(_PAIRS))) * wanted.any(
            axis=1, keepdims=True
        )
        for column, (i, j) in enumerate(_PAIRS.values()):
            correlation[:, i, j] = correlation[:, j, i] = given[:, column]
        table.refuse(
            (np.abs(given) >= 1).any(axis=1) | (np.linalg.det(correlation) <= 0),
            f"the {kind} correlations are impossible. They are coefficients between -1 and 1, not covariances",
        )
        table.refuse(
            is_fixed[:, 0] & given.any(axis=1),
            "correlations need sigmas along north, east and down, not x, y and z",
        )
        sigma = np.where(wanted, sigma, 0)
        covariance = correlation * sigma[:, :, None] * sigma[:, None, :]
        return covariance[:, None] * np.hstack([~is_fixed, is_fixed])[:, :, None, None]

    def channels_with_noise(self) -> list[str]:
        return [prefix + axis for kind, (prefix, _) in _KINDS.items() if getattr(self.noise, kind) for axis in NED]

    def positions(self, observations: Observations, values: ErrorValues, body: Body) -> tuple[Floats, Floats]:
        geodetic = observations.fields["geodetic"]
        whole = np.isfinite(geodetic.sum(axis=1)) & (observations.status != Status.WITHHELD).all(axis=1)
        return Clock.of(values).true_time(observations.time)[whole], body.fixed_from_geodetic(geodetic[whole])

    def _antenna(self, motion: Motion, values: ErrorValues, body: Body) -> _Antenna:
        arm = values["lever_arm"] + self.lever_arm
        offset = motion.offset(arm)
        inertial = np.hstack([motion.position, motion.velocity]) + offset.value
        acceleration = motion.acceleration_of(arm)

        to_fixed = body.fixed_from_inertial_state(motion.time)
        value = apply(to_fixed, inertial)
        by_motion = np.empty((len(value), 6, MOTION_WIDTH))
        by_motion[:, :, :6] = to_fixed
        by_motion[:, :, ATTITUDE], by_motion[:, :, RATE] = (
            to_fixed @ offset.by_attitude,
            to_fixed @ offset.by_rate,
        )
        return _Antenna(
            value, fixed_derivative(body, to_fixed, value, acceleration), by_motion, to_fixed @ offset.by_arm
        )

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        fields, count = observations.fields, len(motion.time)
        antenna = self._antenna(motion, values, body)
        unknown = np.isnan(fields["geodetic"])
        place = np.where(unknown, body.geodetic_from_fixed(antenna.value[:, :3]), fields["geodetic"])
        axes = fixed_from_ned(place)

        # Each channel is the component of position or velocity along one direction.
        directions = np.zeros((count, 12, 6))
        directions[:, :6, :3] = directions[:, 6:, 3:] = np.hstack([axes.mT, np.broadcast_to(np.eye(3), axes.shape)])
        velocity_ned = np.where(
            np.isnan(fields["velocity_ned"]), apply(axes.mT, fields["velocity_fixed"]), fields["velocity_ned"]
        )
        position_ned = apply(axes.mT, body.fixed_from_geodetic(place))
        measured = np.hstack([position_ned, fields["position_fixed"], velocity_ned, fields["velocity_fixed"]])
        by_antenna = directions.copy()
        turning = _turning_of_axes(place, unknown, body) * np.isnan(fields["velocity_fixed"][:, :1, None])
        by_antenna[:, 6:9, :3] = skew(apply(axes.mT, antenna.value[:, 3:])) @ turning @ axes.mT

        chosen = [list(_CHANNELS).index(name) for name in observations.channels]
        directions, by_antenna = directions[:, chosen], by_antenna[:, chosen]
        residual = measured[:, chosen] - apply(directions, antenna.value)
        covariance = np.zeros((count, len(chosen), len(chosen)))
        by_error = {
            "lever_arm": by_antenna @ antenna.by_arm,
            "time_bias": -by_antenna @ antenna.by_time[:, :, None],
        }
        # tag = true time + time_bias + velocity_time_bias, for the velocities.
        is_late = np.isin(observations.channels, list(self.AFFECTS["velocity_time_bias"]))
        by_error["velocity_time_bias"] = by_error["time_bias"] * is_late[:, None]
        for index, kind in enumerate(_KINDS):
            along_fixed = directions[:, :, 3 * index : 3 * index + 3]
            along_local = by_error[f"{kind}_bias"] = along_fixed @ axes
            residual -= apply(along_local, values[f"{kind}_bias"])
            for along, frame in ((along_local, 0), (along_fixed, 1)):
                covariance += along @ fields[f"{kind}_covariance"][:, frame] @ along.mT
        return Comparison(residual, covariance, by_antenna @ antenna.by_motion, by_error)

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        antenna = self._antenna(motion, values, body).value
        geodetic = body.geodetic_from_fixed(antenna[:, :3])
        columns: dict[str, Floats] = {}
        if (sigma := self._sigmas_to_simulate("position", blank, columns)) is not None:
            error = values["position_bias"] + random.standard_normal(geodetic.shape) * np.nan_to_num(sigma)
            geodetic = body.geodetic_from_fixed(antenna[:, :3] + apply(fixed_from_ned(geodetic), error))
            columns.update(zip(_GEODETIC, np.where(np.isnan(sigma), np.nan, geodetic).T, strict=True))
        if (sigma := self._sigmas_to_simulate("velocity", blank, columns)) is not None:
            error = values["velocity_bias"] + random.standard_normal(geodetic.shape) * sigma
            velocity = apply(fixed_from_ned(geodetic).mT, antenna[:, 3:]) + error
            columns.update(zip((f"velocity_{axis}" for axis in NED), velocity.T, strict=True))
        if not columns:
            raise InputError("state the noise of position, of velocity or of both, to simulate them", ("noise",))
        return columns

    def _sigmas_to_simulate(self, kind: str, blank: Observations, columns: dict[str, Floats]) -> Floats | None:
        """As stated, or else those of the data's rows, which are then added to `columns`. NaN where a row has none."""
        if (stated := getattr(self.noise, kind)) is not None:
            return np.array(stated)
        if not np.any(covariance := blank.fields.get(f"{kind}_covariance", 0)):
            return None
        variance = np.einsum("kfii->ki", covariance)
        sigma = np.sqrt(np.where(variance > 0, variance, np.nan))
        columns.update(zip((f"sigma_{_KINDS[kind][0]}{axis}" for axis in NED), sigma.T, strict=True))
        return sigma


def _turning_of_axes(place: Floats, unknown: Flags, body: Body) -> Floats:
    """The rotation of north, east and down for each metre moved along them, where the row does not fix it."""
    meridian, normal = body.curvature_radii(place[:, 0])
    turning = np.zeros((len(place), 3, 3))
    turning[:, 1, 0] = unknown[:, 0] / -(meridian + place[:, 2])
    turning[:, 0, 1] = unknown[:, 1] / (normal + place[:, 2])
    turning[:, 2, 1] = -turning[:, 0, 1] * np.clip(np.tan(place[:, 0]), -1e3, 1e3)
    return turning
