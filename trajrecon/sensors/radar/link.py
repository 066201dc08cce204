"""The path of a signal that the receiving station did not send: one-way from the vehicle, or three-way from a radar.

A site moves while the signal is on its way, which a two-way path does not feel and each leg does (the Sagnac term):

    down = R - p . u / c           one-way:     path = down
    up   = |q| + q . u_T / c       three-way:   path = (up + down) / 2

p and q are the vehicle's body-fixed position at the bounce, from the receiver and from the transmitter, and R = |p|.
u and u_T are the velocities that the planet's turning gives the two sites.
"""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.sensors.base import PARTNER
from trajrecon.sensors.radar.sight import LIGHT_SPEED, Sight, StationSite, spherical
from trajrecon.world.body import Body
from trajrecon.world.refraction import RefractionTable

UPLINK_ERRORS = {
    f"{PARTNER}survey": ErrorKind("m", ("north", "east", "up")),
    f"{PARTNER}refraction_scale": ErrorKind("1"),
}
"""The transmitter's errors that a three-way path feels."""


@bundle
class Uplink:
    """A transmitter as it stands to the receiver's k sights."""

    turn: Floats  # (k, 3, 3) from the axes of the sights to the transmitter's east, north and up
    baseline: Floats  # (3,) the receiver's stated site from the transmitter's, in the latter's axes
    from_receiver: Floats  # (3, 3) from the receiver's east, north and up to the transmitter's
    speed: float  # m/s, of the site, eastward
    refraction: RefractionTable | None


def site_speed(site: StationSite, body: Body) -> float:
    """Eastward, as the planet turns."""
    return float(body.rate * np.hypot(*body.fixed_from_geodetic(site.geodetic)[:2]))


def uplink_of(
    sender: StationSite, receiver: StationSite, sight: Sight, body: Body, refraction: RefractionTable | None
) -> Uplink:
    to_sender = sender.fixed_from_local.T
    apart = body.fixed_from_geodetic(receiver.geodetic) - body.fixed_from_geodetic(sender.geodetic)
    turn = to_sender @ sight.local_from_fixed.mT
    return Uplink(turn, to_sender @ apart, to_sender @ receiver.fixed_from_local, site_speed(sender, body), refraction)


def downlink_excess(state: Floats, speed: float) -> tuple[Floats, Floats]:
    """down - R and its rate, for states (6, v, k) along the receiver's east, north and up."""
    return -state[0] * speed / LIGHT_SPEED, -state[3] * speed / LIGHT_SPEED


def uplink_path(uplink: Uplink, state: Floats, values: ErrorValues) -> tuple[Floats, Floats, Floats]:
    """The group path, the phase path and the rate of that, (v, k) each. The first variation is the nominal."""
    own, senders = (values.get(key, np.zeros((1, 3)))[:, [1, 0, 2]] for key in ("survey", f"{PARTNER}survey"))
    baseline = uplink.baseline + own @ uplink.from_receiver.T - senders
    position, velocity = (np.einsum("kij,jvk->ivk", uplink.turn, part) for part in (state[:3], state[3:]))
    position = position + baseline.T[:, None]
    distance, _, elevation, rate, _, elevation_rate = spherical(position, velocity)
    path = distance + position[0] * uplink.speed / LIGHT_SPEED
    path_rate = rate + velocity[0] * uplink.speed / LIGHT_SPEED
    if uplink.refraction is None:
        return path, path, path_rate
    scale = 1 + values.get(f"{PARTNER}refraction_scale", np.zeros((1, 1)))[:, 0]
    bending = uplink.refraction.at(distance[0], elevation[0]) * scale
    (group, phase, _), (_, phase_rate, _) = refracted(
        bending, distance - distance[0], elevation - elevation[0], rate, elevation_rate
    )
    return path + group, path + phase, path_rate + phase_rate


def refracted(
    bending: Floats, further: Floats, higher: Floats, range_rate: Floats, elevation_rate: Floats
) -> tuple[Floats, Floats]:
    """The errors of group range, phase range and elevation (3, v, k), and their rates.

    `bending` is from `RefractionTable.at`, and the vehicle is so much `further` and `higher` than where that was read.
    """
    value, by_r, by_e, by_rr, by_re, by_ee = bending.swapaxes(0, 1)[:, :, None]
    along, upward = by_r + by_rr * further + by_re * higher, by_e + by_re * further + by_ee * higher
    return value + by_r * further + by_e * higher, along * range_rate + upward * elevation_rate
