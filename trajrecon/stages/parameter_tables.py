"""The tables of the estimated parameters against time, which `output.parameters` asks for."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from trajrecon.analysis.budget import Budget, View
from trajrecon.analysis.parameter_errors import filtered_errors
from trajrecon.analysis.parameters import estimated
from trajrecon.analysis.views import rows_of
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.formats.stage_file import Group
from trajrecon.problem.epochs import nearest, output_times
from trajrecon.problem.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.stages.outputs import runs_of_rows, write_table
from trajrecon.stages.stored import blocks_backwards, blocks_forwards, load_nominal

SMOOTHED, FILTERED = "parameters.csv", "parameters_filtered.csv"


def parameter_table_names(mission: Mission) -> list[str]:
    names = {p.name for p in estimated(mission)}
    for name in sorted(names & {prefix + name for name in names for prefix in ("sigma_", "bias_")})[:1]:
        message = f"two columns would be named {name}. Rename '{name.partition('.')[0]}'"
        raise InputError(message, ("output", "parameters"))
    return [SMOOTHED, FILTERED] if names else []


def write_parameter_tables(problem: Problem, filtered: Group, smoothed: Group, drafts: Mapping[str, Path]) -> None:
    if SMOOTHED in drafts:
        tables = _Tables(problem, filtered, smoothed)
        write_table(drafts[FILTERED], tables.forward())
        if problem.beliefs.is_onboard:
            drafts[SMOOTHED].write_bytes(drafts[FILTERED].read_bytes())
        else:
            write_table(drafts[SMOOTHED], tables.smoothed(drafts[SMOOTHED].parent))


class _Tables:
    """Take `forward` before `smoothed`, whose constants are as its last row."""

    def __init__(self, problem: Problem, filtered: Group, smoothed: Group) -> None:
        self._problem, self._filtered, self._smoothed = problem, filtered, smoothed
        layout, nominal = problem.layout, load_nominal(filtered)
        time = np.concatenate([*(output_times(problem.course, name) for name in layout.whole), problem.epochs[-1:]])
        self._epochs, first = np.unique(nearest(problem.epochs, time), return_index=True)
        self._time, self._first_axes = time[first], layout.prior_about(nominal.states[0], nominal.static)[1]
        self._last = np.zeros((2, len(layout.free)))

    def _columns(self, rows: slice, states: Group, static: Floats, sigma: Floats, bias: Floats) -> dict[str, Floats]:
        """`sigma` and `bias` are (k, free parameters)."""
        layout, columns = self._problem.layout, {"time [s]": self._time[rows]}
        values = np.hstack([rows_of(states, self._epochs[rows])[:, layout.whole_wandering], static])
        kinds = {"": values, "sigma_": sigma} | ({"bias_": bias} if self._problem.sources.mean.any() else {})
        for p in estimated(self._problem.mission):
            index = layout.column[p.name] - layout.first_parameter
            columns |= {f"{prefix}{p.name} [{p.unit}]": own[:, index] for prefix, own in kinds.items()}
        return columns

    def forward(self) -> Iterator[dict[str, Floats]]:
        filtered, rows = self._filtered, slice(0, 0)
        for errors in filtered_errors(self._problem, blocks_forwards(filtered), self._first_axes, self._epochs):
            sigma, bias = (each[:, self._problem.layout.first_parameter :] for each in errors)
            rows, self._last = slice(rows.stop, rows.stop + len(sigma)), np.array([sigma[-1], bias[-1]])
            yield self._columns(rows, filtered["state"], rows_of(filtered["static"], self._epochs[rows]), sigma, bias)

    def smoothed(self, folder: Path) -> Iterator[dict[str, Floats]]:
        for rows, *wandering in self._wandering_errors(folder):
            count, width = wandering[0].shape
            sigma, bias = np.repeat(self._last[:, None], count, axis=1)
            sigma[:, :width], bias[:, :width] = wandering
            static = np.tile(self._smoothed["static"][:], (count, 1))
            yield self._columns(rows, self._smoothed["state"], static, sigma, bias)

    def _wandering_errors(self, folder: Path) -> Iterator[tuple[slice, Floats, Floats]]:
        """For runs of rows, the smoothed sigma and bias of the parameters that are dynamic states."""
        problem, layout = self._problem, self._problem.layout
        if problem.knows_its_error or not any(p.wanders for p in estimated(problem.mission)):
            for rows, epochs in runs_of_rows(problem, self._time):
                variance = np.diagonal(rows_of(self._smoothed["covariance"], epochs), axis1=1, axis2=2)
                sigma = np.sqrt(variance[:, layout.first_parameter :].clip(0))
                yield rows, sigma, np.zeros_like(sigma)
            return

        def partials(some: Integers) -> tuple[Floats, dict[str, Floats]]:
            return np.tile(np.eye(layout.dynamic_size)[layout.first_parameter :], (len(some), 1, 1)), {}

        with tempfile.TemporaryFile(dir=folder) as scratch:
            budget = Budget(problem, {"parameters": View(self._epochs, partials)}, self._first_axes, scratch)
            budget.look_back(blocks_backwards(self._filtered))
            for _, rows, _, shares in budget.look_ahead():
                yield rows, np.sqrt(shares.variance.sum(axis=1)), shares.bias
