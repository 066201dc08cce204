"""The estimated parameters against time, which `output.parameters` asks for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

import numpy as np

from trajrecon.analysis.budget.accounts import Shares, View
from trajrecon.analysis.budget.parameter_errors import filtered_errors
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.outputs.base import Output, Solved, runs_of_rows, write_table
from trajrecon.analysis.parameters import estimated
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.formats.store.stage_file import Group
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import nearest, output_times

SMOOTHED, FILTERED = "parameters.csv", "parameters_filtered.csv"


class ParameterOutput(Output):
    """The estimates of the error parameters, and their uncertainty.

    It needs the budget only for stochastic parameters whose smoothed error is not what the smoother believes.
    """

    place = "parameters"

    def __init__(self, solved: Solved) -> None:
        self._solved, self._problem, layout = solved, (problem := solved.problem), solved.problem.layout
        time = np.concatenate([*(output_times(problem.flight, name) for name in layout.whole), problem.epochs[-1:]])
        self._epochs, first = np.unique(nearest(problem.epochs, time), return_index=True)
        self._time, self.view = time[first], None
        self._true = np.zeros((2, 0, 0))
        """The smoothed sigma and bias of the stochastic parameters, if the budget gives them."""
        self._last = np.zeros((2, len(layout.free)))
        """The same of all parameters after the filter's last row, which for a constant holds throughout."""
        if not problem.knows_its_error and any(p.is_stochastic for p in estimated(problem.mission)):
            partials = np.eye(layout.dynamic_size)[layout.first_parameter :]
            self.view = View(self._epochs, lambda some: (np.tile(partials, (len(some), 1, 1)), {}))
            self._true = np.zeros((2, len(self._epochs), len(partials)))

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        names = {p.name for p in estimated(mission) if mission.settings.output.parameters}
        for name in sorted(names & {prefix + name for name in names for prefix in ("sigma_", "bias_")})[:1]:
            message = f"two columns would be named {name}. Rename '{name.partition('.')[0]}'"
            raise InputError(message, ("output", "parameters"))
        return [SMOOTHED, FILTERED] if names else []

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        return [cls(solved)] if cls.tables(solved.problem.mission) else []

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        self._true[:, rows] = np.sqrt(smoothed.variance.sum(axis=1)), smoothed.bias

    def write(self, drafts: Mapping[str, Path]) -> None:
        write_table(drafts[FILTERED], self._filtered())
        if self._problem.design.is_onboard:
            drafts[SMOOTHED].write_bytes(drafts[FILTERED].read_bytes())
        else:
            write_table(drafts[SMOOTHED], self._smoothed())

    def _columns(self, rows: slice, states: Group, static: Floats, sigma: Floats, bias: Floats) -> dict[str, Floats]:
        """`sigma` and `bias` are (k, free parameters)."""
        layout, columns = self._problem.layout, {"time [s]": self._time[rows]}
        values = np.hstack([rows_of(states, self._epochs[rows])[:, layout.whole_stochastic], static])
        kinds = {"": values, "sigma_": sigma} | ({"bias_": bias} if self._problem.sources.mean.any() else {})
        for p in estimated(self._problem.mission):
            index = layout.column[p.name] - layout.first_parameter
            columns |= {f"{prefix}{p.name} [{p.unit}]": own[:, index] for prefix, own in kinds.items()}
        return columns

    def _filtered(self) -> Iterator[dict[str, Floats]]:
        filtered, rows = self._solved.filtered, slice(0, 0)
        for errors in filtered_errors(self._solved.accounts, self._solved.blocks(), self._epochs):
            sigma, bias = (each[:, self._problem.layout.first_parameter :] for each in errors)
            rows, self._last = slice(rows.stop, rows.stop + len(sigma)), np.array([sigma[-1], bias[-1]])
            yield self._columns(rows, filtered["state"], rows_of(filtered["static"], self._epochs[rows]), sigma, bias)

    def _smoothed(self) -> Iterator[dict[str, Floats]]:
        layout, smoothed = self._problem.layout, self._solved.smoothed
        for rows, epochs in runs_of_rows(self._problem, self._time):
            errors = np.repeat(self._last[:, None], len(epochs), axis=1)
            stochastic = errors[:, :, : len(layout.stochastic)]
            if self.view:
                stochastic[:] = self._true[:, rows]
            else:
                variance = np.diagonal(rows_of(smoothed["covariance"], epochs), axis1=1, axis2=2)
                stochastic[0], stochastic[1] = np.sqrt(variance[:, layout.first_parameter :].clip(0)), 0
            yield self._columns(rows, smoothed["state"], np.tile(self._solved.static, (len(epochs), 1)), *errors)
