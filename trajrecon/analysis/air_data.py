"""A vehicle's motion through the air, and how uncertain that is (Hyper-X V.B and V.C).

The errors of the state and of the air are first brought down to eight: of the velocity through the air, of the
attitude, and of the logarithms of the speed of sound and the density. Air data are far from linear in those when
the airspeed is small, so a sigma is the RMS change over a fixed set of points that have their covariance.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.parameters import NED
from trajrecon.world.air_errors import PRESSURE, TEMPERATURE, WIND
from trajrecon.world.motion import ATTITUDE, VELOCITY
from trajrecon.world.rotations import cross, quaternion_from_vector
from trajrecon.world.weather import ERRORS, Atmosphere, Weather

_HEADERS = ("mach [1]", "dynamic_pressure [Pa]", "true_airspeed [m/s]", "angle_of_attack [deg]", "sideslip [deg]")
_OF_THE_AIR = (*(f"wind_{axis} [m/s]" for axis in NED), "density [kg/m^3]", "pressure [Pa]", "temperature [K]")
_MACH, _ATTACK, _SIDESLIP = 0, 3, 4
_AIRFLOW, _TURN, _SOUND, _DENSITY, _WIDTH = slice(0, 3), slice(3, 6), 6, 7, 8
_DOWN = 2
_NEARLY_LINEAR = 0.1
"""Errors up to this fraction need only two points on each axis."""
_CALM = 1e-6
"""An airflow of fewer metres a second has no direction."""
_DENSEST = 3.0  # kg/m^3
_PAIRS, _ROWS_AT_ONCE = 256, 128


JOINT = 9 + ERRORS


class EstimatedAir(NamedTuple):
    """The air at a vehicle, at k times."""

    errors: Floats
    """(k, 5), as in `world.air_errors`."""
    covariance: Floats | None = None
    """(k, JOINT, JOINT): of the vehicle's nine errors along the local axes, then of the wind and of the logarithms of
    the temperature and the pressure where it is."""


def atmosphere_columns(
    atmosphere: Atmosphere, geodetic: Floats, estimated: EstimatedAir, known: Flags | bool = True
) -> dict[str, Floats]:
    """Those of atmosphere_<vehicle>.csv. Only the sigmas of the five errors that are `known` are given."""
    air = atmosphere.at(geodetic, estimated.errors)
    values = np.column_stack([air.wind, air.density, air.pressure, air.temperature])
    columns = {"height [m]": geodetic[:, 2], **dict(zip(_OF_THE_AIR, values.T, strict=True))}
    if estimated.covariance is not None:
        partials = np.zeros((6, ERRORS))
        partials[:3, WIND], partials[[3, 4], PRESSURE], partials[[3, 5], TEMPERATURE] = np.eye(3), 1, (-1, 1)
        variance = np.einsum("ai,kij,aj->ka", partials, estimated.covariance[:, 9:, 9:], partials)
        sigma = np.sqrt(variance.clip(0)) * np.column_stack([np.ones_like(air.wind), values[:, 3:]])
        sigma[:, (partials * np.logical_not(known)).any(axis=1)] = np.nan
        columns |= {f"sigma_{header}": column for header, column in zip(_OF_THE_AIR, sigma.T, strict=True)}
    return columns


def air_columns(
    atmosphere: Atmosphere,
    geodetic: Floats,
    velocity: Floats,
    ned_from_body: Floats | None,
    covariance: Floats | None,
    estimated: EstimatedAir | None = None,
) -> dict[str, Floats]:
    """The columns by header. `velocity` and `covariance` (k, 9, 9) are along north, east and down."""
    air = atmosphere.at(geodetic, estimated.errors if estimated else None)
    centre = _as_errors(air)
    centre[:, _AIRFLOW] += velocity
    axes = np.full((len(centre), 3, 3), np.nan) if ned_from_body is None else ned_from_body
    values = _air_data(centre[:, None], axes)[:, 0]
    values[atmosphere.above_sea(geodetic) > atmosphere.standard.sound_top, _MACH] = np.nan
    values[np.linalg.norm(centre[:, _AIRFLOW], axis=1) < _CALM, _ATTACK:] = np.nan
    headers = _HEADERS[: _ATTACK if ned_from_body is None else None]
    columns = dict(zip(headers, values.T, strict=False))
    if covariance is not None:
        joint = estimated.covariance if estimated else None
        reduced = _reduced(atmosphere, geodetic, air, covariance) if joint is None else _of_joint(joint)
        sigma = _sigmas(centre, np.nan_to_num(reduced), axes, values)
        columns |= {f"sigma_{header}": column for header, column in zip(headers, sigma.T, strict=False)}
    return columns


def _as_errors(air: Weather) -> Floats:
    """(k, 8): the air's part in the eight quantities."""
    density = np.maximum(air.density, np.finfo(float).tiny)
    return np.column_stack([-air.wind, np.zeros_like(air.wind), np.log(air.sound_speed), np.log(density)])


