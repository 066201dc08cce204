"""Progress: a bar on a terminal, plain lines anywhere else."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from trajrecon.stages.workspace import Listener


class _Lines(Listener):
    """Shows progress as plain lines, for output that is not a terminal."""

    def say(self, line: str) -> None:
        print(line, flush=True)


class _Bar(Listener):
    """Shows progress as a bar on a terminal."""

    def __init__(self) -> None:
        from rich.progress import Progress

        self.progress = Progress(transient=True)
        self._task = self.progress.add_task("reading", total=None)

    def say(self, line: str) -> None:
        self.progress.console.print(line, markup=False, highlight=False, soft_wrap=True)

    def advance(self, task: str, fraction: float) -> None:
        self.progress.update(self._task, description=task, completed=fraction, total=1)


@contextmanager
def listening(quiet: bool) -> Iterator[Listener]:
    if quiet or not sys.stdout.isatty():
        yield Listener() if quiet else _Lines()
    else:
        bar = _Bar()
        with bar.progress:
            yield bar
