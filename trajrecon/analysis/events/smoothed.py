"""One vehicle's smoothed flight and its errors, at any time."""

from collections.abc import Callable
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np

from trajrecon.analysis.air_data import EstimatedAir
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.events.track import Track
from trajrecon.analysis.trajectory import (
    Path,
    estimated_path,
    local_covariance,
    speed_and_sigma,
    trajectory_columns,
)
from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import NED
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.world.motion import POSITION, VELOCITY, corrected, difference
from trajrecon.world.rotations import cross

DOWN = 2
SPEED = "speed [m/s]"
_OF_THE_AIR = ("mach [1]", "dynamic_pressure [Pa]")
_EPOCHS_AT_ONCE = 5000
_FINE_STEP, _MOST_FINE_STEPS = 0.01, 400  # s; a count


class BudgetRows(NamedTuple):
    """The true errors along the local axes, which are known only at the output rows."""

    time: Floats
    read: Callable[[str, int], Floats]
    """Gives a part of `Shares`, by its name, at one row."""


@bundle
class Smoothed:
    """One vehicle's smoothed flight, at any time."""

    problem: Problem
    vehicle: str
    states: RowSource
    covariances: RowSource
    static: Floats
    rows: BudgetRows
    origin: Floats
    """The latitude, longitude and height of its first position."""
    air: EstimatedAir | None = None
    """At the output rows."""
    _known: dict[float, dict[str, float]] = field(default_factory=dict)

    @property
    def epochs(self) -> Integers:
        first, last = nearest(self.problem.epochs, np.array(self.problem.flight.span(self.vehicle)))
        return np.arange(first, last + 1)

    def has_accelerometer(self, time: float) -> bool:
        return any(arc.imu for arc, _ in self.problem.flight.arcs_at(self.vehicle, np.array([time])))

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
        pair, weights = around(self.problem.epochs[epochs], time)
        covariance = np.tensordot(weights, self._believed(epochs[pair]), 1)
        if self.problem.knows_its_error:
            return covariance
        pair, weights = around(times := self.rows.time, time)
        true = np.tensordot(weights, np.array([self.rows.read("covariance", row) for row in pair.tolist()]), 1)
        # The true error is known only at output rows. Where the smoother's own covariance swells between two, as
        # in an outage, that is added. Where it sags, nothing is taken off.
        swell = covariance - np.tensordot(weights, self._believed(nearest(self.problem.epochs, times[pair])), 1)
        size = np.sqrt(np.diag(true + covariance).clip(1e-30))
        variances, axes = np.linalg.eigh(swell / np.outer(size, size))
        return np.asarray(true + (axes * variances.clip(0)) @ axes.T * np.outer(size, size))

    def sensitivity(self, time: float) -> Floats:
        """(9, n): of that error, to each initial error and parameter."""
        pair, weights = around(self.rows.time, time)
        return np.tensordot(weights, np.array([self.rows.read("sensitivity", row) for row in pair.tolist()]), 1)

    def _air(self, time: Floats, with_covariance: bool = False) -> EstimatedAir | None:
        """Between the output rows."""
        if self.air is None or self.air.covariance is None:
            return None
        rows = self.rows.time[: len(self.air.errors)]
        errors = np.column_stack([np.interp(time, rows, error) for error in self.air.errors.T])
        pair, weights = around(rows, time[0])
        return EstimatedAir(errors, np.tensordot([weights], self.air.covariance[pair], 1) if with_covariance else None)

    def at(self, time: float) -> dict[str, float]:
        """The columns of the trajectory file, and the speed, with their sigmas."""
        if time not in self._known:
            mission, covariance = self.problem.mission, self.covariance(time)[None]
            path = self.path(np.array([time]))
            columns = trajectory_columns(
                path, covariance, mission.body, mission.air_of(self.vehicle), self._air(path.time, True)
            )
            velocity = np.column_stack([columns[f"velocity_{axis} [m/s]"] for axis in NED])
            columns[SPEED], columns[f"sigma_{SPEED}"] = speed_and_sigma(velocity, covariance[:, VELOCITY, VELOCITY])
            self._known[time] = {header: float(column[0]) for header, column in columns.items()}
        return self._known[time]

    def bare_columns(self, path: Path, *wanted: str) -> dict[str, Floats]:
        """Of those that have peaks. They need neither attitude nor covariance."""
        body, air, position = (
            self.problem.mission.body,
            self.problem.mission.air_of(self.vehicle),
            path.state[:, POSITION],
        )
        speed = np.linalg.norm(path.state[:, VELOCITY] - cross(body.spin, position), axis=1)
        columns = {"height [m]": body.geodetic_from_inertial(position)[:, 2], SPEED: speed}
        if air is not None and not columns.keys() >= set(wanted):
            every = trajectory_columns(replace(path, inertial_from_body=None), None, body, air, self._air(path.time))
            columns |= {header: every[header] for header in _OF_THE_AIR}
        return columns

    def scan(self) -> tuple[Track, dict[str, Floats]]:
        """The flight at every epoch, and its columns that have peaks."""
        states, pieces, whole = [], [], self.problem.layout.part(self.vehicle, 6)[0]
        for epochs in np.array_split(self.epochs, len(self.epochs) // _EPOCHS_AT_ONCE + 1):
            states.append(state := rows_of(self.states, epochs)[:, whole].copy())
            path = Path(self.problem.epochs[epochs], state, 0 * state[:, POSITION], None, {})
            pieces.append(self.bare_columns(path, *_OF_THE_AIR))
        track = Track(self.problem.mission.body, self.problem.epochs[self.epochs], np.vstack(states))
        return track, {header: np.concatenate([piece[header] for piece in pieces]) for header in pieces[0]}

    def track(self, start: float, end: float) -> Track:
        """A short part of the flight, more finely than its epochs."""
        start = max(start, self.problem.flight.span(self.vehicle)[0])
        time = np.linspace(start, end, int(np.clip(round((end - start) / _FINE_STEP), 2, _MOST_FINE_STEPS)) + 1)
        return Track(self.problem.mission.body, time, self.path(time).state)


def around(times: Floats, time: float) -> tuple[Integers, Floats]:
    """The two of `times` around one, and their weights."""
    place = float(np.interp(time, times, np.arange(len(times))))
    return np.array([int(place), int(np.ceil(place))]), np.array([1 - place % 1, place % 1])
