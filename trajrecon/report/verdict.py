"""The first screen: whether the result can be trusted, the flight card, how good it is, and what to look at."""

from collections.abc import Iterable, Iterator
from math import hypot
from typing import Any

from trajrecon.core.findings import Finding
from trajrecon.diagnosis.remarks import remarks
from trajrecon.report.flight_card import flight_cards
from trajrecon.report.markup import (
    Html,
    badge,
    card,
    count,
    join,
    note,
    number,
    seconds,
    sentence,
    table,
    tag,
)
from trajrecon.report.page import Page
from trajrecon.report.results import Results

_LARGEST_SOURCES = 3
_MOST_FINDINGS = 12  # of one kind


def heading(results: Results) -> tuple[str, list[str], str]:
    """The kind of page, the facts under its title, and its warning label."""
    summary, settings = results.summary, results.mission.settings
    facts = [count(len(summary["vehicles"]), "vehicle"), count(len(settings.sensors), "sensor")]
    facts += [f"time zero is {summary['epoch']}"] if summary["epoch"] else []
    if results.is_planned:
        return "Covariance analysis before flight", facts, "Plan. Predicted from schedules; no measurement was used."
    label = "Synthetic data. Simulated, and not recorded in any flight." * summary["synthetic"]
    return "Trajectory reconstruction", facts, label


def _totals(summary: dict[str, Any]) -> list[int]:
    return [sum(own[key] for own in summary["residuals"].values()) for key in ("used", "rejected", "withheld")]


def _judgement(summary: dict[str, Any], validation: dict[str, Any] | None) -> tuple[str, str, str]:
    if summary["planned"]:
        return "plain", "Predicted uncertainty", "It holds if the flight and its instruments are as the mission states."
    if not summary["converged"]:
        return "bad", "Not converged", "Do not use this trajectory or its sigmas."
    if not summary["consistent"]:
        return (
            "bad",
            "Converged, but inconsistent",
            "The data disagree with the stated noise or priors. Do not trust the sigmas.",
        )
    if validation and not validation["passed"]:
        return "bad", "Converged, but the sigmas are too small", "Withheld data are missed by more than they allow."
    if not _totals(summary)[0]:
        return "warn", "Unchecked", "No measurement was used, so nothing confirms this trajectory or its sigmas."
    caveat = "An error that the mission omits, and that the trajectory can absorb, would not show."
    return "good", "Converged and consistent", f"The residuals agree with the stated noise. {caveat}"


def _cards(summary: dict[str, Any]) -> Iterator[Html]:
    used, rejected, withheld = _totals(summary)
    channels = count(len(summary["residuals"]), "channel")
    if summary["planned"]:
        roles = [own["role"] for own in summary["parameters"].values()]
        yield card("Measurements planned", f"{used:,}", f"in {channels}")
        others = [f"{roles.count(role)} {role}" for role in ("consider", "neglect", "fixed") if role in roles]
        yield card("Parameters estimated", str(roles.count("estimate")), "others: " + (", ".join(others) or "none"))
        return
    passes = count(summary["iterations"], "iteration")
    yield card(
        "Converged", *(("Yes", f"in {passes}", "good") if summary["converged"] else ("No", f"after {passes}", "bad"))
    )
    ratios = [own["ratio"] for own in summary["residuals"].values() if own["ratio"] is not None]
    spread = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (min(ratios), max(ratios)))) if ratios else ""
    detail = f"residuals are {spread} of expected" if ratios else "no residual to judge by"
    answer, tone = ("No", "bad") if not summary["consistent"] else ("Yes", "good") if used else ("Untested", "warn")
    yield card("Consistent", answer, detail, tone)
    yield card("Points used", f"{used:,}", f"in {channels}" + f"; {withheld:,} withheld" * bool(withheld))
    yield card("Points rejected", f"{rejected:,}", f"{rejected / max(used + rejected, 1):.2%} of those offered")


