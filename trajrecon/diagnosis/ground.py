"""Nothing stops a modelled vehicle at the ground, so a trajectory far below it earns a warning."""

import numpy as np

from trajrecon.core.arrays import Floats

_BELOW_ALL_GROUND = {"earth": -1e3, "moon": -10e3, "mars": -10e3}  # m above the ellipsoid


def underground(body: str, vehicle: str, time: Floats, height: Floats) -> list[str]:
    if not (below := np.flatnonzero(height < (floor := _BELOW_ALL_GROUND[body]))).size:
        return []
    return [
        f"{vehicle} is over {-floor / 1e3:g} km underground at {time[below[0]]:.6g} s, and reaches a height of "
        f"{height.min() / 1e3:,.1f} km. Nothing models the ground: end its last phase at impact, or check its "
        "start, its forces and the sign of its vertical data"
    ]
