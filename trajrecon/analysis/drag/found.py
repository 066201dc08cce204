"""One vehicle's air from drag, with its errors together with the vehicle's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import partial

import numpy as np

from trajrecon.analysis.budget.accounts import Shares, View
from trajrecon.analysis.drag import errors
from trajrecon.analysis.drag.column import DENSITY, Column
from trajrecon.analysis.drag.holes import bridge_holes
from trajrecon.analysis.drag.rows import drag_rows
from trajrecon.analysis.drag.window import FEWEST_ROWS, usable_column
from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.findings import Finding
from trajrecon.flight.airframe import Airframe
from trajrecon.problem.epochs import nearest, output_times
from trajrecon.problem.problem import Problem
from trajrecon.world.air_errors import WIND, uncertain

KEPT = 12
"""How many of the air's view go into this one: the vehicle's nine errors, and the wind."""
_SPACING = 0.25  # s: between output rows, closer epochs add nothing to the integral
Partials = Callable[[Integers], tuple[Floats, Mapping[str, Floats]]]


def _epochs(problem: Problem, vehicle: str, window: list[float] | None) -> Integers:
    """Those of the window. With none, those of the longest run of phases that IMUs drive."""
    time, is_driven = problem.epochs, np.zeros(len(problem.epochs), bool)
    first, last = window or problem.flight.span(vehicle)
    for arc, own in problem.flight.arcs_at(vehicle, time):
        is_driven[own] = arc.imu is not None
    is_driven &= (time >= first - TIME_TOLERANCE) & (time <= last + TIME_TOLERANCE)
    edges = np.column_stack(runs(is_driven))
    start, stop = max(edges.tolist(), key=lambda run: time[run[1] - 1] - time[run[0]], default=(0, 0))
    is_chosen = np.diff(np.floor((time - time[0]) / _SPACING + 1e-6), prepend=-1) > 0
    is_chosen[nearest(time, output_times(problem.flight, vehicle))] = True
    return np.asarray(start + np.flatnonzero(is_chosen[start:stop]))


class FoundAir:
    """The budget draws up its `view`, and has it `take` the shares. After that it has `errors`."""

    def __init__(self, solved: errors.LastPass, vehicle: str, of_air: Partials) -> None:
        """`of_air` gives the partials of an `AirOutput`'s view."""
        problem, self._solved, self._vehicle, self._of_air = solved.problem, solved, vehicle, of_air
        airframe, self._shares = Airframe(problem.mission, vehicle), list[Shares]()
        self.column: Column | None = None
        self.view: View | None = None
        if len(epochs := _epochs(problem, vehicle, airframe.settings.window)) < FEWEST_ROWS:
            self.findings = [Finding("air_not_found", "its `window` is too short to find any air in", "Lengthen it")]
            return
        rows = drag_rows(problem, airframe, vehicle, epochs, solved.states, solved.static)
        for arc, own in problem.flight.arcs_at(vehicle, rows.time):
            imu, first = str(arc.imu), int(own.argmax())
            bridge_holes(rows[first : first + own.sum()], problem.data.records[imu], problem.mission.clock(imu))
        solve = partial(Column, stated=airframe.settings.drag_coefficient, atmosphere=problem.mission.body.air)
        self.column, self.findings = usable_column(rows, solve, airframe.settings.window is not None)
        if self.column is not None:
            self._epochs, self._changes = self.column.rows.epochs, self.column.changes(self.column.rows.by_state)
            self._matrix = np.zeros((len(self._epochs), KEPT + 2, problem.layout.size))
            self.view = View(self._epochs, self._partials)

    def _partials(self, epochs: Integers) -> tuple[Floats, Mapping[str, Floats]]:
        (matrix, outside), rows = self._of_air(epochs), np.searchsorted(self._epochs, epochs)
        self._matrix[rows] = np.concatenate([matrix[:, :KEPT], self._changes[rows]], axis=1)
        padding = ((0, 0), (0, 2), (0, 2))
        return self._matrix[rows], {name: np.pad(noise[:, :KEPT, :KEPT], padding) for name, noise in outside.items()}

    def take(self, shares: Shares) -> None:
        """Those of the next rows."""
        self._shares.append(shares)

    def _of_stated_wind(self, column: Column) -> Floats:
        """The view's changes for the atmosphere's own sigmas, where the vehicle has none."""
        mission, views = self._solved.problem.mission, np.zeros((len(self._epochs), KEPT + 2, 3))
        views[:, KEPT - 3 : KEPT] = mission.body.air.sigma(column.rows.place)[:, None, WIND] * np.eye(3)
        views[:, KEPT:] = column.changes(column.rows.by_stated_wind)
        return np.asarray(views * ~uncertain(mission.parameters, self._vehicle)[WIND])

    def _parts(self, column: Column, shares: Shares, chain: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each kind of source: its covariance, and its variances (k, entries + 2, KEPT + 3)."""
        problem, width = self._solved.problem, KEPT + 2
        sources, count = problem.sources, len(self._epochs)
        entries, of_column = (
            np.eye(len(sources.entries) + 2),
            np.pad(sources.membership(sources.names), ((0, 2), (0, 0))),
        )

        def shared(covariance: Floats, portions: Floats) -> tuple[Floats, Floats]:
            covariance = chain @ covariance @ chain.mT
            return covariance, portions * np.diagonal(covariance, axis1=1, axis2=2).clip(0)[:, None]

        initial = shares.sensitivity @ sources.root
        root = chain @ errors.of_constants(column, initial)
        yield errors.square(root), of_column @ (root**2).mT

        # The noises in the state share the logarithms' variance as they share that of the density at each row.
        of_noises = (np.pad(shares.variance, ((0, 0), (0, 2), (0, 0))) - of_column @ (initial**2).mT).clip(0)
        of_noises = of_noises[:, :, [*range(KEPT), *[KEPT + DENSITY] * 3]]
        rest = shares.covariance - errors.square(initial)
        covariance = errors.of_the_states_noise(self._solved, column, self._matrix, shares.sensitivity, rest)
        yield shared(covariance, of_noises / of_noises.sum(axis=1, keepdims=True).clip(1e-300))

        of_imu, scale = np.zeros((count, len(entries), 1)), np.ones(count)
        for arc, own in problem.flight.arcs_at(self._vehicle, column.rows.time):
            of_imu[own, :-2], scale[own] = sources.membership([arc.noise_name]), sources.scale[arc.noise_name]
        yield shared(errors.of_white_noise(column, width) * scale[:, None, None] ** 2, of_imu)
        yield shared(errors.square(errors.of_constants(column, self._of_stated_wind(column))), entries[:, -2:-1])
        yield shared(errors.of_the_top(column, width), entries[:, -1:])

    def errors(self, column: Column) -> tuple[Floats, Floats]:
        """The covariance of the KEPT, ln T, ln p and ln rho; and the variance of each from each source.

        The sources are the budget's entries, then the atmosphere's stated wind, and then the pressure at the top.
        """
        shares = Shares(*(np.concatenate([getattr(own, part.name) for own in self._shares]) for part in fields(Shares)))
        chain = np.tile(np.eye(KEPT + 3), (len(self._epochs), 1, 1))
        chain[:, KEPT:, KEPT:] = np.nan_to_num(column.logarithms())
        covariances, variances = zip(*self._parts(column, shares, chain), strict=True)
        return np.sum(covariances, axis=0), np.sum(variances, axis=0)
