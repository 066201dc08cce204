"""A vehicle's motion and covariance, as the columns of a trajectory file."""

from collections.abc import Iterator, Mapping

import numpy as np

from trajrecon.analysis.air_data import EstimatedAir, air_columns
from trajrecon.core.arrays import Flags, Floats, bundle
from trajrecon.core.parameters import NED, XYZ
from trajrecon.flight.arc import Arc
from trajrecon.flight.model import FlightModel
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.geoid import sea_level_below
from trajrecon.world.motion import ATTITUDE, POSITION, VELOCITY, Motion, fixed_derivative
from trajrecon.world.rotations import apply, euler_from_matrix, euler_partials
from trajrecon.world.weather import Atmosphere

_STILL = 1e-6
"""A velocity of fewer metres a second has no direction, and is taken as level."""
_EULER = ("roll", "pitch", "heading")


@bundle
class Path:
    """A vehicle at k times."""

    time: Floats
    state: Floats  # (k, 6)
    acceleration: Floats  # (k, 3)
    inertial_from_body: Floats | None
    """(k, 3, 3), and NaN in a phase that does not know it. None if no phase does."""
    readout: dict[str, Floats]
    """By source, the covariance (k, 9, 9) of the noise that single IMU samples put into this motion. The filter's
    covariance leaves it out, because it does not carry over from one epoch to the next."""

    @property
    def width(self) -> int:
        """How much of the vehicle's deviation bears on it."""
        return 6 if self.inertial_from_body is None else 9


def path_of(flight: FlightModel, vehicle: str, time: Floats, motions: Iterator[tuple[Arc, Flags, Motion]]) -> Path:
    state, attitude, readout = np.empty((len(time), 6)), np.full((len(time), 3, 3), np.nan), dict[str, Floats]()
    acceleration = np.empty((len(time), 3))
    for arc, own, motion in motions:
        state[own], acceleration[own] = np.hstack([motion.position, motion.velocity]), motion.acceleration
        if arc.dynamics.knows_attitude:
            attitude[own] = motion.inertial_from_body
        if (root := motion.readout_noise[:, :9]).any():
            readout.setdefault(arc.noise_name, np.zeros((len(time), 9, 9)))[own] = root @ root.mT
    has_attitude = any(arc.dynamics.knows_attitude for arc in flight.of(vehicle))
    return Path(time, state, acceleration, attitude if has_attitude else None, readout)


def estimated_path(flight: FlightModel, vehicle: str, time: Floats, states: Floats, static: Floats) -> Path:
    """From the whole states at these times."""
    layout = flight.layout

    def motion(arc: Arc, own: Flags) -> Motion:
        values = layout.values(arc.owners, states[own, layout.whole_stochastic], static)
        whole = layout.part(vehicle, arc.dynamics.width)[0]
        return arc.dynamics.motion(time[own], states[own, whole], values, ())

    return path_of(flight, vehicle, time, ((s, own, motion(s, own)) for s, own in flight.arcs_at(vehicle, time)))


def local_partials(path: Path, body: Body) -> Floats:
    """(k, 9, 9): from a deviation to position, body-relative velocity and rotation along north, east and down."""
    to_fixed = body.fixed_from_inertial_state(path.time)
    to_local = fixed_from_ned(body.geodetic_from_fixed(apply(to_fixed[:, :3], path.state))).mT
    partials = np.zeros((len(path.time), 9, 9))
    partials[:, POSITION, :6], partials[:, VELOCITY, :6] = to_local @ to_fixed[:, :3], to_local @ to_fixed[:, 3:]
    if path.inertial_from_body is not None:
        partials[:, ATTITUDE, ATTITUDE] = partials[:, POSITION, POSITION] * ~np.isnan(path.inertial_from_body)
    return partials


