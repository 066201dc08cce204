"""The line of sight from a site on the ground to a vehicle, with light time (TRAM 6.5).

Half the two-way path is the body-fixed distance at the moment of the bounce: the site's motion lengthens one way
by as much as it shortens the other. The direction is that distance's too, as seen in the axes at reception.

    tau = |r(t - tau) - s| / c
    p   = L Rz(-W tau) (r(t - tau) - s)
    R = |p|,    A = atan2(p_east, p_north),    E = asin(p_up / R)

t is the true time of reception and tau the light time (s). r is the vehicle's body-fixed position, and s the site's
with its `survey` error (m). W is the planet's rate (rad/s) about z, and L turns fixed axes to east, north and up.
Refraction is left out of tau.
"""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import Site, fixed_from_ned
from trajrecon.world.motion import Motion, fixed_derivative
from trajrecon.world.rotations import apply

LIGHT_SPEED = 299_792_458.0  # m/s, by the definition of the metre


class StationSite(Site):
    """A tracker's site, whose local axes are east, north and up."""

    @property
    def fixed_from_local(self) -> Floats:
        """The columns are east, north and up."""
        return fixed_from_ned(self.geodetic)[:, [1, 0, 2]] * [1, 1, -1]

    def position(self, body: Body, survey: Floats) -> Floats:
        """`survey` is north, east and up."""
        return body.fixed_from_geodetic(self.geodetic) + survey[:, [1, 0, 2]] @ self.fixed_from_local.T


@bundle
class Sight:
    """The vehicle at k bounces, relative to the site, along east, north and up."""

    state: Floats  # (k, 6) position and velocity
    acceleration: Floats  # (k, 3)
    by_motion: Floats  # (k, 6, 6) by inertial position and velocity
    by_survey: Floats  # (k, 6, 3)
    by_time: Floats  # (k, 6) by the time of reception
    local_from_fixed: Floats  # (k, 3, 3) L Rz(-W tau)


def sight_of(site: StationSite, survey: Floats, reception: Floats, motion: Motion, body: Body) -> Sight:
    """`motion` is at times near the bounces, from which a Taylor series reaches them."""
    to_fixed = body.fixed_from_inertial_state(motion.time)
    fixed = apply(to_fixed, np.hstack([motion.position, motion.velocity]))
    acceleration = fixed_derivative(body, to_fixed, fixed, motion.acceleration)[:, 3:]
    start, velocity = fixed[:, :3] - site.position(body, survey), fixed[:, 3:]
    position = start
    for _ in range(3):
        distance = np.maximum(np.linalg.norm(position, axis=1, keepdims=True), 1e-9)
        lapse = (reception - motion.time)[:, None] - distance / LIGHT_SPEED
        position = start + lapse * (velocity + lapse / 2 * acceleration)
    velocity = velocity + lapse * acceleration

    to_local = site.fixed_from_local.T @ body.inertial_from_fixed(-distance[:, 0] / LIGHT_SPEED)
    position, velocity, acceleration = (apply(to_local, v) for v in (position, velocity, acceleration))
    towards = position / distance
    by_time = np.hstack([velocity, acceleration]) / (
        1 + np.sum(towards * velocity, axis=1, keepdims=True) / LIGHT_SPEED
    )
    # A vehicle that is further off is seen as it was earlier.
    by_position = np.eye(6, 3) - by_time[:, :, None] * towards[:, None, :] / LIGHT_SPEED
    by_motion = by_position @ (to_local @ to_fixed[:, :3])
    by_motion[:, 3:] += to_local @ to_fixed[:, 3:]
    by_survey = -by_position[:, :, [1, 0, 2]]
    return Sight(np.hstack([position, velocity]), acceleration, by_motion, by_survey, by_time, to_local)


def spherical(position: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Range, azimuth, elevation and their rates, from vectors whose first axis is east, north and up."""
    (east, north, up), (eastward, northward, upward) = position, velocity
    level = np.maximum(np.sqrt(east * east + north * north), 1e-9)
    distance, outward = np.sqrt(level * level + up * up), (east * eastward + north * northward) / level
    return (
        distance,
        np.arctan2(east, north),
        np.arctan2(up, level),
        (level * outward + up * upward) / distance,
        (north * eastward - east * northward) / (level * level),
        (level * upward - up * outward) / (distance * distance),
    )


def direction(azimuth: Floats, elevation: Floats) -> Floats:
    """The unit vector, along the first axis."""
    level = np.cos(elevation)
    return np.stack([np.sin(azimuth) * level, np.cos(azimuth) * level, np.sin(elevation)])


def turned(vector: Floats, angle: Floats) -> Floats:
    """The vector after a rotation; both have their components along the first axis."""
    size = np.sqrt(np.sum(angle * angle, axis=0))
    once = np.cross(angle, vector, axis=0)
    twice = np.cross(angle, once, axis=0)
    moved: Floats = vector + np.sinc(size / np.pi) * once + np.sinc(size / (2 * np.pi)) ** 2 / 2 * twice
    return moved
