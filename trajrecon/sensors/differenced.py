"""A sensor that states only its residuals. Its partials are central differences (TRAM 6.4)."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorValues
from trajrecon.core.table import Table
from trajrecon.sensors.base import Comparison, Observations, Sensor, is_compared
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, RATE, VELOCITY, Motion
from trajrecon.world.rotations import apply, matrix_from_quaternion, quaternion_from_vector

_STEPS = {"m": 0.05, "m/s": 0.01, "rad": 1e-4, "rad/s": 1e-3, "1": 1e-4, "s": 1e-3, "Pa": 1.0, "K": 0.01}
_MOTION_STEPS = np.repeat([_STEPS[unit] for unit in ("m", "m/s", "rad", "rad/s")], 3)


def rotation(vector: Floats) -> Floats:
    return matrix_from_quaternion(quaternion_from_vector(vector))


def fixed_state(motion: Motion, arm: Floats, body: Body) -> Floats:
    """(k, 6): the body-fixed position and body-relative velocity of a point on the vehicle."""
    inertial = np.hstack([motion.position, motion.velocity]) + motion.offset(arm).value
    return apply(body.fixed_from_inertial_state(motion.time), inertial)


def _varied(motion: Motion, rows: Integers, deviation: Floats, later: Floats) -> Motion:
    """These rows of the motion, each moved by its deviation and followed for a short time."""
    turning = apply(motion.inertial_from_body, motion.angular_rate)
    pace = np.hstack([motion.velocity, motion.acceleration, turning, motion.angular_acceleration])
    deviation, centre = deviation + later[:, None] * pace[rows], motion.centre[rows]
    centre[:, :2] += later[:, None, None] * centre[:, 1:]
    return Motion(
        time=motion.time[rows] + later,
        position=motion.position[rows] + deviation[:, POSITION],
        velocity=motion.velocity[rows] + deviation[:, VELOCITY],
        acceleration=motion.acceleration[rows],
        inertial_from_body=rotation(deviation[:, ATTITUDE]) @ motion.inertial_from_body[rows],
        angular_rate=motion.angular_rate[rows] + deviation[:, RATE],
        angular_acceleration=motion.angular_acceleration[rows],
        rate_partials={},
        readout_noise=motion.readout_noise[:0],
        centre=centre,
    )


class Differenced(Sensor):
    LOCATES = False
    DEPENDS_ON: ClassVar[tuple[slice, ...]] = (POSITION, VELOCITY, ATTITUDE, RATE)
    """The parts of the motion that it can depend on."""

    @abstractmethod
    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        """(k, channels): measured less predicted."""

    def covariance(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        sigma = observations.fields["sigma"]
        return sigma[:, :, None] ** 2 * np.eye(sigma.shape[1])

    def rows_of(
        self, table: Table, measured: Floats, noise: Mapping[str, float | None], fields: Mapping[str, Floats]
    ) -> Observations:
        """Observations of `measured` (k, all channels). A column `sigma_<channel>` replaces the stated noise."""
        rows = self.observations(table.time, self.statuses(table.time, ~np.isnan(measured)), {})
        sigma = np.empty(rows.status.shape)
        for index, channel in enumerate(rows.channels):
            own = table.columns.get(f"sigma_{channel}", np.full(len(table.time), np.nan))
            sigma[:, index] = np.where(np.isnan(own), noise[channel] or np.nan, own)
            table.refuse(
                is_compared(rows.status[:, index]) & ~(sigma[:, index] > 0),
                f"this {channel} has no sigma above zero. State `noise.{channel}`, fill the column sigma_{channel}, "
                "or leave the channel out of `channels`",
            )
        kept = [list(self.CHANNELS).index(channel) for channel in rows.channels]
        return replace(rows, fields={"measured": measured[:, kept], "sigma": sigma, **fields})

    def simulated_sigmas(self, blank: Observations, noise: Mapping[str, float | None]) -> dict[str, Floats]:
        """For each channel to simulate: the sigmas of its data, NaN where they have no value, or the stated noise."""
        if blank.channels:
            return dict(zip(blank.channels, np.where(blank.status > 0, blank.fields["sigma"], np.nan).T, strict=True))
        channels = self.channels or self.channels_with_noise()
        if not channels or any(noise[channel] is None for channel in channels):
            raise InputError("state the noise of each channel that is to be simulated", ("noise",))
        return {channel: np.full(len(blank.time), noise[channel]) for channel in channels}

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Collection[str]
    ) -> Comparison:
        """Every variation of every row goes through `residuals` at once."""
        errors = [error for error in self.ERRORS if error in wanted]
        ends = np.cumsum([MOTION_WIDTH, *(len(self.ERRORS[error].components) for error in errors)])
        columns = {error: slice(*own) for error, own in zip(errors, pairwise(ends), strict=True)}
        steps = np.concatenate([_MOTION_STEPS, np.repeat([_STEPS[self.ERRORS[e].unit] for e in errors], np.diff(ends))])
        varied = np.r_[(*self.DEPENDS_ON, slice(MOTION_WIDTH, ends[-1]))]
        nudges, count = np.diag(steps)[varied], len(motion.time)
        nudges = np.repeat(np.vstack([0 * steps, nudges, -nudges]), count, axis=0)
        rows = np.arange(len(nudges)) % count

        nudged = {e: own[rows] + (nudges[:, columns[e]] if e in columns else 0) for e, own in values.items()}
        later = -nudges[:, columns["time_bias"].start] if "time_bias" in columns else np.zeros(len(rows))
        moved = _varied(motion, rows, nudges[:, :MOTION_WIDTH], later)
        found = self.residuals(observations.take(rows), moved, nudged, body).reshape(1 + 2 * len(varied), count, -1)
        residual, rise = found[0], found[1 + len(varied) :] - found[1 : 1 + len(varied)]
        # Across a step, the residual of an angle may pass half a turn.
        rise[(np.abs(rise) > 1) & [self.CHANNELS[channel] == "rad" for channel in observations.channels]] = 0
        partials = np.zeros((*residual.shape, len(steps)))
        partials[:, :, varied] = rise.transpose(1, 2, 0) / (2 * steps[varied])
        by_motion, by_error = (
            partials[:, :, :MOTION_WIDTH],
            {error: partials[:, :, own] for error, own in columns.items()},
        )
        return Comparison(residual, self.covariance(observations, motion, values, body), by_motion, by_error)


def with_own_sigmas(
    columns: dict[str, Floats], sigmas: Mapping[str, Floats], noise: Mapping[str, float | None]
) -> dict[str, Floats]:
    """Simulated columns, with a column of sigmas for each channel whose rows do not all have the stated noise."""
    own = {c: np.where(np.isnan(columns[c]), np.nan, sigma) for c, sigma in sigmas.items()}
    return columns | {f"sigma_{c}": sigma for c, sigma in own.items() if (sigma[sigma > 0] != noise[c]).any()}
