"""The Earth's rotation by IAU 2006/2000A (IERS Conventions 2010, chapter 5), tabulated for the kernel.

    inertial_from_fixed(t) = S(t) Rz(rate t) W(t)
    S(t) = inertial_from_gcrs Q(t) Rz(ERA(t) - rate t)

W is polar motion, Q is precession and nutation, and ERA is the Earth's rotation angle, which is linear in UT1. Rz turns
about z, and `rate` is the body's steady one. S and W change so slowly that they can be interpolated. The third column
of S is the axis of spin. inertial_from_gcrs makes the whole the identity at time zero.
"""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.kernels.coast import Turning
from trajrecon.world.dates import DAY
from trajrecon.world.orientation.parameters import NODES, POLE, UT1, EarthParameters
from trajrecon.world.rotations import about_z
from trajrecon.world.sky import eme2000_from_gcrs
from trajrecon.world.time_scales import days_covering


class TrueEarth:
    """Each day is worked out when first needed. The nodes are fixed, so no result depends on what was asked before."""

    def __init__(self, parameters: EarthParameters, rate: float) -> None:
        self.parameters, self._rate = parameters, rate
        self._days: dict[int, Floats] = {}
        self._work_out([0])
        slow, wobble = self._days[0][0]
        self._from_gcrs = (slow @ wobble).T
        self.inertial_from_eme2000: Floats = self._from_gcrs @ eme2000_from_gcrs().T

    def covering(self, start: Floats, end: Floats) -> Turning:
        """The kernel's model, good for the legs from `start` to `end`."""
        days = days_covering(start, end) or [0]
        if missing := [day for day in days if day not in self._days]:
            self._work_out(missing)
        nodes = np.array([self._days[day] for day in days])
        nodes[:, :, 0] = self._from_gcrs @ nodes[:, :, 0]
        return Turning(self._rate, np.array(days, float), nodes)

    def at(self, time: Floats) -> tuple[Floats, Floats]:
        """inertial_from_fixed (..., 3, 3), and the angular velocity (..., 3) in inertial axes."""
        flat = np.ascontiguousarray(time, float).ravel()
        turn, axis = self.covering(flat, flat).at(flat)
        return turn.reshape(*np.shape(time), 3, 3), self._rate * axis.reshape(*np.shape(time), 3)

    def _work_out(self, days: list[int]) -> None:
        """S, as yet from the GCRS, and W: (nodes, 2, 3, 3) for each day."""
        import erfa

        time = (DAY * np.array(days, float)[:, None] + NODES).ravel()
        values = self.parameters.of_days(days).reshape(len(time), -1)
        tt, (day, fraction) = (self.parameters.epoch.julian(time, scale) for scale in ("TT", "TAI"))
        angle = erfa.era00(day, fraction + values[:, UT1] / DAY)
        slow = erfa.c2i06a(*tt).mT @ about_z(angle - self._rate * time)
        wobble = erfa.pom00(*values[:, POLE].T, erfa.sp00(*tt)).mT
        self._days.update(zip(days, np.stack([slow, wobble], axis=1).reshape(len(days), -1, 2, 3, 3), strict=True))
