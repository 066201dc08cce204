"""The levels of a sounding as a file gives them, and the checks that every form shares."""

import math

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding

ZERO_CELSIUS = 273.15
KNOT = 1852 / 3600
COLUMNS = {
    "height": ("m", -900, 1e6),
    "pressure": ("Pa", 1e-12, 120e3),
    "temperature": ("K", 120, 1500),
    "dew_point": ("K", 120, 320),
    "relative_humidity": ("1", 0, 1.2),
    "refractivity": ("1", 0, 600),
    "wind_speed": ("m/s", 0, 300),
    "wind_direction": ("rad", -math.pi - 1e-9, 2 * math.pi + 1e-9),
    "wind_north": ("m/s", -300, 300),
    "wind_east": ("m/s", -300, 300),
}
"""What a sounding may hold: the SI unit, and the least and greatest values that air can have."""


@bundle
class Levels:
    """Rows in the order of the file, in SI units and radians."""

    file: str
    lines: Integers
    columns: dict[str, Floats]
    geopotential: bool
    latitude: float | None = None
    findings: tuple[Finding, ...] = ()

    def __getitem__(self, name: str) -> Floats:
        return self.columns.get(name, np.full(len(self.lines), np.nan))

    def check(self) -> None:
        """Refuse values that no air has, and rows that are not one profile."""
        for name, values in self.columns.items():
            unit, least, most = COLUMNS[name]
            if (bad := (values < least) | (values > most)).any():
                value = f"{values[bad][0]:.6g} {'' if unit == '1' else unit}".strip()
                raise self._fault(
                    bad, f"{name} cannot be {value}. Check the column's unit; leave a missing value blank"
                )
        if (bad := self["dew_point"] > self["temperature"] + 2).any():
            raise self._fault(bad, "the dew point is above the temperature. Check the two columns and their units")
        if (bad := self["refractivity"] > 0).any() and self["refractivity"][bad].max() < 1.001:
            raise self._fault(bad, "no air has so little refractivity. Give N = (n - 1) x 1e6, some 300 at sea level")
        # IGRA lists its levels of wind alone after all the others.
        rows = np.flatnonzero(np.isfinite(self["height"] + np.fmax(self["temperature"], self["refractivity"])))
        if len(rows) > 1:
            self._check_one_profile(rows)

    def suspect_columns(self) -> tuple[Finding, ...]:
        """Findings on columns that are probably not what they were meant to be."""
        found = []
        if 0 < np.fmax.reduce(self["relative_humidity"], initial=0) <= 0.01:
            message = f"{self.file}: the relative humidity is nowhere above 1 %"
            found.append(Finding("unit_in_doubt", message, "If it is a fraction, give its unit as 1"))
        if ("wind_speed" in self.columns) != ("wind_direction" in self.columns) and "wind_north" not in self.columns:
            message = f"{self.file}: no wind is read, since that needs both wind_speed and wind_direction"
            found.append(Finding("column_unread", message))
        return tuple(found)

    def _check_one_profile(self, rows: Integers) -> None:
        height = self["height"][rows]
        rising = height if np.argmin(height) < np.argmax(height) else -height
        if (bad := np.maximum.accumulate(rising) - rising > 0.25 * np.ptp(height)).any():
            raise InputError(
                f"{self.file}, line {self.lines[rows[bad.argmax()]]}: the height turns back, as if a second sounding "
                "began. Keep one in the file or choose one with `where`, and list its levels in order"
            )
        pressure = self["pressure"][rows]
        if (known := np.isfinite(pressure)).sum() < 2:
            return
        fall = np.ptp(np.log(pressure[known]))
        span = np.ptp(height[known])
        if fall > 0.05 and not 4e3 < span / fall < 12e3 and span < 120e3:
            raise InputError(
                f"{self.file}: the pressure changes by a factor of {math.exp(fall):.3g} over {span:.6g} m of height, "
                "which air does not do. Check the unit of the heights"
            )

    def _fault(self, bad: Flags, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[bad.argmax()]}: {message}")