def _air_data(points: Floats, ned_from_body: Floats) -> Floats:
    """(k, n, 5) from points (k, n, 8)."""
    speed = np.sqrt(np.einsum("...i,...i", points[..., _AIRFLOW], points[..., _AIRFLOW]))
    angles, rows = np.full((2, *speed.shape), np.nan), np.isfinite(ned_from_body[:, 0, 0])
    airflow, turn = points[rows, :, _AIRFLOW], quaternion_from_vector(-points[rows, :, _TURN])
    turned = airflow + 2 * cross(turn[..., 1:], turn[..., :1] * airflow + cross(turn[..., 1:], airflow))
    forward, right, down = np.moveaxis(turned @ ned_from_body[rows], -1, 0)
    angles[:, rows] = np.degrees([np.arctan2(down, forward), np.arctan2(right, np.hypot(forward, down))])
    density = np.exp(np.minimum(points[..., _DENSITY], np.log(_DENSEST)))
    return np.stack([speed * np.exp(-points[..., _SOUND]), density * speed**2 / 2, speed, *angles], axis=-1)


def _of_joint(covariance: Floats) -> Floats:
    """The covariance (k, 8, 8) of the eight, from that of an `EstimatedAir`."""
    partials = np.zeros((_WIDTH, JOINT))
    by_air = partials[:, 9:]
    partials[_AIRFLOW, VELOCITY] = partials[_TURN, ATTITUDE] = np.eye(3)
    by_air[_AIRFLOW, WIND], by_air[[_SOUND, _DENSITY], TEMPERATURE], by_air[_DENSITY, PRESSURE] = (
        -np.eye(3),
        (0.5, -1),
        1,
    )
    return np.asarray(partials @ covariance @ partials.T)


def _reduced(atmosphere: Atmosphere, geodetic: Floats, air: Weather, covariance: Floats) -> Floats:
    """The covariance (k, 8, 8) of the eight, in air that is only stated."""
    # The air is sampled as far up and down as the height is in doubt, by Gauss-Hermite's rule of three points.
    # A slope at the estimate alone would follow every wrinkle of a sounding, and be blind at the peak of a jet.
    reach = np.outer(np.sqrt(3 * covariance[:, _DOWN, _DOWN].clip(1e-6)), [0, 0, 1])
    above, below = (_as_errors(atmosphere.at(geodetic + each)) - _as_errors(air) for each in (reach, -reach))
    by_state = np.zeros((len(geodetic), _WIDTH, 9))
    by_state[:, :, _DOWN] = (below - above) / (2 * reach[:, 2:])
    by_state[:, _AIRFLOW, VELOCITY] = by_state[:, _TURN, ATTITUDE] = np.eye(3)

    by_air = np.zeros((len(geodetic), _WIDTH, ERRORS))
    by_air[:, _AIRFLOW, :3] = -np.eye(3)
    by_air[:, _SOUND, 3], by_air[:, _DENSITY, 3], by_air[:, _DENSITY, 4] = (
        0.5 / air.temperature,
        -1 / air.temperature,
        1,
    )
    root = np.dstack([by_air * atmosphere.sigma(geodetic)[:, None], (above + below) / np.sqrt(12)])
    return np.asarray(by_state @ covariance @ by_state.mT + root @ root.mT)


def _sigmas(centre: Floats, covariance: Floats, ned_from_body: Floats, values: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0))[:, None]
    spread = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0))
    # The angle of attack is as ill-defined in a pure sideslip as at rest.
    lever = np.cos(np.radians(np.nan_to_num(values[:, _SIDESLIP])))
    speed = np.linalg.norm(centre[:, _AIRFLOW], axis=1)
    curved = np.linalg.norm(spread[:, _AIRFLOW], axis=1) > _NEARLY_LINEAR * lever * speed
    curved |= (spread[:, _TURN].max(axis=1) > _NEARLY_LINEAR * lever) | (spread[:, _DENSITY] > _NEARLY_LINEAR)

    sigma = np.empty_like(values)
    for start in range(0, len(centre), _ROWS_AT_ONCE):
        for is_curved in set(curved[start : start + _ROWS_AT_ONCE].tolist()):
            rows = start + np.flatnonzero(curved[start : start + _ROWS_AT_ONCE] == is_curved)
            points, weight = _normal_points() if is_curved else (np.sqrt(3) * _both_ways(np.eye(_WIDTH)), 1 / 6)
            change = _air_data(centre[rows, None] + points @ root[rows].mT, ned_from_body[rows]) - values[rows, None]
            change[..., _ATTACK] -= 360 * np.round(change[..., _ATTACK] / 360)
            sigma[rows] = np.sqrt(weight * np.sum(change**2, axis=1))
    return sigma


def _both_ways(points: Floats) -> Floats:
    return np.vstack([points, -points])


@cache
def _normal_points() -> tuple[Floats, float]:
    """Evenly spread normal points whose covariance is exactly the identity, and the weight of each."""
    from statistics import NormalDist

    lattice = np.outer(np.arange(_PAIRS) + 0.5, np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])) % 1
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / _PAIRS) for rank in range(_PAIRS)])
    points = _both_ways(quantiles[lattice.argsort(axis=0).argsort(axis=0)])
    left, _, right = np.linalg.svd(points, full_matrices=False)
    return np.sqrt(len(points)) * left @ right, 1 / len(points)
