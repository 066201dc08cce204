"""An IMU's likely blunder: one that trials against the fixes show, or else one that only its start can."""

from collections.abc import Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.diagnosis.blunder_trials import FITS_NOISY, IN_G, NOT_IN_G, likely_blunder, overlay, runs_of
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.flight.arc import Arc
from trajrecon.problem.problem import Problem
from trajrecon.start.fixes import Fixes
from trajrecon.world.motion import QUATERNION
from trajrecon.world.rotations import matrix_from_quaternion

_RAISED, _STANDING = np.radians(30), 5.0  # a nose's elevation; m/s
_SET_AXES = "Set `axes` to give forward, right, down"
_Z_UP = Finding("wrong_axes", "its z axis probably points up, or the first attitude is upside down", _SET_AXES)
_INVERTED = Finding("wrong_axes", "its z axis probably points up, since the flight comes out upside down", _SET_AXES)


def imu_blunders(problem: Problem, arc: Arc, fixes: Sequence[Fixes]) -> Iterator[Finding]:
    imu, span = str(arc.imu), (arc.start, arc.end)
    record, runs = problem.data.records[imu], runs_of(fixes, *span)
    if blunder := likely_blunder(problem.mission, imu, record, runs, span) or _on_the_pad(problem, arc, record):
        yield blunder
    elif _is_upside_down(problem, arc, record, runs):
        yield _Z_UP
    elif _comes_out_inverted(problem, arc, record):
        yield _INVERTED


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
        return IN_G
    if abs(weight / STANDARD_GRAVITY - 1) < 0.07:
        return NOT_IN_G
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
        fit = overlay(problem.mission, str(arc.imu), record, runs[0])
        sensed = fit.inertial_from_body.T @ fit.axis
        stated, *flipped = (fit.axis @ attitude @ (sensed * signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1)))
        return bool(fit.miss < FITS_NOISY * fit.bend and stated < 0.5 and max(flipped) > 0.85)
    part = record.excerpt(arc.start, arc.start + 1)
    force: Floats = attitude @ part.at(part.signal, arc.start + np.linspace(0, 1, 50))[:, 3:].mean(axis=0)
    gravity = problem.mission.body.gravitation(state[:3])
    return bool(np.linalg.norm(force - gravity) < 0.2 * np.linalg.norm(gravity))
