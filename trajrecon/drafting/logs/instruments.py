"""The streams of a surveyed table, each with the `data` block that reads it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.as_run import COLUMNS, on_fastest, read_aid, read_stream
from trajrecon.drafting.logs.heights import Profile, is_above_pad, settle_height, settle_pressure, vertical_velocity
from trajrecon.drafting.logs.inertial import Signal, along_nose, lacks_gravity, live_triads, settle_forces, settle_rates
from trajrecon.drafting.logs.receiver import level_velocities, place_of, sort_heights
from trajrecon.drafting.logs.stream import AIDS, Block, Kind, Stream
from trajrecon.drafting.logs.survey import Column, Survey, plain_unit
from trajrecon.formats.contents import ListedColumn
from trajrecon.formats.delimited.columns import near_misses
from trajrecon.formats.delimited.header import Heading, normalized

_ELLIPSOID, _SEA = re.compile(r"ell|hae|wgs"), re.compile(r"msl|asl|sea|ortho")


@dataclass(eq=False)
class _Triad:
    """Gyros or accelerometers of one instrument."""

    survey: Survey
    columns: list[Column]

    def unlikeness(self, other: "_Triad") -> tuple[bool, bool]:
        return self.survey is not other.survey, self.columns[0].instrument != other.columns[0].instrument


def _stream(survey: Survey, kind: Kind, columns: Sequence[Column], more: Block | None = None) -> list[Stream]:
    """Columns with our own headers need no entry. Others that `run` would take or remark on are ignored."""
    entries = {"time": survey.data["columns"]["time"]} | {own.ours: own.entry() for own in columns}
    mapped = {ours: entry for ours, entry in entries.items() if not isinstance(entry, str) or normalized(entry) != ours}
    picks = [own["from"] if isinstance(own, dict) else own for own in entries.values()]
    survey.spoken_for.update(picks, survey.data.get("where", ()))
    used = [index for index, own in enumerate(survey.listed) if own.pick in picks]
    headings = [Heading(own.name, own.name, own.unit) for own in survey.listed]
    doubted = near_misses(COLUMNS[kind], entries, headings, used)
    unused = [
        own.name
        for index, own in enumerate(survey.listed)
        if index in doubted or (index not in used and _is_taken_unasked(own, COLUMNS[kind].keys() - entries.keys()))
    ]
    ignored = {"ignore": list(dict.fromkeys(unused))} if unused else {}
    data = survey.data | {"columns": mapped} | ignored | (more or {})
    stream = (read_aid if kind in AIDS else read_stream)(kind, survey.path, data, survey.account)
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


def aids(survey: Survey) -> Iterator[Stream]:
    """Magnetometers and airspeed indicators. A unit that is not stated is found later, from the flight."""
    found: list[tuple[Kind, list[Column]]] = [("mag", own) for own in live_triads(survey, "magnetic_field")]
    found += [("pitot", [own]) for own in survey.meaning("indicated_airspeed") if own.is_live]
    for kind, columns in found:
        for column in columns:
            column.unit = column.unit or plain_unit(column)
        yield from _stream(survey, kind, columns)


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
    """Gyros go with the accelerometers of their own table, or else with the first that have none.

    Accelerometers that are left over give the force along the nose."""
    for survey in surveys:
        for angles, speeds in zip(survey.triads("delta_angle"), survey.triads("delta_velocity"), strict=False):
            yield from _stream(survey, "imu", [*angles, *speeds])
    forces = [own for survey in surveys for own in _accelerometers(survey)]
    rates = [_Triad(survey, columns) for survey in surveys for columns in live_triads(survey, "angular_rate")]
    for gyros in sorted(rates, key=lambda own: not any(own.survey is other.survey for other in forces)):
        if fitting := [own for own in forces if _share_a_clock(gyros.survey, own.survey)]:
            forces.remove(accels := min(fitting, key=gyros.unlikeness))
            yield from _imu(gyros, accels, surveys)
        else:
            gyros.survey.leave_out(gyros.columns, "without accelerometers on the same clock")
    lone = [_Triad(own, own.meaning("axial_force")) for own in surveys if not own.triads("specific_force")]
    for each in forces + lone:
        yield from _axial(each.survey, each.columns)


def _accelerometers(survey: Survey) -> Iterator[_Triad]:
    for columns in live_triads(survey, "specific_force"):
        if lacks_gravity(survey, columns):
            survey.leave_out(columns, "without gravity")
        else:
            settle_forces(survey, columns)
            yield _Triad(survey, columns)


def _imu(gyros: _Triad, accels: _Triad, surveys: Sequence[Survey]) -> list[Stream]:
    """If it is in two tables, it belongs to the log that was named first."""
    forces = Signal.of(accels.survey, accels.columns)
    forces = forces._replace(values=forces.values * [own.factor for own in accels.columns])
    settle_rates(gyros.survey, gyros.columns, forces)
    if accels.survey is gyros.survey:
        return _stream(gyros.survey, "imu", [*gyros.columns, *accels.columns])
    beside = f"on the clock and along the axes of {accels.survey.name(accels.columns)}"
    gyros.survey.say(gyros.survey.account.assumed, gyros.columns, beside)
    in_order = (triad for survey in surveys for triad in (gyros, accels) if triad.survey is survey)
    first, second = (stream for triad in in_order for stream in _stream(triad.survey, "imu", triad.columns))
    steps = (*first.conditioning, *(own for own in second.conditioning if own not in first.conditioning))
    return [replace(on_fastest([first, second]), rest=(second,), conditioning=steps)]


def _axial(survey: Survey, columns: Sequence[Column]) -> list[Stream]:
    if dead := [column for column in columns if not column.is_live]:
        survey.leave_out(dead, "dead")
    live = [column for column in columns if column.is_live]
    if not live or not (found := along_nose(survey, live)):
        return []
    column, is_less_1_g = found
    return _stream(survey, "axial", [column], {"offsets": {"axial_force": "1 g"}} if is_less_1_g else {})


def _share_a_clock(one: Survey, other: Survey) -> bool:
    """Whether they cover much the same span."""
    ends = np.array([[own.time.min(), own.time.max()] for own in (one, other)])
    return bool(ends[:, 1].min() - ends[:, 0].max() > 0.8 * np.ptp(ends))
