"""A sensor whose rows are so far apart that next to none fall in the flight. No residual would show that."""

import numpy as np

from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Observations

_MANY, _FEW = 20, 3  # rows


def is_mostly_outside(problem: Problem, sensor: str, rows: Observations) -> bool:
    first, last = problem.flight.span(*problem.mission.settings.observers[sensor].vehicles)
    return len(rows.time) >= _MANY and bool(np.diff(rows.time[[0, -1]])[0] / len(rows.time) * _FEW > last - first)
