"""montecarlo.html: whether the errors of many simulated flights agree with their sigmas."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.formats.store.files import digest
from trajrecon.report.columns import Columns, read_columns
from trajrecon.report.markup import Html, badge, card, count, note, number, seconds, table, tag, words
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.units import for_parameter
from trajrecon.report.verdict import findings
from trajrecon.stages.page_file import ENSEMBLE_PAGE

ENSEMBLE = "montecarlo.json"
_KINDS = ("position", "velocity")
_VERDICTS = {"inside": ("inside", "good"), "above": ("sigma too small", "bad"), "below": ("sigma too large", "warn")}


def _test(own: dict[str, Any]) -> list[object]:
    bounds = f"{number(own['low'])} to {number(own['high'])}"
    return [number(own["nees"]), bounds, badge(*_VERDICTS.get(own["verdict"], (own["verdict"], "plain")))]


def _verdict(result: dict[str, Any]) -> Iterator[Html]:
    runs = result["runs"]
    tone, headline, meaning = (
        ("good", "Passed", "The errors of the simulated flights agree with the sigmas that the runs reported.")
        if result["passed"]
        else ("bad", "Failed", "This ensemble does not confirm the sigmas.")
    )
    yield tag(f"div.judgement.{tone}", tag("strong", headline), tag("span", meaning))
    yield tag(
        "div.cards",
        card("Runs used", f"{runs['used']:,}", f"of {runs['requested']:,}"),
        card("Not converged", f"{runs['unconverged']:,}", "left out", "bad" if runs["unconverged"] else "plain"),
        card("Failed", f"{runs['failed']:,}", "left out", "bad" if runs["failed"] else "plain"),
        card("Called inconsistent", f"{runs['inconsistent']:,}", "by their own residuals; kept"),
    )
    headers = ["Solution", "Time", "RMS error", "Sigma", "NEES", f"{100 * result['confidence']:g} % bounds", ""]
    for name, vehicle in (result["vehicles"] | result["relative"]).items():
        rows = []
        for own in vehicle["checks"]:
            sizes = [number(own[key], vehicle["quantities"][own["quantity"]]) for key in ("rms", "sigma")]
            rows.append([f"{own['solution']} {own['quantity']}", seconds(own["time"]), *sizes, *_test(own)])
        yield from (tag("h3", name), table(headers, rows, "tnnnnnt"))
    yield note("NEES is the mean squared error in units of the reported covariance: 3 for a vector, if that is true.")
    yield from findings([("Fault", "bad", "", result["faults"]), ("Note", "plain", "", result["notes"])])


def _errors(columns: Columns, quantity: str, unit: str) -> Plot:
    kinds = (("filtered_sigma", "filtered sigma", "dashed"), ("filtered_rms", "filtered RMS", "faint"))
    traces = [
        Trace(label, style, columns.time, columns.values[f"{prefix}_{quantity}"])
        for prefix, label, style in (
            *kinds,
            ("smoothed_sigma", "smoothed sigma", "total"),
            ("smoothed_rms", "smoothed RMS", "line"),
        )
        if f"{prefix}_{quantity}" in columns.values
    ]
    return Plot(f"{words(quantity)} error", "" if unit == "1" else unit, traces, {"log": True, "column": quantity})


def _nees(columns: Columns, kind: str) -> Plot:
    low, high = (columns.values[f"smoothed_nees_{kind}_{end}"] for end in ("low", "high"))
    traces = [Trace("bounds", "bounds", columns.time, (low + high) / 2, (high - low) / 2)]
    for solution, style in (("filtered", "faint"), ("smoothed", "line")):
        traces.append(Trace(solution, style, columns.time, columns.values[f"{solution}_nees_{kind}"]))
    return Plot(f"{words(kind)} NEES", "", traces)


def _along(folder: Path, result: dict[str, Any], page: Page) -> Iterator[Html]:
    for name, own in (result["vehicles"] | result["relative"]).items():
        if not (path := folder / Path(own["file"]).name).is_file():
            raise InputError(f"{path} is missing. `trajrecon montecarlo` writes it again")
        columns, units = read_columns(path), own["quantities"]
        vectors = [kind for kind in _KINDS if f"smoothed_nees_{kind}" in columns.values]
        yield tag("h3", name)
        yield page.grid(
            [*(_errors(columns, kind, units[kind]) for kind in vectors), *(_nees(columns, kind) for kind in vectors)]
        )
        others = (_errors(columns, quantity, unit) for quantity, unit in units.items() if quantity not in vectors)
        yield page.grid((plot for plot in others if any(np.isfinite(t.y).any() for t in plot.traces)), 3)


def _manoeuvres(result: dict[str, Any]) -> Iterator[Html]:
    rows = [
        [name, axis, *(number(own[key], "m/s") for key in ("mean", "rms", "sigma")), *_test(own)]
        for name, manoeuvre in result.get("manoeuvres", {}).items()
        for axis, own in manoeuvre["axes"].items()
    ]
    if rows:
        yield note("An error is the impulse solved from the estimate, less the one that the true states call for.")
        yield table(["Manoeuvre", "Axis", "Mean error", "RMS error", "Sigma", "NEES", "Bounds", ""], rows, "ttnnnnnt")


def _parameters(result: dict[str, Any]) -> Iterator[Html]:
    rows = []
    for name, own in result["parameters"].items():
        unit, factor = for_parameter(own["unit"], own["sigma"] or 0)
        sizes = [number(None if own[key] is None else own[key] * factor) for key in ("mean", "rms", "sigma")]
        rows.append([name, own["role"], unit, *sizes, *_test(own)])
    yield table(
        ["Parameter", "Role", "Unit", "Mean error", "RMS error", "Sigma", "NEES", "Bounds", ""], rows, "tttnnnnnt"
    )


def write_ensemble_report(folder: Path) -> Path:
    """Write montecarlo.html from what `montecarlo` left in the folder. Returns its path."""
    try:
        result = json.loads((folder / ENSEMBLE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise InputError(f"{folder / ENSEMBLE} is missing or damaged. Run `trajrecon montecarlo` first") from None
    facts = [count(result["runs"]["requested"], "simulated flight"), f"seed {result['seed']}"]
    facts += [f"true noise is {result['noise_scale']:g} times the stated"] * (result["noise_scale"] != 1)
    facts += ["the truth differs from the mission"] * bool(result["truth"])
    page = Page(result["name"], "Monte Carlo ensemble", facts, "Synthetic data. Every flight here is simulated.")
    page.section("Verdict", _verdict(result))
    page.section("Errors and sigmas", _along(folder, result, page))
    page.section("Manoeuvres", _manoeuvres(result))
    page.section("Parameters", _parameters(result))
    lost = [[own["run"], own["seed"], own["status"], own["reason"]] for own in result["left_out"]]
    page.section("Runs left out", [table(["Run", "Seed", "Status", "Reason"], lost, "nntt")])
    origin = [
        ["Software", f"trajrecon {result['provenance']['software']}"],
        ["Digest of the inputs", tag("code", result["provenance"]["inputs"])],
        *(["Override", tag("code", f"--set {text}")] for text in result["overrides"]),
        *(["Of the truth alone", tag("code", f"--truth {text}")] for text in result["truth"]),
    ]
    page.section("Provenance", [table(["", ""], origin, "tt")])
    page.write(folder / ENSEMBLE_PAGE, digest(result))
    return folder / ENSEMBLE_PAGE
