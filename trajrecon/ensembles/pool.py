"""What a pool of worker processes offers, here or on a cluster."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Task = Callable[[], T]
"""It must survive pickling."""


@dataclass(frozen=True)
class Died:
    """Stands for the result of a task whose process died."""

    reason: str


class Pool(Protocol):
    """Anything that runs numbered tasks side by side."""

    def __call__(self, tasks: Mapping[int, Task[Any]], at_once: int | None) -> Iterator[tuple[int, Any]]:
        """Each task's number and its result, as they finish. An exception in a task is raised here."""
