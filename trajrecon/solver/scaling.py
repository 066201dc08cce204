"""Keeping process noise from pulling on a parameter that scales the state.

A sensor that reads (1 + c) x fits the same data with a smaller flight if c is larger, and a smaller flight takes less
process noise w. So the least cost has c too large by about |w|^2 times its variance, and |w|^2 grows with the flight.
The cure is to hold the noise's size in the units in which it is seen. Where a change dc magnifies the noise by B dc,

    x[k] = f(x[k-1]) + G (I - B dc) w

so each step gains the partial -G B w by c. Then c changes the size of the flight at no cost in process noise.
"""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.core.errors import RunawayError
from trajrecon.dynamics.record import RowSource
from trajrecon.estimation.noise_response import NoiseResponse
from trajrecon.estimation.square_root import FilterState
from trajrecon.problem.gains import NUDGE, Trajectory, gain_changes, linked_gains, sampled_gains
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.block import StoredBlocks
from trajrecon.solver.nominal import Nominal, Scaling
from trajrecon.solver.residuals import Residuals

_LEAST_PULL = 0.25  # sigmas; a bias of this size adds 3 % to the RMS error
_RELEASE = 0.5  # of that: a parameter that is being treated stays so down to here, so that the choice cannot cycle
_SAMPLED_EPOCHS = 20  # at which the dynamic states' usual sigmas are taken


@bundle
class Smoothed:
    """What the backward pass has found. Its arrays along the epochs may stay on disk."""

    final: FilterState
    states: RowSource
    covariances: RowSource
    residuals: Mapping[str, Residuals]
    corrections: RowSource | None = None
    """Given from the third pass on. Only then did the last treatment rest on a nominal that held fitted noise."""


def find_scaling(problem: Problem, nominal: Nominal, blocks: StoredBlocks, smoothed: Smoothed) -> Scaling:
    """For the pass after the one that was made about this nominal."""
    gains, is_first = nominal.scaling.gains, not len(nominal.scaling.gains)
    if not (problem.is_fitted and any(map(problem.flight.process_noise, problem.arcs))):
        return Scaling()
    sigma = _usual_sigmas(smoothed)

    def estimate() -> Trajectory:
        static = nominal.static + smoothed.final.static_mean
        return Trajectory(smoothed.states[:], static, nominal.anchoring, sigma[: problem.layout.first_parameter])

    try:
        with np.errstate(all="ignore"):
            if is_first:
                gains = np.maximum(
                    np.abs(sampled_gains(problem, about := estimate())), linked_gains(problem, about, sigma)
                )
            # pull = sigma * sum over the channels of  d log(gain) / dc * |w|^2
            fitted = [_fitted_noise(smoothed.residuals[sensor.name], is_first) for sensor in problem.sensors]
            pull = sigma * (np.concatenate([np.zeros(0), *fitted]) @ np.abs(gains))
            pull[nominal.scaling.columns] /= _RELEASE
            if not len(columns := np.flatnonzero(pull > _LEAST_PULL)):
                return Scaling(gains)
            if _has_settled(smoothed, sigma) and np.array_equal(columns, nominal.scaling.columns):
                return nominal.scaling
            return Scaling(gains, columns, *_stretch(problem, blocks, estimate(), columns, sigma))
    except (RunawayError, np.linalg.LinAlgError):
        # The estimate is too wild to linearise about. The next pass will say so, or do better.
        return nominal.scaling


def _has_settled(smoothed: Smoothed, sigma: Floats) -> bool:
    """Whether B, which is dear to find, would be as it was."""
    if smoothed.corrections is None:
        return False
    some = smoothed.corrections[:: len(smoothed.corrections) // _SAMPLED_EPOCHS + 1]
    return bool((np.abs(some) <= sigma).all())


def _usual_sigmas(smoothed: Smoothed) -> Floats:
    """For each column of the state."""
    some = smoothed.covariances[:: len(smoothed.covariances) // _SAMPLED_EPOCHS + 1]
    variance = np.sort(np.diagonal(some, axis1=1, axis2=2), axis=0)[len(some) // 2]
    return np.concatenate([np.sqrt(np.abs(variance)), np.linalg.norm(smoothed.final.static_root, axis=0)])


def _fitted_noise(residuals: Residuals, is_first: bool) -> Floats:
    """About how much of |w|^2 each channel answers for.

    The innovations' squares add up to the whole cost, and the residuals' to the measurements' part of it. With noise
    as stated, the rest is on average the points' leverage. That serves for averaged points, which share an innovation,
    and as a limit on the first pass, whose innovations also hold the faults of its nominal.
    """
    used = residuals.status == Status.USED
    rest = np.sum(residuals.innovation**2 - residuals.judged**2 / residuals.noise_variance, axis=0, where=used)
    leverage = np.sum(np.abs(residuals.explained_variance) / residuals.noise_variance, axis=0, where=used)
    return np.asarray(np.where(np.isnan(rest), leverage, np.clip(rest, 0, leverage if is_first else np.inf)))


def _stretch(
    problem: Problem, blocks: StoredBlocks, about: Trajectory, columns: Integers, sigma: Floats
) -> tuple[Floats, Floats]:
    """G B G+ and the sum of w' B w, as in `Scaling`."""
    layout, nudge = problem.layout, NUDGE * sigma[columns]
    shifts, assignments = np.eye(layout.size)[columns] * nudge[:, None], problem.assign_epochs(about.anchoring)
    stretch = np.zeros((len(problem.epochs), len(columns), layout.dynamic_size, layout.dynamic_size))
    slope = np.zeros(len(columns))
    response = NoiseResponse(problem.noise_sources, layout.dynamic_size, len(columns))
    for block in blocks(backwards=True):
        rows, _, changes = gain_changes(problem, assignments, block.epochs, about, shifts)
        steps = problem.design.of(block.steps)
        stretch[block.span], own_slope = response.step_back(
            block.start, steps, rows, block.use, changes / nudge[:, None, None]
        )
        slope += own_slope
    return stretch, slope
