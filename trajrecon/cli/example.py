"""The `example` command."""

from pathlib import Path
from typing import Annotated

import typer

from trajrecon.cli.options import Debug, Quiet
from trajrecon.cli.outcome import reporting_errors, warn
from trajrecon.core.errors import InputError

commands = typer.Typer()


@commands.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A shipped mission.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it.")] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """List the shipped missions, or copy one out, ready to run."""
    with reporting_errors(debug):
        from trajrecon.simulation.examples import copy_example, examples

        if name is None:
            if not quiet:
                print("\n".join(f"{own:20}{title}" for own, title in examples().items()))
            return
        if folder is None:
            raise InputError(f"name a folder too, as in: trajrecon example {name} {name}")
        missing = copy_example(name, folder)
    if missing:
        warn([f"its data are not shipped. The mission says where to get {', '.join(path.name for path in missing)}"])
    if not quiet:
        print(f"Next: trajrecon run {folder / 'mission.yaml'}")
