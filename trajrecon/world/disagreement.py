"""The motion of a vehicle that has more than one source of increments, which can be compared."""

from collections.abc import Callable, Mapping
from dataclasses import field

from trajrecon.core.arrays import Floats, bundle
from trajrecon.world.motion import Motion


@bundle
class Disagreement:
    """One source's mean angular rate and specific force over k intervals, less those of the sources before it.

    The axes are the body's at the start of each interval. The partials are of minus the value, as for a prediction.
    """

    value: Floats  # (k, 6)
    covariance: Floats  # (k, 6, 6)
    by_attitude: Floats  # (k, 6, 3)
    by_error: Mapping[str, Floats]  # (k, 6, components) for each wanted error of the dynamics


@bundle
class AidedMotion(Motion):
    """The motion of a vehicle with several sources of increments, which also tells how they disagree."""

    disagreement: Callable[[str, Floats], Disagreement] = field(kw_only=True)
    """For a source's name, and the length of an interval about each time."""