def _vehicles(summary: dict[str, Any]) -> Iterator[list[str]]:
    for name, own in summary["vehicles"].items():
        sigmas = []
        for kind, unit in (("position", "m"), ("velocity", "m/s")):
            asides = []
            if f"believed_{kind}_sigma" in own:
                asides.append(f"the filter believes {number(own[f'believed_{kind}_sigma'], unit)}")
            if "bias" in own:
                asides.append(f"and a bias of {number(hypot(*own['bias'][kind]), unit)}")
            sigmas.append(join(number(own[f"{kind}_sigma"], unit), *(tag("span.aside", text) for text in asides)))
        largest = list(own["budget"].items())[:_LARGEST_SOURCES]
        sources = ", ".join(f"{source} {number(size['position'], 'm')}" for source, size in largest)
        yield [name, seconds(own["time"]), *sigmas, sources]


def _findings(summary: dict[str, Any], validation: dict[str, Any] | None) -> Iterator[tuple[str, str, str, list[str]]]:
    """Each kind's name, tone, section and sentences, the gravest first."""
    # These have kinds of their own. They are found again, as a summary of release 1.0.0 does not list them.
    own = {str(finding): finding.code for finding in remarks(summary)}
    if "findings" in summary:
        codes = set(own.values())
        own = {str(Finding.described(entry)): entry["code"] for entry in summary["findings"] if entry["code"] in codes}
    withheld = [Finding.described(entry) for entry in validation["findings"]] if validation else []

    def coded(*codes: str) -> list[str]:
        return [line for line, code in own.items() if code in codes]

    yield "Not converged", "bad", "iterations", [] if summary["converged"] else [summary["convergence"]]
    yield "Inconsistent", "bad", "residuals", summary["inconsistencies"]
    yield "Withheld data", "bad", "", [str(found) for found in withheld if found.severity != "note"]
    yield "Instrument", "warn", "parameters", coded("outside_specification")
    yield "Data", "warn", "coverage", [line for line in summary["warnings"] if line not in own]
    yield "Note", "plain", "", [line for line in summary["notes"] if line not in own] + coded("no_targeting_solution")
    yield "Note", "plain", "parameters", coded("inseparable")
    yield "Note", "plain", "", [str(found) for found in withheld if found.severity == "note"]


def verdict(results: Results, page: Page) -> Iterator[Html]:
    summary, validation = results.summary, results.validation
    tone, headline, meaning = _judgement(summary, validation)
    yield tag(f"div.judgement.{tone}", tag("strong", headline), tag("span", meaning))
    if flight := list(flight_cards(summary, is_trusted=tone != "bad")):
        yield from (*flight, tag("h3", "Checks"))
    cards, misses = list(_cards(summary)), list[Html]()
    if validation:
        from trajrecon.report.validation import validation_card, validation_table

        cards, misses = [*cards, validation_card(validation)], list(validation_table(validation))
    yield tag("div.cards", *cards)
    yield tag("h3", "Uncertainty at the end")
    headers = ["Vehicle", "Time", "Position, 1 sigma", "Velocity, 1 sigma", "Largest sources of position error"]
    yield table(headers, _vehicles(summary), "tnnnt")
    yield from misses
    yield from findings(_findings(summary, validation))


def findings(kinds: Iterable[tuple[str, str, str, list[str]]]) -> Iterator[Html]:
    yield tag("h3", "What to look at")
    items = []
    for kind, tone, section, texts in kinds:
        label = tag("a", badge(kind, tone), href=f"#{section}") if section else badge(kind, tone)
        lines = [tag("li", label, tag("span", sentence(text))) for text in texts]
        items += lines[:_MOST_FINDINGS]
        if more := len(lines[_MOST_FINDINGS:]):
            items.append(tag("li", label, tag("span", f"{more:,} more are in summary.json.")))
    yield tag("ul.findings", *items) if items else note("The checks raised nothing.")
