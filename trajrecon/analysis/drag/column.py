"""Density, pressure and temperature along a path, from its drag.

    rho = load / (Cd(M) + error)        p' = rho g (rate of descent)
    R T = p / rho                       M  = V / sqrt(gamma R T)

Cd depends on the temperature that it helps to find, so the four are solved together, by iteration.
"""

import numpy as np

from trajrecon.analysis.drag.rows import COEFFICIENT, LOAD, SPEED, WEIGHT, DragRows
from trajrecon.analysis.drag.top import best_rule, top_of
from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.estimation.running_sum import RunningSum
from trajrecon.mission.drag_settings import DragTable, coefficient_at
from trajrecon.world.air_errors import PRESSURE, TEMPERATURE
from trajrecon.world.weather import Atmosphere

DENSITY, RISE = 0, 1
"""The places of the two changes that an error makes in a row at a fixed pressure: of rho, and of p'."""
WIDEST = 2.5
"""No real temperature differs from the stated one by a greater factor."""
_MACH_SPAN = 1.03  # the factor to each side over which Cd's slope is taken
_MOST_ROUNDS, _SETTLED = 100, 1e-8
_LEAST_STIFFNESS = 0.2


class Column:
    """The air along some rows, and how it responds to their errors."""

    def __init__(self, rows: DragRows, stated: float | DragTable | None, atmosphere: Atmosphere) -> None:
        self.rows, self._stated, self._heat_ratio = rows, stated, atmosphere.standard.heat_ratio
        self.usual = atmosphere.at(rows.place)
        self.usual_theta = self.usual.pressure / self.usual.density
        sigma = atmosphere.sigma(rows.place)
        self.usual_sigma = np.hypot(sigma[:, TEMPERATURE] / self.usual.temperature, sigma[:, PRESSURE])
        """Of the logarithm of the usual density. It is zero if the mission states none."""
        self._take_temperature(self.usual_theta)
        self.density = rows.load / self.coefficient
        # So many rows share their noise that the sum of them has that of these independent sigmas.
        noise = self.noise * np.sqrt(np.maximum(rows.memory / np.gradient(rows.time), 1))
        self.rule = best_rule(rows, self.density, self._added(), noise, atmosphere)
        for _ in range(_MOST_ROUNDS):
            self.top = top_of(self.rule, rows, self.density, added := self._added(), atmosphere)
            self.pressure = self.top.pressure + added
            self._take_temperature(self.pressure / np.where(self.density > 0, self.density, np.nan))
            change = (rows.load / self.coefficient - self.density) / self._stiffness
            if (np.abs(change) <= _SETTLED * np.abs(self.density)).all():
                break
            self.density = self.density + change

    def _added(self) -> Floats:
        return integral_of(self.rows.time, self.density * self.rows.weight)

    def _take_temperature(self, theta: Floats) -> None:
        """Set Cd for this R T. One that only noise can have made is held to what air can have."""
        held = np.where(theta > 0, theta, np.inf).clip(self.usual_theta / WIDEST, self.usual_theta * WIDEST)
        mach = self.rows.speed / np.sqrt(self._heat_ratio * held)
        slower, own, faster = (coefficient_at(self._stated, mach * _MACH_SPAN**power) for power in (-1, 0, 1))
        self.coefficient = own + self.rows.coefficient_error
        self.slope = (faster - slower) / (2 * np.log(_MACH_SPAN) * self.coefficient)  # d ln Cd / d ln M
        # At one pressure, denser air is colder and has a greater Mach number, which changes Cd in its turn.
        self._stiffness = np.maximum(1 + (held == theta) * self.slope / 2, _LEAST_STIFFNESS)
        self._by_pressure = (self._stiffness - 1) / self._stiffness / held

    @property
    def noise(self) -> Floats:
        """The sigma of the density from the IMU's noise."""
        return np.asarray(self.rows.noise / (self.coefficient * self._stiffness))

    def changes(self, of_rows: Floats) -> Floats:
        """(k, 2, m): DENSITY and RISE, from changes (k, 4, m) of the rows' quantities."""
        rows, chain = self.rows, np.zeros((len(self.density), 2, 4))
        chain[:, DENSITY, LOAD], chain[:, DENSITY, COEFFICIENT] = 1 / self.coefficient, -self.density / self.coefficient
        chain[:, DENSITY, SPEED] = -self.density * self.slope / rows.speed
        chain[:, DENSITY] /= self._stiffness[:, None]
        chain[:, RISE] = rows.weight[:, None] * chain[:, DENSITY]
        chain[:, RISE, WEIGHT] = self.density
        return chain @ of_rows

    def pressure_sum(self, width: int, at_top: float = 0.0) -> RunningSum:
        """The change of pressure, from views that end with DENSITY and RISE. It starts at `at_top` times the former.

        dp' = RISE + g (rate of descent) (d rho / dp) dp
        """
        half, feedback = np.diff(self.rows.time, prepend=self.rows.time[0]) / 2, self.rows.weight * self._by_pressure
        before = np.zeros((len(half), width))
        before[:, RISE - 2] = half / (1 - half * feedback)
        now = before.copy()
        now[0, DENSITY - 2] = at_top
        return RunningSum((1 + half * np.roll(feedback, 1)) / (1 - half * feedback), before, now)

    def logarithms(self) -> Floats:
        """(k, 3, 3): the changes of ln T, ln p and ln rho, for those of DENSITY, RISE and the pressure."""
        density, pressure = (np.where(own > 0, own, np.nan) for own in (self.density, self.pressure))
        matrix = np.zeros((len(density), 3, 3))
        matrix[:, 1, 2], matrix[:, 2, DENSITY], matrix[:, 2, 2] = 1 / pressure, 1 / density, self._by_pressure / density
        matrix[:, 0] = matrix[:, 1] - matrix[:, 2]
        return matrix
