"""The Earth's main magnetic field, by the International Geomagnetic Reference Field (IGRF-14) of IAGA.

    V = R sum((R / r)^(n+1) P_nm(sin(lat)) (g_nm cos(m lon) + h_nm sin(m lon))),    B = -grad(V)

B, g and h are in T, and the P_nm are Schmidt's: the fully normalised ones over sqrt(2n + 1). So V is the potential of
`gravity` with GM = R^2, and the same kernel sums it.
"""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.kernels.coast import Gravity, Turning
from trajrecon.world.dates import DAY
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.gravity import Series, series_of
from trajrecon.world.rotations import apply
from trajrecon.world.third_bodies import NO_EPHEMERIS
from trajrecon.world.time_scales import Epoch

FILE = Path(__file__).with_name("igrf14.shc")
"""As IAGA publishes it. A row has n, m and a coefficient in nT for every fifth year; a negative m marks an h."""
FIRST_YEAR, LAST_YEAR = 1900, 2030
MODEL_SIGMA = np.array([137e-9, 89e-9, 141e-9])
"""How far a model of the main field is from the field at the ground, in T north, east and down. The crust and the
day's disturbance make most of it. These are the figures of the World Magnetic Model 2025, which leaves out the same."""
_RADIUS = 6371.2e3  # m
_YEAR = 365.2425 * DAY  # s
_BETWEEN_MODELS = 5  # years


def year_of(epoch: Epoch, time: float = 0.0) -> float:
    """With its fraction, to a thousandth: in that time the field changes by under 0.2 nT."""
    return round(1970 + (epoch.day * DAY + epoch.second + time) / _YEAR, 3)


@cache
def _coefficients() -> Floats:
    return np.loadtxt(FILE, skiprows=5)


@lru_cache(maxsize=16)
def _series(year: float) -> Series:
    """Linear between the models. Beyond the last the trend goes on, and before the first that one holds."""
    table = _coefficients()
    (n, m), models = table[:, :2].astype(int).T, table[:, 2:]
    steps = max(year - FIRST_YEAR, 0) / _BETWEEN_MODELS
    earlier = min(int(steps), models.shape[1] - 2)
    now = 1e-9 * (models[:, earlier] + (steps - earlier) * (models[:, earlier + 1] - models[:, earlier]))
    factors = np.zeros((n.max() + 1, n.max() + 1), complex)
    np.add.at(factors, (n, np.abs(m)), now * np.where(m < 0, -1j, 1) / np.sqrt(2 * n + 1))
    return series_of(factors)


def main_field(year: float, geodetic: Floats) -> Floats:
    """In T, north, east and down, at places (k, 3) on WGS-84."""
    position, zeros = WGS84.fixed_from_geodetic(geodetic), np.zeros(len(geodetic))
    potential = Gravity(np.array([_RADIUS**2, _RADIUS, 0, 0, 0]), Turning(0.0), 1, *_series(year), *NO_EPHEMERIS)
    gradient = potential.perturbation(zeros, np.ascontiguousarray(position), zeros[:, None])[0]
    return -apply(fixed_from_ned(geodetic).mT, gradient)
