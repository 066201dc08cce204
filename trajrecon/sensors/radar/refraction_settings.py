"""A tracker's `refraction` block, and the table that it describes."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.errors import InputError
from trajrecon.core.settings import Length, SettingError, Settings, quantity
from trajrecon.core.table import Column, DataSource
from trajrecon.formats.soundings.sounding import read_sounding
from trajrecon.world.refraction import RefractionTable
from trajrecon.world.refractivity import PLASMA_CONSTANT, SLAB_PER_SCALE_HEIGHT, Ionosphere, Troposphere, crpl_decay

_MODEL_KEYS = {
    "crpl": ("surface_refractivity", "decay"),
    "sounding": ("file", "columns", "where", "height_above_sea_level"),
}
"""The keys of each model. It needs the first."""
_PLASMA_MARGIN = 5
"""Nearer than this factor to the plasma frequency, low rays are reflected and the magnetic field matters."""


class IonosphereSettings(Settings):
    """A Chapman layer. `thickness` is its electron content over its peak density."""

    peak_density: Annotated[float, quantity("1/m^3", ">0")]
    peak_height: Length
    scale_height: Length | None = None
    thickness: Length | None = None

    @property
    def _scale(self) -> float:
        return self.scale_height or (self.thickness or 0) / SLAB_PER_SCALE_HEIGHT

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.scale_height is None) == (self.thickness is None):
            raise SettingError("give either `scale_height`, such as 60 km, or `thickness`, such as 250 km")
        if not 50e3 <= self.peak_height <= 2000e3:
            raise SettingError("must lie between 50 km and 2000 km; 350 km is usual", "peak_height")
        if not self.peak_height / 50 <= self._scale <= self.peak_height / 2:
            key, factor = ("scale_height", 1.0) if self.thickness is None else ("thickness", SLAB_PER_SCALE_HEIGHT)
            most = factor * self.peak_height / 2000
            raise SettingError(f"must lie between {most / 25:.4g} km and {most:.4g} km for a peak at this height", key)
        return self

    def layer(self, frequency: float | None) -> Ionosphere:
        if frequency is None:
            raise InputError(
                "the ionosphere's effect depends on the frequency. Give the sensor a `frequency`, such as 2200 MHz",
                ("ionosphere",),
            )
        least = _PLASMA_MARGIN * math.sqrt(PLASMA_CONSTANT * self.peak_density)
        if frequency < least:
            raise InputError(
                f"this layer can be traced only above {least / 1e6:.4g} MHz, {_PLASMA_MARGIN} times its plasma "
                f"frequency, but the frequency is {frequency / 1e6:.4g} MHz. Check both values and their units",
                ("ionosphere", "peak_density"),
            )
        return Ionosphere(self.peak_density, self.peak_height, self._scale, frequency)


class RefractionSettings(Settings):
    """The neutral air, by `model`, and the ionosphere. Either may be left out."""

    model: Literal["crpl", "sounding"] | None = None
    surface_refractivity: Annotated[float, quantity("1")] | None = None
    decay: Annotated[float, quantity("1/m")] | None = None
    file: str | None = None
    columns: dict[str, Column] = Field(default_factory=dict)
    where: dict[str | int, Any] = Field(default_factory=dict)
    height_above_sea_level: Length | None = None
    ionosphere: IonosphereSettings | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for model, keys in _MODEL_KEYS.items():
            given = [key for key in keys if getattr(self, key) not in (None, {})]
            if model != self.model and given:
                raise SettingError(f"'{given[0]}' belongs to `model: {model}`. Set that model, or remove it", given[0])
            if model == self.model and keys[0] not in given:
                raise SettingError(f"`model: {model}` needs `{keys[0]}`. Add it")
        for name, column in self.columns.items():
            for key in sorted(column.model_fields_set - {"source", "unit"}):
                message = "a sounding's column takes only `from` and `unit`. Remove the rest"
                raise SettingError(message, "columns", name, key)
        if self.model is None and self.ionosphere is None:
            raise SettingError("give a `model` (crpl or sounding) or an `ionosphere`; for none, leave `refraction` out")
        if self.surface_refractivity is not None and not 50 <= self.surface_refractivity <= 550:
            raise SettingError(
                "must lie between 50 and 550. It is (n - 1) x 1e6 at the site, as a bare number such as 313",
                "surface_refractivity",
            )
        if self.decay is not None and not 0.05e-3 <= self.decay <= 0.5e-3:
            raise SettingError("must lie between 0.05 1/km and 0.5 1/km; 0.14 1/km is usual", "decay")
        return self

    def tabulate(
        self, site_height: float, earth_radius: float, frequency: float | None, file: Path | None
    ) -> RefractionTable:
        """The table for one site. `file` is where `self.file` was found. Keys of errors are relative to the block."""
        if self.height_above_sea_level is not None:
            earth_radius += site_height - self.height_above_sea_level
            site_height = self.height_above_sea_level
        ionosphere = self.ionosphere.layer(frequency) if self.ionosphere else None
        return RefractionTable.traced(site_height, earth_radius, self.troposphere(site_height, file), ionosphere)

    def troposphere(self, site_height: float, file: Path | None) -> Troposphere | None:
        """The profile of the neutral air, for a site at this height above sea level."""
        if self.surface_refractivity is not None:
            decay = self.decay or crpl_decay(self.surface_refractivity)
            return Troposphere.exponential(site_height, self.surface_refractivity, decay)
        if self.file is None:
            return None
        path = file or Path(self.file)
        air = read_sounding(path, DataSource(file=str(path), columns=self.columns, where=self.where))
        try:
            if air.height[-1] <= site_height:
                raise InputError(
                    f"the sounding ends at {air.height[-1]:.0f} m, no higher than the site at {site_height:.0f} m. "
                    "Give heights above sea level, and check their unit"
                )
            if np.isfinite(air.refractivity).any():
                return Troposphere.from_levels(air.height, air.refractivity)
            return Troposphere.from_weather(air.height, air.pressure, air.temperature, air.vapour_pressure)
        except InputError as error:
            raise InputError(f"{path}: {error}", ("file",)) from None
