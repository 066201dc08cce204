"""The commands that make many runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from trajrecon.cli import outcome
from trajrecon.cli.options import Debug, Force, MissionFile, NoReport, Out, Overrides, Quiet, Strict
from trajrecon.cli.outcome import (
    BAD_INPUT,
    INCONSISTENT,
    INTERNAL_ERROR,
    NOT_CONVERGED,
    reporting_errors,
    warn,
    working,
)

commands = typer.Typer()

WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, metavar="N", help="Runs at once. By default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]
Cluster = Annotated[
    Path | None, typer.Option("--cluster", metavar="FILE.yaml", help="Submit Dask workers to a queueing system.")
]


@contextmanager
def _without_logs(debug: bool) -> Iterator[None]:
    """Dask logs tracebacks of troubles that it gets over, or that we report in a line."""
    import logging

    logging.disable(logging.NOTSET if debug or outcome.debug_everything else logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@commands.command()
def montecarlo(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    runs: Annotated[
        int, typer.Option("--runs", min=1, metavar="N", help="A larger number extends an earlier ensemble.")
    ] = 100,
    seed: Annotated[int, typer.Option("--seed", min=0, metavar="N", help="The same seed gives the same ensemble.")] = 0,
    truth: Annotated[
        list[str] | None,
        typer.Option("--truth", metavar="KEY=VALUE", help="Override a key for the truth alone. Repeatable."),
    ] = None,
    noise_scale: Annotated[
        float, typer.Option("--noise-scale", min=0, metavar="F", help="Make every true white noise F times the stated.")
    ] = 1.0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    no_report: NoReport = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 4 if the check fails.")] = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Test the sigmas against the errors of many simulated flights."""
    with working(mission, out, overrides, quiet, debug) as workspace, _without_logs(debug):
        from trajrecon.cli.ensemble_summary import describe_ensemble, ensemble_warnings
        from trajrecon.ensembles.ensemble import montecarlo_in
        from trajrecon.ensembles.workers import Workers

        where = Workers(workers, scheduler, cluster)
        result = montecarlo_in(workspace, overrides or (), runs, seed, truth or (), noise_scale, where)
        if not no_report and result["runs"]["used"]:
            from trajrecon.report.ensemble import write_ensemble_report

            write_ensemble_report(workspace.folder)
    if not quiet:
        print("\n".join(describe_ensemble(result, workspace.folder)), flush=True)
    warn(ensemble_warnings(result))
    if not result["runs"]["used"]:
        raise typer.Exit(NOT_CONVERGED if result["runs"]["unconverged"] else INTERNAL_ERROR)
    if strict and not result["passed"]:
        raise typer.Exit(INCONSISTENT)


@commands.command()
def batch(
    missions: Annotated[list[Path], typer.Argument(metavar="MISSION...", help="The missions' YAML files.")],
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="DIR", help="Write a folder for each in here. By default each as `run` does."),
    ] = None,
    overrides: Overrides = None,
    force: Force = False,
    no_report: NoReport = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    strict: Strict = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Run many missions. One that fails does not stop the rest."""
    from trajrecon.cli.ensemble_summary import describe_batch
    from trajrecon.cli.progress import listening
    from trajrecon.ensembles import batches
    from trajrecon.ensembles.workers import Workers

    with reporting_errors(debug), listening(quiet) as listener, _without_logs(debug):
        where = Workers(workers, scheduler, cluster)
        rows = batches.run_batch(missions, out, overrides or (), force, where, listener, not no_report)["missions"]
    if not quiet:
        print("\n".join(describe_batch(rows)), flush=True)
    for row in rows:
        warn([f"{row['mission']}: {warning}" for warning in row["warnings"]])
        if row["status"] != batches.DONE:
            word = "error" if row["status"] in (batches.FAILED, batches.BAD_INPUT) else "warning"
            print(f"{word}: {row['mission']}: {row['status']}: {row['reason']}", file=sys.stderr)
    exits = {batches.FAILED: INTERNAL_ERROR, batches.BAD_INPUT: BAD_INPUT, batches.UNCONVERGED: NOT_CONVERGED}
    exits |= {batches.INCONSISTENT: INCONSISTENT} if strict else {}
    raise typer.Exit(min((exits[row["status"]] for row in rows if row["status"] in exits), default=0))
