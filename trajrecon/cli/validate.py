"""The command that tests a run's sigmas on withheld data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from trajrecon.cli.options import Debug, MissionFile, NoReport, Out, Overrides, Quiet
from trajrecon.cli.outcome import INCONSISTENT, NOT_CONVERGED, warn, working

commands = typer.Typer()

_VERDICTS = {
    "borne_out": "The sigmas are borne out: withheld data are missed by about as much as predicted.",
    "too_large": "Some sigmas are larger than they need be, and none is too small.",
    "too_small": "The sigmas are TOO SMALL: withheld data are missed by more than they allow.",
}


@commands.command()
def validate(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    length: Annotated[
        str | None,
        typer.Option("--length", metavar="TIME", help="Of each stretch, as in '20 s'. By default it suits the data."),
    ] = None,
    no_report: NoReport = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 4 if the sigmas are too small, or the run is inconsistent.")
    ] = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Test the sigmas on stretches of data that are withheld in turn."""
    with working(mission, out, overrides, quiet, debug) as workspace:
        from trajrecon.cli.summary import warnings
        from trajrecon.results.validation import validate_in

        result, summary = validate_in(workspace, length)
        if not no_report:
            from trajrecon.report.api import write_page

            write_page(workspace)
    if not quiet:
        print("\n".join(_describe(result, summary["consistent"], workspace.folder)), flush=True)
    warn([*warnings(summary), *_lines(result, "inconsistency")])
    if not result["converged"]:
        raise typer.Exit(NOT_CONVERGED)
    if strict and not (result["passed"] and summary["consistent"]):
        raise typer.Exit(INCONSISTENT)


def _lines(result: dict[str, Any], severity: str) -> list[str]:
    from trajrecon.core.findings import Finding, lines

    return lines(map(Finding.described, result["findings"]), severity)


def _describe(result: dict[str, Any], is_consistent: bool, folder: Path) -> Iterator[str]:
    from trajrecon.cli.text import aligned, noted

    yield ""
    yield result["name"] + " (synthetic data)" * result["synthetic"]
    yield "  " + (
        _VERDICTS[result["verdict"]] if result["converged"] else "NOT converged: these figures prove nothing."
    )
    if result["passed"] and not is_consistent:
        yield "  But the run is NOT consistent, so do not rely on them."
    rows = [["channel", "stretches", "points", "rms miss", "z", "in 1.96", "z of means", "limits", "sigmas"]]
    for sensor, tested in result["sensors"].items():
        for channel, own in tested["channels"].items():
            counts = [f"{sensor}.{channel}", str(own["stretches"]), str(own["points"])]
            misses = [f"{own['rms']:.3g} {own['unit']}", f"{own['z']:.2f}", f"{own['inside']:.0%}"]
            limits = f"{own['low']:.2f} to {own['high']:.2f}"
            rows.append([*counts, *misses, f"{own['mean_z']:.2f}", limits, own["verdict"].replace("_", " ")])
    yield from ("", *aligned(rows), "")
    yield from noted(_lines(result, "note"))
    yield f"  Results are in {folder}"
