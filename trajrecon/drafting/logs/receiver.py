"""The fixes of a home-made table: the units of their angles and speeds, and which height is the receiver's."""

import re
from collections.abc import Sequence

import numpy as np

from trajrecon.conditioning.series import integral_of, middle
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.drafting.logs.answers import flag
from trajrecon.drafting.logs.evidence import Clue, Verdict, weigh
from trajrecon.drafting.logs.survey import SPEED, Column, Survey
from trajrecon.formats.delimited.packed_angles import Packing

COMPONENTS = {"m/s": 0.0, "ft/s": 0.5, "cm/s": 1.0, "mm/s": 1.0, "fpm": 1.0}
"""The units of a velocity's components."""
_SPEEDS = COMPONENTS | {"km/h": 0.5, "knot": 0.5, "mph": 1.0}
_RADIUS = 6.371e6  # m
_STRIDE = 3.0  # s: over which a track's noise is small beside its motion
_OF_RECEIVER = re.compile(r"gps|gnss|gga|ublox|fix|ell|wgs|hae")
_BY_FIXES = "the motion of the fixes"
_AT_ZERO = 2.0  # in any unit: a first height so near zero has been counted from the pad


def place_of(survey: Survey) -> list[Column]:
    """Latitude and longitude, with their unit settled and their values in radians. Nothing if there was no fix."""
    place = survey.meaning("latitude")[:1] + survey.meaning("longitude")[:1]
    if len(place) < 2 or len(rows := fresh_rows(survey, place)) < 2 or not any(own.is_live for own in place):
        if place:
            survey.leave_out(place, "without a fix that changes" if len(place) == 2 else "half of a place")
        return []
    were_unpacked = [bool(Packing.of(column.unit)) for column in place]
    if not all(column.unit for column in place):
        unit = place[0].unit or place[1].unit
        verdict = (
            Verdict(unit, "the other") if unit else _unit_of_place(np.column_stack([c.values[rows] for c in place]))
        )
        if verdict and verdict.unit == "deg":
            place[0].unit = place[1].unit = "deg"
        else:
            survey.settle(place, verdict, ["1e-7 deg", "1e-6 deg"])
    for column, was_unpacked in zip(place, were_unpacked, strict=True):
        if packing := Packing.of(column.unit):
            column.values = np.radians(column.values if was_unpacked else packing.degrees(column.values))
        else:
            column.values = column.values * column.factor
    return place


def _unit_of_place(numbers: Floats) -> Verdict | None:
    sizes = np.median(np.abs(numbers), axis=0)
    if (sizes <= (np.pi / 2, np.pi)).all():
        return Verdict("rad", "their size, which as degrees is in the Gulf of Guinea")
    if (sizes <= (90, 360)).all():
        return Verdict("deg", "convention")
    is_whole = np.allclose(numbers, np.rint(numbers), rtol=0, atol=1e-4)
    if not is_whole and (sizes <= (9000, 18000)).all() and Packing(1).is_impossible(numbers).mean() < 0.01:
        return Verdict("ddmm", "their size, and minutes that stay under 60")
    return Verdict("1e-7 deg", "their size") if (sizes > (9e7, 1.8e8)).any() and (sizes <= (9e8, 36e8)).all() else None


def track_of(survey: Survey, place: Sequence[Column]) -> tuple[Floats, Floats]:
    """The times of the fresh fixes, and their metres north and east."""
    rows = fresh_rows(survey, place)
    latitude, longitude = place[0].values[rows], np.unwrap(place[1].values[rows])
    return survey.time[rows], _RADIUS * np.column_stack([latitude, longitude * np.cos(latitude[0])])


def fresh_rows(survey: Survey, columns: Sequence[Column]) -> Integers:
    """Those on which any of the columns takes a new value, in order of time."""
    values = np.column_stack([column.values for column in columns])
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))
    rows = rows[np.unique(survey.time[rows], return_index=True)[1]]
    return rows[np.diff(values[rows], axis=0, prepend=np.nan).any(axis=1)]


def pace(time: Floats, track: Floats, speed_time: Floats, speed: Floats, words: str) -> list[Clue]:
    """The size of a speed's unit in those of the track, from the stretches in which it moves most. A track of one
    column has a sign, and the size is then negative if the speed is against it."""
    if len(time) < 2 or len(speed_time) < 2:
        return []
    marks = np.unique(np.floor(time / _STRIDE), return_index=True)[1]
    moves = np.diff(track[marks], axis=0)
    moved = moves[:, 0] if track.shape[1] == 1 else np.linalg.norm(moves, axis=1)
    summed = np.diff(np.interp(time[marks], speed_time, integral_of(speed_time, speed)))
    is_fast = np.abs(summed) > 0.3 * np.quantile(np.abs(summed), 0.9) if len(summed) else summed > 0
    if is_fast.sum() < 3:
        return []
    ratios = moved[is_fast] / summed[is_fast]
    ratio, scatter = middle(ratios), middle(np.abs(ratios - middle(ratios)))
    return [Clue(ratio, 0.03 + scatter / abs(ratio), words)] if scatter < 0.3 * abs(ratio) else []


def series(survey: Survey, column: Column, among: Column | None = None) -> tuple[Floats, Floats]:
    """Its times and values in order, on the rows that `among` fills too."""
    rows = np.flatnonzero(np.isfinite(column.values + (among or column).values))
    rows = rows[np.unique(survey.time[rows], return_index=True)[1]]
    return survey.time[rows], column.values[rows]


