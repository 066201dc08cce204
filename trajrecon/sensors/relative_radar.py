"""A radar on one vehicle that tracks another: range, range rate and the line of sight (R-649 II.A).

The motion that it is given is the target's less the observer's. Angles are referred to a stable platform. They are
compared in axes that point along the measured line of sight, so that they have no pole.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import Schedule
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import SettingError, Settings, UnusedKey, quantity
from trajrecon.core.table import Table
from trajrecon.sensors.base import TIME_BIAS, UNAFFECTED, Comparison, Observations, Sensor, Status, is_compared
from trajrecon.world.body import Body
from trajrecon.world.motion import MOTION_WIDTH, POSITION, VELOCITY, Motion
from trajrecon.world.orbit_axes import unit
from trajrecon.world.rotations import (
    apply,
    cross,
    left_jacobian,
    matrix_from_vector,
    skew,
)
from trajrecon.world.sky import NEEDS_EPOCH

_CHANNELS = {"range": "m", "range_rate": "m/s", "right_ascension": "rad", "declination": "rad"}
_ANGLES = ("right_ascension", "declination")
_NOISE_OF = dict(zip(_CHANNELS, ("range", "range_rate", "angle", "angle"), strict=True))
_TOUCHING = 1e-3  # m; any closer, and there is no line of sight


class _Scaling(Settings):
    """A sigma that is a fraction of the value, and never below its floor. A plain quantity is a floor alone."""

    fraction: Annotated[float, quantity("1", ">=0")] = 0.0
    floor: float = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_quantity(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"floor": given}

    @model_validator(mode="after")
    def _is_not_zero(self) -> Self:
        if not (self.fraction or self.floor):
            raise SettingError("must be greater than zero. Give a sigma, or a `fraction` of the value")
        return self

    def sigma(self, value: Floats) -> Floats:
        return np.maximum(self.fraction * np.abs(value), self.floor)


class _RangeNoise(_Scaling):
    """The sigma of range, with a floor in m."""

    floor: Annotated[float, quantity("m", ">=0")] = 0.0


class _RateNoise(_Scaling):
    """The sigma of range rate, with a floor in m/s."""

    floor: Annotated[float, quantity("m/s", ">=0")] = 0.0


class RelativeNoise(Settings):
    """The sigmas of a relative radar. `angle` is that of each of two angles square to the line of sight."""

    range: _RangeNoise | None = None
    range_rate: _RateNoise | None = None
    angle: Annotated[float, quantity("rad", ">0")] | None = None


class RelativeSchedule(Schedule):
    """When a relative radar without data would measure, and between which ranges."""

    min_range: Annotated[float, quantity("m", ">=0")] = 0.0
    max_range: Annotated[float, quantity("m", ">0")] = np.inf


def _sight_axes(right_ascension: Floats, declination: Floats) -> Floats:
    """(k, 3, 3) whose rows are the line of sight, and the directions in which the two angles grow."""
    east = np.column_stack([-np.sin(right_ascension), np.cos(right_ascension), 0 * right_ascension])
    level = np.cos(declination)
    line = np.column_stack([east[:, 1] * level, -east[:, 0] * level, np.sin(declination)])
    return np.stack([line, east, cross(line, east)], axis=1)


def _angles(direction: Floats) -> Floats:
    x, y, z = direction.T
    return np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def _angle_biases(values: ErrorValues) -> Floats:
    return np.hstack([values["right_ascension_bias"], values["declination_bias"]])


class RelativeRadar(Sensor):
    """A rendezvous radar, carried by the `observer` (R-649 II.A).

        z = (1 + range_scale) |r| + range_bias + transponder_delay + v     range, m
        z = (1 + range_rate_scale) r . r' / |r| + range_rate_bias + v      range rate, m/s
        s = exp(misalignment) F r / |r|
        z = atan2(s_y, s_x) + right_ascension_bias + v / cos(declination)  right ascension, rad
        z = asin(s_z) + declination_bias + v                               declination, rad

    r is the target's inertial position less the observer's (m), both at the tag less `time_bias`, with no light time. F
    turns inertial axes into those of `frame`, and exp is the matrix of a rotation vector. The residual of right
    ascension is an angle across the line of sight, so its noise has no secant.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        **{f"{channel}_bias": ErrorKind(si_unit) for channel, si_unit in _CHANNELS.items()},
        "range_scale": ErrorKind("1"),
        "range_rate_scale": ErrorKind("1"),
        "misalignment": ErrorKind("rad", XYZ),
        "time_bias": TIME_BIAS,
        "transponder_delay": ErrorKind("m", of_vehicle=True),
    }
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = _CHANNELS | {f"sigma_{_NOISE_OF[c]}": si for c, si in _CHANNELS.items()}
    FIELDS: ClassVar[Mapping[str, str]] = COLUMNS
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = {
        **{f"{channel}_{kind}": [channel] for channel in _CHANNELS for kind in ("bias", "scale")},
        "misalignment": _ANGLES,
    }

    NOISE_KEYS: ClassVar = {"angle": _ANGLES}

    type: Literal["relative_radar"]
    observer: str
    frame: Literal["inertial", "EME2000"] = "inertial"
    schedule: RelativeSchedule | None = None
    noise: RelativeNoise = Field(default_factory=RelativeNoise)

    @model_validator(mode="after")
    def _schedule_has_noise(self) -> Self:
        stated = self.channels_with_noise()
        if self.schedule and (not stated or set(self.channels or ()) - set(stated)):
            message = "a schedule measures the channels whose noise is stated. Give it for range, range_rate or angle"
            raise SettingError(message, "noise")
        return self

    @property
    def vehicles(self) -> tuple[str, ...]:
        return self.target, self.observer

    def channels_with_noise(self) -> list[str]:
        return [channel for channel, key in _NOISE_OF.items() if getattr(self.noise, key) is not None]

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if self.in_use(observations).isdisjoint(_ANGLES):
            yield "frame", UNAFFECTED

    def prepare(self, table: Table, body: Body) -> Observations:
        self._platform(np.zeros((1, 3)), body)
        fields = {name: table.columns.get(name, np.full(len(table.time), np.nan)) for name in self.COLUMNS}
        status = self.statuses(table.time, ~np.isnan(np.column_stack([fields[channel] for channel in _CHANNELS])))
        impossible = {
            "range": (fields["range"] < 0, "is negative"),
            "right_ascension": (np.abs(fields["right_ascension"]) > 6 * np.pi, "is beyond three turns"),
            "declination": (np.abs(fields["declination"]) > 1.6, "is beyond 90 deg"),
        }
        for (channel, key), own in zip(_NOISE_OF.items(), is_compared(status).T, strict=True):
            sigma = fields[f"sigma_{key}"]
            table.refuse(own & (sigma <= 0), f"sigma_{key} is not above zero. Correct it, or `exclude` the row")
            if getattr(self.noise, key) is None and np.isnan(sigma[own]).any():
                raise InputError(
                    f"{table.file} has {channel}. State `{key}` here, or add a sigma_{key} column", ("noise",)
                )
            # A few impossible values are wild points. Most of a column is a mistake in reading it.
            if channel in impossible and (wrong := own & impossible[channel][0]).sum() > own.sum() / 2:
                table.refuse(wrong, f"{channel} {impossible[channel][1]} in most rows. Check its column and unit")
        return self.observations(table.time, status, fields)

    def _platform(self, misalignment: Floats, body: Body) -> tuple[Floats, Floats]:
        """The turn (k, 3, 3) that the misalignment gives a direction, and frame_from_inertial."""
        turn = matrix_from_vector(misalignment)
        if self.frame == "inertial":
            return turn, np.eye(3)
        if body.inertial_from_eme2000 is None:
            raise InputError(NEEDS_EPOCH, ("frame",))
        return turn, body.inertial_from_eme2000.T

    def _sigmas(self, fields: Mapping[str, Floats], radial: Floats) -> Floats:
        """(k, 4), given the range and its rate (k, 2). A row's own sigma replaces the stated one."""
        sigma = np.full((len(radial), 4), self.noise.angle or np.nan)
        for index, noise in enumerate((self.noise.range, self.noise.range_rate)):
            sigma[:, index] = noise.sigma(radial[:, index]) if noise else np.nan
        own = np.column_stack([fields.get(f"sigma_{key}", np.full(len(radial), np.nan)) for key in _NOISE_OF.values()])
        return np.where(np.isnan(own), sigma, own)

    @staticmethod
    def _radial(motion: Motion, values: ErrorValues) -> tuple[Floats, Floats, Floats]:
        """Range and its rate (k, 2): as they are, the gain on each, and as they read."""
        distance = np.maximum(np.linalg.norm(motion.position, axis=1), _TOUCHING)
        true = np.column_stack([distance, np.sum(motion.position * motion.velocity, axis=1) / distance])
        gain = 1 + np.hstack([values["range_scale"], values["range_rate_scale"]])
        biases = np.hstack([values["range_bias"] + values["transponder_delay"], values["range_rate_bias"]])
        return true, gain, gain * true + biases

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """Noise that scales is taken from the prediction, as that from the reading would favour low readings."""
        measured = np.column_stack([observations.fields[channel] for channel in _CHANNELS])
        true, gain, radial = self._radial(motion, values)
        line = motion.position / true[:, :1]
        across = (np.eye(3) - line[:, :, None] * line[:, None]) / true[:, :1, None]
        turn, to_frame = self._platform(values["misalignment"], body)
        seen = apply(turn @ to_frame, line)

        stated = measured[:, 2:] - _angle_biases(values)
        is_read = np.column_stack([self._is_read(observations, channel) for channel in _ANGLES])
        axes = _sight_axes(*np.where(is_read, stated, _angles(seen)).T)
        off = _angles(apply(axes, seen))
        by_seen = _sight_axes(*off.T)[:, 1:] @ axes
        by_seen[:, 0] /= np.maximum(np.cos(off[:, 1:]), 1e-6)

        by_motion = np.zeros((len(line), 4, MOTION_WIDTH))
        by_motion[:, 0, POSITION] = by_motion[:, 1, VELOCITY] = line
        by_motion[:, 1, POSITION] = apply(across, motion.velocity)
        by_motion[:, :2] *= gain[:, :, None]
        by_motion[:, 2:, POSITION] = by_seen @ turn @ to_frame @ across
        by_turn = np.zeros((len(line), 4, 3))
        by_turn[:, 2:] = -by_seen @ skew(seen)
        only = np.zeros((len(line), 1, 1)) + np.eye(4)
        by_error = {
            **dict.fromkeys(("range_bias", "transponder_delay"), only[:, :, :1]),
            "range_rate_bias": only[:, :, 1:2],
            "range_scale": only[:, :, :1] * true[:, :1, None],
            "range_rate_scale": only[:, :, 1:2] * true[:, 1:, None],
            "right_ascension_bias": by_turn[:, :, 2:],
            "declination_bias": -by_turn @ axes[:, 1, :, None],
            "time_bias": -by_motion[:, :, :6] @ np.hstack([motion.velocity, motion.acceleration])[:, :, None],
        }
        if "misalignment" in wanted:
            angles, which = np.unique(values["misalignment"], axis=0, return_inverse=True)
            by_error["misalignment"] = by_turn @ np.array([left_jacobian(angle) for angle in angles])[which]

        own = [list(_CHANNELS).index(channel) for channel in observations.channels]
        residual = np.hstack([measured[:, :2] - radial, -off])[:, own]
        covariance = np.nan_to_num(self._sigmas(observations.fields, true))[:, own, None] ** 2 * np.eye(len(own))
        return Comparison(residual, covariance, by_motion[:, own], {e: by[:, own] for e, by in by_error.items()})

    @staticmethod
    def _is_read(observations: Observations, channel: str) -> np.ndarray:
        """An angle that is blank or excluded must not set the axes in which the other is compared."""
        if channel not in observations.channels:
            return np.zeros(len(observations.time), bool)
        return is_compared(observations.status[:, observations.channels.index(channel)])

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """A sensor with data keeps their channels, their blanks and their sigmas."""
        true, _, radial = self._radial(motion, values)
        noise = np.nan_to_num(self._sigmas(blank.fields, true)) * random.standard_normal((len(true), 4))
        turn, to_frame = self._platform(values["misalignment"], body)
        axes = _sight_axes(*_angles(apply(turn @ to_frame, motion.position)).T)
        angles = _angles(unit(axes[:, 0] + apply(axes[:, 1:].mT, noise[:, 2:]))) + _angle_biases(values)
        angles[:, 0] %= 2 * np.pi
        read = dict(zip(_CHANNELS, np.hstack([radial + noise[:, :2], angles]).T, strict=True))

        seen = true[:, 0] > _TOUCHING
        if self.schedule:
            seen &= (true[:, 0] >= self.schedule.min_range) & (true[:, 0] <= self.schedule.max_range)
        columns = {}
        for index, channel in enumerate(blank.channels or self.channels or self.channels_with_noise()):
            present = seen & (blank.status[:, index] != Status.ABSENT) if blank.channels else seen
            columns[channel] = np.where(present, read[channel], np.nan)
        sigmas = {name: own for name, own in blank.fields.items() if name.startswith("sigma") and (own > 0).any()}
        return columns | {name: np.where(seen, own, np.nan) for name, own in sigmas.items()}
