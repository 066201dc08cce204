"""The error parameters against their priors, and how their errors go together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import Parameter
from trajrecon.formats.store.stage_file import get_text
from trajrecon.report.histories import histories
from trajrecon.report.markup import Html, badge, folded, note, number, table, tag, to_match
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot
from trajrecon.report.results import Results
from trajrecon.report.units import for_parameter

_TONES = {"outside": "bad", "suspect": "warn", "within": "good", "undetermined": "plain"}
_REACH = 5  # prior sigmas either side
_MOST_CORRELATED = 60
_MOST_PAIRS = 12
_COLUMNS = {"Parameter": "t", "Unit": "t", **dict.fromkeys(("Prior", "Prior sigma", "Estimate", "Sigma"), "n")}
_COLUMNS |= {"Against the prior": "g", "Specification": "t", "Limited by": "t"}


def _against_prior(offset: float, sigma: float) -> Html:
    """Both are in prior sigmas."""
    low, middle, high = (50 + 50 * min(max((offset + k * sigma) / _REACH, -1), 1) for k in (-3, 0, 3))
    return tag(
        "div.whisker",
        tag("div.prior"),
        tag("div.estimate", style=f"left:{low:.1f}%;width:{high - low:.1f}%"),
        tag("div.dot" + ".beyond" * (abs(offset) > 3), style=f"left:{middle:.1f}%"),
    )


def _row(parameter: Parameter, own: dict[str, Any], is_planned: bool) -> dict[str, str]:
    prior, sigma, value = own["prior_sigma"], own["sigma"], own["value"]
    unit, factor = for_parameter(own["unit"], prior or sigma)
    remarks = [own["role"]] * (own["role"] != "estimate") + ["at the end"] * parameter.is_stochastic
    row = {
        "Parameter": tag("span", parameter.name, *(tag("span.aside", remark) for remark in remarks)),
        "Unit": unit,
        "Prior": to_match(parameter.value * factor, prior * factor) if parameter.value else "0",
        "Prior sigma": number(prior * factor),
        "Sigma": number(sigma * factor),
        "Against the prior": _against_prior((value - parameter.value) / prior, sigma / prior) if prior else "",
        "Specification": badge(own["verdict"], _TONES[own["verdict"]]) if "verdict" in own else "",
    }
    if is_planned:
        limit = next(iter(own.get("limited_by", ())), "")
        return row | {"Limited by": "its own prior" if limit == parameter.name else limit}
    return row | {"Estimate": to_match(value * factor, sigma * factor) if own["role"] == "estimate" else ""}


def _correlations(results: Results) -> tuple[list[str], Floats]:
    """Of the true errors of the estimated parameters; of many, those most correlated."""
    described, states = results.summary["parameters"], get_text(results.smoothed, "names")
    columns = np.array([i for i, name in enumerate(states) if described.get(name, {}).get("role") == "estimate"], int)
    covariance = results.budget["final/covariance"][:][np.ix_(columns, columns)]
    sigma = np.sqrt(np.maximum(np.diag(covariance), 1e-150))
    matrix = covariance / np.outer(sigma, sigma)
    strongest = np.abs(matrix - np.diag(np.diag(matrix))).max(axis=1, initial=0)
    kept = np.sort(np.argsort(-strongest, kind="stable")[:_MOST_CORRELATED])
    return [states[i][:60] for i in columns[kept]], matrix[np.ix_(kept, kept)]


def parameters(results: Results, page: Page) -> Iterator[Html]:
    described, listed = results.summary["parameters"], results.mission.parameters
    if free := [p for p in listed if p.free]:
        what = "the predicted 3 sigma" if results.is_planned else "the estimate and its 3 sigma"
        yield note(f"Grey is the prior's 3 sigma, and blue {what}. Where blue fills grey, the data tell nothing.")
        rows = [_row(p, described[p.name], results.is_planned) for p in free]
        shown = [header for header in _COLUMNS if any(row.get(header) for row in rows)]
        align = "".join(_COLUMNS[header] for header in shown)
        yield table(shown, ([row.get(header, "") for header in shown] for row in rows), align)
    if fixed := [[p.name, number(p.value, digits=6), p.unit] for p in listed if not p.free and p.value]:
        yield folded("Fixed parameters", table(["Parameter", "Value", "Unit"], fixed, "tnt"))
    names, matrix = _correlations(results)
    if len(names) > 1:
        yield tag("h3", "Correlations")
        title = "Between the errors of the estimates"
        title += f", for the {len(names)} most correlated" * (len(names) == _MOST_CORRELATED)
        plot = page.grid([Plot(title, "", [], {"names": names, "matrix": matrix.round(3).tolist()})], 1)
        first, second = np.triu_indices(len(names), 1)
        order = np.argsort(-np.abs(matrix[first, second]), kind="stable")[: min(len(names) // 2 + 3, _MOST_PAIRS)]
        pairs = [
            [tag("span", names[i], Html("<br>"), names[j]), f"{matrix[i, j]:+.3f}"]
            for i, j in zip(first[order], second[order], strict=True)
        ]
        yield tag("div.beside", plot, table(["Strongest pairs", "Correlation"], pairs))
    yield from histories(results, page)
