"""Everything gravitational beyond a body's GM and J2 to J4."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.kernels.coast import Gravity, Turning
from trajrecon.world.gravity import Coefficient, Harmonics, series_beyond_zonals
from trajrecon.world.third_bodies import NO_EPHEMERIS, Ephemeris, ThirdBodies


class Perturbations:
    """The harmonics beyond the zonal field, the errors of the body's gravity, and the third bodies."""

    def __init__(
        self, harmonics: Harmonics | None = None, errors: Sequence[str] = (), third_bodies: ThirdBodies | None = None
    ) -> None:
        coefficients = [name for name in errors if name != "gm"]
        self.columns = {name: column for column, name in enumerate(["gm", *coefficients]) if name in errors}
        """The place of each of the body's errors among the kernel's, of which the first is always GM's."""
        self._width = 1 + len(coefficients)
        self._series = series_beyond_zonals(harmonics, [Coefficient.named(name) for name in coefficients])
        self.third_bodies = third_bodies
        self.has_tides = third_bodies is not None and bool(third_bodies.gm.any())

    def __bool__(self) -> bool:
        return bool(self.columns or self._series.recursion.size or self.has_tides)

    def errors(self, values: ErrorValues, count: int) -> Floats:
        """The body's errors, as `count` rows for the kernel."""
        rows = np.zeros((count, self._width))
        for name, column in self.columns.items():
            rows[:, column] = values[name][:, 0]
        return rows

    def gravity(self, field: Floats, turning: Turning, ephemeris: Ephemeris = NO_EPHEMERIS) -> Gravity:
        """The kernel's model of these and the zonal `field` together."""
        return Gravity(field, turning, self._width, *self._series, *ephemeris)
