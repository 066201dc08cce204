"""Whether linear sigmas can still stand for the turn that a clipped gyro missed.

An error a about the unit axis u turns the velocity dv that the vehicle gains afterwards. With dv' its part across u,

    error = sin(a) u x dv - (1 - cos(a)) dv'.

The sigmas hold the first term alone, which fails in two ways:

- Measurements narrow a, but leave it at several degrees. They then fit other angles about as well.
- They do not narrow it, and the second term outgrows the sigma of velocity.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, POSITION, VELOCITY

_SMALL_TURN = np.radians(5)
_TURN_SIGMAS, _VELOCITY_SIGMAS = 2.0, 4.0  # the error a that is tried, and the second term that is too large
_SAMPLED_EPOCHS = 20


def lost_turns(problem: Problem, states: RowSource, covariances: RowSource) -> Iterator[Finding]:
    """From the smoothed solution at every epoch. At most one finding for each phase."""
    for arc, (_, last) in zip(problem.arcs, problem.edges, strict=True):
        if arc.imu is None:
            continue
        spells = problem.data.records[arc.imu].clipped
        spells = spells[spells[:, 2] < 3]
        times = problem.mission.clock(arc.imu).true_time(spells[:, :2])
        lost = np.sqrt(spells[:, 3] * (spells[:, 1] - spells[:, 0]))
        chosen = (lost > _SMALL_TURN) & (times[:, 1] > arc.start) & (times[:, 0] < arc.end)
        for (start, end), size in zip(times[chosen], lost[chosen], strict=True):
            before, after = nearest(problem.epochs, np.clip([start, end], arc.start, arc.end))
            epochs = [before, *range(after, last + 1, (last - after) // _SAMPLED_EPOCHS + 1)]
            state, covariance = (np.vstack([rows[i : i + 1] for i in epochs]) for rows in (states, covariances))
            whole, own = problem.layout.whole[arc.vehicle], problem.layout.deviation[arc.vehicle]
            flown = problem.epochs[epochs], state[:, whole], covariance[:, own, own]
            if sigma := _beyond_linear(*flown, problem.mission.body, size):
                message = (
                    f"a gyro saturates from {start:.4g} to {end:.4g} s, and the other data leave the turn that it "
                    f"missed uncertain by {np.degrees(sigma):.0f} deg. The sigmas after that may be far too small"
                )
                fix = f"End the phase at {start:.4g} s, or add measurements of attitude, or an IMU of wider range"
                yield Finding("range_exceeded", message, fix, span=(start, arc.end)).about(arc.imu)
                break


def _beyond_linear(time: Floats, states: Floats, covariances: Floats, body: Body, lost: float) -> float:
    """The sigma that is left of a `lost` turn, if it is too large. The first row is before it, and the rest after."""
    variances, axes = np.linalg.eigh(covariances[:, ATTITUDE, ATTITUDE])
    before, sigma = np.sqrt(variances[0, -1]), min(float(np.sqrt(variances[1, -1])), lost)
    if sigma < max(_SMALL_TURN, 2 * before):
        return 0.0
    if sigma < lost / 2:
        return sigma
    time, states, axis = time[1:], states[1:], axes[1, :, -1]
    fallen = np.column_stack([integral_of(time, own) for own in body.gravitation(states[:, POSITION]).T])
    gained = states[:, VELOCITY] - states[0, VELOCITY] - fallen
    across = gained - np.outer(gained @ axis, axis)
    # Both are multiplied by the size of dv'.
    second = (1 - np.cos(min(_TURN_SIGMAS * sigma, np.pi))) * np.vecdot(across, across)
    sigmas = np.sqrt(np.einsum("ki,kij,kj->k", across, covariances[1:, VELOCITY, VELOCITY], across))
    return sigma if (second > _VELOCITY_SIGMAS * sigmas).any() else 0.0
