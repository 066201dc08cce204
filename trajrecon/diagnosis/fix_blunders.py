"""Whether a receiver's fixes agree with themselves: their velocities with the change in their positions."""

from collections.abc import Iterator, Sequence

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.conditioning.tracks import differences
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.imu_blunders import wrong_unit
from trajrecon.sensors.base import Observations, is_compared
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.rotations import apply

_MOST_ROWS, _FEWEST_STEPS = 2000, 10
_LONGEST_STEP = 10.0  # s, over which the mean of two velocities still gives the distance
_CLEARLY_BETTER = 0.25  # of the stated misfit
_LEAST_MISFIT = 0.5  # m/s
_VELOCITIES = ("velocity_north", "velocity_east", "velocity_down")
_FOOT, _KNOT = 0.3048, 1852 / 3600
_UNITS = {"knots": _KNOT, "km/h": 1 / 3.6, "ft/s": _FOOT, "cm/s": 0.01, "mm/s": 0.001}
_SWAPPED = "its north and east velocities are probably swapped, or else its latitude and longitude"
_WEST = "its longitude or its velocity_east probably has the wrong sign (east is positive)"
_SOUTH = "its latitude or its velocity_north probably has the wrong sign (north is positive)"
_LEVEL_BLUNDERS = {
    Finding("wrong_axes", _SWAPPED): np.eye(2)[::-1],
    Finding("wrong_axes", _WEST): np.diag([1.0, -1.0]),
    Finding("wrong_axes", _SOUTH): np.diag([-1.0, 1.0]),
    **{wrong_unit(f"its velocities are probably in {unit}"): size * np.eye(2) for unit, size in _UNITS.items()},
}
"""Each with the matrix that would mend the velocities."""
_VERTICAL_BLUNDERS = {
    Finding("wrong_axes", "its velocity_down probably points up", "Turn it with a unit such as `-1 m/s`"): -np.eye(1),
    wrong_unit("its heights are probably in feet"): np.eye(1) / _FOOT,
}


def fix_blunders(observations: Observations, body: Body) -> Iterator[Finding]:
    if not {"geodetic", "velocity_ned"} <= set(observations.fields):
        return
    time, place, velocity = observations.time, observations.fields["geodetic"], observations.fields["velocity_ned"]
    velocity = velocity.copy()
    for index, name in enumerate(_VELOCITIES):
        own = np.array([channel == name for channel in observations.channels], bool)
        velocity[~is_compared(observations.status[:, own]).any(axis=1), index] = np.nan
    for blunders, axes in ((_LEVEL_BLUNDERS, slice(0, 2)), (_VERTICAL_BLUNDERS, slice(2, 3))):
        early, late = _steps(time, np.isfinite(place.sum(axis=1) + velocity[:, axes].sum(axis=1)))
        if len(early) < _FEWEST_STEPS:
            continue
        moved = body.fixed_from_geodetic(place[late]) - body.fixed_from_geodetic(place[early])
        local = (fixed_from_ned(place[early]) + fixed_from_ned(place[late])) / 2
        seen = apply(local.mT, moved) / (time[late] - time[early])[:, None]
        if blunder := _likeliest(blunders, seen[:, axes], (velocity[early] + velocity[late])[:, axes] / 2):
            yield blunder
            return


def is_read_in_degrees(observations: Observations, findings: Sequence[Finding], sensor: str, body: Body) -> bool:
    """Whether the fixes cannot be radians: they were found to be minutes, or would then be far too noisy."""
    if any((finding.code, finding.subject) == ("degrees_and_minutes", sensor) for finding in findings):
        return True
    latitude = observations.fields["geodetic"][:, 0]
    rows = np.flatnonzero(~np.isnan(latitude))[:_MOST_ROWS]
    if len(rows) < _FEWEST_STEPS or middle(np.diff(observations.time[rows])) > 1.5:
        return False
    scatter = body.radius * middle(np.abs(differences(observations.time[rows], latitude[rows], 3)))
    sigma = middle(observations.fields["position_covariance"][rows, 0, 0, 0]) ** 0.5
    return bool(np.degrees(scatter) > 15 * sigma > 0)


def _steps(time: Floats, is_whole: Flags) -> tuple[Integers, Integers]:
    """Pairs of rows, about a second apart so that the noise of position does not swamp its change."""
    rows = np.flatnonzero(is_whole)
    rows = rows[np.unique(np.floor(time[rows]), return_index=True)[1]]
    steps = np.flatnonzero(np.diff(time[rows]) <= _LONGEST_STEP)
    steps = steps[:: len(steps) // _MOST_ROWS + 1]
    return rows[steps], rows[steps + 1]


def _likeliest(blunders: dict[Finding, Floats], seen: Floats, stated: Floats) -> Finding | None:
    # Judged where it moves, as a log may be mostly of the wait before the flight.
    speed = np.linalg.norm(stated, axis=1)
    ranked = np.sort(speed)
    moving = speed >= min(ranked[-_FEWEST_STEPS], 0.3 * ranked[int(0.98 * (len(ranked) - 1))])

    def misfit(mended: Floats) -> float:
        return middle(np.linalg.norm(seen - mended, axis=1)[moving])

    likeliest = min(blunders, key=lambda blunder: misfit(stated @ blunders[blunder]))
    least = misfit(stated @ blunders[likeliest])
    # Positions that are frozen agree with any velocity that is made small enough.
    is_borne_out = least < _CLEARLY_BETTER * min(misfit(stated), 2 * misfit(0 * stated))
    return likeliest if is_borne_out and misfit(stated) > _LEAST_MISFIT else None
