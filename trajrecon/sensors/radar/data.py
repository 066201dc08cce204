"""A tracker's data before any trajectory is known: their plausibility, noise and gross errors (TRAM 7.1.1)."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from trajrecon.conditioning.scatter import estimate_noise
from trajrecon.conditioning.tracks import gross_errors
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.core.settings import Settings, quantity
from trajrecon.core.table import Table
from trajrecon.sensors.radar.readings import CIRCULAR

_AngleSigma = Annotated[float, quantity("rad", ">0")] | None
_AngleRateSigma = Annotated[float, quantity("rad/s", ">0")] | None
_CosineSigma = Annotated[float, quantity("1", ">0")] | None
_CosineRateSigma = Annotated[float, quantity("1/s", ">0")] | None
_FEW = 9
_GROSS = 10.0  # sigmas
_LIMITS = {
    "range": (0, np.inf, "is negative"),
    **dict.fromkeys(CIRCULAR, (-6 * np.pi, 6 * np.pi, "is beyond three turns")),
    **dict.fromkeys(("elevation", "declination"), (-1.6, 1.6, "is beyond 90 deg")),
    **dict.fromkeys(("cosine_east", "cosine_north"), (-1.02, 1.02, "is beyond 1")),
}
"""Generous, as noise and bias may carry a reading past what is possible."""


class Noise(Settings):
    """The sigma of each of a tracker's channels. `traverse` gives that of azimuth as traverse / cos(elevation)."""

    range: Annotated[float, quantity("m", ">0")] | None = None
    azimuth: _AngleSigma = None
    traverse: _AngleSigma = None
    elevation: _AngleSigma = None
    range_rate: Annotated[float, quantity("m/s", ">0")] | None = None
    doppler: Annotated[float, quantity("Hz", ">0")] | None = None
    azimuth_rate: _AngleRateSigma = None
    elevation_rate: _AngleRateSigma = None
    right_ascension: _AngleSigma = None
    declination: _AngleSigma = None
    cosine_east: _CosineSigma = None
    cosine_north: _CosineSigma = None
    cosine_east_rate: _CosineRateSigma = None
    cosine_north_rate: _CosineRateSigma = None

    def of(self, channel: str, elevation: Floats) -> Floats:
        """A sigma for each row; NaN if none is stated."""
        if channel == "azimuth" and self.traverse is not None:
            return self.traverse / np.maximum(np.abs(np.cos(elevation)), 1e-3)
        return np.full(len(elevation), getattr(self, channel) or np.nan)


def moduli(columns: Mapping[str, Floats], count: int) -> Floats:
    """By how much each row's range is ambiguous. Infinite if it is not."""
    stated = columns.get("range_modulus", np.zeros(count))
    return np.where(stated > 0, stated, np.inf)


def sound_elevation(table: Table, trusted: Flags) -> Floats:
    """At every row, from those trusted rows that have one with no gross error. NaN if there are none."""
    elevation = table.columns.get("elevation", np.full(len(table.time), np.nan))
    rows = np.flatnonzero(trusted & (np.abs(elevation) < _LIMITS["elevation"][1]))
    rows = rows[~gross_errors(table.time[rows], elevation[rows], None, None, _GROSS)]
    return np.interp(table.time, table.time[rows], elevation[rows]) if len(rows) else np.nan * elevation


def condition(table: Table, channel: str, own: Flags, noise: Noise, elevation: Floats) -> tuple[Floats, Integers]:
    """The sigma of each of a channel's `own` rows, zero for the rest, and the rows that have gross errors."""
    _refuse_impossible(table, channel, own)
    sigma = table.columns.get(f"sigma_{channel}", np.full(len(own), np.nan))
    sigma = np.where(np.isnan(sigma), noise.of(channel, elevation), sigma)
    table.refuse(own & (sigma <= 0), f"sigma_{channel} is not above zero. Correct it, or `exclude` the row")
    time, whole = table.time[own], _with_offset(table, channel, elevation)[own]
    period = 2 * np.pi if channel in CIRCULAR else None
    modulus = moduli(table.columns, len(own))[own].min(initial=np.inf) if channel == "range" else np.inf
    if np.isnan(sigma[own]).any():
        if channel == "azimuth" and noise.traverse is not None:
            raise InputError(
                f"{table.file} has no elevation by which to turn this into noise of azimuth. State `azimuth` instead",
                ("noise", "traverse"),
            )
        if (found := estimate_noise(time, whole, modulus if modulus < np.inf else period)) is None:
            raise InputError(f"{channel} has too few close points to estimate its noise. State it", ("noise",))
        sigma[own] = np.where(np.isnan(sigma[own]), found, sigma[own])
    if modulus < np.inf:  # until there is a trajectory, no jump can be told from a wrap
        return np.where(own, sigma, 0), np.zeros(0, np.int64)
    return np.where(own, sigma, 0), np.flatnonzero(own)[gross_errors(time, whole, sigma[own], period, _GROSS)]


def _refuse_impossible(table: Table, channel: str, own: Flags) -> None:
    """A few impossible values are wild points. Most of a column is a mistake in reading it."""
    if channel in _LIMITS:
        least, most, fault = _LIMITS[channel]
        impossible = own & ((table.columns[channel] < least) | (table.columns[channel] > most))
        # An angle that is counted on through many turns starts within the first.
        if impossible.sum() > max(own.sum() / 2, _FEW) and (channel not in CIRCULAR or impossible[own][0]):
            more = ", list them as `plunged`" * (channel == "elevation")
            table.refuse(
                impossible, f"{channel} {fault} in most rows. Check its column and unit{more}, or `exclude` them"
            )


def _with_offset(table: Table, channel: str, elevation: Floats) -> Floats:
    """The encoder and the sensing element together, which is free of the servo's jitter."""
    if channel == "azimuth" and "traverse_offset" in table.columns:
        return table.columns[channel] + np.nan_to_num(table.columns["traverse_offset"] / np.cos(elevation))
    return table.columns[channel] + np.nan_to_num(table.columns.get(f"{channel}_offset", 0.0))
