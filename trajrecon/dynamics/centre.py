"""A centre of mass that moves within the vehicle (Hyper-X equation 32).

    f_centre = f_imu - w' x m - w x (w x m) - 2 w x m' - m'',    m = l - c(t)

f is specific force (m/s^2) and w the angular rate (rad/s). l is the IMU's lever arm and c the centre's place (m). All
are in body axes. `world.motion.swing_about` evaluates the terms in m.
"""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import XYZ
from trajrecon.core.table import Table

COLUMNS: Mapping[str, str] = dict.fromkeys(XYZ, "m")


class Centre:
    """The place of the centre of mass against time, in body axes, from the origin of the lever arms.

    Monotone cubics join the rows, so that it has no overshoot where a burn ends.
    """

    def __init__(self, table: Table, first: float, last: float) -> None:
        from scipy.interpolate import PchipInterpolator

        if not table.columns:
            raise InputError(f"{table.file} has none of x [m], y [m] and z [m]. Map other headers with `columns`")
        rows = np.column_stack([table.columns.get(axis, np.zeros(len(table.time))) for axis in XYZ])
        table.refuse(np.isnan(rows).any(axis=1), "the centre of mass has a blank cell. Fill it, or remove the row")
        if len(rows) < 2 or table.time[0] > first + TIME_TOLERANCE or table.time[-1] < last - TIME_TOLERANCE:
            raise InputError(f"{table.file} must cover the inertial flight, from {first:g} to {last:g} s. Add rows")
        self._curve = PchipInterpolator(table.time, rows)

    def __call__(self, time: Floats) -> Floats:
        """(k, 3, 3): its place, and the first and second derivatives of that."""
        return np.stack([self._curve(time, order) for order in range(3)], axis=1)
