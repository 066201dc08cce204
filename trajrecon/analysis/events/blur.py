"""Sudden events in a coast, which only its measurements follow.

The smoother spreads a step in the force, or in the rate of descent, over some tenths of a second, and rings beside it.
The event at t lies somewhere in that blur. With a quarter of the step done at t1, and three quarters at t3:

    sigma^2 = ((t3 - t1) / 2)^2 + (t - (t3 + t1) / 2)^2 + (the time between epochs)^2 / 12

It may be anywhere in a gap of the measurements beside it, from a to b. Then this is added:

    (b - a)^2 / 12 + (t - (a + b) / 2)^2
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trajrecon.analysis.events.smoothed import Smoothed
from trajrecon.core.arrays import Floats

_REACH = 2.0  # s to each side, over which the levels before and after are found
_LEAST_REACH = 0.05  # s
_LEAST_GAP, _GAP_IN_STEPS = 1.0, 3.0  # s; usual times between measurements


class Blur(NamedTuple):
    """What it does to one event."""

    time_sigma: float
    placed: float
    """The time whose position stands for the event's. For one on the ground, that is at rest, clear of the ringing."""
    height_sigma: float = 0.0
    """What the doubt of the time adds to that of the height."""


def find_blurs(flight: Smoothed, events: Mapping[str, float], peaks: Mapping[str, float]) -> dict[str, Blur]:
    """From the times of the liftoff, the burnouts and the landing; and of the peaks, which share a burnout's blur.

    Those in other kinds of phase have none, nor has one where phases meet: the mission states that time.
    """
    model, blurs = flight.problem.flight, {}
    edges = np.sort([*model.span(flight.vehicle), *events.values()])
    for place, (name, time) in enumerate(sorted(events.items(), key=lambda event: event[1])):
        start, end = max(time - _REACH, float(edges[place])), min(time + _REACH, float(edges[place + 2]))
        arc, _ = next(model.arcs_at(flight.vehicle, np.array([time])))
        room = min(time - start, end - time, time - arc.start, arc.end - time)
        if arc.phase.dynamics == "coast" and room >= _LEAST_REACH:
            blurs[name] = _blur(flight, name, start, time, end)
    blurs = {name: blur for name, blur in blurs.items() if np.isfinite(blur).all()}
    for burnout in [blur for name, blur in blurs.items() if name.startswith("burnout")]:
        for name, time in peaks.items():
            if abs(apart := time - burnout.placed) < _REACH + burnout.time_sigma:
                sigma = math.hypot(burnout.time_sigma, apart)
                blurs[name] = Blur(sigma, time, burnout.height_sigma * sigma / burnout.time_sigma)
    return blurs


def measured_times(flight: Smoothed) -> Floats:
    """Of every row that is used."""
    own = (sensor.observations for sensor in flight.problem.sensors if flight.vehicle in sensor.model.vehicles)
    return np.unique(np.concatenate([[], *(rows.used_times for rows in own)]))


def _in_a_gap(measured: Floats, time: float) -> float:
    """The RMS distance from this time to one in the nearest gap; zero if none is near."""
    length, middle = np.diff(measured), (measured[1:] + measured[:-1]) / 2
    if not len(length):
        return 0.0
    is_gap = length > max(_LEAST_GAP, _GAP_IN_STEPS * float(np.median(length)))
    is_near = np.abs(time - middle) < length / 2 + np.minimum(length / 4, _REACH)
    return float(np.hypot(length / 12**0.5, time - middle)[is_gap & is_near].max(initial=0))


def _blur(flight: Smoothed, name: str, start: float, time: float, end: float) -> Blur:
    fine, epochs = flight.track(start, end), flight.problem.epochs
    # Each of these has a rate that falls at its event.
    integral = {"liftoff": -fine.lifted, "landing": -fine.height}.get(name, fine.pushed)
    before, after = fine.mean_rate(integral, start, time), fine.mean_rate(integral, time, end)
    early, late = (fine.fall_through(integral, after + left * (before - after), start, end) for left in (0.75, 0.25))
    step = np.interp(time, (epochs[1:] + epochs[:-1]) / 2, np.diff(epochs))
    sigma = math.hypot(
        (late - early) / 2, time - (late + early) / 2, step / 12**0.5, _in_a_gap(measured_times(flight), time)
    )
    if name in ("liftoff", "landing"):
        return Blur(sigma, (time + (start if name == "liftoff" else end)) / 2)
    return Blur(sigma, time, sigma * abs(float(np.interp(time, fine.time, fine.climb))))
