"""A sensor's rows as its files hold them, before they are put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from trajrecon.core.errors import Key
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource
from trajrecon.dynamics.imu import Imu
from trajrecon.ingest.timing.stream import Stream
from trajrecon.mission.mission import Mission

_FIRST_ROWS = 1000
_EVEN = 5e-4  # s
_BUNCHED = 0.25  # of the mean step


def read_streams(mission: Mission, name: str, blocks: Mapping[Key, DataSource]) -> list[Stream]:
    """`blocks` are by their keys within the sensor."""
    model, streams = mission.settings.sensors[name], []
    for key, source in blocks.items():
        key = ("sensors", name, *key)
        whole = Stream(key, source, model, mission.table(source, key, model.COLUMNS, ordered=False))
        _choose_turn(whole, flight_span(mission))
        streams += _by_own_rows(whole, model) if isinstance(model, Imu) else [whole]
    for stream in streams:
        steps = np.diff(stream.table.time)
        if len(steps) and 0 <= steps.min() < _BUNCHED * steps.mean():
            from trajrecon.ingest.timing.batches import spread_batches

            spread_batches(stream)
    return streams


def mend_clocks(mission: Mission, streams: Sequence[Stream]) -> None:
    """Several sensors may be on one clock, so their streams are judged together."""
    if uneven := [own for own in streams if (np.abs(np.diff(own.table.time, 2)) > _EVEN).any()]:
        from trajrecon.ingest.timing.clock_sets import close_clock_steps

        close_clock_steps(uneven, flight_span(mission))


def flight_span(mission: Mission) -> tuple[float, float]:
    """From the first vehicle's start to the last one's end."""
    bounds = [vehicle.bounds for vehicle in mission.settings.vehicles.values()]
    return min(own[0] for own in bounds), max(own[-1] for own in bounds)


def _choose_turn(stream: Stream, flight: tuple[float, float]) -> None:
    """If time zero was read off a counter after its first wrap, the first row is a turn earlier than it reads."""
    table = stream.table
    if not table.turn or not np.isfinite(flight[0]):
        return
    ends = np.array([table.time.min(), table.time.max()])
    as_read, earlier = (np.ptp(own.clip(*flight)) for own in (ends, ends - table.turn))
    if earlier - as_read > min(table.turn, flight[1] - flight[0]) / 2:
        stream.retime(replace(table, time=np.round(table.time - table.turn, 9)), "counted from the first wrap")
        message = f"{table.file}: its times are counted from the first wrap, as only then do they cover the flight"
        stream.report(Finding("clock_mended", message))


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
        if streams:  # what is known of the whole file is told once
            streams.append(replace(whole, table=replace(part, findings=()), edits=[]))
        else:
            streams.append(replace(whole, table=part))
    return streams
