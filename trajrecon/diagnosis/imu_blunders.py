"""Guesses at an IMU's blunder, from the size and direction of its signals. They serve where no trial can prove one."""

from collections.abc import Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown import Strapdown
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.flight.arc import Arc
from trajrecon.flight.layout import stated_values
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.problem.problem import Problem
from trajrecon.start.fixes import Fixes
from trajrecon.start.levelling import Overlay, lay_over
from trajrecon.world.motion import QUATERNION
from trajrecon.world.rotations import matrix_from_quaternion

_RAISED, _STANDING = np.radians(30), 5.0  # a nose's elevation; m/s
_SET_AXES = "Set `axes` to give forward, right, down"
_Z_UP = Finding("wrong_axes", "its z axis probably points up, or the first attitude is upside down", _SET_AXES)
_INVERTED = Finding("wrong_axes", "its z axis probably points up, since the flight comes out upside down", _SET_AXES)
_RUNS, _RUN_LENGTH, _FEWEST_FIXES, _MOST_FIXES = 5, 10.0, 6, 40
_FITS = 0.3  # of the path's bend
_CLEARLY_BETTER = 0.35  # of the stated misfit
_FASTEST_TURN, _HARDEST_MEAN = 100.0, 500.0  # rad/s, m/s^2


def wrong_unit(what: str) -> Finding:
    return Finding("wrong_unit", what, "Correct the unit")


_DEGREES = wrong_unit("its angles are probably in degrees, not radians")
_IN_G = wrong_unit("its specific force is probably in g, not m/s^2")
_NOT_IN_G = wrong_unit("its specific force is probably in m/s^2, not g")
_INCREMENTS = Finding(
    "wrong_quantity", "its rows are probably increments, not rates", "Name them delta_angle and delta_velocity"
)
_RATES = Finding(
    "wrong_quantity", "its rows are probably rates, not increments", "Name them angular_rate and specific_force"
)
_NO_GRAVITY = Finding(
    "wrong_quantity",
    "gravity has probably been removed from its accelerations",
    "Use the raw specific force, 1 g at rest",
)

Span = tuple[float, float]


def imu_blunders(problem: Problem, arc: Arc, fixes: Sequence[Fixes]) -> Iterator[Finding]:
    imu, span = str(arc.imu), (arc.start, arc.end)
    record = problem.data.records[imu]
    if blunder := blunder_in_signals(problem.mission, imu, record, fixes, span) or _on_the_pad(problem, arc, record):
        yield blunder
    elif _is_upside_down(problem, arc, record, _runs_of(fixes, *span)):
        yield _Z_UP
    elif _comes_out_inverted(problem, arc, record):
        yield _INVERTED


def blunder_in_signals(
    mission: Mission, imu: str, record: Record, fixes: Sequence[Fixes], span: Span
) -> Finding | None:
    """This needs no first state. Where there are fixes, a size must be impossible to count."""
    some = np.vstack([record.excerpt(time, time + 2).signal[:400] for time in (span[0], sum(span) / 2)])
    rate, force = np.linalg.norm(some.reshape(-1, 2, 3), axis=2).T
    usual = float(np.median(force))
    if usual > _HARDEST_MEAN and not record.sampled:
        return _RATES
    if np.quantile(rate, 0.9) > _FASTEST_TURN:
        return _DEGREES
    if runs := _runs_of(fixes, *span):
        return _NO_GRAVITY if _lacks_gravity(mission, imu, record, runs) else None
    if record.sampled and abs(usual / (STANDARD_GRAVITY * record.usual_step) - 1) < 0.15 and record.usual_step < 0.5:
        return _INCREMENTS
    return _IN_G if abs(usual - 1) < 0.1 else None


def _runs_of(fixes: Sequence[Fixes], start: float, end: float) -> list[Fixes]:
    return [run for first in np.linspace(start, end, _RUNS + 1)[:-1] if (run := _run(fixes, first, end))]