def local_covariance(path: Path, covariance: Floats, body: Body) -> Floats:
    """(k, 9, 9), from the covariance of the vehicle's deviation. It has zeros where the attitude is unknown."""
    partials, width = local_partials(path, body)[:, :, : path.width], path.width
    total = covariance[:, :width, :width] + sum(noise[:, :width, :width] for noise in path.readout.values())
    return partials @ total @ partials.mT


def _named(pattern: str, names: tuple[str, ...], values: Floats) -> dict[str, Floats]:
    return {pattern.format(name): column for name, column in zip(names, values.T, strict=True)}


def against_own_vertical(velocity: Floats, position: Floats, covariance: Floats) -> Floats:
    """The covariance (k, 3, 3) of the local velocity, given that an error of place also tilts the vertical."""
    scaled, partials = velocity / np.linalg.norm(position, axis=1, keepdims=True), np.zeros((len(velocity), 3, 6))
    partials[:, 0, 0] = partials[:, 1, 1] = scaled[:, 2]
    partials[:, 2, :2], partials[:, :, VELOCITY] = -scaled[:, :2], np.eye(3)
    return np.asarray(partials @ covariance[:, :6, :6] @ partials.mT)


def flight_path_columns(velocity: Floats, covariance: Floats | None) -> dict[str, Floats]:
    """The angle of climb, from the velocity along north, east and down and its covariance (k, 3, 3)."""
    level, speed = np.hypot(velocity[:, 0], velocity[:, 1]), np.linalg.norm(velocity, axis=1)
    angle = np.where(speed < _STILL, 0, np.arctan2(-velocity[:, 2], level))
    columns = {"flight_path_angle [deg]": np.degrees(angle)}
    if covariance is not None:
        track, sin = np.arctan2(velocity[:, 1], velocity[:, 0]), np.sin(angle)
        normal = np.column_stack([sin * np.cos(track), sin * np.sin(track), np.cos(angle)])
        sideways = np.column_stack([-np.sin(track), np.cos(track), 0 * track])
        within, across = (np.sum(axis * apply(covariance, axis), axis=1).clip(0) for axis in (normal, sideways))
        # An error across the track counts only to second order, until the path is so steep that it has no track.
        across *= sin**2 * across / np.maximum(across + 4 / 3 * level**2, np.finfo(float).tiny)
        sigma = np.sqrt(within + across) / np.maximum(speed, _STILL)
        columns["sigma_flight_path_angle [deg]"] = np.minimum(np.degrees(sigma), 90)
    return columns


def trajectory_columns(
    path: Path,
    covariance: Floats | None,
    body: Body,
    atmosphere: Atmosphere | None = None,
    air: EstimatedAir | None = None,
) -> dict[str, Floats]:
    """The columns by header. `covariance` is along the local axes; without it there are no sigmas."""
    to_fixed = body.fixed_from_inertial_state(path.time)
    fixed = apply(to_fixed, path.state)
    geodetic = body.geodetic_from_fixed(fixed[:, :3])
    to_local = fixed_from_ned(geodetic).mT
    velocity, ned_from_body = apply(to_local, fixed[:, VELOCITY]), None
    columns = {
        "time [s]": path.time,
        **_named("{} [deg]", ("latitude", "longitude"), np.degrees(geodetic[:, :2])),
        "height [m]": geodetic[:, 2],
        **_named("velocity_{} [m/s]", NED, velocity),
        **_named("{} [m]", XYZ, fixed[:, :3]),
    }
    attitude, axes = {}, np.tile(np.eye(9), (len(fixed), 1, 1))
    if path.inertial_from_body is not None:
        ned_from_body = to_local @ to_fixed[:, :3, :3] @ path.inertial_from_body
        angles = euler_from_matrix(ned_from_body)
        attitude, axes[:, ATTITUDE, ATTITUDE] = _named("{} [deg]", _EULER, np.degrees(angles)), euler_partials(angles)
    if covariance is not None:
        sigma = np.sqrt(np.maximum(np.sum((axes @ covariance) * axes, axis=2), 0))
        columns |= _named("sigma_{} [m]", NED, sigma[:, POSITION])
        columns |= _named("sigma_velocity_{} [m/s]", NED, sigma[:, VELOCITY])
        if attitude:
            # With the nose vertical, roll and heading cannot be told apart, and their sigmas have no bound.
            attitude |= _named("sigma_{} [deg]", _EULER, np.minimum(np.degrees(sigma[:, ATTITUDE]), 180))
    columns |= attitude
    if body.inertial_from_eme2000 is not None:
        columns |= _named("eme2000_{} [m]", XYZ, path.state[:, POSITION] @ body.inertial_from_eme2000)
        columns |= _named("eme2000_velocity_{} [m/s]", XYZ, path.state[:, VELOCITY] @ body.inertial_from_eme2000)
    acceleration = fixed_derivative(body, to_fixed, fixed, path.acceleration)[:, VELOCITY]
    columns |= _named("acceleration_{} [m/s^2]", NED, apply(to_local, acceleration))
    tilted = None if covariance is None else against_own_vertical(velocity, fixed[:, POSITION], covariance)
    columns |= flight_path_columns(velocity, tilted)
    if atmosphere is not None:
        columns |= air_columns(atmosphere, geodetic, velocity, ned_from_body, covariance, air)
    return columns


