"""The outputs that are about two vehicles at once: relative states, and targeted manoeuvres."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.outputs.base import Output, SeriesOutput, Solved, runs_of_rows, write_table
from trajrecon.analysis.relative import (
    Relative,
    named_pairs,
    relative_times,
    relative_view,
    sigma_columns,
    state_columns,
)
from trajrecon.analysis.summary import describe_end
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.formats.store.stage_file import put, reserve
from trajrecon.mission.mission import Mission

if TYPE_CHECKING:
    from trajrecon.analysis.manoeuvres import Solution

_TABLES = {"smoothed": "relative_{}.csv", "filtered": "relative_filtered_{}.csv"}
_STORED = {"covariance": ((6, 6), "products of m and m/s"), "bias": ((6,), "m, m/s")}


class RelativeOutput(SeriesOutput):
    """The state of one vehicle relative to another along the flight, with its errors."""

    def __init__(self, solved: Solved, name: str, pair: tuple[str, str]) -> None:
        self._name, self._pair, flight = name, pair, solved.problem.flight
        super().__init__(solved, f"relative/{name}", relative_times(flight, pair), flight.span(*pair)[1], _STORED)
        self.view = relative_view(solved.problem, pair, self._epochs, solved.smoothed["state"], solved.static)

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        names = [table.format(name) for name in named_pairs(mission) for table in _TABLES.values()]
        if len(set(names)) < len(names):
            raise InputError("two relative states would share a file name. Rename a vehicle", ("vehicles",))
        return names

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        return [cls(solved, name, pair) for name, pair in named_pairs(solved.problem.mission).items()]

    def _at(self, kind: str, epochs: Integers) -> tuple[Relative, Floats]:
        """The relative state, and its covariance as the estimator believes it."""
        solution = self._solved.passes[kind]
        relative = Relative(self._problem, self._pair, epochs, solution["state"], self._solved.static)
        return relative, relative.covariance(rows_of(solution["covariance"], epochs))

    def write(self, drafts: Mapping[str, Path]) -> None:
        for kind, table in _TABLES.items():
            write_table(drafts[table.format(self._name)], self._columns(kind))

    def _columns(self, kind: str) -> Iterator[dict[str, Floats]]:
        axes = reserve(self._solved.file, f"{self.place}/{kind}/axes", (len(self._time), 3, 3), "1")
        for rows, epochs in runs_of_rows(self._problem, self._time):
            relative, believed = self._at(kind, epochs)
            axes[rows] = relative.axes
            columns = {"time [s]": self._time[rows], **state_columns(relative.state, relative.axes)}
            if self._problem.knows_its_error:
                yield columns | sigma_columns(relative.state, believed)
            else:
                columns |= sigma_columns(relative.state, self._stored[kind]["covariance"][rows])
                yield columns | sigma_columns(relative.state, believed, "believed_")

    def describe(self, summary: dict[str, Any]) -> None:
        relative, believed = self._at("smoothed", self._epochs[-1:])
        summary["relative"][self._name] = {
            "observer": self._pair[0],
            "target": self._pair[1],
            "time": self._problem.flight.span(*self._pair)[1],
            "range": float(np.linalg.norm(relative.state[0, :3])),
            **describe_end(self._problem, self.last.variance[-1], np.diag(believed[0])),
        }


class ManoeuvreOutput(Output):
    """The solution of one targeted manoeuvre, with its errors."""

    def __init__(self, solved: Solved, solution: "Solution") -> None:
        self._solved, self._solution, self._name = solved, solution, f"{solution.burn.vehicle}.{solution.burn.name}"
        self.place, self.view = f"manoeuvres/{self._name}", solution.view

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        if not any(vehicle.manoeuvres for vehicle in solved.problem.mission.settings.vehicles.values()):
            return []
        from trajrecon.analysis.manoeuvres import solutions

        return [cls(solved, solution) for solution in solutions(solved.problem, solved.filtered["state"])]

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        put(self._solved.file, f"{self.place}/covariance", filtered.covariance[0], "m^2/s^2")
        self._errors = filtered

    def describe(self, summary: dict[str, Any]) -> None:
        believed = self._solved.filtered["covariance"][self._solution.epoch]
        summary["manoeuvres"][self._name] = self._solution.describe(self._errors, believed)
