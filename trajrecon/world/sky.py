"""The EME2000 axes, and where the Sun and the Moon are in them."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.world.rotations import about_z, matrix_from_vector
from trajrecon.world.time_scales import Epoch

_J2000 = 2451545.0
_CENTURY = 36525.0  # days
NEEDS_EPOCH = "EME2000 needs the mission's `epoch`, and the Earth or Mars as its body"


def eme2000_from_gcrs() -> Floats:
    """The frame bias: ERFA works in the GCRS, 23 mas from the mean equator and equinox of J2000."""
    import erfa

    return np.asarray(erfa.bp06(_J2000, 0.0)[0])


def inertial_from_eme2000(epoch: Epoch, ut1_minus_utc: float) -> Floats:
    """For an Earth that turns steadily: into its axes at time zero, by IAU 2006/2000A with no polar motion."""
    import erfa

    zero = np.zeros(1)
    day, fraction = epoch.julian(zero, "UTC")
    fixed_from_gcrs = erfa.c2t06a(*epoch.julian(zero, "TT"), day, fraction + ut1_minus_utc / erfa.DAYSEC, 0.0, 0.0)
    return np.asarray(fixed_from_gcrs[0] @ eme2000_from_gcrs().T)


def mars_from_eme2000(epoch: Epoch) -> Floats:
    """The (3, 3) rotation into the axes of Mars as they stand at time zero, by the IAU's pole and meridian of 2000."""
    day, fraction = epoch.julian(np.zeros(1), "TT")  # which is within 2 ms of TDB
    days = (day[0] - _J2000) + fraction[0]
    right_ascension = np.radians(317.68143 - 0.1061 * days / _CENTURY)
    declination = np.radians(52.88650 - 0.0609 * days / _CENTURY)
    meridian = np.radians(176.630 + 350.89198226 * days)
    tilt = matrix_from_vector(np.array([np.pi / 2 - declination, 0, 0]))
    return (about_z(np.pi / 2 + right_ascension) @ tilt @ about_z(meridian)).T


def sun_and_moon(epoch: Epoch, time: Floats) -> tuple[Floats, Floats]:
    """Geocentric geometric positions in EME2000, (k, 3) each, in metres."""
    import erfa

    # TT stands in for TDB, which is within 2 ms of it. The bare epv00 does not warn outside 1900 to 2100.
    date = epoch.julian(time, "TT")
    earth_from_sun, _, _ = erfa.ufunc.epv00(*date)
    to_metres = eme2000_from_gcrs().T * erfa.DAU
    return -earth_from_sun["p"] @ to_metres, erfa.moon98(*date)["p"] @ to_metres
