"""The flight in three dimensions: its phases, its events and its ground track."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.report.columns import Columns
from trajrecon.report.flight_card import shown_events
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results
from trajrecon.world.ellipsoid import fixed_from_ned

_IN_KILOMETRES = 50e3  # m: a flight that reaches further
_MOST_POINTS = 1000  # of each line
_UNMARKED = ("Top speed", "Greatest Mach number", "Greatest dynamic pressure")
"""On a rocket these crowd around burnout."""


def scene(results: Results, vehicle: str, columns: Columns) -> Plot:
    """Along east, north and up at the pad. Without one, the ground is the ellipsoid, below the first position."""
    body, described, time = results.mission.body, results.summary["vehicles"][vehicle], columns.time
    angles = np.radians([columns.values["latitude"], columns.values["longitude"]])
    below = np.column_stack([*angles, np.full(len(time), described.get("pad", {}).get("height", 0.0))])
    fixed = np.array([np.column_stack([columns.values[axis] for axis in "xyz"]), body.fixed_from_geodetic(below)])
    local = ((fixed - fixed[1, 0]) @ fixed_from_ned(below[0]))[..., [1, 0, 2]] * [1, 1, -1]
    unit, size = ("km", 1e3) if np.abs(local).max() > _IN_KILOMETRES else ("m", 1.0)
    path, ground = local / size

    def at(line: Floats, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, time, own) for own in line.T])

    def trace(name: str, style: str, points: Floats, colour: int = 0) -> Trace:
        made = Trace(name, style, points[:, 0], points[:, 1], colour=colour, is_path=True, z=points[:, 2])
        made.keep(_MOST_POINTS)
        return made

    settings = results.mission.settings.vehicles[vehicle]
    traces, start = [trace("ground track", "faint", ground)], time[0]
    for index, phase in enumerate(settings.phases):
        times = np.concatenate([[start], time[(time > start) & (time < phase.until)], [phase.until]])
        traces.append(trace(settings.phase_name(index), "line", at(path, times), index))
        start = phase.until
    for title, own in shown_events(described).items():
        if title not in _UNMARKED:
            when = np.array([own["time"]])
            traces.append(trace(title, "event", np.vstack([at(path, when), at(ground, when)])))
    east, north, _ = ground[np.linalg.norm(ground, axis=1).argmax()]
    return Plot(
        "The flight in 3-D: drag to turn it", unit, traces, {"scene": {"track": float(np.arctan2(north, east))}}
    )
