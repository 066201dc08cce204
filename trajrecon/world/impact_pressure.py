"""What a flow's pressure rises by when it is brought to rest, and the calibrated airspeed that stands for that.

    qc / p = (1 + (g - 1) M^2 / 2)^(g / (g - 1)) - 1                                         M <= 1, isentropic
    qc / p = (g + 1) M^2 / 2 ((g + 1)^2 M^2 / (4 g M^2 - 2 (g - 1)))^(1 / (g - 1)) - 1       M > 1, behind a shock

qc is the impact pressure and p the static one, M is the Mach number, and g the ratio of specific heats. The second
line is Rayleigh's pitot formula (NACA Report 1135, equation 100).
"""

import numpy as np

from trajrecon.core.arrays import Floats

_SEA_LEVEL_PRESSURE, _SEA_LEVEL_SOUND, _HEAT_RATIO = 101325.0, 340.294, 1.4  # Pa, m/s
_ROUNDS = 40  # each leaves at most 5/12 of the error, at Mach 1


def impact_ratio(mach: Floats, heat_ratio: Floats | float = _HEAT_RATIO) -> Floats:
    """qc / p."""
    g, fast = heat_ratio, np.maximum(mach, 1) ** 2
    isentropic = np.expm1(g / (g - 1) * np.log1p((g - 1) / 2 * np.minimum(mach, 1) ** 2))
    shocked = (g + 1) / 2 * fast * ((g + 1) ** 2 * fast / (4 * g * fast - 2 * (g - 1))) ** (1 / (g - 1)) - 1
    return np.asarray(np.where(mach <= 1, isentropic, shocked))


def calibrated_airspeed(impact_pressure: Floats) -> Floats:
    """The speed that gives this impact pressure in standard air at sea level."""
    g, ratio = _HEAT_RATIO, impact_pressure / _SEA_LEVEL_PRESSURE
    mach = np.sqrt(2 / (g - 1) * np.expm1((g - 1) / g * np.log1p(ratio)))
    if (fast := mach > 1).any():
        # Behind a shock, (qc / p + 1) / M^2 is nearly constant.
        for _ in range(_ROUNDS):
            mach[fast] *= np.sqrt((ratio[fast] + 1) / (impact_ratio(mach[fast]) + 1))
    return np.asarray(_SEA_LEVEL_SOUND * mach)
