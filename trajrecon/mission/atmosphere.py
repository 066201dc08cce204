"""From the `atmosphere` of a mission and its soundings to one profile of the air (Hyper-X V.B)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding, about
from trajrecon.formats.soundings.sounding import Sounding, read_sounding
from trajrecon.mission.atmosphere_settings import AtmosphereSettings, ByHeight, SoundingSettings
from trajrecon.world.atmosphere import BOTTOM, standard_atmosphere
from trajrecon.world.weather import SOUND_TOP, Atmosphere, Profile, Standard, virtual_temperature

_SPACING = 50.0  # m
_HANDOVER = 500.0  # m
"""Over this much of each end a sounding's weight falls away, so that the mean has no step there."""
_FADE = 10e3  # m
"""This far above the soundings, the air has the standard's temperature and no wind."""
_VAPOUR_SCALE_HEIGHT = 2000.0
_SCATTER_NOTED = 1.5
"""Soundings that differ by this many stated sigmas earn a note."""


def build_atmosphere(
    settings: AtmosphereSettings,
    files: Sequence[Path],
    place: tuple[float, float] | None,
    standard: Standard,
    is_estimated: bool = False,
) -> Atmosphere:
    """`files` are where the soundings were found. Keys of errors are relative to the block.

    `place` is the latitude and longitude at which the flight is stated to start. Drag takes its air from there.
    `is_estimated` says that a vehicle lists errors of the air.
    """
    sigma = _profile(settings.sigma, "wind", "wind", "vertical_wind", "temperature", "pressure")
    atmosphere = Atmosphere(settings.geoid_height, sigmas=(sigma,), standard=standard)
    if settings.geoid_height == "egm96":
        atmosphere = replace(atmosphere, origin=place)
    if settings.wind:
        atmosphere = replace(atmosphere, wind=_profile(settings.wind, "north", "east"))
    if gradient := settings.pressure_gradient:
        origin = gradient.latitude, gradient.longitude
        atmosphere = replace(atmosphere, origin=origin, gradient=_profile(gradient, "north", "east"))
    if files:
        soundings = [_read(index, *each) for index, each in enumerate(zip(settings.soundings, files, strict=True))]
        atmosphere = _with_soundings(atmosphere, soundings, settings)
    elif not (settings.wind or is_estimated):
        atmosphere = replace(
            atmosphere, findings=(Finding("air_assumed", "Air data are for the standard atmosphere, with no wind"),)
        )
    findings = list(atmosphere.findings)
    if exact := [key for key in settings.sigma.LIMITS if not any(getattr(settings.sigma, key))]:
        findings.append(Finding("air_assumed", f"The sigmas of air data take as exact: {', '.join(exact)}"))
    return replace(atmosphere, findings=tuple(replace(finding, subject="atmosphere") for finding in findings))


def _profile(settings: ByHeight, *keys: str) -> Profile:
    heights = np.array(settings.heights or [0.0])
    return Profile(heights, np.column_stack([np.broadcast_to(getattr(settings, key), len(heights)) for key in keys]))


def _read(index: int, settings: SoundingSettings, path: Path) -> Sounding:
    with under("soundings", index):
        sounding = read_sounding(path, settings, settings.geopotential, settings.latitude)
        if np.isnan([sounding.pressure, sounding.temperature, sounding.wind_north + sounding.wind_east]).all():
            raise InputError(f"{path} has no pressure, temperature or wind. Map them under `columns`", ("file",))
    if sounding.lacks_latitude:
        note = f"{path.name}: without a `latitude`, its geopotential heights may be out by up to 0.27 %"
        return replace(sounding, findings=(*sounding.findings, Finding("air_taken_as_exact", note)))
    return sounding


class _Mean:
    """The weighted mean of one quantity on the grid, level beyond the heights at which it was measured."""

    def __init__(self, grid: Floats, measured: Sequence[tuple[Floats, Floats, float]]) -> None:
        """Each of `measured` is heights, values that may be NaN, and a weight."""
        values, weights = np.zeros((2, len(measured), len(grid)))
        for index, (height, value, weight) in enumerate(measured):
            if len(height := height[known := np.isfinite(value)]):
                depth = np.minimum(grid - height[0], height[-1] - grid)
                values[index] = np.interp(grid, height, value[known])
                weights[index] = weight * np.clip(depth / _HANDOVER, 1e-9, 1) * (depth >= 0)
        covered, shared = weights.any(axis=0), (weights > 0).sum(axis=0) > 1
        self.grid, self.is_measured = grid, bool(covered.any())
        self.span = (grid[covered][0], grid[covered][-1]) if self.is_measured else (grid[0], grid[-1])
        self.value = np.zeros(len(grid))
        if self.is_measured:
            self.value = np.interp(grid, grid[covered], np.average(values[:, covered], 0, weights[:, covered]))
        self.scatter = np.full(len(grid), np.nan)
        if shared.any():
            self.scatter[shared] = np.std(values[:, shared], axis=0, ddof=1, where=weights[:, shared] > 0)

    @property
    def kept(self) -> Floats:
        """How much of the last measured value is kept at each height."""
        return np.asarray(np.clip(1 - (self.grid - self.span[1]) / _FADE, 0, 1))


