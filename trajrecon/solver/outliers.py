"""Editing every channel afresh, after a pass."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Flags
from trajrecon.estimation.editing import GROSS, find_outliers, is_discredited, settled_outliers
from trajrecon.problem.observations import witness_votes
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.nominal import Nominal, first_nominal
from trajrecon.solver.residuals import Residuals

_MOST_CHANGES = 4  # a point that editing keeps changing its mind about stays out
_MANY = 0.2  # of the points
_TOO_FEW = 4  # points for each state
_PATIENCE = 1  # passes that stall before editing is made to settle
_WIDENING = 1.5  # of the gate for new rejections, with each further one


def edit(problem: Problem, nominal: Nominal, residuals: Mapping[str, Residuals], is_lost: bool) -> tuple[Flags, Flags]:
    """Returns the points that are outliers, and those on which the pass differed.

    Where residuals are correlated, each rejection changes how its neighbours look, and editing may never end. So as
    more passes have stalled, it takes ever more to reject a point.

    If the nominal `is_lost` and editing would leave too few points to bring it back, they all get a new hearing.
    """
    gate = problem.mission.settings.estimator.outlier_gate
    rejected, before = np.zeros((2, problem.point_count), bool)
    channels = []
    for sensor in problem.sensors if problem.edits else ():
        own, points = residuals[sensor.name], sensor.own(np.arange(problem.point_count))
        sensor.own(before)[:], deviations = own.status == Status.REJECTED, own.deviations()
        for index, rows in enumerate(((own.status == Status.USED) | (own.status == Status.REJECTED)).T):
            channels.append((points[rows, index], own.time[rows], deviations[rows, index]))

    agreeing = [time[np.abs(off) < gate] for _, time, off in channels]
    for (points, time, off), votes in zip(channels, witness_votes(problem.sensors), strict=False):
        if (np.abs(off) > GROSS).any() and is_discredited(time, off, zip(votes, agreeing, strict=True)):
            rejected[points] = np.abs(off) > gate
        elif nominal.stalls > _PATIENCE:
            rejected[points] = settled_outliers(off, before[points], gate, _WIDENING ** (nominal.stalls - _PATIENCE))
        else:
            rejected[points] = find_outliers(off, gate)
    count = sum(len(points) for points, _, _ in channels)
    if is_lost and rejected.sum() > _MANY * count and count - rejected.sum() < _TOO_FEW * problem.layout.size:
        rejected = first_nominal(problem).rejected
    rejected |= (nominal.changes >= _MOST_CHANGES) & before
    return rejected, rejected != before
