"""An ensemble or a batch in a few lines for the terminal."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trajrecon.cli.text import aligned, noted

_MOST_LISTED = 5


def ensemble_warnings(result: dict[str, Any]) -> list[str]:
    lost = result["left_out"]
    listed = ["run {run} (seed {seed}): {status}: {reason}".format(**own) for own in lost[:_MOST_LISTED]]
    more = [f"montecarlo.json lists {len(lost) - _MOST_LISTED} more runs left out"] * (len(lost) > _MOST_LISTED)
    return [*result["faults"], *listed, *more]


def describe_ensemble(result: dict[str, Any], folder: Path) -> Iterator[str]:
    runs, bounds = result["runs"], f"{100 * result['confidence']:g} % bounds"
    yield ""
    yield f"{result['name']}: {runs['requested']} simulated flight{'s' * (runs['requested'] > 1)}"
    yield "  {used} used, {unconverged} unconverged, {failed} failed; {inconsistent} called inconsistent.".format(
        **runs
    )
    for name, vehicle in (result["vehicles"] | result["relative"]).items():
        rows = [[name, "time", "rms error", "sigma", "NEES", bounds, ""]]
        for own in vehicle["checks"]:
            unit = vehicle["quantities"][own["quantity"]]
            sizes = [f"{own['time']:.12g} s", f"{own['rms']:.3g} {unit}", f"{own['sigma']:.3g} {unit}"]
            test = [f"{own['nees']:.2f}", f"{own['low']:.2f} to {own['high']:.2f}", own["verdict"]]
            rows.append([f"{own['solution']} {own['quantity']}", *sizes, *test])
        yield ""
        yield from aligned(rows)
    if result["manoeuvres"]:
        rows = [["manoeuvre solved", "rms error", "sigma", ""]]
        for name, own in result["manoeuvres"].items():
            verdicts = {axis["verdict"] for axis in own["axes"].values()}
            verdict = next((side for side in ("above", "below", "inside") if side in verdicts), "exact")
            rows.append([name, f"{own['rms']:.3g} m/s", f"{own['sigma']:.3g} m/s", verdict])
        yield ""
        yield from aligned(rows)
    yield ""
    if parameters := result["parameters"]:
        outside = [name for name, own in parameters.items() if own["verdict"] in ("above", "below")]
        named = f" Outside: {', '.join(outside[:_MOST_LISTED])}{', ...' * (len(outside) > _MOST_LISTED)}"
        inside = f"{len(parameters) - len(outside)} of {len(parameters)}"
        yield f"  {inside} parameters are inside their bounds.{named * bool(outside)}"
    yield "  Passed: the errors agree with the sigmas." if result["passed"] else "  FAILED: the warnings say why."
    yield from noted(result["notes"])
    yield f"  Results are in {folder}"


def describe_batch(missions: list[dict[str, Any]]) -> Iterator[str]:
    rows = [["mission", "status", "results", "iterations", "position sigma"]]
    for own in missions:
        if sigmas := [vehicle["position_sigma"] for vehicle in own["vehicles"].values()]:
            rows.append([own["mission"], own["status"], own["out"], str(own["iterations"]), f"{max(sigmas):.3g} m"])
        else:
            rows.append([own["mission"], own["status"], "-", "-", "-"])
    yield ""
    yield from aligned(rows, left=3)
    yield ""
    yield "  " + ", ".join(f"{count} {status}" for status, count in Counter(own["status"] for own in missions).items())
