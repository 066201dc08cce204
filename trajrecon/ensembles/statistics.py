"""The errors of many runs, summed, and judged against their sigmas by the chi-square distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.ensembles.errors import (
    AXES,
    MANOEUVRES,
    PARAMETERS,
    RELATIVE,
    TIME,
    VECTORS,
    VEHICLES,
    Errors,
    Series,
    parts_of,
)

CONFIDENCE = 0.999
_MOST_NAMED = 4


@dataclass
class Statistics:
    """The statistics of one quantity over the runs, at each row. NaN where no run has a value."""

    runs: Floats
    mean: Floats
    rms: Floats
    sigma: Floats
    nees: Floats
    expected: Floats

    def bounds(self, risk: float = 1 - CONFIDENCE) -> tuple[Floats, Floats]:
        """Of the mean NEES. Honest sigmas put it outside them with this probability."""
        from scipy.special import chdtri

        degrees = np.round(self.expected * self.runs)
        low, high = (np.where(degrees == 0, 0, chdtri(degrees, tail) / self.runs) for tail in (1 - risk / 2, risk / 2))
        return low, high

    def outside(self, risk: float = 1 - CONFIDENCE) -> tuple[Flags, Flags]:
        """Which rows are below the bounds, and which above."""
        low, high = self.bounds(risk)
        return self.nees < low, self.nees > high

    def at(self, row: int) -> dict[str, Any]:
        low, high = self.bounds()
        columns = {"rms": self.rms, "sigma": self.sigma, "mean": self.mean, "nees": self.nees}
        columns |= {"expected": self.expected, "low": low, "high": high}
        figures = {name: float(column[row]) for name, column in columns.items()}
        side = "above" if figures["nees"] > high[row] else "below" if figures["nees"] < low[row] else "inside"
        return figures | {"verdict": side if figures["expected"] else "exact"}


class Tally:
    """Sums over the runs. Added in the runs' order, they do not depend on which finished first."""

    def __init__(self) -> None:
        self.times: dict[tuple[str, str], Floats] = {}
        self._sums: dict[Series, Floats] = {}

    def add(self, errors: Errors) -> None:
        for series, values in errors.items():
            if (series.solution, series.quantity) == ("", TIME):
                self.times[series.section, series.table] = values
                continue
            error, sigma, nees, degrees = values.T
            terms = np.array([np.ones(len(error)), error, error**2, sigma**2, nees, degrees])
            self._sums[series] = self._sums.get(series, 0) + np.where(np.isfinite(terms).all(axis=0), terms, 0)

    def statistics(self) -> dict[Series, Statistics]:
        found = {}
        for series, (runs, *sums) in self._sums.items():
            runs = np.where(runs > 0, runs, np.nan)
            mean, square, variance, nees, degrees = np.array(sums) / runs
            found[series] = Statistics(runs, mean, np.sqrt(square), np.sqrt(variance), nees, degrees)
        for series in filter(_is_vector, found):
            parts = parts_of(series.quantity, AXES[series.section])
            found[series].mean = np.linalg.norm([found[series._replace(quantity=p)].mean for p in parts], axis=0)
        return found


def _is_vector(series: Series) -> bool:
    return series.section in AXES and series.quantity in VECTORS


def file_name(table: str) -> str:
    return f"montecarlo_{table}.csv"


