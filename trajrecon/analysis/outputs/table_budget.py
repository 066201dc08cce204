"""The budget of a table's columns over a whole flight, for the summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.problem.problem import Problem

STATED_AIR = "atmosphere.sigma"
"""The source that stands for those errors of the air that the vehicle does not list."""


class TableBudget:
    """The error that each group of sources causes in each column, as an RMS over the rows that have a value."""

    def __init__(self, problem: Problem, *others: str) -> None:
        """The `others` are more sources that are not the budget's. Their variances follow that of STATED_AIR."""
        self._groups = [*problem.sources.groups, STATED_AIR, *others]
        self._sums: dict[str, Floats] = {}
        self._counts: dict[str, int] = {}

    def add(self, of_entries: Mapping[str, Floats], of_stated_air: Mapping[str, Floats]) -> None:
        """By header, the variances at some rows: (k, entries) from the budget's entries, and (k, 1) from STATED_AIR."""
        for header, variances in of_entries.items():
            variances = np.hstack([variances, of_stated_air[header]])
            variances = variances[np.isfinite(variances).all(axis=1)]
            self._sums[header] = self._sums.get(header, 0) + variances.sum(axis=0)
            self._counts[header] = self._counts.get(header, 0) + len(variances)

    def described(self, file: str) -> dict[str, Any]:
        quantities = {}
        for header in (header for header, count in self._counts.items() if count):
            name, _, unit = header.removesuffix("]").partition(" [")
            variances = self._sums[header].clip(0) / self._counts[header]
            shares = {group: float(variances[np.equal(self._groups, group)].sum()) ** 0.5 for group in self._groups}
            budget = {group: size for group, size in sorted(shares.items(), key=lambda item: -item[1]) if size}
            quantities[name] = {"unit": unit, "sigma": float(variances.sum()) ** 0.5, "budget_by_group": budget}
        return {"file": file, "quantities": quantities}
