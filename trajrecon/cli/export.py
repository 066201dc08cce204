"""The command that writes results for other programs."""

from typing import Annotated

import typer

from trajrecon.cli.options import Debug, MissionFile, Out, Overrides, Quiet
from trajrecon.cli.outcome import NOT_CONVERGED, warn, working
from trajrecon.core.errors import InputError

commands = typer.Typer()


@commands.command()
def export(
    mission: MissionFile,
    out: Out = None,
    overrides: Overrides = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="NAME", help="oem, oem-xml, kml or drag. Repeatable. By default oem and kml."),
    ] = None,
    frame: Annotated[
        str | None, typer.Option("--frame", metavar="NAME", help="Of an OEM: EME2000 (the Earth's default) or fixed.")
    ] = None,
    geoid_height: Annotated[
        str | None,
        typer.Option(
            "--geoid-height", metavar="HEIGHT", help="For KML: sea level above the ellipsoid, as in '47 m', or egm96."
        ),
    ] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write the results of a run or a plan as CCSDS OEM and KML, or a rocket's drag table."""
    with working(mission, out, overrides, quiet, debug, command=None) as workspace:
        from trajrecon.core.units import to_si
        from trajrecon.results.export import export

        try:
            is_model = str(geoid_height).lower() == "egm96"
            offset = None if geoid_height is None or is_model else to_si(geoid_height, "m")
        except InputError as error:
            raise InputError(f"--geoid-height: {error}") from None
        exported = export(workspace, formats or (), frame, "egm96" if is_model else offset)
        for path in exported.paths:
            workspace.listener.say(f"Wrote {path}")
    warn(exported.warnings)
    if not exported.converged:
        raise typer.Exit(NOT_CONVERGED)
