"""Parameters that scale the flight, and that the data hardly show."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.problem.problem import Problem
from trajrecon.solver.nominal import Scaling

_NOTABLE = 1.0  # sigmas


def weak_scales(problem: Problem, scaling: Scaling, covariance: Floats) -> Iterator[Finding]:
    """`covariance` is the filter's, of the whole state at the last epoch."""
    # Parameters whose errors are correlated move together, so one pull may offset another.
    among = covariance[np.ix_(scaling.columns, scaling.columns)]
    sigma = np.sqrt(np.diag(among))
    pulls = np.minimum(np.abs(scaling.slope) * sigma, np.abs(among @ scaling.slope) / sigma)
    for column, pull in zip(scaling.columns, pulls, strict=True):
        if pull > _NOTABLE:
            message = (
                "it scales the flight, and the data hardly show it. It was kept from shrinking the flight to save "
                f"process noise, which would have moved it by about {pull:.1f} sigma"
            )
            fix = "Check its stated value and sigma, or add a sensor that measures the same thing"
            yield Finding("weak_scale", message, fix).about(problem.layout.names[column])
