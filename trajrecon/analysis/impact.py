"""The vacuum impact point: where free fall, under the body's whole gravity, meets its ellipsoid.

A fall is flown in steps that cannot pass through the surface. With the height h, its rate h' and a bound g on gravity,

    step = (h' + sqrt(h'^2 + 2 g h)) / g

which closes on the first crossing as Newton's method does. An error d of the position at that time, along north, east
and down, moves the impact by

    dt = -d_down / v_down,    d_north + v_north dt,    d_east + v_east dt

v is the velocity over the ground. Only the error of the state is carried, and not that of the gravity field.
"""

import numpy as np

from trajrecon.analysis.trajectory import Path, local_partials
from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.dynamics.coast import VEHICLE_ERRORS, Coast
from trajrecon.flight.layout import Layout
from trajrecon.mission.schema import BODY
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import apply, cross

_GRAVITY_MARGIN = 1.05  # on the attraction of a point mass at the equator
_PERIAPSIS_MARGIN = 0.01  # of the radius: more than the field moves a periapsis in one revolution
_LONGEST_FALL = 10 * 86400.0  # s
_TOUCHING, _MOST_STEPS = 1e-4, 300  # m; a count


@bundle
class Impacts:
    """Of k falls. All is NaN for one that does not meet the ellipsoid from above, within a revolution."""

    time: Floats
    place: Floats  # (k, 2) latitude and longitude
    covariance: Floats  # (k, 3, 3) of north, east and time

    def figures(self) -> dict[str, Floats]:
        """By their keys in the summary. The ellipse's major axis has an azimuth from 0 to pi."""
        north, east, time = np.einsum("kii->ik", self.covariance).clip(0)
        half, shared = (north - east) / 2, self.covariance[:, 0, 1]
        return {
            "time": self.time,
            "latitude": self.place[:, 0],
            "longitude": self.place[:, 1],
            "sigma_north": np.sqrt(north),
            "sigma_east": np.sqrt(east),
            "time_sigma": np.sqrt(time),
            "sigma_major": np.sqrt((north + east) / 2 + np.hypot(half, shared)),
            "sigma_minor": np.sqrt(((north + east) / 2 - np.hypot(half, shared)).clip(0)),
            "major_azimuth": np.arctan2(shared, half) / 2 % np.pi,
        }


def _to_local(body: Body, time: Floats, state: Floats) -> Floats:
    """(k, 6, 6): from an inertial state, or its error, to the local axes."""
    return local_partials(Path(time, state, 0 * state[:, POSITION], None, {}), body)[:, :6, :6]


def _may_fall(body: Body, state: Floats) -> tuple[Flags, Floats]:
    """By two-body motion: whether a periapsis that lies ahead is low enough, and the longest that it can take."""
    position, velocity = state[:, POSITION], state[:, VELOCITY]
    inverse_axis = 2 / np.linalg.norm(position, axis=1) - np.sum(velocity**2, axis=1) / body.gm
    latus = np.sum(cross(position, velocity) ** 2, axis=1) / body.gm
    periapsis = latus / (1 + np.sqrt((1 - latus * inverse_axis).clip(0)))
    is_ahead = (inverse_axis > 0) | (np.vecdot(position, velocity) < 0)
    period = 2 * np.pi / np.sqrt(body.gm * inverse_axis.clip(1e-30) ** 3)
    return is_ahead & (periapsis < body.radius * (1 + _PERIAPSIS_MARGIN)), np.minimum(period, _LONGEST_FALL)


def find_impacts(body: Body, layout: Layout, static: Floats, path: Path, covariance: Floats) -> Impacts:
    """From each state of a path, whose `covariance` is along the local axes."""
    count, coast, gravity = len(path.time), Coast(body, 0.0), _GRAVITY_MARGIN * body.gm / body.radius**2
    forces = {name: np.zeros((1, len(kind.components))) for name, kind in VEHICLE_ERRORS.items()}
    forces |= layout.values((BODY,), np.zeros((1, layout.dynamic_size)), static)
    impacts = Impacts(np.full(count, np.nan), np.full((count, 2), np.nan), np.full((count, 3, 3), np.nan))

    may_fall, longest = _may_fall(body, path.state)
    rows = np.flatnonzero(may_fall)
    time, state, transition = path.time[rows], path.state[rows], np.tile(np.eye(6), (len(rows), 1, 1))
    for steps in range(_MOST_STEPS):
        if not len(rows):
            break
        geodetic = body.geodetic_from_fixed(apply(body.inertial_from_fixed(time).mT, state[:, POSITION]))
        to_local, height = _to_local(body, time, state), geodetic[:, 2]
        velocity = apply(to_local, state)[:, VELOCITY]
        if steps and (down := (height < _TOUCHING) & (velocity[:, 2] > 0)).any():
            own = rows[down]
            from_start = np.linalg.inv(_to_local(body, path.time[own], path.state[own]))
            moved = (to_local[down] @ transition[down] @ from_start)[:, POSITION]
            delay = -moved[:, 2:] / velocity[down, 2:, None]
            partials = np.concatenate([moved[:, :2] + velocity[down, :2, None] * delay, delay], axis=1)
            impacts.time[own], impacts.place[own] = time[down], geodetic[down, :2]
            impacts.covariance[own] = partials @ covariance[own, :6, :6] @ partials.mT

        step = (np.sqrt(velocity[:, 2] ** 2 + 2 * gravity * height.clip(0)) - velocity[:, 2]) / gravity
        falling = (height >= _TOUCHING) & (time + step < (path.time + longest)[rows])
        if len(rows := rows[falling]):
            values = {name: np.repeat(value, len(rows), axis=0) for name, value in forces.items()}
            flown = coast.propagate(time[falling], (time + step)[falling], state[falling], values, ())
            time, state, transition = (time + step)[falling], flown.state, flown.transition @ transition[falling]
            sound = np.isfinite(state).all(axis=1)
            rows, time, state, transition = rows[sound], time[sound], state[sound], transition[sound]
    return impacts
