"""What `validate` found, for the first screen."""

from collections.abc import Iterator
from typing import Any

from trajrecon.diagnosis.validation import BORNE_OUT, TOO_LARGE, TOO_SMALL, size_of
from trajrecon.report.markup import Html, badge, card, count, number, table, tag, words

_TONES = {BORNE_OUT: "good", TOO_LARGE: "plain", TOO_SMALL: "bad"}


def validation_card(validation: dict[str, Any]) -> Html:
    sizes = [size_of(own) for tested in validation["sensors"].values() for own in tested["channels"].values()]
    spread = " to ".join(dict.fromkeys(number(size, digits=2) for size in (min(sizes), max(sizes))))
    verdict = validation["verdict"]
    answer, tone = (words(verdict), _TONES[verdict]) if validation["converged"] else ("Untested", "warn")
    return card("Sigmas", answer, f"withheld data are missed by {spread} of them", tone)


def validation_table(validation: dict[str, Any]) -> Iterator[Html]:
    """The worst channel of each sensor."""
    rows = []
    for sensor, tested in validation["sensors"].items():
        name, own = max(tested["channels"].items(), key=lambda pair: size_of(pair[1]) / pair[1]["high"])
        misses = [number(own["rms"], own["unit"]), f"{own['z']:.2f}", f"{own['inside']:.0%}", f"{own['mean_z']:.2f}"]
        verdict = badge(words(own["verdict"]), _TONES[own["verdict"]])
        rows.append([f"{sensor}.{name}", count(own["points"], "point"), *misses, verdict])
    headers = ["Worst channel", "Withheld", "RMS miss", "Over its sigma", "Inside 1.96", "Means over theirs", "Sigmas"]
    yield from (tag("h3", "Misses of withheld data"), table(headers, rows, "tnnnnnt"))
