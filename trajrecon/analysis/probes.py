"""Where a solved flight leaves the range in which its air sensors' models hold."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import span_of

_WIND = slice(9, 12)
_LEAST_SPEED = 1.0  # m/s
_WIDEST_ANGLE = 45.0  # deg


def out_of_flow(time: Floats, is_used: Flags, velocity: Floats, airflow: Floats, nose: Floats) -> Iterator[Finding]:
    """A real pitot reads only the flow along its tube. `nose` (k, 3) is NaN where the attitude is unknown."""
    is_off = np.vecdot(airflow, nose) < np.cos(np.radians(_WIDEST_ANGLE)) * np.linalg.norm(airflow, axis=1)
    if len(times := time[is_used & (is_off | (np.linalg.norm(velocity, axis=1) < _LEAST_SPEED))]):
        first, last = span = span_of(times)
        message = (
            f"between about {first:.6g} and {last:.6g} s its rows are used at rest, or with the flow over "
            f"{_WIDEST_ANGLE:g} deg off the nose. A real one misreads such a flow, which spoils the wind nearby"
        )
        yield Finding("probe_out_of_flow", message, "`exclude` those times", span=span)


def unseen_crosswind(airflow: Floats, covariance: Floats) -> Iterator[Finding]:
    """From the velocity through the air (k, 3), and the covariance of an `EstimatedAir`.

    An error c of the wind across the flow adds c^2 / 2V to the airspeed V. A linear estimate puts that down to the
    wind along the flow, whose sigma knows nothing of it. For a normal c its RMS is sqrt(3) sigma^2 / 2V.
    """
    speed = np.linalg.norm(airflow, axis=1).clip(_LEAST_SPEED)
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
