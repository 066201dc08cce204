"""The things whose errors the budget draws up. Each stores its own, and writes its part of the outputs."""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trajrecon.analysis.budget.accounts import Accounts, Budget, Shares, View
from trajrecon.analysis.budget.batch import BatchBudget
from trajrecon.core.arrays import Floats, Integers
from trajrecon.formats.delimited.writer import format_table
from trajrecon.formats.store.stage_file import Group, put, reserve
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.stages.stored import blocks_backwards, blocks_forwards, load_nominal
from trajrecon.stages.workspace import Workspace

KINDS = ("filtered", "smoothed")
EPOCHS_AT_ONCE = 2000


class Solved:
    """The open files of the last pass, and the budget's `file`."""

    def __init__(self, problem: Problem, filtered: Group, smoothed: Group, file: Group) -> None:
        self.problem, self.filtered, self.smoothed, self.file = problem, filtered, smoothed, file
        self.passes = dict(zip(KINDS, (filtered, smoothed), strict=True))
        self.static: Floats = smoothed["static"][:]
        self.accounts = Accounts(problem, load_nominal(filtered))


class Subject(ABC):
    """Its methods are called in the order that they stand here."""

    place: str
    """Its group in budget.h5."""
    view: View | None
    """None if it needs nothing of the budget."""

    @abstractmethod
    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        """The errors at some rows of its view."""

    def write(self, drafts: Mapping[str, Path]) -> None:  # noqa: B027
        """Its tables, if it has any, among the `drafts` of all the outputs."""

    def describe(self, summary: dict[str, Any]) -> None:  # noqa: B027
        """Add its part, if it has one."""


class Series(Subject):
    """One whose errors are stored at each row of its tables. Its view has one more: its last time."""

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


def draw_up(workspace: Workspace, solved: Solved, subjects: Sequence[Subject]) -> Shares:
    """Give each subject its errors. Returns those of the whole state at the last epoch."""
    takers = {subject.place: subject for subject in subjects}
    views = {subject.place: subject.view for subject in subjects if subject.view}
    with tempfile.TemporaryFile(dir=workspace.folder) as scratch:
        budget: Budget = (batch := BatchBudget(solved.accounts, views, scratch))
        if not batch.gather(blocks_forwards(solved.filtered)):
            from trajrecon.analysis.budget.swept import SweptBudget

            budget = SweptBudget(solved.accounts, views, scratch, blocks_backwards(solved.filtered))
        for place, rows, filtered, smoothed in budget:
            takers[place].take(rows, filtered, smoothed)
            workspace.listener.advance("error budget", views[place].epochs[rows][-1] / len(solved.problem.epochs))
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
