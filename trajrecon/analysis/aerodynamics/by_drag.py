"""The coefficients of a vehicle whose air is found from its drag.

Its dynamic pressure is whatever gives its drag the stated coefficient. So each other coefficient is that one times a
ratio of forces, which no air enters:  C = Cd (C' / CD'),  where C' and CD' are those in the stated air.
"""

import numpy as np

from trajrecon.analysis.aerodynamics.coefficients import COEFFICIENTS, DRAG, MACH, PRESSURE, WIDTH
from trajrecon.analysis.aerodynamics.partials import Linearised
from trajrecon.core.arrays import Floats


def scaled_to_drag(found: Linearised, coefficient: Floats, column: int | None) -> Linearised:
    """`coefficient` is Cd, or NaN where no air was found. `column` is the place of its error in the state, if any."""
    quantities, drag = (
        found.quantities.copy(),
        np.where(found.quantities[:, DRAG] > 0, found.quantities[:, DRAG], np.nan),
    )
    ratio, chain = quantities[:, COEFFICIENTS] / drag[:, None], np.tile(np.eye(WIDTH), (len(drag), 1, 1))
    chain[:, COEFFICIENTS, DRAG] -= ratio
    chain[:, COEFFICIENTS] *= (coefficient / drag)[:, None, None]
    # The air's own output has these two.
    quantities[:, COEFFICIENTS], quantities[:, [MACH, PRESSURE]] = coefficient[:, None] * ratio, np.nan
    by_state, noise, stated_air = (
        np.nan_to_num(chain) @ own for own in (found.by_state, found.noise, found.stated_air)
    )
    if column is not None:
        by_state[:, COEFFICIENTS, column] += np.nan_to_num(ratio)
    return Linearised(quantities, by_state, noise, stated_air)
