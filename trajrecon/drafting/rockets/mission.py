"""The mission of a rocket, from the pad to the ground."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.flights.draft import Draft, Noted, seconds
from trajrecon.drafting.flights.site import Site
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.rockets import sensors
from trajrecon.drafting.rockets.boost import Boost
from trajrecon.drafting.rockets.heights import stages
from trajrecon.drafting.rockets.pad import find_pad
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.world.geoid import geoid_height

_ON_PAD, _ON_GROUND = 5.0, 10.0  # s that are kept before ignition, and after landing
_SHORTEST = 0.1  # s, of a phase
_PAST_APOGEE = 1.0  # s for which gyros are followed, if nothing upsets them
_NEAR_APOGEE = 6.0  # s before it, from when a shock or a tumble ends the climb
_AIR = {"wind": "10 m/s", "vertical_wind": "1 m/s", "temperature": "15 K", "pressure": "2 %"}


def draft_rocket(sketch: Sketch, streams: Sequence[Stream], site: Site | None, account: Account) -> Draft:
    draft, pad = Draft(sensors.VEHICLE), find_pad(sketch, streams, site, account)
    boost = sketch.boosts[0] if sketch.boosts else None
    begins = boost.time[0] if boost else min(own.time[0] for own in streams)
    start = float(np.ceil(10 * max(sketch.ignition - _ON_PAD, begins) - 1e-6) / 10)
    last = float(sketch.heights.time[-1]) if sketch.heights else sketch.apogee
    end = min(last, sketch.landing + _ON_GROUND) if sketch.landing else last
    account.found.append(f"a rocket, which leaves the pad at about {sketch.ignition:.1f} s")
    draft.start = {
        "time": seconds(start),
        "position": pad.position(),
        "velocity": {"north": 0, "east": 0, "down": 0, "sigma": "0.3 m/s"},
    }
    if boost and boost.stream.kind == "imu":
        top = _inertial_climb(draft, sketch, boost, (start, end), account)
    else:
        if sketch.ignition > start + _SHORTEST:
            draft.phases.append({"name": "pad", "dynamics": "ground", "until": seconds(sketch.ignition)})
        top = _axial_climb(draft, sketch, boost, (start, end)) if boost else _unmeasured_climb(draft, sketch, end)
    end = _descent(draft, sketch, (top, end), account)

    for stream in streams:
        if stream.kind == "gnss" and (block := sensors.receiver(stream, sketch, (start, end), account)):
            draft.add("gnss", block)
        elif stream.kind == "baro" and not any(
            own.kind == "baro" and own.path == stream.path for own in streams[: streams.index(stream)]
        ):
            draft.add(
                "baro", sensors.barometer(stream, sketch, pad, (start, end), "baro" not in draft.sensors, account)
            )
    sea_level = Noted(f"{geoid_height(pad.place[:1], pad.place[1:2])[0]:.1f} m", "EGM96 at the pad")
    draft.rest["atmosphere"] = Noted(
        {"geoid_height": sea_level, "sigma": _AIR}, "the standard one; add a sounding for truer Mach numbers"
    )
    return draft


def _inertial_climb(draft: Draft, sketch: Sketch, boost: Boost, span: tuple[float, float], account: Account) -> float:
    since = max(sketch.apogee - _NEAR_APOGEE, sketch.slowed)
    top = min(sketch.apogee + _PAST_APOGEE, boost.upset(since) - 2 * _SHORTEST, span[1])
    draft.start["rail"] = Noted({"elevation": "85 deg", "sigma": "5 deg"}, "any steep rail")
    name = draft.add("imu", sensors.strapdown_imu(boost, (span[0], top), account))
    draft.phases.append({"name": "climb", "dynamics": "inertial", "imu": name, "until": seconds(top)})
    if sketch.ignition > span[0] + _SHORTEST:
        windows = [[seconds(span[0]), seconds(sketch.ignition)]]
        draft.add(
            "pad", {"type": "rest", "target": draft.vehicle, "windows": windows, "noise": {"velocity": "0.02 m/s"}}
        )
    return top


def _axial_climb(draft: Draft, sketch: Sketch, boost: Boost, span: tuple[float, float]) -> float:
    since = max(sketch.apogee - _NEAR_APOGEE, sketch.slowed)
    top = min(sketch.apogee, boost.upset(since) - 2 * _SHORTEST, span[1])
    name = draft.add("accel", sensors.axial_accelerometer(boost, (span[0], top)))
    draft.phases.append({"name": "climb", "dynamics": "inertial", "imu": name, "until": seconds(top)})
    return top


def _unmeasured_climb(draft: Draft, sketch: Sketch, end: float) -> float:
    top, burn = min(sketch.apogee, end), sketch.burnout - sketch.ignition
    thrust = G + G * (sketch.apogee - sketch.burnout) / burn
    push: Block = {"value": f"{thrust:.0f} m/s^2", "sigma": f"{thrust / 2:.0f} m/s^2"}
    draft.phases += [
        {
            "name": "boost",
            "dynamics": "ascent",
            "until": seconds(sketch.burnout),
            "noise": "3 m/s/sqrt(s)",
            "errors": {"thrust": push, "lean": sensors.LEAN},
        },
        {
            "name": "coast",
            "dynamics": "coast",
            "until": seconds(top),
            "noise": "1 m/s/sqrt(s)",
            "ballistic_coefficient": "3000 kg/m^2",
            "errors": {"drag_scale": {"sigma": 3}},
        },
    ]
    return top


def _descent(draft: Draft, sketch: Sketch, span: tuple[float, float], account: Account) -> float:
    top, end = span
    if sketch.heights is None or end < max(top, sketch.apogee) + 1:
        return top
    found = stages(sketch.heights.between(max(top, sketch.apogee), sketch.landing or end))
    names = {1: ["descent"], 2: ["drogue", "main"]}.get(len(found), [f"descent{n + 1}" for n in range(len(found))])
    for name, (until, rate) in zip(names, found, strict=True):
        rate = max(rate, 2.0)
        error = {"descent_rate": {"sigma": f"{rate / 2:.1f} m/s", "walk": f"{rate / 100:.2g} m/s/sqrt(s)"}}
        draft.phases.append(
            {
                "name": name,
                "dynamics": "descent",
                "until": seconds(until),
                "descent_rate": f"{rate:.1f} m/s",
                "noise": "2 m/s/sqrt(s)",
                "errors": error,
            }
        )
    draft.errors = {f"wind.{axis}": {"sigma": "10 m/s", "walk": "0.3 m/s/sqrt(s)"} for axis in ("north", "east")}
    if sketch.landing:
        draft.phases.append({"name": "landed", "dynamics": "ground", "until": seconds(end)})
    return end
