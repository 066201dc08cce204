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
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A shipped mission, or rocket_log.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it.")] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """List the examples, or write one out: a mission ready to run, or a simulated log for `init`."""
    with reporting_errors(debug):
        from trajrecon.simulation.examples import LOG_FILE, ROCKET_LOG, copy_example, examples, write_rocket_log

        if name is None:
            if not quiet:
                print("\n".join(f"{own:20}{title}" for own, title in examples().items()))
            return
        if folder is None:
            raise InputError(f"name a folder too, as in: trajrecon example {name} {name}")
        if name == ROCKET_LOG:
            truth, log = write_rocket_log(folder), folder / LOG_FILE
            if not quiet:
                print(f"Wrote {log}, the log of a simulated rocket.\n{truth}\nNext: trajrecon init {log} --to {folder}")
            return
        missing = copy_example(name, folder)
    if missing:
        warn([f"its data are not shipped. The mission says where to get {', '.join(path.name for path in missing)}"])
    if not quiet:
        print(f"Next: trajrecon run {folder / 'mission.yaml'}")
