"""The findings that the figures of a summary show by themselves."""

from collections.abc import Iterator, Mapping
from typing import Any

from trajrecon.core.findings import Finding

_PAIRS_NAMED = 3
_ADVICE = "Look at the data and the start near that time. If corrections were shrinking, raise estimator.max_iterations"


def remarks(summary: Mapping[str, Any]) -> Iterator[Finding]:
    if not summary["converged"]:
        yield Finding("not_converged", f"not converged: {summary['convergence']}", _ADVICE)
    for name, own in summary.get("manoeuvres", {}).items():
        if own["solved"] is None:
            message = f"Targeting found no solution for {name}"
            yield Finding("no_targeting_solution", message, "Check its times and its `delta_v`", name)
    for name, own in summary["parameters"].items():
        if own.get("verdict") in ("outside", "suspect"):
            message = f"{name} is outside its specification with probability {own['probability_outside']:.1%}"
            yield Finding("outside_specification", message, subject=name)
    if pairs := [" from ".join(pair["parameters"]) for pair in summary["inseparable"]]:
        more = f", and {len(pairs) - _PAIRS_NAMED} more pairs" * (len(pairs) > _PAIRS_NAMED)
        yield Finding("inseparable", f"The data cannot tell {', '.join(pairs[:_PAIRS_NAMED])}{more}")
