"""Sharing tasks among worker processes, here or on a cluster, any of which may die."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.ensembles.pool import Died, Pool, T, Task
from trajrecon.stages.arguments import whole_number
from trajrecon.stages.workspace import Listener, PathLike


@dataclass(frozen=True)
class Workers:
    """Where the work is done."""

    count: int | None = None
    scheduler: str | None = None
    cluster: PathLike | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            whole_number("workers", self.count, 1)
        if self.scheduler is not None and self.cluster is not None:
            raise InputError("give --scheduler to use a running cluster, or --cluster to start one, not both")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler is empty. Give the scheduler's address, as in tcp://host:8786")

    @contextmanager
    def carry_out(self, tasks: Mapping[int, Task[T]], listener: Listener) -> Iterator[Iterator[tuple[int, T | Died]]]:
        """Gives each task's number and its result, as they finish. Leaving the block stops the work."""
        if not tasks:
            yield iter(())
            return
        with self._pool(len(tasks), listener) as pool:
            yield _with_second_tries(pool, tasks, self.count)

    def _pool(self, tasks: int, listener: Listener) -> AbstractContextManager[Pool]:
        if self.scheduler is None and self.cluster is None:
            from trajrecon.ensembles.workers_local import local_pool

            return local_pool(min(tasks, self.count or _cores()))
        from trajrecon.ensembles.workers_dask import dask_pool

        return dask_pool(self.scheduler, None if self.cluster is None else Path(self.cluster), self.count, listener)


def _with_second_tries(pool: Pool, tasks: Mapping[int, Task[T]], at_once: int | None) -> Iterator[tuple[int, T | Died]]:
    """A task whose process died is tried again at the end, alone: it may have been a bystander, or short of memory."""
    again = {}
    for number, result in pool(tasks, at_once):
        if isinstance(result, Died):
            again[number] = tasks[number]
        else:
            yield number, result
    yield from pool(again, 1)


def _cores() -> int:
    """Those that this process may use, which under a batch system are fewer than the node has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def explain(error: Exception) -> str:
    """Why a task failed, in one line."""
    text = str(error) if isinstance(error, InputError) else f"unexpected {type(error).__name__}: {error}"
    return "; ".join(text.splitlines())
