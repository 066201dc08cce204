"""The frames of an ephemeris that are fixed to the sky, as they stand to EME2000."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.world.rotations import about_z
from trajrecon.world.sky import eme2000_from_gcrs
from trajrecon.world.time_scales import Epoch

_EME2000, _ICRF = ("EME2000", "J2000"), ("ICRF", "GCRF")
_TOD, _TEME = ("TOD", "TOD_EARTH"), ("TEME", "TEMEOFDATE")
OF_DATE = (*_TOD, *_TEME)
"""Those of the Earth's true equator."""
SKY_FRAMES = (*_EME2000, *_ICRF, *OF_DATE)


def eme2000_from(frame: str, date: Floats, epoch: Epoch) -> Floats:
    """(k, 3, 3), for the frame as it is at these times. It turns too slowly to add to a velocity: 1e-11 rad/s.

    TOD has the true equator and equinox, by IAU 2006/2000A. TEME has that equator, and the x axis from which the
    Earth has turned by the mean sidereal time of 1982:  TOD = Rz(GAST - GMST82) TEME.
    """
    import erfa

    if frame not in OF_DATE:
        return np.tile(eme2000_from_gcrs() if frame in _ICRF else np.eye(3), (len(date), 1, 1))
    tt = epoch.julian(date, "TT")
    true_from_gcrs = erfa.pnm06a(*tt)
    turn: Floats = eme2000_from_gcrs() @ true_from_gcrs.mT
    if frame in _TOD:
        return turn
    ut1 = epoch.julian(date, "UTC")  # which will do, as UT1 cancels in the difference
    return turn @ about_z(erfa.gst06(*ut1, *tt, true_from_gcrs) - erfa.gmst82(*ut1))
