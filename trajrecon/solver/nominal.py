"""What a pass starts from."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Codes, Flags, Floats
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status


@dataclass
class Nominal:
    """What a pass is linearised about, and which points it uses."""

    states: Floats
    """(epochs, whole size). The first pass has only the first row, and makes the rest as it goes."""
    static: Floats
    anchoring: Floats
    """The values of the static parameters by which measurements are assigned to epochs."""
    rejected: Flags
    """For each point."""
    changes: Codes
    """How often editing has changed its mind about each point."""
    stalls: int = 0
    """How many passes editing has kept from converging."""


def first_nominal(problem: Problem) -> Nominal:
    """The prior, with the gross errors that preprocessing found left out."""
    gross = np.zeros(problem.point_count, bool)
    for sensor in problem.sensors if problem.edits else ():
        sensor.own(gross)[:] = sensor.observations.status == Status.REJECTED
    static = problem.layout.prior_static
    return Nominal(problem.layout.prior_state[None], static, static, gross, np.zeros(len(gross), np.uint8))
