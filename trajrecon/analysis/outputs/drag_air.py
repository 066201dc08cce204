"""The air at a vehicle that states its drag coefficient, and so measures that air by its drag."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trajrecon.analysis.air_data import JOINT
from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.outputs.air import AIR, AirOutput, variances_by_header
from trajrecon.analysis.outputs.base import Output, Solved
from trajrecon.analysis.outputs.table_budget import TableBudget
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding, about
from trajrecon.estimation.square_root import FilterState
from trajrecon.formats.store.stage_file import get_record, put
from trajrecon.mission.mission import Mission
from trajrecon.world.air_errors import NAMES, TEMPERATURE, uncertain

if TYPE_CHECKING:
    from trajrecon.analysis.drag.found import FoundAir

TOP = "top_pressure"
"""The source that stands for the assumed pressure at the top of the window."""
_FOUND = ("density [kg/m^3]", "pressure [Pa]", "temperature [K]")
_NOISY, _VAGUEST = 0.1, 3.0  # sigmas, as shares of the density and of the temperature


def stored_drag(solved: Solved, vehicle: str) -> Floats | None:
    """(k, 2) at the output rows: the drag coefficient with which the air was found, and d ln Cd / d ln M."""
    dataset = solved.file.get(f"air/{vehicle}/drag_coefficient")
    return None if dataset is None else np.asarray(dataset[:])


class _Gathering(Output):
    """The drag has a view of its own, at more epochs than the table has rows."""

    def __init__(self, vehicle: str, found: "FoundAir") -> None:
        self.place, self.view, self._found = f"drag/{vehicle}", found.view, found

    @classmethod
    def all_of(cls, solved: Solved) -> Sequence[Any]:
        return []

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        self._found.take(smoothed)


class DragAirOutput(AirOutput):
    """Within the window, the smoothed air is that of the drag.

    Elsewhere, and for the filter, air data use the mission's `atmosphere`. With none, only the wind is known there.
    """

    def __init__(self, solved: Solved, vehicle: str) -> None:
        from trajrecon.analysis.drag.errors import LastPass
        from trajrecon.analysis.drag.found import FoundAir

        super().__init__(solved, vehicle)
        final = get_record(solved.filtered, "final", FilterState)
        last = LastPass(solved.problem, solved.blocks, final, solved.smoothed["state"], solved.static)
        self._found, self._is_found = FoundAir(last, vehicle, self.partials), np.zeros(len(self._time), bool)
        self._widening, drag = np.ones(len(self._time)), np.full((len(self._time), 2), np.nan)
        if (column := self._found.column) is not None:
            epochs = np.where(column.rows.is_measured, column.rows.epochs, -1)
            _, rows, own = np.intersect1d(self._epochs[:-1], epochs, return_indices=True)
            drag[rows] = np.column_stack([column.coefficient, column.slope])[own]
        put(solved.file, f"{self.place}/drag_coefficient", drag, "1")

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        """`AirOutput` lists them."""
        return []

    @classmethod
    def all_of(cls, solved: Solved) -> Sequence[Any]:
        vehicles = solved.problem.mission.settings.vehicles
        outputs = [cls(solved, name) for name, vehicle in vehicles.items() if vehicle.finds_air]
        return [*outputs, *(_Gathering(own._vehicle, own._found) for own in outputs)]

    def conclude(self) -> None:
        mission, self._budget = self._problem.mission, TableBudget(self._problem, TOP)
        for errors, _ in () if mission.atmosphere else self._air.values():
            errors[:, TEMPERATURE:] = np.nan
        if (column := self._found.column) is None:
            return
        # A row that noise or a hole leaves with no density of its own still counts in the pressure below it.
        covariance, variances = self._found.errors(column)
        own = np.isin(column.rows.epochs, self._epochs[:-1]) & column.rows.is_measured
        own &= (column.density > 0) & (column.pressure > 0)
        own &= covariance[:, AIR.start + TEMPERATURE, AIR.start + TEMPERATURE] < _VAGUEST**2
        self._is_found = np.isin(self._epochs[:-1], column.rows.epochs[own])
        if not own.any():
            return
        place = column.rows.place[own]
        errors, covariances = (dataset[:] for dataset in self._air["smoothed"])
        errors[self._is_found, TEMPERATURE:] = mission.body.air.errors_for(
            place, column.density[own], column.pressure[own]
        )
        covariances[self._is_found] = covariance[own, :JOINT, :JOINT]
        self._air["smoothed"][0][:], self._air["smoothed"][1][:] = errors, covariances

        air = mission.body.air.at(place, errors[self._is_found])
        # A density that noise has raised gives too low a temperature, and so too low a sigma in proportion to that.
        is_noisy = (column.noise > _NOISY * column.density)[own]
        self._widening[self._is_found] = np.maximum(1, is_noisy * column.usual.temperature[own] / air.temperature)
        variances = variances[own, :, AIR.start :]
        variances[:, :, TEMPERATURE] *= self._widening[self._is_found, None] ** 2
        self._budget.add(variances_by_header(air, variances[:, :-2]), variances_by_header(air, variances[:, -2:]))

    def _known(self) -> Flags:
        return super()._known() | (np.arange(len(NAMES)) >= TEMPERATURE)

    def _table(self) -> Iterator[dict[str, Floats]]:
        for columns in super()._table():
            rows = np.searchsorted(self._time, columns["time [s]"])
            columns["sigma_temperature [K]"] *= self._widening[rows]
            for header in (prefix + header for prefix in ("", "sigma_") for header in _FOUND):
                columns[header] = np.where(self._is_found[rows], columns[header], np.nan)
            yield columns

    def describe(self, summary: dict[str, Any]) -> None:
        super().describe(summary)
        if (column := self._found.column) is not None:
            top = {"value": float(column.top.pressure), "sigma": float(column.top.sigma), "from": column.rule.source}
            summary["vehicles"][self._vehicle]["atmosphere"] |= {"window": column.rows.time[[0, -1]].tolist(), TOP: top}

    def findings(self) -> list[Finding]:
        mission, column, found = self._problem.mission, self._found.column, list(self._found.findings)
        stated = mission.settings.vehicles[self._vehicle].aerodynamics
        if column is not None and stated and stated.window is None:
            first, last = column.rows.time[[0, -1]].tolist()
            message = f"the air is found from its drag between {first:.6g} and {last:.6g} s"
            found.append(Finding("air_assumed", message, "State a `window` to choose other times", span=(first, last)))
        free = {p.error for p in mission.parameters if p.owner == self._vehicle and p.free}
        known = uncertain(mission.parameters, self._vehicle)
        if column is not None and known[TEMPERATURE:].any():
            message = (
                "within its window, the air from its drag replaces the estimated one, and the two are not compared"
            )
            fix = "Remove `drag_coefficient` to keep the estimate, or else `air_temperature` and `air_pressure`"
            found.append(Finding("air_in_doubt", message, fix))
        is_exact = {
            "drag_coefficient": "drag_coefficient" not in free,
            "wind": not (mission.atmosphere or known[:2].all()),
        }
        if column is not None and (exact := " and ".join(f"`{name}`" for name in is_exact if is_exact[name])):
            message = f"the sigmas of the air from its drag leave out any error of its {exact}"
            found.append(Finding("air_taken_as_exact", message, "List that under its `errors`"))
        return super().findings() + about(self._vehicle, found)
