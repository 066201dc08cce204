"""The commands of the pipeline."""

from pathlib import Path
from typing import Annotated

import typer

from trajrecon.cli.options import Debug, Force, MissionFile, NoReport, Out, Overrides, Quiet, Strict
from trajrecon.cli.outcome import NOT_CONVERGED, conclude, reporting_errors, warn, working

commands = typer.Typer()


@commands.command()
def run(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    force: Force = False,
    no_report: NoReport = False,
    strict: Strict = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Run all five stages, skipping those that are up to date."""
    from trajrecon.stages.receipt import Receipt, default_folder

    receipt, folder = Receipt(mission, overrides or (), not no_report), Path(out or default_folder(mission))
    if not force and out != "" and (summary := receipt.summary(folder)):
        if not quiet:
            print("every stage: up to date")
        return conclude(summary, folder, quiet, strict)
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.stages.run import run, written_names

        inputs, names = workspace.input_digests(), written_names(workspace)
        summary = run(workspace, force)
        if not no_report:
            from trajrecon.report.api import write_page

            names.append(write_page(workspace).name)
        receipt.write(folder, inputs | workspace.plug_ins(), names)
    return conclude(summary, folder, quiet, strict)


@commands.command()
def check(
    mission: Annotated[Path, typer.Argument(metavar="FILE", help="A mission's YAML file, or a file of data.")],
    out: Annotated[
        str | None, typer.Option("--out", metavar="DIR", help="Accepted as by `run`, and ignored: nothing is written.")
    ] = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Validate the mission and its data, and say what was understood. For a file of data, suggest a `data` block."""
    with reporting_errors(debug):
        from trajrecon.drafting.check import check_file

        lines, findings = check_file(mission, overrides or ())
    if not quiet:
        print("\n".join(lines), flush=True)
    warn(finding for finding in findings if finding.severity == "warning")


@commands.command()
def preprocess(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Stage 1: read, check and condition the data."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.diagnosis.symptoms import without_symptoms
        from trajrecon.stages.causes import proven_cause
        from trajrecon.stages.preprocess import preprocess

        findings = without_symptoms(preprocess(workspace), proven_cause(workspace.mission, workspace.problem.data))
        warn(finding for finding in findings if finding.severity == "warning")


@commands.command("filter")
def filter_(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Stage 2: one forward pass about the current nominal."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.stages.filter import filter_pass

        filter_pass(workspace)
        workspace.listener.say(f"filter: wrote {workspace.path('filter')}")


@commands.command()
def smooth(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Stage 3: one backward pass."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.stages.smooth import smooth

        smooth(workspace)
        workspace.listener.say(f"smooth: wrote {workspace.path('smooth')}")


@commands.command()
def converge(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    once: Annotated[bool, typer.Option("--once", help="Only test and reset. Exits with 3 until converged.")] = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Stage 4: repeat filter and smooth until converged."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.stages.converge import converge

        if not converge(workspace, once):
            warn([f"not converged: {workspace.current('converge')['reason']}"])
            raise typer.Exit(NOT_CONVERGED)
        workspace.listener.say("converged")


@commands.command("error-budget")
def error_budget(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    strict: Strict = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Stage 5: the budget, the trajectory files and the summary."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.stages.budget import error_budget

        summary = error_budget(workspace)
    conclude(summary, workspace.folder, quiet, strict)
