"""The air along each flight, and the vehicle's aerodynamic coefficients."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trajrecon.report.budget import ranking
from trajrecon.report.columns import Columns, read_columns
from trajrecon.report.flight import phase_marks, value_plot
from trajrecon.report.markup import Html, folded, note, tag, words
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results

_THINNING = ("density", "pressure")
_LATERAL = ("side_force_coefficient", "rolling_moment_coefficient", "yawing_moment_coefficient")
_RANKED = 5
_VAGUE = 5.0
"""A coefficient whose sigma is over this many times its median, as at a low airspeed, would hide the rest."""


def _tables(results: Results, kind: str) -> Iterator[tuple[str, dict[str, Any], Columns]]:
    """Each vehicle that has this table, with its quantities in the summary."""
    for vehicle, own in results.summary["vehicles"].items():
        if kind in own:
            yield vehicle, own[kind]["quantities"], read_columns(results.folder / own[kind]["file"])


def _budget(quantities: dict[str, Any]) -> Html:
    rankings = (
        ranking(own["budget_by_group"], f"{words(name)} [{own['unit']}]".removesuffix(" [1]"), _RANKED)
        for name, own in quantities.items()
    )
    return folded("Error by source, 1 sigma, RMS over the flight", tag("div.grid.of2", *rankings))


def _profile(columns: Columns, name: str) -> Plot:
    values, sigma = columns.values[name], columns.values[f"sigma_{name}"]
    band = 3 * sigma if np.isfinite(sigma).any() else None
    trace = Trace(words(name), "line", columns.values["height"], values, band, columns.rows, is_path=True)
    thinning = {"log": True, "floor": float(np.nanmin(values))} if name in _THINNING else {}
    return Plot(words(name), columns.units[name], [trace], {"x": "height [m]", **thinning})


def atmosphere(results: Results, page: Page) -> Iterator[Html]:
    for vehicle, quantities, columns in _tables(results, "atmosphere"):
        yield tag("h3", vehicle)
        yield note("The air where the vehicle was, with 3 sigma: first against its height, then against time.")
        yield page.grid((_profile(columns, name) for name in quantities), 3)
        yield page.grid((value_plot(columns, name, {"marks": phase_marks(results, vehicle)}) for name in quantities), 3)
        yield _budget(quantities)


def _without_vague_rows(columns: Columns, name: str) -> None:
    sigma = columns.values[f"sigma_{name}"]
    columns.values[name] = np.where(sigma <= _VAGUE * np.nanmedian(sigma), columns.values[name], np.nan)


def _against(columns: Columns, name: str, other: str) -> Plot:
    trace = Trace(words(name), "used", columns.values[other], columns.values[name], total=columns.rows, is_path=True)
    label = "Mach number" if other == "mach" else f"{words(other).lower()} [{columns.units[other]}]"
    return Plot(f"{words(name)} against {label.partition(' [')[0]}", "", [trace], {"x": label})


def aerodynamics(results: Results, page: Page) -> Iterator[Html]:
    for vehicle, quantities, columns in _tables(results, "aerodynamics"):
        known = [name for name, values in columns.values.items() if np.isfinite(values).any()]
        yield tag("h3", vehicle)
        yield note(f"Rows whose sigma is over {_VAGUE:g} times the median are left out. Bands are of 3 sigma.")
        for name in (name for name in known if name.endswith("coefficient") and f"sigma_{name}" in known):
            _without_vague_rows(columns, name)
            others = ("mach", "sideslip" if name in _LATERAL else "angle_of_attack")
            plots = [_against(columns, name, other) for other in others if other in known]
            yield page.grid([value_plot(columns, name, {"marks": phase_marks(results, vehicle)}), *plots], 3)
        yield _budget(quantities)
