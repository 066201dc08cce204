"""Whether a pitot's airspeed is linear enough in the wind for the wind's sigmas to hold.

An error c of the wind across the flow adds c^2 / 2V to the airspeed V. A linear estimate puts that down to the wind
along the flow, whose sigma knows nothing of it. For a normal c its RMS is sqrt(3) sigma^2 / 2V.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding

_WIND = slice(9, 12)
_LEAST_AIRSPEED = 1.0  # m/s


def unseen_crosswind(airflow: Floats, covariance: Floats) -> Iterator[Finding]:
    """From the velocity through the air (k, 3), and the covariance of an `EstimatedAir`."""
    speed = np.linalg.norm(airflow, axis=1).clip(_LEAST_AIRSPEED)
    wind, direction = covariance[:, _WIND, _WIND], airflow / speed[:, None]
    along = np.einsum("ki,kij,kj->k", direction, wind, direction)
    across = np.trace(wind, axis1=1, axis2=2) - along
    left_out = np.sqrt(3) * across / (2 * speed)
    if np.median(left_out**2 - along) > 0:
        message = (
            f"the wind across its path is known only to {np.median(across) ** 0.5:.2g} m/s. That puts about "
            f"{np.median(left_out):.2g} m/s more into the wind along its path than the sigmas there allow"
        )
        yield Finding("crosswind_unseen", message, "A pitot needs turns to show the wind, or else vanes beside it")