def _paces(survey: Survey, place: Sequence[Column], level: Sequence[Column]) -> list[Clue]:
    time, track = track_of(survey, place)
    return [own for i in (0, 1) for own in pace(time, track[:, [i]], *series(survey, level[i]), _BY_FIXES)]


def _unpack_minutes(survey: Survey, place: Sequence[Column], level: Sequence[Column]) -> None:
    """NMEA's ddmm.mmmm over 100 passes for degrees, but then moves at 0.6 of the receiver's velocity."""
    numbers, packing = np.degrees([column.values for column in place]), Packing(1, 100)
    if (
        any(own.unit != "deg" or own.listed.unit or own.is_stated for own in place)
        or packing.is_impossible(numbers).any()
    ):
        return
    size = abs(level[0].factor) if level[0].unit else 1.0
    sizes = {f"{size} m/s": 0.0, (slower := f"{0.6 * size} m/s"): 1.0}
    if (verdict := weigh(sizes, "m/s", _paces(survey, place, level))) and verdict.unit == slower:
        survey.settle(place, Verdict("dd.mm", "the velocities"), [])
        for column, own in zip(place, numbers, strict=True):
            column.values = np.radians(packing.degrees(own))


def level_velocities(survey: Survey, place: Sequence[Column]) -> tuple[list[Column], str | None]:
    """North and east, if the table has both; and the unit that its vertical speed is then likely to have."""
    level = survey.meaning("velocity_north")[:1] + survey.meaning("velocity_east")[:1]
    if len(level) == 2 and all(column.is_live for column in level):
        _unpack_minutes(survey, place, level)
        if not all(column.unit for column in level):
            if verdict := weigh(COMPONENTS, "m/s", _paces(survey, place, level)):
                survey.settle(level, verdict, [])
            else:
                survey.leave_out(level, "in no unit that the motion of the fixes shows")
                return [], None
        return level, level[0].unit
    if level:
        survey.leave_out(level, "dead" if len(level) == 2 else "half of a velocity")
    for speed in (column for column in survey.meaning(SPEED) if column.is_live):
        verdict = weigh(_SPEEDS, "m/s", pace(*track_of(survey, place), *series(survey, speed), _BY_FIXES))
        unit = speed.unit or (verdict.unit if verdict else None)
        return [], unit if unit in COMPONENTS else None
    return [], None


def sort_heights(survey: Survey, place: Sequence[Column]) -> None:
    """Each plain `altitude` is the receiver's or a barometer's. Those of a barometer become pressure altitudes."""
    heights = survey.meaning("height")
    if dead := [column for column in heights if not column.is_live]:
        survey.leave_out(dead, "dead")
    heights = [column for column in heights if column.is_live]
    claimed = [c for c in heights if c.is_stated or _OF_RECEIVER.search(f"{c.listed.name} {c.listed.unit}".lower())]
    if not place and claimed:
        survey.leave_out(claimed, "a receiver's, with no place")
    for column in (column for column in heights if not any(column is own for own in claimed)):
        if why := _why_barometric(survey, column, place, bool(claimed)):
            column.ours = "pressure_altitude"
            if place or not survey.meaning("pressure"):
                survey.say(survey.account.assumed, [column], f"a barometer's altitude, as {why}")
    kept = survey.meaning("height")
    if len(kept) > 1 and not claimed and not any(re.search("msl|sea", own.listed.name.lower()) for own in kept):
        example = flag(survey.path, kept[0].label, "height")
        raise InputError(f"{survey.name(kept)}: which is the receiver's height? Say so, as in {example}")


def _why_barometric(survey: Survey, height: Column, place: Sequence[Column], has_other: bool) -> str:
    if not place:
        return "the table has no fixes"
    if has_other:
        return "the receiver's height is in another column"
    if "agl" in (height.listed.unit or "").lower():
        return "it is above the ground"
    if len(series(survey, height, place[0])[0]) < 2:
        return "it is blank beside the fixes"
    # Between two fixes that follow at the usual pace, a receiver has nothing new to say.
    fixes, changes = survey.time[fresh_rows(survey, place)], survey.time[fresh_rows(survey, [height])]
    gaps = np.diff(fixes, append=np.inf)
    is_usual = gaps[np.searchsorted(fixes, changes, "right") - 1] < 1.5 * np.quantile(gaps[:-1], 0.25)
    if is_usual.any() and np.mean(np.isin(changes[is_usual], fixes)) < 0.6:
        return "it changes between the fixes"
    for pressure in (column for column in survey.meaning("pressure") if column.is_live):
        # Beside a barometer's own altitude, even the noise of its pressure is mirrored.
        bends = [np.sign(np.diff(series(survey, *own)[1], 2)) for own in ((height, pressure), (pressure, height))]
        mirrored, compared = -np.sum(bends[0] * bends[1]), np.count_nonzero(bends[0] * bends[1])
        if mirrored > max(0.7 * compared, 0.2 * np.count_nonzero(bends[1]), 5 * np.sqrt(compared)):
            return "it follows the pressure exactly"
    # With a fix on every row, and no pressure, only the first height is left to go by.
    is_by_fixes = len(fixes) < len(series(survey, height)[0]) / 2 or any(c.is_live for c in survey.meaning("pressure"))
    is_at_zero = abs(middle(series(survey, height, place[0])[1][:3])) < _AT_ZERO
    return "it starts from zero" if is_at_zero and not is_by_fixes else ""
