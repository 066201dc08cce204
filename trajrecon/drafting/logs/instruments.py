"""The streams of a surveyed table, each with the `data` block that reads it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.as_run import COLUMNS, on_fastest, read_stream
from trajrecon.drafting.logs.heights import Profile, is_above_pad, settle_height, settle_pressure, vertical_velocity
from trajrecon.drafting.logs.inertial import Signal, along_nose, lacks_gravity, live_triads, settle_forces, settle_rates
from trajrecon.drafting.logs.receiver import level_velocities, place_of, sort_heights
from trajrecon.drafting.logs.stream import Block, Kind, Stream
from trajrecon.drafting.logs.survey import Column, Survey
from trajrecon.formats.contents import ListedColumn
from trajrecon.formats.delimited.columns import near_misses
from trajrecon.formats.delimited.header import Heading, normalized

_ELLIPSOID, _SEA = re.compile(r"ell|hae|wgs"), re.compile(r"msl|asl|sea|ortho")


def _stream(survey: Survey, kind: Kind, columns: Sequence[Column], more: Block | None = None) -> list[Stream]:
    """Columns with our own headers need no entry. Others that `run` would take or remark on are ignored."""
    entries = {"time": survey.data["columns"]["time"]} | {own.ours: own.entry() for own in columns}
    mapped = {ours: entry for ours, entry in entries.items() if not isinstance(entry, str) or normalized(entry) != ours}
    picks = [own["from"] if isinstance(own, dict) else own for own in entries.values()]
    used = [index for index, own in enumerate(survey.listed) if own.pick in picks]
    headings = [Heading(own.name, own.name, own.unit) for own in survey.listed]
    doubted = near_misses(COLUMNS[kind], entries, headings, used)
    unused = [
        own.name
        for index, own in enumerate(survey.listed)
        if index in doubted or (index not in used and _is_taken_unasked(own, COLUMNS[kind].keys() - entries.keys()))
    ]
    data = (
        survey.data | {"columns": mapped} | ({"ignore": list(dict.fromkeys(unused))} if unused else {}) | (more or {})
    )
    stream = read_stream(kind, survey.path, data, survey.account)
    return [stream] if stream else []


def _is_taken_unasked(column: ListedColumn, unmapped: Collection[str]) -> bool:
    """Whether `run` would read it by its header, and should not. It may read sigmas with a unit, and flags."""
    name = normalized(column.name)
    return name in unmapped and not (name.startswith("sigma_") and column.unit) and "clipping" not in name


def barometers(survey: Survey) -> Iterator[Stream]:
    for column in survey.meaning("pressure"):
        if column.is_live:
            settle_pressure(survey, column)
            yield from _stream(survey, "baro", [column])
        else:
            survey.leave_out([column], "dead")


def receivers(survey: Survey, others: Sequence[Profile], answers: Answers) -> Iterator[Stream]:
    """`others` are the heights in metres that are known so far."""
    place = place_of(survey)
    sort_heights(survey, place)
    if place:
        level, speed_unit = level_velocities(survey, place)
        heights = sorted(
            survey.meaning("height"), key=lambda own: (not own.is_stated, not _ELLIPSOID.search(_words(own)))
        )
        columns, more = [*place, *level], {}
        for height in heights[:1]:
            settle_height(survey, height, place, speed_unit, others)
            if not height.is_stated and is_above_pad(survey, height, place, others):
                survey.leave_out([height], "counted from the pad")
                continue
            columns = [*place, height, *level, *vertical_velocity(survey, height, place)]
            more = {"geoid_height": "egm96"} if _is_above_sea(survey, height, answers) else {}
        yield from _stream(survey, "gnss", columns, more)


def altimeters(survey: Survey, others: Sequence[Profile]) -> Iterator[Stream]:
    """A barometer's altitude serves only where its pressure was not logged."""
    for column in [] if survey.meaning("pressure") else survey.meaning("pressure_altitude"):
        if column.is_live:
            settle_height(survey, column, [], None, others)
            yield from _stream(survey, "baro", [column])
        else:
            survey.leave_out([column], "dead")


def _words(column: Column) -> str:
    return f"{column.listed.name} {column.listed.unit or ''}".lower()


def _is_above_sea(survey: Survey, height: Column, answers: Answers) -> bool:
    if _ELLIPSOID.search(_words(height)) or _SEA.search(_words(height)):
        return not _ELLIPSOID.search(_words(height))
    return answers.is_above_sea(survey.name([height]), survey.account.assumed)


def inertial(surveys: Sequence[Survey]) -> Iterator[Stream]:
    """Gyros go with the accelerometers of their own table, or else with the first that have none."""
    for survey in surveys:
        for angles, speeds in zip(survey.triads("delta_angle"), survey.triads("delta_velocity"), strict=False):
            yield from _stream(survey, "imu", [*angles, *speeds])
    forces = [(survey, triad) for survey in surveys for triad in live_triads(survey, "specific_force")]
    for survey, triad in (own for own in forces.copy() if lacks_gravity(*own)):
        survey.leave_out(triad, "without gravity")
        forces = [own for own in forces if own[1] is not triad]
    for survey, triad in forces:
        settle_forces(survey, triad)
    rates = [(survey, triad) for survey in surveys for triad in live_triads(survey, "angular_rate")]
    for survey, gyros in sorted(rates, key=lambda own: not any(own[0] is other for other, _ in forces)):
        fitting = [i for i, (other, _) in enumerate(forces) if _share_a_clock(survey, other)]
        if not fitting:
            survey.leave_out(gyros, "without accelerometers on the same clock")
            continue
        best = min(fitting, key=lambda i: (forces[i][0] is not survey, _unlikeness(gyros, forces[i][1])))
        other, accels = forces.pop(best)
        signal = Signal.of(other, accels)
        settle_rates(survey, gyros, signal._replace(values=signal.values * [own.factor for own in accels]))
        if other is survey:
            yield from _stream(survey, "imu", [*gyros, *accels])
            continue
        parts = _stream(survey, "imu", gyros) + _stream(other, "imu", accels)
        parts = parts[::-1] if next(own for own in surveys if own is survey or own is other) is other else parts
        if len(parts) == 2:
            steps = [
                *parts[0].conditioning,
                *(own for own in parts[1].conditioning if own not in parts[0].conditioning),
            ]
            yield replace(on_fastest(parts), rest=(parts[1],), conditioning=tuple(steps))
    lone = [(survey, survey.meaning("axial_force")) for survey in surveys if not survey.triads("specific_force")]
    for survey, columns in forces + lone:
        if dead := [column for column in columns if not column.is_live]:
            survey.leave_out(dead, "dead")
        columns = [column for column in columns if column.is_live]
        if columns and (found := along_nose(survey, columns)):
            yield from _stream(survey, "axial", [found[0]], {"offsets": {"axial_force": "1 g"}} if found[1] else {})


def _share_a_clock(one: Survey, other: Survey) -> bool:
    """Whether they cover much the same span."""
    ends = np.array([[own.time.min(), own.time.max()] for own in (one, other)])
    return bool(ends[:, 1].min() - ends[:, 0].max() > 0.8 * np.ptp(ends))


def _unlikeness(gyros: Sequence[Column], accels: Sequence[Column]) -> bool:
    return gyros[0].instrument != accels[0].instrument
