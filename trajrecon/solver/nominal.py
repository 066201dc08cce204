"""What a pass starts from."""

from dataclasses import dataclass, field

import numpy as np

from trajrecon.core.arrays import Codes, Flags, Floats, Integers, bundle
from trajrecon.estimation.linear import Steps
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status


@bundle
class Scaling:
    """The p parameters on which process noise would pull, and what prevents it. `solver.scaling` finds them."""

    gains: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """(channels, size): about how each parameter changes the logarithm of each channel's gain. Empty until found."""
    columns: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    stretch: Floats = field(default_factory=lambda: np.zeros((0, 0, 0, 0)))
    """(epochs, p, dynamic states, dynamic states): G B G+, by which each magnifies the noise in a step."""
    slope: Floats = field(default_factory=lambda: np.zeros(0))
    """(p,): how fast half the sum of squares falls as each rises, only because the flight shrinks."""

    def add_partials(self, steps: Steps, epochs: range) -> None:
        """The partial by c is -G B w. The noise G w that the nominal holds is minus the step's offset."""
        if len(self.columns):
            stretch = self.stretch[epochs.start : epochs.stop]
            steps.transition[:, :, self.columns] += np.einsum("kpij,kj->kip", stretch, steps.offset)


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
    scaling: Scaling = field(default_factory=Scaling)


def first_nominal(problem: Problem) -> Nominal:
    """The prior, with the gross errors that preprocessing found left out."""
    gross = np.zeros(problem.point_count, bool)
    for sensor in problem.sensors if problem.edits else ():
        sensor.own(gross)[:] = sensor.observations.status == Status.REJECTED
    static = problem.layout.prior_static
    return Nominal(problem.layout.prior_state[None], static, static, gross, np.zeros(len(gross), np.uint8))
