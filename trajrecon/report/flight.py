"""Where each vehicle went, and how well that is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trajrecon.analysis.trajectory import speed_and_sigma
from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import NED
from trajrecon.report.columns import Columns, read_columns
from trajrecon.report.ground_track import ground_track
from trajrecon.report.markup import Html, folded, note, seconds, table, tag, words
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results
from trajrecon.report.scene import scene
from trajrecon.report.units import for_measurement

_VELOCITIES = tuple(f"velocity_{axis}" for axis in NED)
_ATTITUDE = ("roll", "pitch", "heading")
_NOT_PLOTTED = ("time", "latitude", "longitude", "height", "speed", "x", "y", "z", *_VELOCITIES, *_ATTITUDE)
_PREFIXES = ("sigma_", "believed_", "bias_", "eme2000_", "height_above_", "ground_range")
_STILL = 1e-3  # m/s
_ROWS_AT_ONCE = 2000
_MOST_SCENES = 6
"""A browser keeps only so many views in three dimensions alive."""


def phase_marks(results: Results, vehicle: str) -> list[float]:
    """The times at which one phase gives way to the next."""
    return [phase.until for phase in results.mission.settings.vehicles[vehicle].phases[:-1]]


def _phase_table(results: Results, vehicle: str) -> Html:
    own = results.mission.settings.vehicles[vehicle]
    rows = [[own.phase_name(index), phase.dynamics, seconds(phase.until)] for index, phase in enumerate(own.phases)]
    return table(["Phase (dotted lines on the plots)", "Dynamics", "Until"], rows, "ttn") if len(rows) > 1 else Html()


def _sigma_of(name: str) -> str:
    """The column that holds a column's sigma."""
    return "sigma_" + {"height": "down", "range": "sight"}.get(name, name)


