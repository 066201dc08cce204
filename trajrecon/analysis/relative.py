"""One vehicle as seen from another, in local vertical and line-of-sight axes (R-649 II.D).

The relative state is the target's inertial position and velocity less the observer's. It and its error are resolved
along the observer's estimated axes, which are taken as given: they add no error, and no rate of turn.
"""

import numpy as np

from trajrecon.analysis.budget.accounts import View
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.trajectory import estimated_path
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import XYZ
from trajrecon.dynamics.record import RowSource
from trajrecon.flight.model import FlightModel
from trajrecon.mission.fleet import Pair, pairs_of
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import output_times
from trajrecon.problem.problem import Problem
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.orbit_axes import ORBIT_AXES, orbit_axes, unit
from trajrecon.world.rotations import apply, cross

SIGHT_AXES = ("sight", "in_plane", "out_of_plane")
_TOUCHING = 1e-6  # m, m/s


def named_pairs(mission: Mission) -> dict[str, Pair]:
    settings = mission.settings
    pairs = pairs_of(settings.vehicles, settings.observers, settings.output.relative)
    return {f"{target}_from_{observer}": (observer, target) for observer, target in pairs}


def relative_times(flight: FlightModel, pair: Pair) -> Floats:
    """The output times of the vehicle that starts later, while both fly."""
    (first, last), time = flight.span(*pair), output_times(flight, max(pair, key=flight.span))
    return time[(time >= first - TIME_TOLERANCE) & (time <= last + TIME_TOLERANCE)]


def resolving(axes: Floats) -> Floats:
    """(k, 6, 6) that resolves position and velocity along these columns."""
    matrix = np.zeros((len(axes), 6, 6))
    matrix[:, POSITION, POSITION] = matrix[:, VELOCITY, VELOCITY] = axes.mT
    return matrix


class Relative:
    """The relative state along radial, along and cross at some epochs of a solution."""

    def __init__(self, problem: Problem, pair: Pair, epochs: Integers, states: RowSource, static: Floats) -> None:
        time, whole = problem.epochs[epochs], rows_of(states, epochs)
        observer, target = (estimated_path(problem.flight, vehicle, time, whole, static) for vehicle in pair)
        self.axes = orbit_axes(observer.state)
        resolve = resolving(self.axes)
        self.state = apply(resolve, target.state - observer.state)
        self.partials = np.zeros((len(epochs), 6, problem.layout.dynamic_size))
        for vehicle, sign in zip(pair, (-1, 1), strict=True):
            self.partials[:, :, problem.layout.part(vehicle, 6)[1]] = sign * resolve
        readout = observer.readout | target.readout
        self.readout = {source: resolve @ noise[:, :6, :6] @ resolve.mT for source, noise in readout.items()}

    def covariance(self, of_states: Floats) -> Floats:
        return np.asarray(self.partials @ of_states @ self.partials.mT + sum(self.readout.values()))


def relative_view(problem: Problem, pair: Pair, epochs: Integers, states: RowSource, static: Floats) -> View:
    def partials(some: Integers) -> tuple[Floats, dict[str, Floats]]:
        relative = Relative(problem, pair, some, states, static)
        return relative.partials, relative.readout

    return View(epochs, partials)


def sight_axes(state: Floats) -> Floats:
    """(k, 3, 3) whose columns are the line of sight, the normal to it in the observer's orbit plane, and the third.

    Vehicles that are still together look along their relative velocity, or failing that, up.
    """
    line = np.eye(3)[0]
    for vector in (state[:, VELOCITY], state[:, POSITION]):
        line = np.where(np.linalg.norm(vector, axis=1, keepdims=True) > _TOUCHING, unit(vector), line)
    in_plane = cross(np.eye(3)[2], line)
    in_plane = np.where(np.linalg.norm(in_plane, axis=1, keepdims=True) > 1e-12, unit(in_plane), np.eye(3)[1])
    return np.stack([line, in_plane, cross(line, in_plane)], axis=2)


def _six(prefix: str, axes: tuple[str, ...], values: Floats) -> dict[str, Floats]:
    parts = (("", "m"), ("velocity_", "m/s"))
    headers = [f"{prefix}{kind}{axis} [{si_unit}]" for kind, si_unit in parts for axis in axes]
    return dict(zip(headers, values.T, strict=True))


def state_columns(state: Floats, axes: Floats) -> dict[str, Floats]:
    """`state` is along the observer's `axes`."""
    along_sight = apply(resolving(sight_axes(state)), state)
    return {
        "range [m]": np.linalg.norm(state[:, POSITION], axis=1),
        "range_rate [m/s]": along_sight[:, 3],
        **_six("", ORBIT_AXES, state),
        "velocity_in_plane [m/s]": along_sight[:, 4],
        "velocity_out_of_plane [m/s]": along_sight[:, 5],
        **_six("inertial_", XYZ, apply(resolving(axes).mT, state)),
    }


def sigma_columns(state: Floats, covariance: Floats, prefix: str = "") -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for axes, resolve in ((ORBIT_AXES, np.eye(6)), (SIGHT_AXES, resolving(sight_axes(state)))):
        columns |= _six(f"{prefix}sigma_", axes, np.sqrt(np.sum((resolve @ covariance) * resolve, axis=-1).clip(0)))
    return columns
