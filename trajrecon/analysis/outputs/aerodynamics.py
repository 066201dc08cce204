"""The aerodynamic coefficients of a vehicle, their budget, and a rocket's drag against Mach number."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from trajrecon.analysis.budget.accounts import Shares, View
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.outputs.air import stored_air
from trajrecon.analysis.outputs.base import Output, Solved, runs_of_rows, write_table
from trajrecon.analysis.outputs.drag_air import stored_drag
from trajrecon.analysis.outputs.table_budget import TableBudget
from trajrecon.analysis.trajectory import estimated_path, trajectory_columns
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.formats.store.stage_file import MIXED, put, reserve
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import output_times

COEFFICIENTS_TABLE = "aerodynamics_{}.csv"


def aerodynamic_vehicles(mission: Mission) -> list[str]:
    return [name for name, own in mission.settings.vehicles.items() if own.aerodynamics]


class AerodynamicsOutput(Output):
    """The coefficients of one vehicle's smoothed flight. It follows that vehicle's other outputs, and reads them."""

    def __init__(self, solved: Solved, vehicle: str) -> None:
        from trajrecon.analysis.aerodynamics.coefficients import HEADERS
        from trajrecon.analysis.aerodynamics.table import Coefficients

        problem, self._solved, self._vehicle, self._headers = solved.problem, solved, vehicle, HEADERS
        self.place, self._time = f"aerodynamics/{vehicle}", output_times(problem.flight, vehicle)
        self._stated_drag = stored_drag(solved, vehicle)
        stated = None if self._stated_drag is None else self._stated_drag[:, 0]
        self._found = Coefficients(problem, vehicle, self._time, solved.smoothed["state"], solved.static, stated)
        self.view, self._budget = View(self._found.epochs, self._found.partials), TableBudget(problem)
        put(solved.file, f"{self.place}/time", self._time, "s")
        shape = len(self._time), len(problem.sources.entries), len(HEADERS)
        self._shares = reserve(solved.file, f"{self.place}/smoothed/variance", shape, MIXED)
        self._is_rocket = False

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        return [COEFFICIENTS_TABLE.format(vehicle) for vehicle in aerodynamic_vehicles(mission)]

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        return [cls(solved, vehicle) for vehicle in aerodynamic_vehicles(solved.problem.mission)]

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        self._shares[rows] = smoothed.variance[:, :, : len(self._headers)]
        self._found.take(rows, smoothed)

    def write(self, drafts: Mapping[str, Path]) -> None:
        self._found.settle()
        write_table(drafts[COEFFICIENTS_TABLE.format(self._vehicle)], self._table())

    def _table(self) -> Iterator[dict[str, Floats]]:
        """Its air data are the trajectory's, whose sigmas hold at any airspeed."""
        solved, problem, found, vehicle = self._solved, self._solved.problem, self._found, self._vehicle
        body, headers = problem.mission.body, {place: self._headers[place] for place in found.places}
        for rows, epochs in runs_of_rows(problem, self._time):
            states, air = rows_of(solved.smoothed["state"], epochs), stored_air(solved, vehicle, "smoothed", rows)
            path = estimated_path(problem.flight, vehicle, problem.epochs[epochs], states, solved.static)
            covariance = solved.file[f"vehicles/{vehicle}/smoothed/covariance"][rows]
            air_data = trajectory_columns(path, covariance, body, body.air, air)
            columns = {header: found.values[rows, place] for place, header in headers.items()}
            variance = found.variance[rows]
            if self._stated_drag is not None:
                # A table of Cd is entered with a Mach number that is itself in doubt.
                share = self._stated_drag[rows, 1] * air_data["sigma_mach [1]"] / air_data["mach [1]"]
                variance = variance + (found.values[rows] * np.nan_to_num(share)[:, None]) ** 2
            columns |= {f"sigma_{header}": np.sqrt(variance[:, place]) for place, header in headers.items()}
            yield {"time [s]": self._time[rows]} | {name: air_data.get(name, own) for name, own in columns.items()}

            shares = self._shares_at(rows)
            self._budget.add(
                {header: shares[:, :, place] for place, header in headers.items()},
                {header: found.of_stated_air[rows, place, None] for place, header in headers.items()},
            )

    def describe(self, summary: dict[str, Any]) -> None:
        described = summary["vehicles"][self._vehicle]
        described["aerodynamics"] = self._budget.described(COEFFICIENTS_TABLE.format(self._vehicle))
        self._is_rocket = any(event.startswith(("liftoff", "burnout")) for event in described["events"])
        if self._is_rocket and self._stated_drag is None:
            tables = self._found.drag_tables(described["events"])
            budgets = {name: self._budget_of(table) for name, table in tables.items()}
            described["aerodynamics"] |= {"drag": tables, "drag_budget": budgets}

    def _budget_of(self, table: list[dict[str, float]]) -> dict[str, float]:
        """Of single rows of drag, over the times of a table. That of the whole flight is swamped by the slow rows."""
        first, last = np.searchsorted(self._time, np.sort([[own["start"], own["end"]] for own in table], None)[[0, -1]])
        rows = slice(first, last + 1)
        budget, header = TableBudget(self._solved.problem), "drag_coefficient [1]"
        place = self._headers.index(header)
        budget.add({header: self._shares_at(rows)[:, :, place]}, {header: self._found.of_stated_air[rows, place, None]})
        return dict(budget.described("")["quantities"]["drag_coefficient"]["budget_by_group"])

    def _shares_at(self, rows: slice) -> Floats:
        """(k, entries, headers), with NaN where a value is blank."""
        return np.asarray(self._shares[rows] + 0 * self._found.values[rows, None, : len(self._headers)])

    def findings(self) -> list[Finding]:
        return self._found.findings(self._is_rocket)
