"""The command that writes the HTML page."""

import typer

from trajrecon.cli.options import Debug, MissionFile, Out, Overrides, Quiet
from trajrecon.cli.outcome import working

commands = typer.Typer()


@commands.command()
def report(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write report.html from the stored results of a run or a plan."""
    with working(mission, out, overrides, quiet, debug, command=None) as workspace:
        from trajrecon.report.api import report_stored

        report_stored(workspace)
