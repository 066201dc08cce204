"""Clocks that were set during the flight, in one file or in several at once.

A jump forward looks like a gap, and a jump back like rows out of order. The values tell them apart: only if the clock
alone jumped do they run on from one row to the next as if no more than a usual step had passed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding
from trajrecon.core.table import ClockStep
from trajrecon.dynamics.imu import Imu
from trajrecon.formats.times.clock_steps import closed
from trajrecon.ingest.timing.continuity import Jump, Seam, jumps_of, seams_of
from trajrecon.ingest.timing.stream import Stream

_SURE = 8.0  # sigmas between the two readings of a jump
_ONE_IN = 6  # channels may have a true edge at the jump, as at burnout
_ALIKE = 4.0  # times their noise, within which two recordings of one signal agree

Steps = dict[Key, list[ClockStep]]
"""For each block of `data`, its `clock_steps`."""


@dataclass(frozen=True)
class OpenJump:
    """A jump forward that is left as a gap, though the values do not rule out a clock that was set."""

    sensor: str
    span: tuple[float, float]
    cause: str
    """In words, if the clock was set."""
    steps: Steps
    """What would close it."""

    @property
    def keys(self) -> str:
        return _keys(self.steps)


def close_clock_steps(streams: Sequence[Stream], flight: tuple[float, float]) -> list[OpenJump]:
    """Put on the earlier clock the rows that follow a proven step, and refuse a step back that is left in doubt."""
    jumps = [jump for stream in streams if stream.source.clock_steps is None for jump in jumps_of(stream)]
    done: Steps = {}
    left = []
    for group in _coinciding(jumps):
        lead = group[0]
        before, after = lead.stream.table.time[lead.row - 1 : lead.row + 1].tolist()
        if before < flight[0] or min(before, after) >= flight[1]:
            continue  # the mission's own times may be on the later clock
        seams = [seam for jump in group for seam in seams_of(jump)]
        runs_on = bool(seams) and sum(seam.is_broken for seam in seams) <= len(seams) // _ONE_IN
        share, steps = _share_that_passed(seams), _with_step(done, group)
        took_no_time = share is not None and abs(share) < 1 / 3
        # One channel alone may come back to its value in a gap, as a barometer does near the speed of sound.
        if runs_on and took_no_time and (len(seams) > 1 or after < before):
            done |= steps
            _close(group, _keys(steps))
        elif any(_cannot_be_sorted(jump, runs_on, flight[1]) for jump in group):
            raise _refusal(group, runs_on, _keys(steps))
        elif runs_on and (took_no_time or share is None):
            left.append(OpenJump(lead.stream.sensor, (before, after), _described(group, "was set"), steps))
            if took_no_time or _is_unlike_a_dropout(group, flight[1]):
                _doubt(group, left[-1])
    return left


def _coinciding(jumps: Sequence[Jump]) -> Iterator[list[Jump]]:
    """Groups of jumps of one size at one time, in order. The first of each has the best knowledge of the size."""
    groups: list[list[Jump]] = []
    for jump in sorted(jumps, key=lambda own: (round(own.jitter, 6), own.usual)):
        if group := next((own for own in groups if _is_same(own[0], jump)), None):
            group.append(jump)
        else:
            groups.append([jump])
    yield from sorted(groups, key=lambda own: own[0].row / len(own[0].stream.table.time))


def _is_same(one: Jump, other: Jump) -> bool:
    step = max(one.usual, other.usual)
    is_as_large = abs(one.size - other.size) <= 2 * (one.jitter + other.jitter) + 0.05 * step
    return one.stream is not other.stream and is_as_large and abs(one.tag - other.tag) <= 1.5 * step


def _share_that_passed(seams: Sequence[Seam]) -> float | None:
    """How much of the jump was real time: 0 for a clock that was set, and 1 for a gap. By least squares,

        share = sum(step expected) / sum(expected^2),    with the sigma 1 / sqrt(sum(expected^2)).

    None if that sigma is too large to tell them apart.
    """
    information = sum(seam.expected**2 for seam in seams)
    return sum(seam.step * seam.expected for seam in seams) / information if information > _SURE**2 else None


def _is_unlike_a_dropout(group: Sequence[Jump], flight_end: float) -> bool:
    """Rows are seldom lost in several files at once, or off an IMU's exact beat, or from mid-flight to past its end."""
    lead, time = group[0], group[0].stream.table.time
    skips_the_end = time[lead.row] > flight_end and time[-1] - lead.size >= flight_end
    is_off_beat = lead.jitter < TIME_TOLERANCE and abs(math.remainder(lead.size / lead.usual, 1)) > 0.05
    is_shared = len({jump.stream.table.file for jump in group}) > 1
    return lead.size > 3 * lead.usual and (
        is_shared or ((is_off_beat or skips_the_end) and isinstance(lead.stream.model, Imu))
    )


