"""What `validate` found, for the first screen."""

from collections.abc import Iterator
from typing import Any

from trajrecon.core.findings import Finding, lines
from trajrecon.report.markup import Html, badge, card, count, number, table, tag, words

_TONES = {"borne_out": "good", "too_large": "plain", "too_small": "bad"}


def _channels(validation: dict[str, Any]) -> dict[str, dict[str, Any]]:
    sensors = validation["sensors"].items()
    return {f"{sensor}.{name}": own for sensor, tested in sensors for name, own in tested["channels"].items()}


def validation_card(validation: dict[str, Any]) -> Html:
    sizes = [max(own["z"], own["mean_z"]) for own in _channels(validation).values()]
    spread = " to ".join(dict.fromkeys(number(size, digits=2) for size in (min(sizes), max(sizes))))
    verdict = validation["verdict"]
    answer, tone = (words(verdict), _TONES[verdict]) if validation["converged"] else ("Untested", "warn")
    return card("Sigmas", answer, f"withheld data are missed by {spread} of them", tone)


def validation_table(validation: dict[str, Any]) -> Iterator[Html]:
    """The worst channel of each sensor."""
    rows = []
    for sensor, tested in validation["sensors"].items():
        name, own = max(tested["channels"].items(), key=lambda c: max(c[1]["z"], c[1]["mean_z"]) / c[1]["high"])
        misses = [number(own["rms"], own["unit"]), f"{own['z']:.2f}", f"{own['inside']:.0%}", f"{own['mean_z']:.2f}"]
        verdict = badge(words(own["verdict"]), _TONES[own["verdict"]])
        rows.append([f"{sensor}.{name}", count(own["points"], "point"), *misses, verdict])
    headers = ["Worst channel", "Withheld", "RMS miss", "Over its sigma", "Inside 1.96", "Means over theirs", "Sigmas"]
    yield from (tag("h3", "Misses of withheld data"), table(headers, rows, "tnnnnnt"))


def validation_lines(validation: dict[str, Any] | None, severity: str) -> list[str]:
    return lines(map(Finding.described, validation["findings"]), severity) if validation else []
