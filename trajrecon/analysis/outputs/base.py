"""What a run writes. Each output asks the budget for its errors, stores them, and writes its own part."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from trajrecon.analysis.budget.accounts import Accounts, Budget, Shares, View
from trajrecon.analysis.budget.batch import BatchBudget
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.writer import format_table
from trajrecon.formats.store.stage_file import Group, put, reserve
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import StoredBlocks
from trajrecon.solver.nominal import Nominal

KINDS = ("filtered", "smoothed")
EPOCHS_AT_ONCE = 2000


class Solved:
    """The last pass, in its open files, and the budget's `file`."""

    def __init__(
        self, problem: Problem, nominal: Nominal, blocks: StoredBlocks, passes: Sequence[Group], file: Group
    ) -> None:
        """`passes` has a file for each of the KINDS."""
        self.problem, self.blocks, self.file, self.accounts = problem, blocks, file, Accounts(problem, nominal)
        self.filtered, self.smoothed = passes
        self.passes = dict(zip(KINDS, passes, strict=True))
        self.static: Floats = self.smoothed["static"][:]


class Output(ABC):
    """Some quantities whose errors the budget draws up. Its methods are called in the order that they stand here."""

    place: str
    """Its group in budget.h5."""
    view: View | None
    """None if it needs nothing of the budget."""

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        """The files that the mission's outputs of this kind write."""
        return []

    @classmethod
    @abstractmethod
    def all_of(cls, solved: Solved) -> Sequence[Self]:
        """The mission's outputs of this kind, if it has any."""

    @abstractmethod
    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        """The errors at some rows of its view."""

    def conclude(self) -> None:  # noqa: B027
        """Every output has taken its errors, and none has yet been written."""

    def write(self, drafts: Mapping[str, Path]) -> None:  # noqa: B027
        """Its tables, if it has any, among the `drafts` of all the outputs."""

    def describe(self, summary: dict[str, Any]) -> None:  # noqa: B027
        """Add its part, if it has one."""

    def findings(self) -> list[Finding]:
        """What the user should know about its numbers."""
        return []


class SeriesOutput(Output):
    """An output whose errors are stored at each row of its tables. Its view has one more: its last time."""

    last: Shares
    """Smoothed. It ends with that last time."""

    def __init__(
        self, solved: Solved, place: str, time: Floats, end: float, stored: Mapping[str, tuple[tuple[int, ...], str]]
    ) -> None:
        """`stored` has the shape and unit of each part of `Shares` that is kept."""
        self._solved, self._problem, self.place, self._time = solved, solved.problem, place, time
        self._epochs = nearest(self._problem.epochs, np.append(time, end))
        put(solved.file, f"{place}/time", time, "s")
        self._stored = {
            kind: {
                name: reserve(solved.file, f"{place}/{kind}/{name}", (len(time), *shape), unit)
                for name, (shape, unit) in stored.items()
            }
            for kind in KINDS
        }

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        count, self.last = min(rows.stop, len(self._time)) - rows.start, smoothed
        for datasets, shares in zip(self._stored.values(), (filtered, smoothed), strict=True):
            for name, dataset in datasets.items():
                dataset[rows.start : rows.start + count] = getattr(shares, name)[:count]


def draw_up(solved: Solved, outputs: Sequence[Output], scratch: IO[bytes], advance: Callable[[float], None]) -> Shares:
    """Give each output its errors. Returns those of the whole state at the last epoch."""
    takers = {output.place: output for output in outputs}
    views = {output.place: output.view for output in outputs if output.view}
    budget: Budget = (batch := BatchBudget(solved.accounts, views, scratch))
    if not batch.gather(solved.blocks()):
        from trajrecon.analysis.budget.swept import SweptBudget

        budget = SweptBudget(solved.accounts, views, scratch, solved.blocks(backwards=True))
    for place, rows, filtered, smoothed in budget:
        takers[place].take(rows, filtered, smoothed)
        advance(views[place].epochs[rows][-1] / len(solved.problem.epochs))
    for output in outputs:
        output.conclude()
    return budget.final()


def runs_of_rows(problem: Problem, time: Floats) -> Iterator[tuple[slice, Integers]]:
    """Runs of output rows, and their epochs."""
    epochs = nearest(problem.epochs, time)
    starts = problem.run_starts(time, epochs // EPOCHS_AT_ONCE)
    return ((slice(*ends), epochs[slice(*ends)]) for ends in zip(starts, [*starts[1:], len(time)], strict=True))


def write_table(path: Path, parts: Iterator[dict[str, Floats]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, columns in enumerate(parts):
            file.writelines(format_table(columns, header=index == 0))
