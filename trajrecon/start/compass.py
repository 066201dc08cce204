"""How well a magnetometer alone gives the turn that levelling leaves open."""

import numpy as np

from trajrecon.problem.problem import Problem
from trajrecon.solver.block import Block
from trajrecon.world.motion import ATTITUDE


def compass_sigma(problem: Problem, block: Block, vehicle: str) -> float:
    """In rad, from the first row in this block of its best magnetometer. Infinite if it has none.

        sigma^-2 = h^T (J P J^T + R)^-1 h

    h is the row's partial by the turn, J that by the errors, P their prior and R its noise. A filter cannot be asked
    instead: at rest its resets of the attitude pass for turns, and it soon believes that it knows the hard iron.
    """
    layout, information = problem.layout, 0.0
    attitude, errors = layout.deviation[vehicle].start + np.r_[ATTITUDE], slice(layout.first_parameter, None)
    axis = layout.priors[vehicle].axes[ATTITUDE, ATTITUDE][:, 2]
    for sensor in (own for own in problem.sensors if own.model.type == "magnetometer" and own.model.target == vehicle):
        channel = block.labels.channel
        used = np.flatnonzero(block.use & (channel >= sensor.channels.start) & (channel < sensor.channels.stop))
        if len(first := used[: len(sensor.observations.channels)]):
            partials = block.rows.partials[first]
            by_turn, spread = partials[:, attitude] @ axis, partials[:, errors] * layout.prior_sigma[errors]
            covariance = spread @ spread.T + np.diag(block.rows.band[first, 0])
            information = max(information, float(by_turn @ np.linalg.solve(covariance, by_turn)))
    return float(information**-0.5) if information else np.inf
