"""How a command opens its mission, reports trouble, and exits."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from trajrecon.core.errors import InputError

if TYPE_CHECKING:
    from trajrecon.stages.workspace import Command, Workspace

INTERNAL_ERROR, BAD_INPUT, NOT_CONVERGED, INCONSISTENT = 1, 2, 3, 4

debug_everything = False
"""Set by a --debug ahead of the command's name."""


@contextmanager
def reporting_errors(debug: bool) -> Iterator[None]:
    try:
        yield
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        expected = isinstance(error, InputError)
        if debug or debug_everything:
            import traceback

            traceback.print_exc()
        message = str(error) if expected else f"unexpected {type(error).__name__}: {error}. --debug shows where"
        for line in message.splitlines():
            print(f"error: {line}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT if expected else INTERNAL_ERROR) from None


@contextmanager
def working(
    mission: Path,
    out: str | None,
    overrides: list[str] | None,
    quiet: bool,
    debug: bool,
    command: "Command | None" = "run",
) -> Iterator["Workspace"]:
    from trajrecon.cli.progress import listening
    from trajrecon.stages.workspace import open_workspace

    with (
        reporting_errors(debug),
        listening(quiet) as listener,
        open_workspace(mission, out, overrides or (), listener, command) as workspace,
    ):
        yield workspace


def conclude(summary: dict[str, Any], folder: Path, quiet: bool, strict: bool) -> None:
    from trajrecon.cli.summary import describe, warnings

    if not quiet:
        print("\n".join(describe(summary, folder)), flush=True)
    warn(warnings(summary))
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)
    if strict and not summary["consistent"]:
        raise typer.Exit(INCONSISTENT)


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
