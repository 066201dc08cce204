"""A rocket's attitude on the pad: its lean from gravity, and its azimuth from a magnetometer or from where it went."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.drafting.flights.compass import Compass, find_compass
from trajrecon.drafting.flights.field_fit import Turns
from trajrecon.drafting.flights.motion import first_from_body, integral, north_east, sensed
from trajrecon.drafting.logs.stream import Account, Stream
from trajrecon.drafting.rockets.boost import Boost
from trajrecon.drafting.rockets.doubts import first_trusted, located
from trajrecon.drafting.rockets.pad import Pad
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.orbit_axes import unit
from trajrecon.world.rotations import about_z, apply, cross, euler_from_matrix

_STANDING = 5.0  # s before liftoff
_DRIFT = 15.0  # s of fixes that give the drift, by which they are taken back to the top of the climb
_SIGMAS = ["5 deg", "5 deg", "60 deg"]  # far wider than the errors, since the filter will use the same data again


def compass_in_climb(
    boost: Boost,
    body_from_file: Floats,
    span: tuple[float, float],
    pad: Pad,
    streams: Sequence[Stream],
    account: Account,
) -> Compass | None:
    if not any(own.kind == "mag" for own in streams):
        return None
    time, rate, _ = sensed(boost.stream)
    rows = (time >= span[0]) & (time <= span[1])
    turns = Turns.from_rest(time[rows], rate[rows] @ body_from_file.T, body_from_file @ _down_on_pad(boost))
    return find_compass(streams, boost.stream, body_from_file, turns, pad.place[None], account)


def attitude_on_pad(
    sketch: Sketch,
    body_from_file: Floats,
    top: float,
    pad: Pad,
    streams: Sequence[Stream],
    compass: Compass | None,
    account: Account,
) -> Noted:
    """The climb is flown to the time `top` from any heading, and then turned about the vertical to end at the fixes.

    With a magnetometer, it is the field on the pad that is turned to lie over the model's.
    """
    level_from_file, flown = _climb(sketch.boosts[0], top)
    reached = next(filter(len, (_reached(own, sketch, top, pad) for own in streams if own.kind == "gnss")), None)
    note = "the lean is from gravity, and the heading roughly from the fixes"
    if compass:
        flown, reached = level_from_file @ body_from_file.T @ compass.fit.first_field, compass.field
        note = "the lean is from gravity, and the heading from the magnetometer"
    elif reached is None:
        reached, note = np.array([1.0, 0]), "the lean is from gravity. Nothing shows the heading, so it is made north"
        account.assumed.append("no fix shows which way it flew, so the climb is drawn towards north")
    turn = about_z(np.arctan2(reached[1], reached[0]) - np.arctan2(flown[1], flown[0]))
    angles = np.degrees(euler_from_matrix(turn @ level_from_file @ body_from_file.T))
    attitude = {name: f"{own:.1f} deg" for name, own in zip(("roll", "pitch", "heading"), angles, strict=True)}
    return Noted(attitude | {"sigma": _SIGMAS}, note)


def _down_on_pad(boost: Boost) -> Floats:
    time, _, force = sensed(boost.stream)
    standing = (time > boost.liftoff - _STANDING) & (time < boost.liftoff)
    return -unit(force[standing].sum(axis=0)) if standing.any() else -boost.nose


def _climb(boost: Boost, top: float) -> tuple[Floats, Floats]:
    """The matrix from the file's axes on the pad to level ones, z down; and how far it went along their x and y."""
    time, rate, force = sensed(boost.stream)
    down = _down_on_pad(boost)
    across = unit(cross(down, np.eye(3)[np.abs(down).argmin()]))
    level_from_file = np.array([across, cross(down, across), down])
    flying = (time >= boost.ignition) & (time <= top)
    level = apply(level_from_file @ first_from_body(time[flying], rate[flying]), force[flying])
    return level_from_file, integral(time[flying], integral(time[flying], level))[-1, :2]


def _reached(fixes: Stream, sketch: Sketch, time: float, pad: Pad) -> Floats:
    """North and east of the pad. Empty if too few fixes can be trusted."""
    tags, place = located(fixes)
    rows = np.flatnonzero(tags > max(first_trusted(fixes, sketch), time - _DRIFT / 2))
    if len(rows) < 3:
        return np.zeros(0)
    rows = rows[: max(np.count_nonzero(tags[rows] < tags[rows[0]] + _DRIFT), 3)]
    return np.asarray(np.polyfit(tags[rows] - time, north_east(place[rows, :2], pad.place[:2]), 1)[1])
