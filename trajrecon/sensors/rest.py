"""Windows in which the vehicle is known to stand still.

The noise is that of a mean over one second, and each row has the share of it that its length earns, so the number of
rows does not matter. That the vehicle does not turn is a source of increments like an IMU (see `dynamics.blend`),
which uses every sample of the gyros and counts their noise once.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import MOST_TIMES, TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED, XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import Duration, SettingError, Settings, quantity
from trajrecon.core.table import Table
from trajrecon.core.windows import Window
from trajrecon.sensors.base import Comparison, Mounted, Observations
from trajrecon.sensors.differenced import Differenced
from trajrecon.sensors.imu_comparison import compare_increments
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion, fixed_state
from trajrecon.world.rotations import apply

AVERAGING = 1.0  # s
RATES = tuple(f"angular_rate_{axis}" for axis in XYZ)
_VELOCITIES = tuple(f"velocity_{axis}" for axis in NED)
_CHANNELS = dict.fromkeys(_VELOCITIES, "m/s") | dict.fromkeys(RATES, "rad/s")


class Noise(Settings):
    """How still the vehicle is: the sigmas of its mean velocity and angular rate over one second."""

    velocity: Annotated[float, quantity("m/s", ">0")]
    angular_rate: Annotated[float, quantity("rad/s", ">0")] | None = None


class Rest(Differenced, Mounted):
    """Zero-velocity and zero-rate updates, in stated windows.

        z = N u + v          velocity, m/s
        z = w - C^T W + v    angular rate, rad/s
        var(v) = sigma^2 (1 s) / T

    z is zero unless a table gives it. u is the body-relative velocity of the point at the lever arm, and N turns it to
    north, east and down. w is the inertial angular rate in body axes, C is inertial_from_body, W is the planet's spin,
    and T is the row's length (s). The gyros give w, so their noise adds to that of the rate.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {}
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = _CHANNELS
    FIELDS: ClassVar[Mapping[str, str]] = {"length": "s", "measured": "m/s, then rad/s"}
    NEEDS_DATA = False
    SENSES_INCREMENTS = True
    NOISE_KIND = "allowance"

    type: Literal["rest"]
    windows: list[Window] = Field(min_length=1)
    noise: Noise
    every: Duration = 0.2

    @model_validator(mode="after")
    def _has_sound_windows(self) -> Self:
        if self.schedule is not None:
            raise SettingError("rest is given by `windows`, and needs no schedule. Remove this", "schedule")
        last = -np.inf
        for index, window in sorted(enumerate(self.windows), key=lambda pair: pair[1].start):
            if window.channels is not None:
                raise SettingError("list these in the sensor's own `channels`", "windows", index, "channels")
            if not TIME_TOLERANCE < window.end - window.start < MOST_TIMES * self.every:
                raise SettingError("give this window a start, and an end some time after it", "windows", index)
            if window.start < last:
                raise SettingError("this overlaps another window. Join them", "windows", index)
            last = window.end
        for index, step in enumerate(self.conditioning):
            chosen = [each for name in step.channels or self.channels_with_noise() for each in self.channels_of(name)]
            if step not in self.noise_steps or set(chosen) & set(RATES):
                raise SettingError(
                    "rest takes only `noise` steps, with `channels: [velocity]`. For a time when it turns more, "
                    "add another `rest` sensor",
                    "conditioning",
                    index,
                )
        return self

    def channels_with_noise(self) -> list[str]:
        return list(_CHANNELS if self.noise.angular_rate else _VELOCITIES)

    def still_until(self, time: float) -> float:
        if self.check_only:
            return time
        end = next((window.end for window in self.windows if window.start <= time < window.end), time)
        doubted = [w for w in (*self.exclude, *self.withhold) if set(w.channels or _VELOCITIES) & set(_VELOCITIES)]
        return min([end, *(max(window.start, time) for window in doubted if window.end > time)])

    def prepare(self, table: Table | None, body: Body) -> Observations:
        """A table gives what the velocity and the rate are in place of zero."""
        edges = [
            np.linspace(w.start, w.end, max(round((w.end - w.start) / self.every), 1) + 1)
            for w in sorted(self.windows, key=lambda window: window.start)
        ]
        length = np.concatenate([np.diff(own) for own in edges])
        time, measured = np.concatenate([own[1:] for own in edges]) - length / 2, np.zeros((len(length), 6))
        for index, channel in enumerate(_CHANNELS if table else ()):
            if table and channel in table.columns and (known := ~np.isnan(table.columns[channel])).any():
                measured[:, index] = np.interp(time, table.time[known], table.columns[channel][known])
        if unfed := [channel for channel in self.channels or () if channel not in self.channels_with_noise()]:
            raise InputError(f"{unfed[0]} needs `noise.angular_rate`. State it, or drop the channel", ("channels",))
        present = np.tile([channel in self.channels_with_noise() for channel in _CHANNELS], (len(time), 1))
        status = self.statuses(time, present)
        if (status[:, 3:] != status[:, 3:4]).any():
            raise InputError("the three angular rates go together. Name all of them or none in each list of `channels`")
        return self.observations(time, status, {"length": length, "measured": measured})

    def _velocity(self, motion: Motion, body: Body) -> Floats:
        state = fixed_state(motion, np.array([self.lever_arm], float), body)
        return apply(fixed_from_ned(body.geodetic_from_fixed(state[:, POSITION])).mT, state[:, VELOCITY])

    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        """With zeros for the rates, which `compare` fills in."""
        residual = np.zeros((len(motion.time), 6))
        residual[:, :3] = observations.fields["measured"][:, :3] - self._velocity(motion, body)
        return residual[:, [list(_CHANNELS).index(channel) for channel in observations.channels]]

    def covariance(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        variance = self.noise.velocity**2 * AVERAGING / observations.fields["length"]
        return variance[:, None, None] * np.eye(len(observations.channels))

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        still = super().compare(observations, motion, values, body, wanted)
        if RATES[0] not in observations.channels:
            return still
        turning = compare_increments(observations, motion)
        still.residual[:, -3:], still.by_motion[:, -3:] = turning.residual[:, :3], turning.by_motion[:, :3]
        still.covariance[:, -3:, -3:] = turning.covariance[:, :3, :3]
        before = ((0, 0), (len(observations.channels) - 3, 0), (0, 0))
        return replace(still, by_dynamics={e: np.pad(by[:, :3], before) for e, by in turning.by_dynamics.items()})

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """A flight drawn from the prior does not stand still. These are the readings that make it as well known."""
        rate = motion.angular_rate - motion.inertial_from_body.mT @ body.spin
        sigma = np.repeat([self.noise.velocity, self.noise.angular_rate or 0], 3)
        noise = sigma * np.sqrt(AVERAGING / blank.fields["length"])[:, None] * random.standard_normal((len(rate), 6))
        columns = dict(zip(_CHANNELS, (np.hstack([self._velocity(motion, body), rate]) + noise).T, strict=True))
        return {channel: columns[channel] for channel in blank.channels}
