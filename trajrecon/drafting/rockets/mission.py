"""The mission of a rocket, from the pad to the ground."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.draft import Draft, seconds
from trajrecon.drafting.flights.site import Site
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.rockets.climb import add_climb
from trajrecon.drafting.rockets.heights import stages
from trajrecon.drafting.rockets.pad import find_pad
from trajrecon.drafting.rockets.sensors import add_barometer, add_receiver
from trajrecon.drafting.rockets.sketch import Sketch, begins_in_flight
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.geoid import geoid_height

_ON_PAD, _ON_GROUND = 5.0, 10.0  # s that are kept before ignition, and after landing
_SHORTEST_DESCENT, _SLOWEST = 1.0, 2.0  # s; m/s
_OPENING = 3.0  # s that a parachute may take to open, with the doubt about when it did
_AIR = {"wind": "10 m/s", "vertical_wind": "1 m/s", "temperature": "15 K", "pressure": "2 %"}
_FOR_DRAG = (
    "For drag against Mach number, uncomment the next line and fill in the mass after burnout and the cross-section",
    "aerodynamics: {mass: ... kg, area: ... cm^2}",
)


def draft_rocket(sketch: Sketch, streams: Sequence[Stream], site: Site | None, account: Account) -> Draft:
    if begins_in_flight(sketch, streams):
        raise InputError(f"{streams[0].path} begins after a rocket has left its pad. Give a log that has the launch")
    draft, pad = Draft("rocket"), find_pad(sketch, streams, site, account)
    start = float(np.ceil(10 * max(sketch.ignition - _ON_PAD, sketch.first) - 1e-6) / 10)
    end = min(sketch.last, sketch.landing + _ON_GROUND) if sketch.landing else sketch.last
    account.found.append(f"a rocket, which leaves the pad at about {sketch.ignition:.1f} s")
    still = {"north": 0, "east": 0, "down": 0, "sigma": "0.3 m/s"}
    draft.initial = {"time": seconds(start), "position": pad.position(), "velocity": still}
    top = add_climb(draft, sketch, pad, streams, (start, end), account)
    draft.hints += _FOR_DRAG if sketch.boosts else ()
    end = _add_descent(draft, sketch, top, end, account)

    for stream in (own for own in streams if own.kind == "gnss"):
        add_receiver(draft, stream, sketch, end, account)
    if barometers := [own for own in streams if own.kind == "baro"]:
        longest = next(
            own for own in barometers if own.time[-1] > min(end, max(b.time[-1] for b in barometers)) - _ON_GROUND
        )
        add_barometer(draft, longest, sketch, pad, end, account)
        if barometers[1:]:
            account.assumed.append(
                f"barometers share the day's air and its errors, so only one is used, from {longest.path.name}"
            )
    if unused := [own.stream.path.name for own in sketch.boosts if own.stream.path != sketch.boosts[0].stream.path]:
        driver = sketch.boosts[0].stream.path.name
        account.assumed.append(f"{driver} drives the climb, so the accelerometers of {unused[0]} are not used")
    if "attitude" not in draft.initial and any(own.kind == "mag" for own in streams):
        account.found.append("the magnetometer is left out, as no gyros follow the attitude")
    if any(own.kind == "pitot" for own in streams):
        account.assumed.append("the airspeed is left out, as a climb cannot tell a probe's errors from the wind")
    sea_level = Noted(f"{geoid_height(pad.place[:1], pad.place[1:2])[0]:.1f} m", "EGM96 at the pad")
    air = {"geoid_height": sea_level, "sigma": _AIR}
    draft.rest["atmosphere"] = Noted(air, "the standard one; add a sounding for truer Mach numbers")
    return draft


def _add_descent(draft: Draft, sketch: Sketch, top: float, end: float, account: Account) -> float:
    """Returns the time at which the flight ends."""
    if sketch.heights is None:
        account.found.append(f"nothing measures height, so the flight ends near apogee, at {top:.1f} s")
        return top
    if end < max(top, sketch.apogee) + _SHORTEST_DESCENT:
        account.found.append(f"the log ends in the climb, at {top:.1f} s")
        return top
    found = stages(sketch.heights.between(max(top, sketch.apogee), sketch.landing or end))
    names = {1: ["descent"], 2: ["drogue", "main"]}.get(len(found), [f"descent{n + 1}" for n in range(len(found))])
    for index, (name, (until, rate)) in enumerate(zip(names, found, strict=True)):
        if index + 1 == len(found):
            draft.phases.append(_steady(name, until, rate))
            continue
        # Over the opening, the noise can change the speed by the whole difference of the two rates.
        jolt = abs(rate - found[index + 1][1]) / _OPENING**0.5
        opening = {"name": f"{names[index + 1]}_opens", "dynamics": "cruise", "until": seconds(until + _OPENING / 2)}
        opening["noise"] = f"{max(jolt, 2):.0f} m/s/sqrt(s)"
        draft.phases += [_steady(name, until - _OPENING / 2, rate), opening]
    wind = {"sigma": "10 m/s", "walk": "0.3 m/s/sqrt(s)"}
    draft.errors = {"wind.north": Noted(wind, "it carries the rocket in the descent"), "wind.east": wind}
    rates = ", then ".join(f"{rate:.0f}" for _, rate in found)
    outcome = f"lands at {sketch.landing:.1f} s" if sketch.landing else f"the log ends at {end:.1f} s, still falling"
    account.found.append(f"after apogee at about {sketch.apogee:.0f} s it falls at {rates} m/s, and {outcome}")
    if sketch.landing:
        draft.phases.append({"name": "landed", "dynamics": "ground", "until": seconds(end)})
    return end


def _steady(name: str, until: float, rate: float) -> Block:
    rate = max(rate, _SLOWEST)
    return {
        "name": name,
        "dynamics": "descent",
        "until": seconds(until),
        "descent_rate": f"{rate:.1f} m/s",
        "noise": "2 m/s/sqrt(s)",
        "errors": {"descent_rate": {"sigma": f"{rate / 2:.0f} m/s", "walk": f"{rate / 100:.1g} m/s/sqrt(s)"}},
    }
