"""The mission of an aircraft or a car: one phase, which its IMU drives, or which follows its fixes."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.axes import matrix_of_axes
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.compass import find_compass, magnetometer
from trajrecon.drafting.flights.draft import Draft, seconds
from trajrecon.drafting.flights.motion import (
    altitudes_of,
    at,
    new_fixes,
    places_of,
    whole_rows,
)
from trajrecon.drafting.flights.site import FORM, Site
from trajrecon.drafting.logs.stream import AIDS, WORDS, Account, Block, Stream
from trajrecon.drafting.vehicles import sensors
from trajrecon.drafting.vehicles.airspeed import add_pitot
from trajrecon.drafting.vehicles.axes import turns_of
from trajrecon.drafting.vehicles.journey import Journey, Track, journey_of, stirs, track_of, travels
from trajrecon.drafting.yaml_text import Noted
from trajrecon.dynamics.strapdown_imu import Axes
from trajrecon.world.geoid import geoid_height

_SHORTEST = 5.0  # s
_WORDS = WORDS | {"axial": "accelerometer"}


def _files(streams: Sequence[Stream]) -> str:
    return " and ".join(dict.fromkeys(str(stream.path) for stream in streams))


def _moving_receivers(streams: Sequence[Stream]) -> dict[Stream, Track]:
    """The best first. Of one file only the first is taken, as the others have antennas of their own."""
    firsts = {own.path: own for own in reversed(streams) if own.kind == "gnss"}
    tracks = {own: track for own in streams if own in firsts.values() and (track := track_of(own))}
    imus = [own for own in streams if own.kind == "imu"]
    moving = [own for own, track in tracks.items() if travels(track, imus)]
    if not tracks and any(stirs(own) for own in streams if own.kind not in ("gnss", *AIDS)):
        raise InputError(
            f"{_files(streams)}: the vehicle moves, but there is no rocket's launch, and there are no fixes. An "
            "aircraft or a car cannot be followed without them, whatever --site says. Add its receiver's log"
        )
    if not moving:
        raise InputError(
            f"{_files(streams)}: the vehicle never moves, so there is nothing to reconstruct. Give the log of a flight"
        )
    return {
        own: tracks[own] for own in sorted(moving, key=lambda s: (not sensors.has_heights(s), not sensors.is_rtk(s)))
    }


def _ending(journey: Journey, account: Account) -> Block | Noted | str:
    """The `until` of the phase. Says what is left out of the logs."""
    until = seconds(np.floor(10 * journey.end) / 10)
    if journey.after:
        account.found.append(f"the flight starts at {journey.start:.1f} s, after {journey.after}")
    if not journey.before:
        return until
    why = journey.before + ", which cannot be solved" * (journey.before != "a wait")
    account.found.append(f"the flight ends at {until}, before {why}")
    return Noted(until, f"before {why}")


def _start_without_height(
    draft: Draft, gnss: Stream, baro: Stream | None, time: float, site: Site | None, account: Account
) -> None:
    place = at(np.array([time]), *new_fixes(gnss, np.unwrap(places_of(gnss)[:, :2].clip(-7, 7), axis=0)))[0]
    reading = 0.0
    if baro:
        reading = float(at(np.array([time]), *whole_rows(baro.time, altitudes_of(baro)[:, None]))[0, 0])
    height, sigma = float(geoid_height(place[:1], place[1:])[0]), 2000
    if site:
        height, sigma = site.height, 30
    elif baro and "pressure" in baro.columns:
        height, sigma = height + reading, 150
        account.assumed.append("no fix has a height, so the first is from the pressure. --site would state it")
    else:
        account.assumed.append(f"no fix has a height, so the first is sea level, to 2 km. To state it, add {FORM}")
    latitude, longitude = (f"{own:.6f} deg" for own in np.degrees(place))
    position = {"latitude": latitude, "longitude": longitude, "height": f"{height:.0f} m"}
    draft.start["position"] = position | {"sigma": ["1 km", "1 km", f"{sigma} m"]}
    draft.start["velocity"] = {"north": 0, "east": 0, "down": 0, "sigma": ["100 m/s", "100 m/s", "2 m/s"]}
    if baro:
        draft.add("baro", sensors.barometer(baro, height, reading))


def _left_out(streams: Sequence[Stream], used: Sequence[Stream | None], account: Account) -> None:
    kinds = [own.kind for own in streams if own not in used]
    have = {own.kind for own in used if own}
    names = [
        f"the {'other ' * (kind in have)}{word}{'s' * (kinds.count(kind) > 1)}"
        for kind, word in _WORDS.items()
        if kind in kinds
    ]
    if names:
        account.assumed.append(f"the mission does without {' and '.join(names)}")


def _add_compass(
    draft: Draft, streams: Sequence[Stream], imu: Stream, gnss: Stream, track: Track, journey: Journey, account: Account
) -> None:
    if not any(own.kind == "mag" for own in streams):
        return
    stated = draft.sensors["imu"].get("axes")
    axes = Axes.model_validate(stated.value) if stated else Axes()
    fixed, places = whole_rows(gnss.time, places_of(gnss))
    places = places[np.searchsorted(fixed, np.linspace(journey.start, journey.end, 20)).clip(max=len(fixed) - 1)]
    turns = turns_of(imu, axes, track, journey)
    if compass := find_compass(streams, imu, matrix_of_axes(axes.accel), turns, places, account):
        draft.add("mag", magnetometer(compass, draft.vehicle, (journey.start, journey.end), account))


def draft_vehicle(streams: Sequence[Stream], site: Site | None, account: Account) -> Draft:
    tracks = _moving_receivers(streams)
    (gnss, track), *_ = tracks.items()
    has_heights = sensors.has_heights(gnss)
    # An IMU is levelled on fixes with heights. Beside those a barometer adds little, and feels the propellers.
    imu = next((own for own in streams if own.kind == "imu" and has_heights), None)
    baro = next((own for own in streams if own.kind == "baro" and not has_heights), None)
    journey = journey_of(track, imu)
    if journey.end - journey.start < _SHORTEST:
        raise InputError(
            f"{_files([own for own in (imu, gnss) if own])}: the vehicle moves, with fixes, for under {_SHORTEST:g} s. "
            "Give the log of a whole flight"
        )
    account.found.append(f"an aircraft or a car, which ranges over {track.extent:,.0f} m")
    draft, start = Draft(sensors.VEHICLE), float(np.ceil(10 * journey.start) / 10)
    draft.start["time"] = seconds(start)
    until = _ending(journey, account)
    if imu:
        name = draft.add("imu", sensors.strapdown_imu(imu, gnss, track, journey, account))
        draft.phases.append({"dynamics": "inertial", "imu": name, "until": until})
    else:
        noise = Noted("1 m/s/sqrt(s)", "its manoeuvres: with no IMU, it follows the fixes and has no attitude")
        draft.phases.append({"dynamics": "cruise", "until": until, "noise": noise})
    for own in tracks:
        block = sensors.receiver(own, imu or (gnss if own is not gnss else None), journey, account)
        if imu and own is not gnss and sensors.is_rtk(own):
            block["errors"]["lever_arm"] = Noted({"sigma": "0.5 m"}, "from the first receiver's antenna")
        draft.add("gnss", block)
    if not has_heights:
        _start_without_height(draft, gnss, baro, start, site, account)
    elif site:
        account.assumed.append("the fixes give the place, so --site is not used")
    # These say for themselves what they leave out. With no IMU, an airspeed can keep the run from converging.
    if imu:
        _add_compass(draft, streams, imu, gnss, track, journey, account)
        add_pitot(draft, streams, track, journey, float(np.nanmedian(places_of(gnss)[:, 2])), account)
    _left_out([own for own in streams if not (imu and own.kind in AIDS)], [imu, baro, *tracks], account)
    return draft
