"""The `init` command."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from trajrecon.cli.options import Debug, Quiet
from trajrecon.cli.outcome import reporting_errors, warn

commands = typer.Typer()


@commands.command()
def init(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="The raw logs of one flight.")],
    to: Annotated[Path, typer.Option("--to", metavar="DIR", help="Where to write mission.yaml.")],
    site: Annotated[
        str | None,
        typer.Option(
            "--site",
            metavar="PLACE",
            help='For logs with no fix: "latitude, longitude, height", in degrees and metres above the ellipsoid.',
        ),
    ] = None,
    heights: Annotated[
        str | None,
        typer.Option(
            "--heights",
            metavar="sea|ellipsoid",
            help="What a receiver's heights are above, where its log does not say. The default is sea.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME=MEANING",
            help='What a column of a table is, and perhaps its unit, as in "ALT=height [ft]". It can be repeated.',
        ),
    ] = None,
    offsets: Annotated[
        list[str] | None,
        typer.Option(
            "--offset",
            metavar="FILE=SECONDS",
            help="What puts a later log's times on the first one's clock, if the data cannot. It can be repeated.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the mission that DIR has.")] = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write the mission for a flight from its raw logs."""
    with reporting_errors(debug):
        from trajrecon.drafting import init as drafting
        from trajrecon.drafting.logs.answers import Answers

        account = drafting.init(logs, to, site, force, Answers.parse(heights, columns or (), offsets or ()))
    if not quiet:
        for title, lines in (("Found", account.found), ("Assumed", account.assumed)):
            print("".join([f"{title}:\n" * bool(lines), *(f"  {line}\n" for line in lines)]), end="", flush=True)
    warn([str(finding) for finding in account.warnings])
    if not quiet:
        print(f"Next: trajrecon run {shlex.quote(str(to / drafting.MISSION))}")
