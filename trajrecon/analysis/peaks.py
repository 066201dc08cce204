"""The events of a flight: apogee, and the greatest Mach number and dynamic pressure.

Each is sought over every epoch, then between epochs by flying the smoothed state. Output rows play no part.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.trajectory import (
    Path,
    against_own_vertical,
    estimated_path,
    local_covariance,
    trajectory_columns,
)
from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import NED
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.world.motion import corrected, difference

_EVENTS = {
    "apogee": ("height [m]", "sigma_down [m]", "m"),
    "max_mach": ("mach [1]", "sigma_mach [1]", "1"),
    "max_dynamic_pressure": ("dynamic_pressure [Pa]", "sigma_dynamic_pressure [Pa]", "Pa"),
}
_CANDIDATES = 4
"""The highest epoch need not be beside the highest peak, so this many peaks are followed up."""
_POINTS, _ROUNDS = 21, 3
_EPOCHS_AT_ONCE = 5000
_SPAN_AT_ONCE = 600.0  # s; an IMU's record is read for the whole span of the times asked for


@bundle
class Smoothed:
    """One vehicle's smoothed flight, at any time."""

    problem: Problem
    vehicle: str
    states: RowSource
    covariances: RowSource
    static: Floats
    true_covariance: tuple[Floats, Callable[[int], Floats]] | None
    """If the smoother's covariance is not that of its error: some times, and the local covariance at each."""

    @property
    def epochs(self) -> Integers:
        first, last = nearest(self.problem.epochs, np.array(self.problem.flight.span(self.vehicle)))
        return np.arange(first, last + 1)

    def _leg(self, time: Floats) -> Integers:
        """The epoch at or before each time."""
        return np.searchsorted(self.problem.epochs, time + TIME_TOLERANCE / 2) - 1

    def _rows(self, epochs: Integers) -> Floats:
        """Stored states at a few epochs that may be far apart."""
        some, place = np.unique(epochs, return_inverse=True)
        return np.vstack([self.states[epoch : epoch + 1] for epoch in some.tolist()])[place]

    def path(self, time: Floats) -> Path:
        problem, layout, leg = self.problem, self.problem.layout, self._leg(time)
        following = np.minimum(leg + 1, self.epochs[-1])
        states, later = self._rows(leg), self._rows(following)
        start, end = problem.epochs[leg], problem.epochs[following]
        # The smoother puts noise into each leg. That is spread along it, but a jump at its end is not.
        jumps = [arc.start for arc in problem.flight.of(self.vehicle)] + [e.time for e in problem.flight.events]
        is_smooth = np.abs(end[:, None] - jumps).min(axis=1) > TIME_TOLERANCE
        share = is_smooth * (time - start) / np.maximum(end - start, TIME_TOLERANCE)
        for arc, own in problem.flight.arcs_at(self.vehicle, start):
            whole = layout.part(self.vehicle, arc.dynamics.width)[0]
            values = layout.values(arc.owners, states[own, layout.whole_stochastic], self.static)
            # Each leg is flown whole once, behind the parts of it that are asked for.
            _, each, place = np.unique(leg[own], return_index=True, return_inverse=True)
            rows = np.append(np.arange(len(place)), each)
            until, values = np.append(time[own], end[own][each]), {key: value[rows] for key, value in values.items()}
            flown = arc.dynamics.propagate(start[own][rows], until, states[own, whole][rows], values, ()).state
            missed = difference(later[own, whole], flown[len(place) + place])
            states[own, whole] = corrected(flown[: len(place)], share[own, None] * missed)
        return estimated_path(problem.flight, self.vehicle, time, states, self.static)

    def _believed(self, epochs: Integers) -> Floats:
        problem, own = self.problem, self.problem.layout.deviation[self.vehicle]
        path = estimated_path(problem.flight, self.vehicle, problem.epochs[epochs], self._rows(epochs), self.static)
        stored = np.vstack([self.covariances[epoch : epoch + 1] for epoch in epochs.tolist()])
        return local_covariance(path, stored[:, own, own], problem.mission.body)

    def covariance(self, time: float) -> Floats:
        """(9, 9), of the true error along the local axes."""
        epochs = self.epochs
        around, weights = _around(self.problem.epochs[epochs], time)
        covariance = np.tensordot(weights, self._believed(epochs[around]), 1)
        if self.true_covariance is None:
            return covariance
        times, true_at = self.true_covariance
        around, weights = _around(times, time)
        true = np.tensordot(weights, np.array([true_at(row) for row in around.tolist()]), 1)
        # The true error is known only at output rows. Where the smoother's own covariance swells between two, as
        # in an outage, that is added. Where it sags, nothing is taken off.
        swell = covariance - np.tensordot(weights, self._believed(nearest(self.problem.epochs, times[around])), 1)
        size = np.sqrt(np.diag(true + covariance).clip(1e-30))
        variances, axes = np.linalg.eigh(swell / np.outer(size, size))
        return np.asarray(true + (axes * variances.clip(0)) @ axes.T * np.outer(size, size))

    def bare_columns(self, path: Path) -> dict[str, Floats]:
        """The columns that need neither attitude nor covariance."""
        mission = self.problem.mission
        if mission.atmosphere is None:
            return {"height [m]": mission.body.geodetic_from_fixed(path.state[:, :3])[:, 2]}
        return trajectory_columns(replace(path, inertial_from_body=None), None, mission.body, mission.atmosphere)

    def scan(self) -> dict[str, Floats]:
        """What the events are the peaks of, at every epoch."""
        pieces, whole = [], self.problem.layout.part(self.vehicle, 6)[0]
        for epochs in np.array_split(self.epochs, len(self.epochs) // _EPOCHS_AT_ONCE + 1):
            state = rows_of(self.states, epochs)[:, whole]
            columns = self.bare_columns(Path(self.problem.epochs[epochs], state, 0 * state[:, :3], None, {}))
            pieces.append({header: columns[header] for header, *_ in _EVENTS.values() if header in columns})
        return {header: np.concatenate([piece[header] for piece in pieces]) for header in pieces[0]}


def _around(times: Floats, time: float) -> tuple[Integers, Floats]:
    """The two of `times` around one, and their weights."""
    place = float(np.interp(time, times, np.arange(len(times))))
    return np.array([int(place), int(np.ceil(place))]), np.array([1 - place % 1, place % 1])


def find_events(flight: Smoothed, scanned: dict[str, Floats]) -> dict[str, Any]:
    """The `events` of a vehicle in summary.json."""
    mission, events = flight.problem.mission, {}
    for name, (header, sigma, unit) in _EVENTS.items():
        if header not in scanned or np.isnan(scanned[header]).all():
            continue
        time, is_peak = _summit(flight, header, scanned[header])
        covariance = flight.covariance(time)[None]
        columns = trajectory_columns(flight.path(np.array([time])), covariance, mission.body, mission.atmosphere)
        own = {key: float(column[0]) for key, column in columns.items()}
        events[name] = {"time": time, "value": own[header], "sigma": own[sigma], "unit": unit, "is_peak": is_peak}
        if name == "apogee":
            events[name]["time_sigma"] = _time_sigma(own, covariance) if is_peak else None
        else:
            events[name]["height"] = own["height [m]"]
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
        found = np.reshape([flight.bare_columns(flight.path(some))[header] for some in together], times.shape)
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