class Assessment:
    """The tables, the parts of montecarlo.json that describe the errors, and the verdict."""

    def __init__(self, tally: Tally) -> None:
        self._times, self._statistics = tally.times, tally.statistics()
        self.tables: dict[str, dict[str, Floats]] = {}
        self.sections: dict[str, dict[str, Any]] = {VEHICLES: {}, RELATIVE: {}, MANOEUVRES: {}, PARAMETERS: {}}
        self.faults: list[str] = []
        self.notes: list[str] = []
        for series, own in self._statistics.items():
            if series.section == PARAMETERS:
                self.sections[PARAMETERS][series.table] = {"role": series.quantity, "unit": series.unit, **own.at(0)}
            elif series.section == MANOEUVRES:
                self._add_axis(series, own.at(0))
            else:
                self._tabulate(series, own)
        self._search()

    def _add_axis(self, series: Series, figures: dict[str, Any]) -> None:
        described = self.sections[MANOEUVRES].setdefault(series.table, {"rms": 0.0, "sigma": 0.0, "axes": {}})
        described["axes"][series.quantity] = figures
        described |= {name: float(np.hypot(described[name], figures[name])) for name in ("rms", "sigma")}

    def _tabulate(self, series: Series, own: Statistics) -> None:
        section, table, solution, quantity, unit = series
        columns = self.tables.setdefault(file_name(table), {"time [s]": self._times[section, table]})
        for name, column in (("rms", own.rms), ("sigma", own.sigma), ("mean", own.mean)):
            columns[f"{solution}_{name}_{quantity} [{unit}]"] = column
        described = self.sections[section].setdefault(table, {"file": file_name(table), "quantities": {}})
        described["quantities"][quantity] = unit
        if not _is_vector(series):
            return
        figures = (own.nees, own.expected, *own.bounds())
        for suffix, column in zip(("", "_expected", "_low", "_high"), figures, strict=True):
            columns[f"{solution}_nees_{quantity}{suffix} [1]"] = column
        rows, (below, above) = np.flatnonzero(own.runs > 0), own.outside()
        along: dict[str, Floats | Flags] = {"nees": own.nees, "above": above, "below": below}
        described.setdefault("checks", []).extend(self._checks(series, own))
        described.setdefault("along", {}).setdefault(solution, {})[quantity] = {
            name: float(np.mean(values[rows])) for name, values in along.items()
        }

    def _checks(self, series: Series, own: Statistics) -> Iterator[dict[str, Any]]:
        time, rows = self._times[series.section, series.table], np.flatnonzero(own.runs > 0)
        for when, row in (("middle", rows[len(rows) // 2]), ("end", rows[-1])):
            check = {"solution": series.solution, "quantity": series.quantity, "when": when, "time": float(time[row])}
            figures = own.at(row)
            if size := {"above": "small", "below": "large"}.get(figures["verdict"]):
                self.faults.append(
                    f"{series.table}: the {series.solution} {series.quantity} sigmas are too {size} at "
                    f"{time[row]:.12g} s: NEES {figures['nees']:.3g}, outside {figures['low']:.3g} to "
                    f"{figures['high']:.3g}"
                )
            yield check | figures

    def _search(self) -> None:
        """Look at every quantity at every row. So many tests share the risk, or some would always fail."""
        tests = sum(int(np.sum(own.expected > 0)) for own in self._statistics.values())
        small: list[tuple[float, str]] = []
        large: list[tuple[float, str]] = []
        for series, own in self._statistics.items():
            below, above = own.outside((1 - CONFIDENCE) / max(tests, 1))
            ratio = np.sqrt(own.nees / np.where(own.expected > 0, own.expected, np.nan))
            for rows, found, sign in ((above, small, -1), (below, large, 1)):
                if rows.any():
                    row = int(np.argmin(np.where(rows, sign * ratio, np.inf)))
                    found.append((sign * ratio[row], f"{ratio[row]:.3g} times for {self._place(series, row)}"))
        for found, findings, word in ((small, self.faults, "larger"), (large, self.notes, "smaller")):
            if found:
                more = f"; and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
                worst = "; ".join(text for _, text in sorted(found)[:_MOST_NAMED])
                findings.append(f"some errors are {word} than their sigmas, beyond chance: {worst}{more}")

    def _place(self, series: Series, row: int) -> str:
        if series.section == PARAMETERS:
            return series.table
        if series.section == MANOEUVRES:
            return f"the {series.quantity} part of the solution of {series.table}"
        time = self._times[series.section, series.table][row]
        return f"the {series.solution} {series.quantity} of {series.table} at {time:.12g} s"
