"""Everything gravitational beyond a body's GM and J2 to J4."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.kernels.coast import Gravity
from trajrecon.world.gravity import Coefficient, Harmonics, series_beyond_zonals
from trajrecon.world.third_bodies import NO_EPHEMERIS, ThirdBodies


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
        self._third_bodies = third_bodies

    def __bool__(self) -> bool:
        return bool(self.columns or self._series.recursion.size or self._third_bodies)

    def errors(self, values: ErrorValues, count: int) -> Floats:
        """The body's errors, as `count` rows for the kernel."""
        rows = np.zeros((count, self._width))
        for name, column in self.columns.items():
            rows[:, column] = values[name][:, 0]
        return rows

    def gravity(self, field: Floats, rate: float, start: Floats, end: Floats) -> Gravity:
        """The kernel's model of these and the zonal `field` together, good for the legs from `start` to `end`."""
        ephemeris = self._third_bodies.covering(start, end) if self._third_bodies else NO_EPHEMERIS
        return Gravity(field, rate, self._width, *self._series, *ephemeris)
