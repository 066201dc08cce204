"""Which smoother serves each epoch."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Flags
from trajrecon.core.errors import InputError
from trajrecon.flight.model import Course
from trajrecon.problem.design import Beliefs


def smoother_choices(
    course: Course, edges: Sequence[Sequence[int]], count: int, beliefs: Beliefs, warnings: list[str]
) -> tuple[Flags, Flags]:
    """For each of `count` epochs: whether the step into it is undone by its inverse, and whether its estimate is the
    blend of two filters. `edges` has each stretch's first and last epochs."""
    retrograde, barred, blended = np.zeros((3, count), bool)
    for stretch, (first, last) in zip(course.stretches, edges, strict=True):
        name = stretch.phase.smoother or course.mission.settings.estimator.smoother
        key = (*stretch.key, "smoother") if stretch.phase.smoother else ("estimator", "smoother")
        if name != "rts" and beliefs.is_onboard:
            raise InputError("nothing smooths an onboard filter. Remove this key", key)
        if name == "retrograde" and (noise := course.process_noise(stretch)):
            raise InputError(
                f"the retrograde smoother cannot take process noise, and the phase of '{stretch.vehicle}' from "
                f"{stretch.start:.12g} s has it ({noise}). Give that phase `smoother: rts`",
                key,
            )
        (retrograde if name == "retrograde" else barred)[first + 1 : last + 1] = True
        blended[first : last + 1] |= name == "fraser_potter"
    if beliefs.gain_change is not None and (retrograde | blended).any():
        warnings.append("with a considered parameter the smoothers differ, so the fixed-interval one was used")
        retrograde[:] = blended[:] = False
    return retrograde & ~barred, blended
