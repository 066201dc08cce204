"""The commands that need no flight."""

from typing import Annotated

import typer

from trajrecon.cli.options import Debug, Force, MissionFile, NoReport, Out, Overrides, Quiet
from trajrecon.cli.outcome import conclude, warn, working

commands = typer.Typer()


@commands.command()
def simulate(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    seed: Annotated[int, typer.Option("--seed", min=0, metavar="N", help="The same seed gives the same flight.")] = 0,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Make a synthetic flight: data, truth, and a mission to run."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.simulation.flight import simulate_into

        written, warnings = simulate_into(workspace, seed)
        workspace.listener.say(f"Wrote synthetic data and their truth. To reconstruct them: trajrecon run {written}")
    warn(warnings)


@commands.command()
def plan(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    force: Force = False,
    no_report: NoReport = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Predict the uncertainty before flight, from the schedules."""
    with working(mission, out, overrides, quiet, debug, "plan") as workspace:
        from trajrecon.simulation.planning import plan_in

        summary = plan_in(workspace, force)
        if not no_report:
            from trajrecon.report.api import write_page

            write_page(workspace)
    conclude(summary, workspace.folder, quiet, strict=False)


@commands.command("what-if")
def what_if(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            "--scale", metavar="NAME=F[,F...]", help="Multiply these prior sigmas by each factor. Repeatable."
        ),
    ] = None,
    known: Annotated[
        list[str] | None, typer.Option("--known", metavar="NAME", help="Know these parameters perfectly. Repeatable.")
    ] = None,
    known_end: Annotated[
        list[str] | None,
        typer.Option(
            "--known-end", metavar="VEHICLE", help="Know its last position and velocity perfectly. Repeatable."
        ),
    ] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Restate priors on the stored results of a run or a plan."""
    with working(mission, out, overrides, quiet, debug, command=None) as workspace:
        from trajrecon.cli.summary import describe_cases
        from trajrecon.results.what_if import RESULT, study

        for line in describe_cases(study(workspace, scale or (), known or (), known_end or ())):
            workspace.listener.say(line)
        workspace.listener.say(f"Results are in {workspace.folder / RESULT}")
