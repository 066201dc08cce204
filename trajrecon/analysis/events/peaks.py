"""The peaks of a flight: apogee, and the greatest Mach number, dynamic pressure and speed.

Each is sought over every epoch, then between epochs by flying the smoothed state. Output rows play no part.
"""

from typing import Any

import numpy as np

from trajrecon.analysis.events.smoothed import SPEED, Smoothed
from trajrecon.analysis.trajectory import (
    against_own_vertical,
)
from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import NED

_EVENTS = {
    "apogee": ("height [m]", "sigma_down [m]", "m"),
    "max_mach": ("mach [1]", "sigma_mach [1]", "1"),
    "max_dynamic_pressure": ("dynamic_pressure [Pa]", "sigma_dynamic_pressure [Pa]", "Pa"),
    "max_speed": (SPEED, f"sigma_{SPEED}", "m/s"),
}
_CANDIDATES = 4
"""The highest epoch need not be beside the highest peak, so this many peaks are followed up."""
_POINTS, _ROUNDS = 21, 3
_SPAN_AT_ONCE = 600.0  # s; an IMU's record is read for the whole span of the times asked for


def find_peaks(flight: Smoothed, scanned: dict[str, Floats]) -> dict[str, dict[str, Any]]:
    """From the columns at every epoch."""
    events = dict[str, dict[str, Any]]()
    for name, (header, sigma, unit) in _EVENTS.items():
        if header not in scanned or np.isnan(scanned[header]).all():
            continue
        time, is_peak = _summit(flight, header, scanned[header])
        own = flight.at(time)
        events[name] = {"time": time, "value": own[header], "sigma": own[sigma], "unit": unit, "is_peak": is_peak}
        if name == "apogee":
            events[name]["time_sigma"] = _time_sigma(own, flight.covariance(time)[None]) if is_peak else None
    return events


def _summit(flight: Smoothed, header: str, scanned: Floats) -> tuple[float, bool]:
    """When a column is greatest, and whether it has values on both sides of that."""
    epochs, values = flight.problem.epochs[flight.epochs], np.nan_to_num(scanned, nan=-np.inf)
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
    # Between its neighbours, a peak can hardly rise by more than it stands above the lower of them.
    peaks = peaks[2 * values[peaks] - np.minimum(padded[peaks], padded[peaks + 2]) >= values.max()]
    peaks = peaks[np.argsort(-values[peaks])[:_CANDIDATES]]
    low, middle, high = (epochs[np.clip(peaks + side, 0, len(epochs) - 1)] for side in (-1, 0, 1))
    for _ in range(_ROUNDS):
        half = _POINTS // 2
        times = np.vstack([np.linspace(low, middle, half, endpoint=False), np.linspace(middle, high, half + 1)]).T
        together = [times.ravel()] if np.ptp(times) < _SPAN_AT_ONCE else times
        found = np.reshape([flight.bare_columns(flight.path(some), header)[header] for some in together], times.shape)
        best, each = np.nanargmax(found, axis=1), np.arange(len(peaks))
        middle = times[each, best]
        low = np.where(middle > times.T, times.T, low).max(axis=0)
        high = np.where(middle < times.T, times.T, high).min(axis=0)
    winner = int(found[each, best].argmax())
    time, beside = float(middle[winner]), found[winner, max(best[winner] - 1, 0) : best[winner] + 2]
    return time, bool(epochs[0] + TIME_TOLERANCE < time < epochs[-1] - TIME_TOLERANCE and np.isfinite(beside).all())


def _time_sigma(own: dict[str, float], covariance: Floats) -> float | None:
    """Of apogee: how long the vertical speed takes to change by its own sigma. That is against the true vertical, which
    `sigma_velocity_down` is not."""
    velocity = np.array([[own[f"velocity_{axis} [m/s]"] for axis in NED]])
    position = np.array([[own[f"{axis} [m]"] for axis in "xyz"]])
    falling = own["acceleration_down [m/s^2]"] - np.sum(velocity[0, :2] ** 2) / np.linalg.norm(position)
    variance = against_own_vertical(velocity, position, covariance)[0, 2, 2]
    return float(max(variance, 0) ** 0.5 / falling) if falling > 0 else None
