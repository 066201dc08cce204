"""Degrees, minutes and seconds that are packed into one number, as in NMEA's ddmm.mmmm."""

import re
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Flags, Floats

_UNIT = re.compile(r"(?:([-+]?[\d.]+(?:e[-+]?\d+)?)\s+)?d{1,3}(\.?)mm(?:\.?m+|(\.?)(ss)(?:\.?s+)?)?", re.IGNORECASE)


class Packing(NamedTuple):
    """A number times `factor` is ddmm.mmmm, or ddmmss.ss if it has two `fields` after the degrees."""

    fields: int
    factor: float = 1.0

    @classmethod
    def of(cls, unit: str | None) -> "Packing | None":
        """The one that a unit such as `ddmm`, `dd.mmss` or `1e-4 ddmm` stands for, if it is such a unit."""
        match = _UNIT.fullmatch((unit or "").strip())
        if match is None:
            return None
        fields = 2 if match[4] else 1
        shift = 100**fields if match[2] else 100 if match[3] else 1
        try:
            factor = float(match[1] or 1) * shift
        except ValueError:
            return None
        return cls(fields, factor) if 0 < abs(factor) < 1e100 else None

    @property
    def words(self) -> str:
        return "degrees and minutes" if self.fields == 1 else "degrees, minutes and seconds"

    def degrees(self, numbers: Floats) -> Floats:
        """degrees + minutes / 60 + seconds / 3600, with the number's sign."""
        parts = self._parts(numbers)
        signed: Floats = np.sign(numbers * self.factor) * sum(part / 60**place for place, part in enumerate(parts))
        return signed

    def is_impossible(self, numbers: Floats) -> Flags:
        """Where minutes or seconds pass 60. Rounding may print 60 itself."""
        return np.asarray(np.max(self._parts(numbers)[1:], axis=0) > 60 + 1e-6)

    def _parts(self, numbers: Floats) -> list[Floats]:
        # Round-off must not turn 3400.0 into 3399.99999, which has 99 minutes.
        parts: list[Floats] = [np.abs(numbers * self.factor).round(9)]
        for _ in range(self.fields):
            parts[:1] = parts[0] // 100, parts[0] % 100
        return parts
