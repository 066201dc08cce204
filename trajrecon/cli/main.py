"""The `trajrecon` command. Each command imports what it needs when it runs, so that start-up stays short."""

import sys
from typing import Annotated

import typer

from trajrecon.cli import compare, ensembles, example, export, init, outcome, report, stages, studies, validate
from trajrecon.cli.options import Debug
from trajrecon.cli.process import leave, tune_process
from trajrecon.core.version import VERSION

app = typer.Typer(
    help="Reconstruct a flight from its IMU, GNSS and radar data, and say how uncertain the result is.\n\n"
    "Exit status: 0 done, 2 bad input, 3 not converged, 4 inconsistent (with --strict).",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(init.commands)
app.add_typer(stages.commands)
app.add_typer(validate.commands)
app.add_typer(studies.commands)
app.add_typer(ensembles.commands)
app.add_typer(report.commands)
app.add_typer(export.commands)
app.add_typer(compare.commands)
app.add_typer(example.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"trajrecon {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Debug = False,
) -> None:
    outcome.debug_everything = debug


def _keep_only(name: str) -> None:
    """Typer prepares every command before it runs one."""
    for group in app.registered_groups:
        if group.typer_instance and any(
            name == (own.name or getattr(own.callback, "__name__", ""))
            for own in group.typer_instance.registered_commands
        ):
            app.registered_groups = [group]


def main() -> None:
    tune_process()
    _keep_only(sys.argv[1] if len(sys.argv) > 1 else "")
    try:
        app(prog_name="trajrecon")
    except SystemExit as done:
        leave(done)
