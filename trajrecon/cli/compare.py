"""The command that sets trajectories side by side."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from trajrecon.cli.options import Debug, Quiet
from trajrecon.cli.outcome import reporting_errors, warn
from trajrecon.cli.text import aligned, noted
from trajrecon.core.errors import InputError

commands = typer.Typer()


@commands.command()
def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="A trajectory file, or any table with its headers.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="Another, or a mission for its GNSS fixes.")],
    against: Annotated[
        Path | None, typer.Option("--against", metavar="FILE", help="Judge A and B by this table or mission.")
    ] = None,
    sensor: Annotated[
        str | None, typer.Option("--sensor", metavar="NAME", help="Which GNSS sensor, if the mission has several.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--start", metavar="TIME", help="Leave out earlier times: seconds, or as in '2 min'.")
    ] = None,
    end: Annotated[str | None, typer.Option("--end", metavar="TIME", help="Leave out later times.")] = None,
    out: Annotated[str | None, typer.Option("--out", metavar="DIR", help="Write the differences here.")] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Difference two trajectories, or judge both against GNSS."""
    with reporting_errors(debug):
        from trajrecon.results import compare as stage

        if out == "":
            raise InputError("--out is empty. Name a folder, or leave it out to write nothing")
        span = (
            -math.inf if start is None else _seconds("--start", start),
            math.inf if end is None else _seconds("--end", end),
        )
        if not span[0] <= span[1]:
            raise InputError("--start and --end must be times, with --start no later than --end")
        result = stage.compare(a, b, against, sensor, span, None if out is None else Path(out))
    if not quiet:
        print("\n".join([*_describe(result), *([f"  Results are in {out}"] if out else [])]), flush=True)
    warn(result["warnings"])


def _seconds(flag: str, text: str) -> float:
    from trajrecon.core.units import to_si

    with suppress(ValueError):
        return float(text)
    try:
        return to_si(text, "s")
    except InputError:
        raise InputError(
            f"{flag}: cannot read '{text}'. Give seconds from time zero, as in 90, or add a unit, as in '1.5 min'"
        ) from None


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield f"A: {result['a']}"
    yield f"B: {result['b']}"
    what = f"Each less {result['against']}, at its times" if "against" in result else "A less B, at the times of "
    what += "" if "against" in result else "B" if result["times_of"] == result["b"] else "A"
    yield f"{what} from {result['start']:.12g} to {result['end']:.12g} s"
    yield ""
    rows = [_cells(name, own) for name, own in result["quantities"].items()]
    shown = [heading for heading in rows[0] if any(row[heading] != "-" for row in rows)]
    yield from aligned([shown, *([row[heading] for heading in shown] for row in rows)])
    yield ""
    yield from noted(result["notes"])


def _cells(name: str, own: dict[str, Any]) -> dict[str, str]:
    unit, factor = ("deg", math.degrees(1)) if own["unit"] == "rad" else (own["unit"], 1.0)

    def number(value: float | None, scale: float = factor) -> str:
        return "-" if value is None else f"{value * scale:.4g}"

    cells = {"quantity": f"{name} [{unit}]", "points": str(own.get("a", own)["count"])}
    if "ratio" in own:
        cells |= {f"rms {side.upper()}": number(own[side]["rms"]) for side in "ab"} | {"B/A": number(own["ratio"], 1)}
        return cells | {f"{key} {side.upper()}": number(own[side][key]) for key in ("mean", "max") for side in "ab"}
    cells |= {key: number(own[key]) for key in ("mean", "rms", "max")} | {"at [s]": f"{own['time_of_max']:.2f}"}
    return cells | {f"{key}/sigma": number(own[f"{key}_sigmas"], 1) for key in ("rms", "max")}
