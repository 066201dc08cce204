"""A sensor whose channels are columns of its file, each with white noise of its own."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorValues
from trajrecon.core.table import Table
from trajrecon.sensors.base import Observations, is_compared
from trajrecon.sensors.differenced import Differenced
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion
from trajrecon.world.rotations import wrapped


class Direct(Differenced):
    """A sensor that states only its `readings`: z = readings(motion, errors) + v, with v white in each channel.

    The checks of its rows, their residuals and their simulation follow from that.
    """

    FIELDS: ClassVar[Mapping[str, str]] = dict.fromkeys(("measured", "sigma"), "those of the channels")

    noise: Any

    @abstractmethod
    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        """By channel, with its errors and without noise. NaN is no reading."""

    @property
    def stated_noise(self) -> dict[str, float | None]:
        return dict.fromkeys(self.CHANNELS) | dict(self.noise)

    def channels_with_noise(self) -> list[str]:
        return [channel for channel, sigma in self.stated_noise.items() if sigma]

    def prepare(self, table: Table, body: Body) -> Observations:
        blank = np.full(len(table.time), np.nan)
        return self.rows_of(table, np.column_stack([table.columns.get(name, blank) for name in self.CHANNELS]))

    def rows_of(self, table: Table, measured: Floats) -> Observations:
        """Observations of `measured` (k, all channels). A column `sigma_<channel>` replaces the stated noise."""
        rows = self.observations(table.time, self.statuses(table.time, ~np.isnan(measured)), {})
        sigma = np.empty(rows.status.shape)
        for index, channel in enumerate(rows.channels):
            own = table.columns.get(f"sigma_{channel}", np.full(len(table.time), np.nan))
            sigma[:, index] = np.where(np.isnan(own), self.stated_noise[channel] or np.nan, own)
            table.refuse(
                is_compared(rows.status[:, index]) & ~(sigma[:, index] > 0),
                f"this {channel} has no sigma above zero. State `noise.{channel}`, fill the column sigma_{channel}, "
                "or leave the channel out of `channels`",
            )
        kept = [list(self.CHANNELS).index(channel) for channel in rows.channels]
        return replace(rows, fields={"measured": measured[:, kept], "sigma": sigma})

    def simulated_sigmas(self, blank: Observations) -> dict[str, Floats]:
        """For each channel to simulate: the sigmas of its data, NaN where they have no value, or the stated noise."""
        if blank.channels:
            return dict(zip(blank.channels, np.where(blank.status > 0, blank.fields["sigma"], np.nan).T, strict=True))
        channels = self.channels or self.channels_with_noise()
        if not channels or any(self.stated_noise[channel] is None for channel in channels):
            raise InputError("state the noise of each channel that is to be simulated", ("noise",))
        return {channel: np.full(len(blank.time), self.stated_noise[channel]) for channel in channels}

    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        readings = self.readings(observations, motion, values, body)
        apart = observations.fields["measured"] - np.column_stack([readings[name] for name in observations.channels])
        return self._wrapped(apart, observations)

    def _wrapped(self, apart: Floats, observations: Observations) -> Floats:
        """Differences (k, channels), with those of angles taken the short way round."""
        is_angle = [self.CHANNELS[name] == "rad" for name in observations.channels]
        return np.where(is_angle, wrapped(apart), apart) if any(is_angle) else apart

    def covariance(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        sigma = observations.fields["sigma"]
        return sigma[:, :, None] ** 2 * np.eye(sigma.shape[1])

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        sigmas, readings = self.simulated_sigmas(blank), self.readings(blank, motion, values, body)
        noisy = {name: readings[name] + sigma * random.standard_normal(len(sigma)) for name, sigma in sigmas.items()}
        return self.with_own_sigmas(noisy, sigmas)

    def with_own_sigmas(self, columns: dict[str, Floats], sigmas: Mapping[str, Floats]) -> dict[str, Floats]:
        """Simulated columns, with a column of sigmas for each channel whose rows do not all have the stated noise."""
        for channel, sigma in sigmas.items():
            own = np.where(np.isnan(columns[channel]), np.nan, sigma)
            if (own[own > 0] != self.stated_noise[channel]).any():
                columns[f"sigma_{channel}"] = own
        return columns