def _run(fixes: Sequence[Fixes], start: float, end: float) -> Fixes | None:
    for own in fixes:
        first, stop = np.searchsorted(own.time, [start, min(start + _RUN_LENGTH, end)])
        if stop - first >= _FEWEST_FIXES and own.time[stop - 1] - own.time[first] > _RUN_LENGTH / 2:
            rows = slice(first, stop, (stop - first) // _MOST_FIXES + 1)
            return Fixes(own.time[rows], own.position[rows])
    return None


def _overlay(mission: Mission, imu: str, record: Record, run: Fixes, has_gravity: bool = True) -> Overlay:
    """A run of the record, laid over the fixes, which needs no attitude."""
    offset = mission.clock(imu).bias
    part = record.excerpt(run.time[0] + offset, run.time[-1] + offset)
    dynamics = Strapdown(
        Record(part.time - offset, part.signal, np.zeros((0, 4))), mission.body, np.zeros(6), np.zeros(3)
    )
    values = {error: np.zeros((1, len(kind.components))) for error, kind in StrapdownImu.ERRORS.items()}
    return lay_over(
        dynamics, values | dict(stated_values(mission, (BODY,))), run.time[0], run, mission.body, has_gravity
    )


def _lacks_gravity(mission: Mission, imu: str, record: Record, runs: Sequence[Fixes]) -> bool:
    """Whether every run fits far better as an acceleration than as a specific force."""
    pairs = ([_overlay(mission, imu, record, run, has_gravity) for has_gravity in (True, False)] for run in runs)
    return all(without.miss < _CLEARLY_BETTER * stated.miss for stated, without in pairs)


def _comes_out_inverted(problem: Problem, arc: Arc, record: Record) -> bool:
    """A flight that levels itself fits its fixes as well on its back. Few carry their weight that way for long."""
    initial = problem.mission.settings.vehicles[arc.vehicle].initial
    if initial is None or initial.attitude is not None or arc.start != initial.time:
        return False
    if not isinstance(problem.mission.settings.imus[str(arc.imu)], StrapdownImu):
        return False
    times = np.linspace(arc.start, arc.end, 20, endpoint=False)
    rows = np.searchsorted(record.time[:-1], times).clip(0, len(record.time) - 2).tolist()
    force = np.array([np.median(record.signal[row : row + 25], axis=0)[3:] for row in rows])
    weight = np.linalg.norm(problem.mission.body.gravitation(problem.layout.priors[arc.vehicle].state[:3]))
    return bool(np.mean(force[:, 2] > 0.7 * np.maximum(np.linalg.norm(force, axis=1), weight)) > 0.75)


def _on_the_pad(problem: Problem, arc: Arc, record: Record) -> Finding | None:
    """A rocket's fixes often fail under thrust, and in the coast there is little force to judge. But it starts with
    its weight on its tail."""
    vehicle, body = problem.mission.settings.vehicles[arc.vehicle], problem.mission.body
    initial, rail = vehicle.initial, vehicle.start and vehicle.start.rail
    is_strapdown = isinstance(problem.mission.settings.imus[str(arc.imu)], StrapdownImu)
    if initial is None or arc.start != initial.time or not is_strapdown:
        return None
    state = problem.layout.priors[arc.vehicle].state
    elevation = rail.elevation if rail else initial.attitude.pitch if initial.attitude else 0
    if elevation < _RAISED or np.linalg.norm(state[3:6] - np.cross(body.spin, state[:3])) > _STANDING:
        return None

    def force(start: float, length: float) -> Floats:
        part = record.excerpt(start, start + length)
        return np.asarray(np.median(part.at(part.signal, start + np.linspace(0, length, 50))[:, 3:], axis=0))

    # The record's first rows are the likeliest to come before the thrust.
    weight = np.linalg.norm(force(record.time[0], 0.1)) / np.linalg.norm(body.gravitation(state[:3]))
    first = force(problem.mission.clock(str(arc.imu)).tag(arc.start), 0.5)
    if 0.8 < weight * STANDARD_GRAVITY < 3:
        return _IN_G
    if abs(weight / STANDARD_GRAVITY - 1) < 0.07:
        return _NOT_IN_G
    if weight > 0.5 and first[0] < 0.5 * np.sin(elevation) * np.linalg.norm(first):
        axis = int(np.abs(first).argmax())
        along = f"{'-' * int(first[axis] < 0)}{'xyz'[axis]}"
        message = f"the nose (x) is stated to point up, but the first specific force lies along {along}"
        return Finding(
            "wrong_axes", message, "Set `axes`, which starts with the file's axis that points along the nose"
        )
    return None


def _is_upside_down(problem: Problem, arc: Arc, record: Record, runs: Sequence[Fixes]) -> bool:
    """Whether the first specific force, turned by the stated attitude, opposes what the fixes show, or else gravity."""
    initial = problem.mission.settings.vehicles[arc.vehicle].initial
    if initial is None or initial.attitude is None or arc.start != initial.time:
        return False
    state = problem.layout.priors[arc.vehicle].state
    attitude = matrix_from_quaternion(state[QUATERNION])
    if runs and runs[0].time[0] < arc.start + 2:
        fit = _overlay(problem.mission, str(arc.imu), record, runs[0])
        sensed = fit.inertial_from_body.T @ fit.axis
        stated, *flipped = (fit.axis @ attitude @ (sensed * signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1)))
        return bool(fit.miss < _FITS * fit.bend and stated < 0.5 and max(flipped) > 0.85)
    part = record.excerpt(arc.start, arc.start + 1)
    force: Floats = attitude @ part.at(part.signal, arc.start + np.linspace(0, 1, 50))[:, 3:].mean(axis=0)
    gravity = problem.mission.body.gravitation(state[:3])
    return bool(np.linalg.norm(force - gravity) < 0.2 * np.linalg.norm(gravity))