def _cannot_be_sorted(jump: Jump, runs_on: bool, flight_end: float) -> bool:
    """Whether the rows after a jump back are anything but late, repeated, or a second recording of the same."""
    time = jump.stream.table.time
    if jump.size > -3 * jump.usual:
        return False
    earlier = time[: jump.row]
    count = np.append(np.flatnonzero(np.abs(np.diff(time[jump.row :])) > -jump.size / 2), len(time))[0] + 1
    later = time[jump.row : jump.row + count]
    if np.sum((earlier >= later[0]) & (earlier <= later[-1])) < 2:
        fills_a_hole = (np.abs(earlier - later[-1]) < 3 * jump.usual).any()
        return runs_on and not fills_a_hole and earlier[-1] < flight_end
    misfit = _misfit(jump, len(later))
    if runs_on:  # quiet values agree with any others, unless they do so over most of the record
        return misfit > (_ALIKE if -jump.size > np.ptp(earlier) / 2 else 0)
    return misfit > _ALIKE and not jump.stream.settles_repeats


def _misfit(jump: Jump, count: int) -> float:
    """How far `count` rows after a jump back lie from the earlier rows of their times, in the noise of those."""
    table, misfits = jump.stream.table, [0.0]
    for name in jump.stream.model.signals(table.columns):
        rows = np.flatnonzero(~np.isnan(table.columns[name][: jump.row + count]))
        earlier, later = rows[rows < jump.row], rows[rows >= jump.row]
        earlier = earlier[np.argsort(table.time[earlier], kind="stable")]
        if len(earlier) < 3:
            continue
        time, values = table.time[earlier], table.columns[name][earlier]
        later = later[(table.time[later] >= time[0]) & (table.time[later] <= time[-1])]
        if len(later) and (noise := np.std(np.diff(values, 2)) / np.sqrt(6)):
            apart = table.columns[name][later] - np.interp(table.time[later], time, values)
            misfits.append(float(np.sqrt(np.mean(apart**2)) / noise))
    return max(misfits)


def _size(jump: Jump, lead: Jump) -> float:
    """A stream that keeps an exact beat knows the size for itself."""
    return jump.size if jump.jitter < TIME_TOLERANCE else lead.size


def _with_step(done: Steps, group: Sequence[Jump]) -> Steps:
    """The steps of this group's blocks, with its own added. Of a block's streams, the latest gives the tag."""
    tags = {own: own.stream.table.time[own.row - 1] for own in group}
    latest = {jump.stream.key: jump for jump in sorted(group, key=tags.__getitem__)}
    return {
        key: [*done.get(key, ()), ClockStep.model_construct(at=tags[jump], by=_size(jump, group[0]))]
        for key, jump in latest.items()
    }


def _keys(steps: Steps) -> str:
    """As a mission writes them."""
    lists = {key: ", ".join(f"{{at: {s.at:.15g} s, by: {s.by:.15g} s}}" for s in own) for key, own in steps.items()}
    return " and ".join(f"`{'.'.join(map(str, key))}.clock_steps: [{own}]`" for key, own in lists.items())


def _described(group: Sequence[Jump], verb: str) -> str:
    lead, table = group[0], group[0].stream.table
    others = dict.fromkeys(jump.stream.sensor for jump in group if jump.stream.sensor != lead.stream.sensor)
    shared = f", like that of {' and '.join(others)}," * bool(others)
    return (
        f"{table.file}, {table.row_word} {table.lines[lead.row]}: the clock{shared} {verb} {abs(lead.size):.12g} s "
        f"{'forward' if lead.size > 0 else 'back'} after {table.time[lead.row - 1]:.12g} s"
    )


def _close(group: Sequence[Jump], keys: str) -> None:
    lead = group[0]
    at = float(lead.stream.table.time[lead.row - 1])
    message = (
        f"{_described(group, 'was set')}. The values run on without a break, so no sample was lost, and the later "
        "rows are put on the earlier clock"
    )
    lead.stream.report(Finding("clock_set", message, f"To confirm it, set {keys}", span=(at, at + lead.usual)))
    for jump in group:
        size = _size(jump, lead)
        jump.stream.retime(closed(jump.stream.table, jump.row, size), f"a clock step of {size:.12g} s taken out")


def _doubt(group: Sequence[Jump], jump: OpenJump) -> None:
    message = (
        f"{_described(group, 'jumps')}. The values are not enough to tell whether the logger paused or the "
        "clock was set. It is taken for a pause"
    )
    group[0].stream.report(Finding("pause_or_step", message, f"If the clock was set, set {jump.keys}", span=jump.span))


def _refusal(group: Sequence[Jump], runs_on: bool, keys: str) -> InputError:
    if runs_on:
        doubt = "The values change too little there to tell whether samples were lost too"
    else:
        doubt = (
            "The values do not run on across it, so the logger may have restarted, or the file may hold several "
            "instruments: then split it, or choose one with `where`"
        )
    return InputError(
        f"{_described(group, 'goes')}, and runs on from there, so sorting the rows would be wrong. {doubt}. If only "
        f"the clock was set, set {keys}. An empty list there has the rows sorted as they are",
        group[0].stream.key,
    )
