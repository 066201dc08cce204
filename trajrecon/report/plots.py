"""What a plot holds, and its form in the page. assets/plots.js gives each style its look."""

from base64 import b64encode
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.report.markup import shortened
from trajrecon.report.thinning import thin

MOST_POINTS = 3000
_FEWEST_POINTS = 24
_LEAST_FOR_FLAGGED = 200
"""Other traces give way down to this many points before a flagged point is dropped."""
_BYTES_A_NUMBER = 8 * 4 / 3


@dataclass
class Trace:
    """One line or set of points in a plot."""

    name: str
    style: str
    x: Floats
    y: Floats
    band: Floats | None = None
    """The half width of a band about `y`."""
    total: int = 0
    """How many points it stands for, if it was thinned before."""
    colour: int = 0
    is_path: bool = False
    """True if x is no time, and has peaks of its own."""
    z: Floats | None = None
    """For a plot in three dimensions."""

    def __post_init__(self) -> None:
        self.total = max(self.total, len(self.x))
        if not self.is_flagged:
            self.keep(MOST_POINTS)

    @property
    def is_flagged(self) -> bool:
        """Whether every point is drawn, for as long as there is room."""
        return self.style in ("rejected", "edited", "spans", "outline")

    def keep(self, most: int) -> None:
        more = [own for own in (self.band, self.z) if own is not None]
        rows = thin([self.y, *more, *([self.x] * self.is_path)], most)
        self.x, self.y = self.x[rows], self.y[rows]
        self.band, self.z = (None if own is None else own[rows] for own in (self.band, self.z))


@dataclass
class Plot:
    """One chart of the report, as the data that the page's script draws."""

    title: str
    unit: str
    traces: list[Trace]
    options: dict[str, Any] = field(default_factory=dict)
    """For assets/plots.js, which lists them."""


def _allowances(traces: list[Trace], room: float) -> tuple[int, int]:
    """The most points of an ordinary trace, and of a flagged one, with which all fit in `room` bytes."""
    sizes = np.array([len(trace.x) for trace in traces])
    widths = np.array([2 + (trace.band is not None) + (trace.z is not None) for trace in traces]) * _BYTES_A_NUMBER
    is_flagged = np.array([trace.is_flagged for trace in traces])
    ordinary, flagged = MOST_POINTS, int(sizes.max(initial=0))
    while np.minimum(sizes, np.where(is_flagged, flagged, ordinary)) @ widths > room:
        if ordinary > _LEAST_FOR_FLAGGED or _FEWEST_POINTS < ordinary >= flagged:
            ordinary = ordinary * 4 // 5
        elif flagged > _FEWEST_POINTS:
            flagged = flagged * 4 // 5
        else:
            break
    return ordinary, flagged


def encode(plots: list[Plot], room: float) -> dict[str, Any]:
    """Arrays are doubles in base64, each stored once. Singles would move time tags and coordinates."""
    arrays: dict[bytes, int] = {}
    ordinary, flagged = _allowances([trace for plot in plots for trace in plot.traces], room)

    def stored(values: Floats | None) -> int | None:
        return None if values is None else arrays.setdefault(values.astype("<f8").tobytes(), len(arrays))

    def described(trace: Trace) -> dict[str, Any]:
        trace.keep(flagged if trace.is_flagged else ordinary)
        own = {"name": shortened(trace.name, 80), "style": trace.style, "colour": trace.colour, "total": trace.total}
        keys = ("x", "y", "band") if trace.z is None else ("x", "y", "z", "band")
        return own | {key: stored(getattr(trace, key)) for key in keys}

    written = [
        {"unit": plot.unit, "traces": [described(t) for t in plot.traces if len(t.x)], **plot.options} for plot in plots
    ]
    return {"plots": written, "arrays": [b64encode(array).decode() for array in arrays]}
