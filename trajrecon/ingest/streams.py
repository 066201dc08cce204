"""A sensor's rows as its files hold them, before they are put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.dynamics.imu import Imu
from trajrecon.ingest.timing.stream import Stream
from trajrecon.mission.mission import Mission

if TYPE_CHECKING:
    from trajrecon.ingest.timing.clock_sets import OpenJump

_FIRST_ROWS = 1000
_EVEN = 5e-4  # s
_BUNCHED = 0.25  # of the mean step


def read_streams(mission: Mission, name: str, blocks: Mapping[Key, DataSource]) -> list[Stream]:
    """`blocks` are by their keys within the sensor."""
    model, streams = mission.settings.sensors[name], []
    for key, source in blocks.items():
        key = ("sensors", name, *key)
        table = mission.table(model.reading(source), key, model.COLUMNS, ordered=False)
        streams += streams_of(Stream(key, source, model, table))
    return streams


def streams_of(whole: Stream) -> list[Stream]:
    """The rows of one block, parted by their time tags, and with any batches spread."""
    streams = _by_own_rows(whole, whole.model) if isinstance(whole.model, Imu) else [whole]
    for stream in streams:
        steps = np.diff(stream.table.time)
        if len(steps) and 0 <= steps.min() < _BUNCHED * steps.mean():
            from trajrecon.ingest.timing.batches import spread_batches

            spread_batches(stream)
    return streams


def read_sensors(mission: Mission) -> tuple[dict[str, list[Stream]], list["OpenJump"]]:
    """The streams of each sensor that has data, with their clocks mended; and the jumps that are left in doubt."""
    sensors = mission.settings.sensors
    streams = {name: read_streams(mission, name, model.blocks()) for name, model in sensors.items() if model.data}
    return streams, mend_clocks([stream for own in streams.values() for stream in own], flight_span(mission))


def mend_clocks(streams: Sequence[Stream], flight: tuple[float, float]) -> list["OpenJump"]:
    """Several sensors may be on one clock, so their streams are judged together."""
    turn = max((own.table.turn for own in streams), default=0)
    for stream in streams if turn else ():
        _choose_turn(stream, stream.table.turn or turn, flight)
    if uneven := [own for own in streams if (np.abs(np.diff(own.table.time, 2)) > _EVEN).any()]:
        from trajrecon.ingest.timing.clock_sets import close_clock_steps

        return close_clock_steps(uneven, flight)
    return []


def flight_span(mission: Mission) -> tuple[float, float]:
    """From the first vehicle's start to the last one's end."""
    bounds = [vehicle.bounds for vehicle in mission.settings.vehicles.values()]
    return min(own[0] for own in bounds), max(own[-1] for own in bounds)


def _choose_turn(stream: Stream, turn: float, flight: tuple[float, float]) -> None:
    """A counter does not say which turn its first row is in. Time zero may have been read off it in the next one.

    A file that has not wrapped itself may have begun after another's wrap, or have ended before it.
    """
    table = stream.table
    ends = np.array([table.time.min(), table.time.max()])
    covered = {turns: np.ptp((ends + turns * turn).clip(*flight)) for turns in (0, -1, 1)}
    best = max(covered, key=covered.__getitem__)
    is_free = not covered[0] or (table.turn and np.isfinite(flight[0]))
    if is_free and covered[best] - covered[0] > min(turn, covered[best]) / 2:
        reason = f"moved by one turn of the counter, {best * turn:+.12g} s"
        stream.retime(replace(table, time=np.round(table.time + best * turn, 9)), reason)
        stream.report(Finding("clock_mended", f"{table.file}: its times are {reason}, to lie over the flight"))


def _by_own_rows(whole: Stream, imu: Imu) -> list[Stream]:
    """A stream for each group of an IMU's channels that mostly has its rows to itself."""
    table, places = whole.table, imu.places()
    channels = [name for name in table.columns if name in places]
    if not any(np.isnan(table.columns[name][:_FIRST_ROWS]).any() for name in channels):
        return [whole]
    filled = {name: ~np.isnan(table.columns[name]) for name in channels}
    groups: dict[str, list[str]] = {}
    for name, rows in filled.items():
        sharing = (own for own in groups if 2 * np.sum(rows & filled[own]) >= min(rows.sum(), filled[own].sum()))
        groups.setdefault(next(sharing, name), []).append(name)
    if len(groups) < 2:
        return [whole]
    streams: list[Stream] = []
    for group in groups.values():
        rows = np.any([filled[name] for name in group], axis=0)
        columns = {name: own[rows] for name, own in table.columns.items() if name in group or name not in places}
        part = replace(table, time=table.time[rows], lines=table.lines[rows], columns=columns)
        streams.append(replace(whole, table=part, edits=[]))
    return streams