def _with_soundings(base: Atmosphere, soundings: Sequence[Sounding], settings: AtmosphereSettings) -> Atmosphere:
    levels = np.concatenate([each.height for each in soundings])
    grid = np.union1d(np.arange(BOTTOM, max(levels.max() + _FADE, SOUND_TOP) + 2 * _SPACING, _SPACING), levels)
    standard = standard_atmosphere(grid)
    logarithm = np.log(standard.pressure)

    def mean(values: Sequence[Floats]) -> _Mean:
        every = zip(soundings, values, settings.soundings, strict=True)
        return _Mean(grid, [(sounding.height, value, stated.weight) for sounding, value, stated in every])

    def hydrostatic(virtual: Floats) -> Floats:
        """The logarithm of pressure at these temperatures, with the standard's at sea level."""
        fall = integral_of(logarithm, standard.temperature / virtual)
        return np.asarray(fall + np.interp(0, grid, logarithm - fall))

    temperature = mean([each.temperature for each in soundings])
    held = np.interp(np.clip(grid, *temperature.span), grid, temperature.value - standard.temperature)
    held *= temperature.is_measured
    warmer = held * temperature.kept
    vapour = mean([each.vapour_pressure / _pressure_of(each) for each in soundings])
    moisture = vapour.value * np.exp(-np.maximum(grid - vapour.span[1], 0) / _VAPOUR_SCALE_HEIGHT)

    # Measured pressures correct a column in balance, which so fills in between them and continues beyond them.
    column, other = (hydrostatic(virtual_temperature(standard.temperature + by, moisture)) for by in (warmer, held))
    pressure = mean([np.log(each.pressure) - np.interp(each.height, grid, column) for each in soundings])
    north, east = mean([each.wind_north for each in soundings]), mean([each.wind_east for each in soundings])
    wind = np.column_stack([north.value * north.kept, east.value * east.kept])

    # Above the soundings, their last values might as well have held. What is let go of adds to the sigmas.
    let_go = np.zeros((len(grid), 5))
    let_go[:, 3], let_go[:, 4] = held - warmer, (other - column) * (grid > pressure.span[1] * pressure.is_measured)
    measured = {"temperature": temperature, "pressure": pressure}
    if not settings.wind:
        let_go[:, :2] = np.column_stack([north.value, east.value]) - wind
        measured |= {"wind towards north": north, "wind towards east": east}
    notes = list(_notes(measured, base.sigmas[0].at(grid)[:, [3, 4, 0, 1]]))
    if settings.wind and north.is_measured:
        notes.append(Finding("air_assumed", "The stated `wind` is used in place of the soundings' own"))
    return replace(
        base,
        departure=Profile(grid, np.column_stack([warmer, column + pressure.value - logarithm, moisture])),
        wind=base.wind if settings.wind else Profile(grid, wind),
        sigmas=(*base.sigmas, Profile(grid, np.abs(let_go))),
        sounded=(max(each.span[0] for each in measured.values()), min(each.span[1] for each in measured.values())),
        findings=(*notes, *about("atmosphere", (finding for each in soundings for finding in each.findings))),
    )


def _pressure_of(sounding: Sounding) -> Floats:
    return np.where(np.isnan(sounding.pressure), standard_atmosphere(sounding.height).pressure, sounding.pressure)


def _notes(measured: dict[str, _Mean], sigmas: Floats) -> Iterator[Finding]:
    instead = {"temperature": "the standard's is used", "pressure": "it is reckoned from the standard's at sea level"}
    for (name, mean), sigma in zip(measured.items(), sigmas.T, strict=False):
        if not mean.is_measured:
            yield Finding("air_assumed", f"No sounding gives the {name}, so {instead.get(name, 'it is taken as zero')}")
        elif (shared := np.isfinite(mean.scatter) & (sigma > 0)).any():
            ratio = (
                np.average((mean.scatter[shared] / sigma[shared]) ** 2, weights=np.gradient(mean.grid)[shared]) ** 0.5
            )
            if ratio > _SCATTER_NOTED:
                message = (
                    f"The soundings differ in {name} by {ratio:.2g} times its stated sigma, which may be too small"
                )
                yield Finding("soundings_disagree", message)
