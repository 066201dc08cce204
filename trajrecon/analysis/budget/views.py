"""The quantities of which a budget is drawn up."""

import numpy as np

from trajrecon.analysis.budget.accounts import View
from trajrecon.analysis.trajectory import estimated_path, local_partials
from trajrecon.core.arrays import Floats, Integers
from trajrecon.dynamics.record import RowSource
from trajrecon.problem.problem import Problem


def rows_of(dataset: RowSource, epochs: Integers) -> Floats:
    """Some increasing rows of a stored array, by one read."""
    return np.asarray(dataset[int(epochs[0]) : int(epochs[-1]) + 1][epochs - epochs[0]])


def vehicle_view(problem: Problem, vehicle: str, epochs: Integers, states: RowSource, static: Floats) -> View:
    """Position, body-relative velocity and rotation, along north, east and down."""

    def partials(some: Integers) -> tuple[Floats, dict[str, Floats]]:
        path = estimated_path(problem.flight, vehicle, problem.epochs[some], rows_of(states, some), static)
        local = local_partials(path, problem.mission.body)
        matrix = np.zeros((len(some), 9, problem.layout.dynamic_size))
        matrix[:, :, problem.layout.part(vehicle, path.width)[1]] = local[:, :, : path.width]
        return matrix, {source: local @ noise @ local.mT for source, noise in path.readout.items()}

    return View(epochs, partials)
