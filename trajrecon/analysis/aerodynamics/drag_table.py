"""A rocket's drag coefficient against Mach number, from the rows of its climb."""

import numpy as np

from trajrecon.core.arrays import Flags, Floats, bundle

_BIN = 0.05  # of Mach number
_LOOSEST = 0.5
"""A bin whose sigma is a greater fraction of its coefficient says too little to fly with."""


@bundle
class DragRows:
    """k rows of the table of coefficients."""

    time: Floats
    mach: Floats
    mach_sigma: Floats
    drag: Floats
    variance: Floats
    """Of the drag coefficient, in all."""
    own_variance: Floats
    """The part of that which is the IMU's noise, and so differs from row to row."""


def drag_table(rows: DragRows, chosen: Flags) -> list[dict[str, float]]:
    """The weighted mean of the chosen rows in each bin of Mach number, from the slowest.

        sigma^2 = (sum of w s)^2 + the greater of (sum of w^2 n^2) and what the rows' scatter shows of it

    w are the weights and n is each row's noise. s is all its other error, of the air, the state, the IMU and the
    airframe. Neighbouring rows share that, so none of it is taken to average out.
    """
    chosen, table = chosen & np.isfinite(rows.mach + rows.drag), []
    bins = np.floor(rows.mach / _BIN)
    for own in (chosen & (bins == each) for each in np.unique(bins[chosen])):
        weights = 1 / np.maximum(rows.variance[own], 1e-30)
        weights /= weights.sum()
        drag, count = weights @ rows.drag[own], int(own.sum())
        shared = weights @ np.sqrt((rows.variance - rows.own_variance)[own].clip(0))
        scatter = weights**2 @ (rows.drag[own] - drag) ** 2 * count / max(count - 1, 1)
        sigma = np.sqrt(shared**2 + max(weights**2 @ rows.own_variance[own], scatter))
        if sigma < _LOOSEST * drag:
            entry = {"mach": weights @ rows.mach[own], "mach_sigma": weights @ rows.mach_sigma[own]}
            entry |= {"drag_coefficient": drag, "sigma": sigma, "start": rows.time[own][0], "end": rows.time[own][-1]}
            table.append({name: float(value) for name, value in entry.items()})
    return table