def in_file_order(columns: Mapping[str, Floats], body: Body) -> dict[str, Floats]:
    """Scripts count columns. Those in EME2000 came later at Mars than at the Earth, so there they go last."""
    return dict(sorted(columns.items(), key=lambda item: body.name != "earth" and item[0].startswith("eme2000_")))


def speed_and_sigma(velocity: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """From velocities (k, 3) and their covariance."""
    speed = np.linalg.norm(velocity, axis=1)
    along = velocity / np.maximum(speed, 1e-300)[:, None]
    variance, whole = np.einsum("ki,kij,kj->k", along, covariance, along), np.trace(covariance, axis1=1, axis2=2)
    # At rest the velocity has no direction, and an error along any axis is an error of speed.
    return speed, np.sqrt(np.where(speed**2 > whole, variance, whole).clip(0))


def geodetic_of(columns: Mapping[str, Floats]) -> Floats:
    """(k, 3), from the columns of a trajectory."""
    angles = np.radians([columns["latitude [deg]"], columns["longitude [deg]"]])
    return np.column_stack([*angles, columns["height [m]"]])


def ground_range(geodetic: Floats, pad: Floats, body: Body) -> Floats:
    """The great circle between a pad and the places below these, at the pad's distance from the centre."""
    start, below = body.fixed_from_geodetic(pad), body.fixed_from_geodetic(geodetic * [1, 1, 0] + pad * [0, 0, 1])
    radius, chord = np.linalg.norm(start), np.linalg.norm(below - start, axis=1)
    return np.asarray(2 * radius * np.arcsin(np.minimum(chord / (2 * radius), 1)))


def site_columns(columns: Mapping[str, Floats], pad: Floats | None, body: Body) -> dict[str, Floats]:
    """More columns for a trajectory: its heights above a pad and above sea level, and its range from the pad.

    Sea level is the atmosphere's if the mission states one, or else that of EGM96, which only WGS-84 has.
    """
    geodetic, more = geodetic_of(columns), {}
    if pad is not None:
        more["height_above_pad [m]"] = geodetic[:, 2] - pad[2]
        more["ground_range [m]"] = ground_range(geodetic, pad, body)
    if body.atmosphere is not None and body.atmosphere.sigmas:
        more["height_above_sea [m]"] = body.atmosphere.above_sea(geodetic)
    elif (body.radius, body.flattening) == (WGS84.radius, WGS84.flattening):
        more["height_above_sea [m]"] = geodetic[:, 2] - sea_level_below("egm96", geodetic)
    return more
