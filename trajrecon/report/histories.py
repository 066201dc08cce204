"""The estimated parameters against time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trajrecon.analysis.outputs.parameters import FILTERED, SMOOTHED
from trajrecon.analysis.parameters import estimated
from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import Parameter
from trajrecon.formats.store.stage_file import get_text
from trajrecon.report.columns import Columns, read_columns
from trajrecon.report.markup import Html, note, tag
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results
from trajrecon.report.units import for_parameter

_EPOCHS_AT_ONCE = 1000


def _stored(results: Results, stochastic: list[Parameter]) -> Columns:
    """What the smoother left, in the form of its table. Its own sigmas are given only where they are true."""
    names, time = get_text(results.smoothed, "names"), results.smoothed["time"][:]
    states, covariances = results.smoothed["state"], results.smoothed["covariance"]
    columns = [names.index(p.name) for p in stochastic]
    # The stochastic parameters are last both in a state and in its deviation.
    in_state = np.array(columns) + states.shape[1] - covariances.shape[1]
    parts = [slice(start, start + _EPOCHS_AT_ONCE) for start in range(0, len(time), _EPOCHS_AT_ONCE)]
    values = np.concatenate([states[part][:, in_state] for part in parts])
    found = {"time": time} | {p.name: own for p, own in zip(stochastic, values.T, strict=True)}
    if not any("believed_position_sigma" in own for own in results.summary["vehicles"].values()):
        variances = np.concatenate([covariances[part][:, columns, columns] for part in parts])
        found |= {f"sigma_{p.name}": np.sqrt(own.clip(0)) for p, own in zip(stochastic, variances.T, strict=True)}
    return Columns(found, {}, len(time))


class _History:
    """One parameter against time, in the unit to show. A stochastic parameter of a phase is cut to that phase."""

    def __init__(self, results: Results, parameter: Parameter) -> None:
        self._name, size = parameter.name, parameter.sigma or results.summary["parameters"][parameter.name]["sigma"]
        self._unit, self._factor = for_parameter(parameter.unit, size)
        spans = {
            f"{name}.{vehicle.phase_name(index)}": span
            for name, vehicle in results.mission.settings.vehicles.items()
            for index, span in enumerate(pairwise(vehicle.bounds))
            if parameter.is_stochastic
        }
        self._span = spans.get(parameter.owner, (-np.inf, np.inf))

    def _series(self, table: Columns) -> tuple[Floats, Floats, Floats | None, int]:
        """Time, estimate, 3 sigma, and the number of rows that they stand for."""
        in_span = (table.time >= self._span[0]) & (table.time <= self._span[1])
        sigma = table.values.get(f"sigma_{self._name}")
        band = None if sigma is None else 3 * self._factor * sigma[in_span]
        return (
            table.time[in_span],
            self._factor * table.values[self._name][in_span],
            band,
            round(table.rows * in_span.mean()),
        )

    def estimate(self, table: Columns, kind: str) -> Plot:
        trace = Trace("estimate", "line", *self._series(table))
        return Plot(f"{self._name}, {kind}" + ", with 3 sigma" * (trace.band is not None), self._unit, [trace])

    def sigma(self, *drawn: tuple[Columns, str, str]) -> Plot:
        """Of tables, each with its label and style."""
        traces = []
        for table, label, style in drawn:
            time, _, band, total = self._series(table)
            traces.append(Trace(label, style, time, np.asarray(band), total=total))
        return Plot(f"{self._name}, 3 sigma", self._unit, traces, {"log": True, "parameter": self._name})


def _from_tables(results: Results) -> Iterator[Plot]:

    smoothed, filtered = (read_columns(results.folder / name) for name in (SMOOTHED, FILTERED))
    for p in estimated(results.mission):
        history = _History(results, p)
        is_smoothed = p.is_stochastic and results.mission.settings.estimator.filter.type == "optimum"
        if not results.is_planned:
            yield history.estimate(*((smoothed, "smoothed") if is_smoothed else (filtered, "forward filter")))
        forward = (filtered, "forward filter", "faint" if is_smoothed else "line")
        yield history.sigma(forward, *[(smoothed, "smoothed", "line")] * is_smoothed)


def histories(results: Results, page: Page) -> Iterator[Html]:
    if results.mission.settings.output.parameters and estimated(results.mission):
        yield tag("h3", "As the flight goes on")
        yield note(
            "The forward filter has only the data up to each time. Its last value of a constant is the estimate."
        )
        yield page.grid(_from_tables(results), 3 if results.is_planned else 2)
    elif not results.is_planned and (stochastic := [p for p in estimated(results.mission) if p.is_stochastic]):
        table = _stored(results, stochastic)
        yield tag("h3", "Parameters that wander")
        yield page.grid((_History(results, p).estimate(table, "smoothed") for p in stochastic), 3)
