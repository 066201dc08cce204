"""Which smoother serves each epoch."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Flags
from trajrecon.core.errors import InputError
from trajrecon.flight.model import FlightModel
from trajrecon.problem.design import FilterDesign


def smoother_choices(
    flight: FlightModel, edges: Sequence[Sequence[int]], count: int, design: FilterDesign
) -> tuple[Flags, Flags]:
    """For each of `count` epochs: whether the step into it is undone by its inverse, and whether its estimate is the
    blend of two filters. `edges` has each arc's first and last epochs."""
    retrograde, barred, blended = np.zeros((3, count), bool)
    for arc, (first, last) in zip(flight.arcs, edges, strict=True):
        name = arc.phase.smoother or flight.mission.settings.estimator.smoother
        key = (*arc.key, "smoother") if arc.phase.smoother else ("estimator", "smoother")
        if name != "rts" and design.is_onboard:
            raise InputError("nothing smooths an onboard filter. Remove this key", key)
        if name == "retrograde" and (noise := flight.process_noise(arc)):
            raise InputError(
                f"the retrograde smoother cannot take process noise, and the phase of '{arc.vehicle}' from "
                f"{arc.start:.12g} s has it ({noise}). Give that phase `smoother: rts`",
                key,
            )
        (retrograde if name == "retrograde" else barred)[first + 1 : last + 1] = True
        blended[first : last + 1] |= name == "fraser_potter"
    if design.gain_change is not None:
        # With a considered parameter the smoothers differ, and the fixed-interval one is the best.
        retrograde[:] = blended[:] = False
    return retrograde & ~barred, blended
