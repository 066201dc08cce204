"""The noise that was estimated, against what the mission states."""

from collections.abc import Iterator

import numpy as np

from trajrecon.report.markup import Html, badge, note, number, table
from trajrecon.report.page import Page
from trajrecon.report.results import Results
from trajrecon.report.units import for_noise

_STATUS = {
    "estimated": ("yes", "good"),
    "upper_bound": ("an upper bound", "plain"),
    "as_stated": ("no: as stated", "warn"),
}


def noise(results: Results, page: Page) -> Iterator[Html]:
    rows = []
    for name, own in results.summary.get("noise", {}).items():
        unit, factor = for_noise(own["unit"])
        stated, value, sigma = (
            "added"
            if own[key] is None
            else ", ".join(number(size * factor, digits=digits) for size in np.ravel(own[key]))
            for key, digits in (("stated", 3), ("value", 3), ("sigma", 2))
        )
        rows.append([name, unit, stated, value, sigma, badge(*_STATUS[own["status"]])])
    if rows:
        yield note("Found from the data by maximum likelihood. An IMU's includes its vibration. noise.yaml has it all.")
        yield table(["Noise", "Unit", "Stated", "Used", "Its sigma", "The data show it"], rows, "ttnnnt")
