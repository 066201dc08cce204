"""The table of one vehicle's coefficients: their errors, the rows in which they mean nothing, and their summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trajrecon.analysis.aerodynamics import remarks
from trajrecon.analysis.aerodynamics.burns import unstated_burns, with_tails
from trajrecon.analysis.aerodynamics.by_drag import scaled_to_drag
from trajrecon.analysis.aerodynamics.coefficients import (
    AIRFLOW,
    BRAKING,
    COEFFICIENTS,
    DRAG,
    LIFT,
    MACH,
    WIDTH,
    given_columns,
)
from trajrecon.analysis.aerodynamics.drag_table import DragRows, drag_table
from trajrecon.analysis.aerodynamics.partials import linearise
from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.budget.views import rows_of
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.findings import Finding, about
from trajrecon.dynamics.record import RowSource
from trajrecon.flight.airframe import Airframe
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.world.air_errors import uncertain

_LEAST_SPEED = 3.0
"""In sigmas of the velocity through the air, over its three axes together. A slower one has too little direction."""
_STEADY_THRUST = 0.2
"""Of the greatest. With less, a motor is lighting or dying, and a small error in its timing is a large one in drag."""


class Coefficients:
    """One vehicle's quantities at its output rows. The budget asks for their `partials`, and then has them `take` its
    shares. After that they are `settle`d."""

    def __init__(
        self,
        problem: Problem,
        vehicle: str,
        time: Floats,
        states: RowSource,
        static: Floats,
        stated_drag: Floats | None = None,
    ) -> None:
        """`stated_drag` is the drag coefficient at each time, if the air was found from it."""
        self._stated_drag = stated_drag
        self._problem, self._vehicle, self._states, self._static = problem, vehicle, states, static
        self._airframe, self._time, self.epochs = (
            Airframe(problem.mission, vehicle),
            time,
            nearest(problem.epochs, time),
        )
        self.values, self.variance, self.of_stated_air = np.zeros((3, len(time), WIDTH))
        self._of_noise, self._is_slow = np.zeros(len(time)), np.zeros(len(time), bool)
        self._is_pushed = self._is_burning = np.zeros(len(time), bool)

    def partials(self, epochs: Integers) -> tuple[Floats, Mapping[str, Floats]]:
        """Those of a `View`. What else is found on the way is kept."""
        flight, time, whole = self._problem.flight, self._problem.epochs[epochs], rows_of(self._states, epochs)
        rows = np.searchsorted(self.epochs, epochs[0]) + np.arange(len(epochs))
        matrix, outside = np.zeros((len(epochs), WIDTH, flight.layout.size)), dict[str, Floats]()
        is_stated = ~uncertain(flight.mission.parameters, self._vehicle)
        for arc, own in flight.arcs_at(self._vehicle, time):
            found = linearise(flight, self._airframe, arc, time[own], whole[own], self._static)
            if self._stated_drag is not None:
                column = flight.layout.column.get(f"{self._vehicle}.drag_coefficient")
                found = scaled_to_drag(found, self._stated_drag[rows[own]], column)
            matrix[own], self.values[rows[own]] = found.by_state, found.quantities
            self.of_stated_air[rows[own]] = found.stated_air**2 @ is_stated
            if arc.imu:
                noise = found.noise @ found.noise.mT
                outside.setdefault(arc.noise_name, np.zeros((len(epochs), WIDTH, WIDTH)))[own] = noise
                self._of_noise[rows[own]] = noise[:, DRAG, DRAG] * self._problem.sources.scale[arc.noise_name] ** 2
        return matrix, outside

    def take(self, rows: slice, shares: Shares) -> None:
        """To the linear variance of each coefficient it adds that of the leading term of second order.

        An error d across the velocity u through the air changes the dynamic pressure by the fraction (d / u)^2. Over
        two axes, the mean square of that is 2 (E d^2 / u^2)^2. It counts for a rocket in an unknown wind.
        """
        values, variance = (
            self.values[rows],
            np.diagonal(shares.covariance, axis1=1, axis2=2) + self.of_stated_air[rows],
        )
        airflow, doubt = values[:, AIRFLOW], variance[:, AIRFLOW].sum(axis=1)
        square = np.maximum(np.vecdot(airflow, airflow), 1e-30)
        along = np.einsum("ki,kij,kj->k", airflow, shares.covariance[:, AIRFLOW, AIRFLOW], airflow)
        across = doubt - (along + np.vecdot(airflow**2, self.of_stated_air[rows, AIRFLOW])) / square
        variance[:, COEFFICIENTS] += 2 * (values[:, COEFFICIENTS] * (across / square)[:, None]) ** 2
        self.variance[rows], self._is_slow[rows] = variance.clip(0), square < _LEAST_SPEED**2 * doubt

    def settle(self) -> None:
        """Blank the coefficients where the airspeed is lost in its doubt, and lift and drag in an unstated burn."""
        self.values[self._is_slow, COEFFICIENTS.start : BRAKING + 1] = np.nan
        braking = self.values[:, BRAKING]
        is_pushed = unstated_burns(braking, np.sqrt(self.variance[:, BRAKING]))
        self._is_pushed = with_tails(is_pushed, braking)
        self._is_burning = with_tails(is_pushed | (self._airframe.thrust(self._time, {}) > 0), braking)
        self.places = given_columns(self.values)
        self.values[self._is_pushed, LIFT : DRAG + 1] = np.nan
        self.variance[np.isnan(self.values)] = np.nan

    def drag_tables(self, events: Mapping[str, Any]) -> dict[str, list[dict[str, float]]]:
        """Of a rocket, from its rows before apogee."""
        values, variance, thrust = self.values, self.variance, self._airframe.thrust(self._time, {})
        mach_sigma, is_climbing = np.sqrt(variance[:, MACH]), self._time < events["apogee"]["time"]
        rows = DragRows(self._time, values[:, MACH], mach_sigma, values[:, DRAG], variance[:, DRAG], self._of_noise)
        chosen = {"power_off": ~self._is_burning}
        if not self._is_pushed.any():  # or else the thrust is not as stated
            chosen["power_on"] = thrust > _STEADY_THRUST * thrust.max()
        return {name: table for name, own in chosen.items() if (table := drag_table(rows, own & is_climbing))}

    def findings(self, is_rocket: bool) -> list[Finding]:
        found = list(remarks.of_the_mission(self._problem.mission, self._vehicle, self._airframe))
        if self._stated_drag is not None:  # those of the air stand for the rest
            return about(self._vehicle, (own for own in found if own.code == "thrust_taken_as_exact"))
        found += remarks.of_the_size(self.values[:, DRAG])
        if self._is_pushed.any():
            found.append(remarks.of_a_burn(self._time[self._is_pushed], is_rocket and not self._airframe.has_thrust))
        return about(self._vehicle, found)
