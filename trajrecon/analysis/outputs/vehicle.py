"""The outputs of a vehicle: its trajectories, the budget along them, and its part of the summary."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from trajrecon.analysis.budget.views import rows_of, vehicle_view
from trajrecon.analysis.events.rises import Span, bounded_sigmas, smoothed_sigmas
from trajrecon.analysis.events.smoothed import BudgetRows, Smoothed
from trajrecon.analysis.events.timeline import describe_flight
from trajrecon.analysis.outputs.air import stored_air
from trajrecon.analysis.outputs.base import SeriesOutput, Solved, runs_of_rows, write_table
from trajrecon.analysis.summary import describe_end, ranked
from trajrecon.analysis.trajectory import (
    estimated_path,
    in_file_order,
    local_covariance,
    site_columns,
    trajectory_columns,
)
from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import NED
from trajrecon.estimation.square_root import FilterState
from trajrecon.formats.store.stage_file import MIXED, get_record, put
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import output_times
from trajrecon.world.motion import POSITION

_BIASES = [f"bias_{kind}{axis} [{unit}]" for kind, unit in (("", "m"), ("velocity_", "m/s")) for axis in NED]


_TABLES = ("trajectory_{}.csv", "filtered_{}.csv", "budget_{}.csv")


class VehicleOutput(SeriesOutput):
    """One vehicle's trajectory, with its covariance and each source's share of it."""

    def __init__(self, solved: Solved, vehicle: str) -> None:
        problem, self._vehicle = solved.problem, vehicle
        stored = {
            "covariance": ((9, 9), "products of m, m/s and rad"),
            "bias": ((9,), "m, m/s, rad"),
            "variance": ((len(problem.sources.entries), 9), "m^2, m^2/s^2, rad^2"),
            "sensitivity": ((9, problem.layout.size), "m, m/s, rad, per SI unit"),
        }
        time, self._end = output_times(problem.flight, vehicle), problem.flight.span(vehicle)[1]
        super().__init__(solved, f"vehicles/{vehicle}", time, self._end, stored)
        self.view = vehicle_view(problem, vehicle, self._epochs, solved.smoothed["state"], solved.static)

        first = solved.smoothed["state"][self._epochs[0]][problem.layout.part(vehicle, 6)[0]][POSITION]
        body = problem.mission.body
        self._origin = body.geodetic_from_fixed(first @ body.inertial_from_fixed(problem.epochs[self._epochs[0]]))

        partials, outside = self.view.partials(self._epochs[-1:])
        moved, readout = partials[0, :6], sum(outside.values(), np.zeros((1, 9, 9)))[0, :6, :6]
        self._believed = np.diag(moved @ solved.smoothed["covariance"][self._epochs[-1]] @ moved.T + readout)
        put(solved.file, f"{self.place}/final_partials", np.pad(moved, ((0, 0), (0, len(solved.static)))), MIXED)
        put(solved.file, f"{self.place}/final_readout", readout, "products of m and m/s")

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        return [table.format(vehicle) for vehicle in mission.settings.vehicles for table in _TABLES]

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        return [cls(solved, vehicle) for vehicle in solved.problem.mission.settings.vehicles]

    def write(self, drafts: Mapping[str, Path]) -> None:
        tables = self._trajectory("smoothed"), self._trajectory("filtered"), self._budget()
        for name, parts in zip(_TABLES, tables, strict=True):
            write_table(
                drafts[name.format(self._vehicle)], (in_file_order(p, self._problem.mission.body) for p in parts)
            )

    def _trajectory(self, kind: str) -> Iterator[dict[str, Floats]]:
        problem, solution, stored = self._problem, self._solved.passes[kind], self._stored[kind]
        own, body, air = (
            problem.layout.deviation[self._vehicle],
            problem.mission.body,
            problem.mission.air_of(self._vehicle),
        )
        for rows, epochs in runs_of_rows(problem, self._time):
            states, time = rows_of(solution["state"], epochs), {"time [s]": self._time[rows]}
            flown = estimated_path(problem.flight, self._vehicle, problem.epochs[epochs], states, self._solved.static)
            covariance = local_covariance(flown, rows_of(solution["covariance"], epochs)[:, own, own], body)
            estimated = stored_air(self._solved, self._vehicle, kind, rows)
            if problem.knows_its_error:
                columns = trajectory_columns(flown, covariance, body, air, estimated) | time
                yield columns | site_columns(columns, self._origin, body)
                continue
            columns = trajectory_columns(flown, stored["covariance"][rows], body, air, estimated) | time
            # Only the true errors of estimated air are drawn up, so its air data have no believed sigmas.
            believed = trajectory_columns(flown, covariance, body, None if estimated else air)
            columns |= {f"believed_{name}": sigma for name, sigma in believed.items() if name.startswith("sigma")}
            if problem.sources.mean.any():
                columns.update(zip(_BIASES, stored["bias"][rows].T, strict=False))
            yield columns | site_columns(columns, self._origin, body)

    def _budget(self) -> Iterator[dict[str, Floats]]:
        """The smoothed position and velocity error that each entry causes."""
        entries, variance = self._problem.sources.entries, self._stored["smoothed"]["variance"]
        for rows, _ in runs_of_rows(self._problem, self._time):
            sizes = np.sqrt(variance[rows][:, :, :6].reshape(-1, len(entries), 2, 3).sum(axis=3))
            columns = {"time [s]": self._time[rows]}
            for own, (kind, unit) in zip(sizes.T, (("position", "m"), ("velocity", "m/s")), strict=True):
                columns[f"{kind} [{unit}]"] = np.linalg.norm(own, axis=0)
                columns |= {f"{kind} from {entry} [{unit}]": size for entry, size in zip(entries, own, strict=True)}
            yield columns

    def describe(self, summary: dict[str, Any]) -> None:
        problem, vehicle, variance = self._problem, self._vehicle, self.last.variance[-1]
        summary["vehicles"][vehicle] = described = {
            "time": self._end,
            **describe_end(problem, variance, self._believed),
        }
        if problem.sources.mean.any():
            described["bias"] = {
                "position": self.last.bias[-1, :3].tolist(),
                "velocity": self.last.bias[-1, 3:6].tolist(),
            }
        described["budget_by_group"] = ranked(problem.sources.groups, variance)

        smoothed, rows = self._solved.smoothed, BudgetRows(np.append(self._time, self._end), self._row)
        solution = smoothed["state"], smoothed["covariance"], self._solved.static
        air = stored_air(self._solved, vehicle, "smoothed", slice(None))
        flight = Smoothed(problem, vehicle, *solution, rows, self._origin, air)

        def sigmas_of_rises(spans: Sequence[Span]) -> Floats:
            if not problem.knows_its_error:
                return bounded_sigmas(flight, spans)
            final = get_record(self._solved.filtered, "final", FilterState)
            return smoothed_sigmas(flight, spans, self._solved.blocks, final)

        described |= describe_flight(flight, sigmas_of_rises)

    def _row(self, part: str, row: int) -> Floats:
        stored = self._stored["smoothed"][part]
        return np.asarray(stored[row] if row < len(stored) else getattr(self.last, part)[-1])
