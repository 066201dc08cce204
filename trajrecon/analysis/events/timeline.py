"""A vehicle's `events`, `pad`, `descents` and `impact` in summary.json."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from trajrecon.analysis.events.blur import find_blurs, measured_times
from trajrecon.analysis.events.descent import find_landing, steady_descents
from trajrecon.analysis.events.launch import find_burnouts, find_liftoff
from trajrecon.analysis.events.peaks import find_peaks
from trajrecon.analysis.events.rises import Span
from trajrecon.analysis.events.smoothed import Smoothed
from trajrecon.analysis.events.track import Track
from trajrecon.analysis.impact import find_impacts
from trajrecon.analysis.trajectory import site_columns
from trajrecon.core.arrays import Floats

_HEIGHT_SIGMAS = ("height_sigma", "height_above_pad_sigma")
_AFTER_TRACK = 1.0  # s


def _place(flight: Smoothed, time: float, pad: Floats | None) -> dict[str, float]:
    own, mission = flight.at(time), flight.problem.mission
    place = {"time": time, "height": own["height [m]"], "height_sigma": own["sigma_down [m]"]}
    place |= {name: float(np.radians(own[f"{name} [deg]"])) for name in ("latitude", "longitude")}
    columns = site_columns({header: np.array([value]) for header, value in own.items()}, pad, mission.body)
    return place | {header.removesuffix(" [m]"): float(column[0]) for header, column in columns.items()}


def _descent(flight: Smoothed, track: Track, span: Span, sigma: float) -> dict[str, Any]:
    vehicle, (start, end) = flight.problem.mission.settings.vehicles[flight.vehicle], span
    phase = vehicle.phase_name(int(vehicle.phase_at(np.array([(start + end) / 2]))[0]))
    rate = -track.mean_rate(track.height, start, end)
    return {"start": start, "end": end, "phase": phase, "rate": rate, "rate_sigma": sigma / (end - start)}


def _impact(flight: Smoothed, time: float) -> dict[str, Any]:
    """Empty if free fall from that time does not meet the ellipsoid."""
    problem, path, covariance = flight.problem, flight.path(np.array([time])), flight.covariance(time)[None]
    figures = find_impacts(problem.mission.body, problem.layout, flight.static, path, covariance).figures()
    impact = {key: float(column[0]) for key, column in figures.items()}
    return {"impact": impact} if np.isfinite(list(impact.values())).all() else {}


def _is_unseen(flight: Smoothed, name: str, time: float) -> bool:
    """A coast's thrust that outlasts the measurements ends only because its phase does."""
    arcs = flight.problem.flight.arcs_at(flight.vehicle, np.array([time - _AFTER_TRACK]))
    if not (name.startswith("burnout") and next(arcs)[0].phase.dynamics == "coast"):
        return False
    return bool(len(measured := measured_times(flight)) and time > measured[-1] + _AFTER_TRACK)


def describe_flight(flight: Smoothed, sigmas_of_rises: Callable[[Sequence[Span]], Floats]) -> dict[str, Any]:
    track, scanned = flight.scan()
    peaks, (first, last) = find_peaks(flight, scanned), track.time[[0, -1]].tolist()
    apogee, liftoff = peaks["apogee"]["time"], find_liftoff(flight, track)
    times = {"liftoff": liftoff, **find_burnouts(flight, track, liftoff, apogee)}
    is_rocket = liftoff is not None or len(times) > 1
    times["landing"] = landing = find_landing(track, apogee, is_rocket)

    pad = flight.origin if track.has_pad else None
    sudden = {name: time for name, time in times.items() if time is not None and not _is_unseen(flight, name, time)}
    found = peaks | {name: {"time": time} for name, time in sudden.items()}
    blurs = find_blurs(flight, sudden, {name: own["time"] for name, own in peaks.items() if name != "apogee"})
    placed = {name: blurs[name].placed if name in blurs else own["time"] for name, own in found.items()}
    events = {name: own | _place(flight, placed[name], pad) | {"time": own["time"]} for name, own in found.items()}
    has_parachute = any(arc.phase.dynamics == "descent" for arc in flight.problem.flight.of(flight.vehicle))
    comes_down = is_rocket or has_parachute or landing is not None
    descents = list(steady_descents(track, apogee, last if landing is None else landing)) if comes_down else []

    above_pad = list(events) if track.has_pad else []
    spans = [*((first, placed[name]) for name in above_pad), *descents]
    sigmas = iter(sigmas_of_rises(spans).tolist() if spans else [])
    for name in above_pad:
        events[name]["height_above_pad_sigma"] = next(sigmas)
    for name, blur in blurs.items():
        own = events[name]
        own["time_sigma"] = blur.time_sigma
        own |= {key: float(np.hypot(own[key], blur.height_sigma)) for key in _HEIGHT_SIGMAS if key in own}
    described = {"events": events, "descents": [_descent(flight, track, span, next(sigmas)) for span in descents]}
    if landing is None and not track.ends_at_rest:
        described |= _impact(flight, last)
    return described | ({"pad": _place(flight, first, None)} if track.has_pad else {})
