"""The height of sea level above the WGS-84 ellipsoid, by the model EGM96 of NGA and NASA."""

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from trajrecon.core.arrays import Floats, Integers

FILE = Path(__file__).with_name("egm96.npz")
"""Written by scripts/make_geoid.py. Its rows run north from the south pole, and its columns east from 180 W."""
STEP, QUANTUM = 0.25, 0.2  # deg, m
_NEIGHBOURS = np.arange(-1, 3)


@cache
def _grid() -> Integers:
    """In steps of QUANTUM."""
    with np.load(FILE) as file:
        return np.asarray(file["differences"].cumsum(axis=1, dtype=np.int16).cumsum(axis=0, dtype=np.int16))


def _weights(part: Floats) -> Floats:
    """(k, 4): of the nodes at -1, 0, 1 and 2, in the cubic through them (Lagrange)."""
    t = part[:, None]
    a, b, c, d = t + 1, t, t - 1, t - 2
    return np.hstack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


def geoid_height(latitude: Floats, longitude: Floats) -> Floats:
    """In metres, at k places given in radians. Add it to a height above sea level to get one above the ellipsoid."""
    grid = _grid()
    row, north = np.divmod((np.degrees(latitude) + 90) / STEP, 1)
    column, east = np.divmod((np.degrees(longitude) + 180) / STEP, 1)
    rows = np.clip(row.astype(int)[:, None] + _NEIGHBOURS, 0, len(grid) - 1)
    columns = (column.astype(int)[:, None] + _NEIGHBOURS) % grid.shape[1]
    nodes = QUANTUM * grid[rows[:, :, None], columns[:, None, :]]
    return np.asarray(np.einsum("ki,kij,kj->k", _weights(north), nodes, _weights(east)))


def sea_level_below(stated: float | Literal["egm96"], geodetic: Floats) -> Floats:
    """Its height above the ellipsoid below places (..., 3), by what a `geoid_height` key says."""
    if stated != "egm96":
        return np.full(geodetic.shape[:-1], stated)
    places = np.nan_to_num(geodetic[..., :2], posinf=0, neginf=0).reshape(-1, 2)
    return geoid_height(*places.T).reshape(geodetic.shape[:-1])