def _covariances(results: Results, vehicle: str, time: Floats, kind: str = "smoothed") -> Floats:
    """Of position and velocity along north, east and down, at these output times."""
    own = results.budget[f"vehicles/{vehicle}"]
    times, stored = own["time"][:], own[f"{kind}/covariance"]
    rows = np.searchsorted((times[1:] + times[:-1]) / 2, time)
    parts = np.split(rows, np.flatnonzero(np.diff(rows // _ROWS_AT_ONCE)) + 1)
    return np.concatenate([stored[part[0] : part[-1] + 1][part - part[0], :6, :6] for part in parts])


def _add_speed(columns: Columns, covariance: Floats) -> None:
    velocity = np.column_stack([columns.values[name] for name in _VELOCITIES])
    columns.values["speed"], columns.values["sigma_speed"] = speed_and_sigma(velocity, covariance)
    columns.units.update(speed="m/s", sigma_speed="m/s")


def value_plot(columns: Columns, name: str, options: dict[str, Any]) -> Plot:
    sigma, unit = columns.values.get(_sigma_of(name)), columns.units[name]
    trace = Trace(
        words(name), "line", columns.time, columns.values[name], None if sigma is None else 3 * sigma, columns.rows
    )
    return Plot(words(name), for_measurement(unit)[0], [trace], options | {"column": name, "wraps": unit == "deg"})


def sigma_plot(columns: Columns, filtered: Columns, name: str, options: dict[str, Any]) -> Plot:
    column = _sigma_of(name)
    kinds = ((filtered, column, "forward filter", "faint"), (columns, column, "smoothed", "line"))
    traces = [
        Trace(label, style, own.time, 3 * own.values[key], total=own.rows)
        for own, key, label, style in (*kinds, (columns, f"believed_{column}", "as believed", "dashed"))
        if key in own.values
    ]
    unit = columns.units[column]
    return Plot(f"{words(name)}, 3 sigma", for_measurement(unit)[0], traces, options | {"column": column, "log": True})


def _by_track(columns: Columns, smoothed: Floats, filtered: Floats, options: dict[str, Any]) -> Iterator[Plot]:
    """3 sigma along and across the ground track, from two covariances. Blank where its direction is in doubt."""
    level = np.column_stack([columns.values[name] for name in _VELOCITIES[:2]])
    square = np.sum(level**2, axis=1)
    is_moving = square > np.maximum(9 * (smoothed[:, 3, 3] + smoothed[:, 4, 4]), _STILL**2)
    along = level / np.sqrt(np.where(is_moving, square, np.nan))[:, None]
    for kind, unit, part in (("Position", "m", slice(0, 2)), ("Velocity", "m/s", slice(3, 5))) * bool(is_moving.any()):
        for name, axis in (("along", along), ("across", along[:, ::-1] * [-1, 1])):
            traces = []
            for covariance, label, style in ((filtered, "forward filter", "faint"), (smoothed, "smoothed", "line")):
                variance = np.einsum("ki,kij,kj->k", axis, covariance[:, part, part], axis)
                traces.append(Trace(label, style, columns.time, 3 * np.sqrt(variance.clip(0)), total=columns.rows))
            own = {"marks": options["marks"], "log": True, "track": f"{kind.lower()} {name}"}
            yield Plot(f"{kind} {name} the track, 3 sigma", unit, traces, own)


def _pairs(columns: Columns, filtered: Columns, names: list[str], options: dict[str, Any]) -> Iterator[Plot]:
    """Each quantity beside its uncertainty, which is mostly too small to see as a band. Any without one go last."""
    names = [name for name in names if name in columns.values and np.isfinite(columns.values[name]).any()]
    bare = [name for name in names if _sigma_of(name) not in columns.values]
    for name in names:
        if name not in bare:
            # Attitude may be known in only part of the flight. Marks beyond that would stretch the axis of time.
            known = np.flatnonzero(np.isfinite(columns.values[name]))
            first, last = columns.time[np.clip(known[[0, -1]] + [-1, 1], 0, len(columns.time) - 1)]
            own = options | {"marks": [mark for mark in options["marks"] if first <= mark <= last]}
            yield from (value_plot(columns, name, own), sigma_plot(columns, filtered, name, own))
    yield from (value_plot(columns, name, options) for name in bare)


def _vehicle(results: Results, page: Page, vehicle: str) -> Iterator[Html]:
    columns, filtered = (read_columns(results.folder / f"{kind}_{vehicle}.csv") for kind in ("trajectory", "filtered"))
    covariance = _covariances(results, vehicle, columns.time)
    _add_speed(columns, covariance[:, 3:, 3:])
    options = {"vehicle": vehicle, "marks": phase_marks(results, vehicle)}
    yield tag("h3", vehicle)
    overview = [value_plot(columns, name, options) for name in ("height", "speed")]
    yield page.grid([ground_track(results, vehicle, columns, covariance), *overview], 2, ".overview")
    if vehicle in list(results.summary["vehicles"])[:_MOST_SCENES]:
        yield page.grid([scene(results, vehicle, columns)], 1)
    yield _phase_table(results, vehicle)
    yield tag("h4", "Position uncertainty")
    yield page.grid([sigma_plot(columns, filtered, name, options) for name in ("north", "east", "height")], 3)
    others = [name for name in columns.values if name not in _NOT_PLOTTED and not name.startswith(_PREFIXES)]
    for title, names in (
        ("Velocity", _VELOCITIES),
        ("Attitude", _ATTITUDE),
        ("Air data and derived quantities", others),
    ):
        if plots := page.grid(_pairs(columns, filtered, list(names), options)):
            yield from (tag("h4", title), plots)
    forward = _covariances(results, vehicle, columns.time, "filtered")
    if plots := page.grid(_by_track(columns, covariance, forward, options)):
        yield from (tag("h4", "Uncertainty along and across the ground track"), plots)
    if biases := [name for name in columns.values if name.startswith("bias_")]:
        yield folded("Bias of the estimate", page.grid((value_plot(columns, name, options) for name in biases), 3))


def trajectories(results: Results, page: Page) -> Iterator[Html]:
    what = "The nominal flight, with its predicted" if results.is_planned else "The smoothed solution, with its"
    yield note(
        f"{what} 3-sigma band. Where the band is thinner than the line, zoom in, or read the plot of 3 sigma. "
        "Heights are above the ellipsoid, and velocities relative to the ground."
    )
    for vehicle in results.summary["vehicles"]:
        yield from _vehicle(results, page, vehicle)
