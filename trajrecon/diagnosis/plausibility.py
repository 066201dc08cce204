"""Warnings of the usual blunders with units, axes and coordinates. Each names the sensor and the likely mistake."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding, about
from trajrecon.diagnosis.fix_blunders import fix_blunders, is_read_in_degrees
from trajrecon.diagnosis.imu_blunders import imu_blunders, wrong_unit
from trajrecon.problem.problem import Problem
from trajrecon.start.fixes import Fixes, fixes_of
from trajrecon.world.body import Body
from trajrecon.world.rotations import apply

_FASTEST_GAIN = 300.0  # m/s^2
_NEAR = 20e3  # m
_LEAST_SPEED, _LONGEST_STEP, _FEWEST_STEPS = 5.0, 10.0, 5  # m/s, s
_PLACE_BLUNDERS: dict[str, Callable[[float, float], Any]] = {
    "latitude and longitude are swapped": lambda latitude, longitude: (longitude, latitude),
    "the longitude has the wrong sign (east is positive)": lambda latitude, longitude: (latitude, -longitude),
    "the latitude has the wrong sign (north is positive)": lambda latitude, longitude: (-latitude, longitude),
    "degrees and radians are mixed up in latitude and longitude": lambda *angles: np.radians(angles),
}


def blunders(problem: Problem) -> list[Finding]:
    found: list[Finding] = []
    unexplained = dict(problem.data.observations)
    for vehicle in problem.layout.whole:
        fixes = fixes_of(problem.mission, problem.data, vehicle, *problem.flight.span(vehicle))
        misplaced = {
            name: _misplaced(problem, vehicle, name, fixes) or _in_radians(problem, vehicle, name) for name in fixes
        }
        found += [blunder.about(name) for name, blunder in misplaced.items() if blunder]
        unexplained = {name: own for name, own in unexplained.items() if not misplaced.get(name)}
        sound = [own for name, own in fixes.items() if not misplaced[name]]
        for arc in problem.flight.of(vehicle):
            found += about(arc.imu, imu_blunders(problem, arc, sound)) if arc.imu else []
    for name, own in unexplained.items():
        found += about(name, fix_blunders(own, problem.mission.body))
    return list(dict.fromkeys(found))


def _misplaced(problem: Problem, vehicle: str, sensor: str, by_sensor: Mapping[str, Fixes]) -> Finding | None:
    """Whether the first fixes are out of reach of the start, which is stated or else rests on the earliest sensor."""
    fixes, observers = by_sensor[sensor], problem.mission.settings.observers
    initial, body = problem.mission.settings.vehicles[vehicle].initial, problem.mission.body
    if initial is None:
        return None
    prior, time = problem.layout.priors[vehicle], fixes.time[:5]
    lapse, start = time[-1] - initial.time, body.inertial_from_fixed(np.array(initial.time)).T @ prior.state[:3]
    speed = np.linalg.norm(prior.state[3:6] - np.cross(body.spin, prior.state[:3]))
    spread = np.linalg.norm((prior.axes * prior.sigma)[:6].reshape(2, -1), axis=1) @ [1, lapse]
    reach = _NEAR + 6 * spread + speed * lapse + _FASTEST_GAIN * lapse**2 / 2
    seen = np.sort(apply(body.inertial_from_fixed(time).mT, fixes.position[:5]), axis=0)[len(time) // 2]
    if (distance := np.linalg.norm(seen - start)) < reach:
        return None
    first = None if _is_placed(problem, vehicle) else min(by_sensor, key=lambda name: by_sensor[name].time[0])
    has_site = {name: hasattr(observers[name], "site") for name in (sensor, first) if name}
    blunder = _place_blunder(seen, start, reach + 0.1 * distance * any(has_site.values()), body)
    own, other = "its `site`" if has_site[sensor] else "its data", "`initial`"
    if first:
        other = f"the {'`site`' if has_site[first] else 'data'} of '{first}', whose fixes give the start"
    advice = f"Probably {blunder}, in {own} or in {other}" if blunder else f"Check {own}, its units, and {other}"
    return Finding("misplaced", f"its first fixes lie {distance / 1e3:,.0f} km from where '{vehicle}' starts", advice)


def _is_placed(problem: Problem, vehicle: str) -> bool:
    return "position" not in problem.layout.priors[vehicle].found


def _in_radians(problem: Problem, vehicle: str, sensor: str) -> Finding | None:
    """Radians that are read as degrees put any flight within 1.6 deg of the equator and 6.3 deg of longitude zero,
    which on the Earth is sea, and shrink its ground track 57 times."""
    observations, body = problem.data.observations[sensor], problem.mission.body
    if "geodetic" not in observations.fields or np.isfinite(observations.fields["position_fixed"]).any():
        return None
    rows = np.flatnonzero(np.isfinite(observations.fields["geodetic"].sum(axis=1)))
    place = observations.fields["geodetic"][rows]
    meant = np.column_stack([np.degrees(place[:, :2]), place[:, 2]])
    if len(rows) < 2 or (np.abs(meant[:, :2]) > [np.pi / 2, 2 * np.pi]).any():
        return None
    # Velocities decide, wherever the vehicle moves fast enough for them to.
    time, speed = observations.time[rows], np.hypot(*observations.fields["velocity_ned"][rows, :2].T)
    seconds = np.unique(np.floor(time), return_index=True)[1]
    lapse, speed = np.diff(time[seconds]), (speed[seconds][1:] + speed[seconds][:-1]) / 2
    if (moving := (speed > _LEAST_SPEED) & (lapse < _LONGEST_STEP)).sum() >= _FEWEST_STEPS:
        ground = body.fixed_from_geodetic(meant[seconds] * [1, 1, 0])
        ratio = np.median(np.linalg.norm(np.diff(ground, axis=0), axis=1)[moving] / (lapse * speed)[moving])
        blunder = "its latitude and longitude are probably in radians: only then do they move as its velocities say"
        return wrong_unit(blunder) if 0.5 < ratio < 2 else None
    # An invented flight often starts from latitude and longitude zero.
    if _is_placed(problem, vehicle) or body.name != "earth" or np.abs(meant[0, :2]).max() < 0.01:
        return None
    if is_read_in_degrees(observations, problem.data.findings, sensor, body):
        return None
    latitude, longitude = meant[0, :2]
    first = f"latitude {latitude:.4f} deg and longitude {longitude:.4f} deg"
    message = f"all its fixes lie in the Gulf of Guinea, the first at {first}"
    return Finding("wrong_unit", message, "If those are radians, correct the unit; if not, state `start.position`")


def _place_blunder(seen: Floats, start: Floats, reach: float, body: Body) -> str | None:
    places = body.geodetic_from_fixed(np.array([seen, start]))

    def miss(blunder: str) -> float:
        mended = np.array([[*_PLACE_BLUNDERS[blunder](*place[:2]), place[2]] for place in places])
        return float(np.linalg.norm(body.fixed_from_geodetic(mended) - [start, seen], axis=1).min())

    likeliest = min(_PLACE_BLUNDERS, key=miss)
    return likeliest if miss(likeliest) < reach else None
