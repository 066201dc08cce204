"""The observations that no table holds: those of rest, and the comparisons of aiding IMUs."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import time_grid
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding, about
from trajrecon.dynamics.blend import Spans
from trajrecon.dynamics.record import Record
from trajrecon.flight.blending import centre_of, strapdown_phases, unrecorded, withheld
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Observations, Status, is_compared
from trajrecon.sensors.imu_comparison import ImuComparison
from trajrecon.sensors.rest import RATES, Rest

_FEWEST_SAMPLES = 2  # in an interval
_NOTABLE_LOSS = 0.02
_OPPOSED = -0.7  # a correlation
_MOST_COMPARED = 20_000  # samples


def add_rows(mission: Mission, data: Data) -> None:
    for name, sensor in mission.settings.observers.items():
        if isinstance(sensor, Rest):
            with under("sensors", name):
                if sensor.data is None:
                    data.observations[name] = sensor.prepare(None, mission.body)
                _require_gyros(mission, sensor, data.observations[name])
        elif isinstance(sensor, ImuComparison):
            drivers = {imu for imu, _, _ in strapdown_phases(mission, sensor.target)}
            if {name, *drivers} <= data.records.keys():
                with under("sensors", name):
                    data.observations[name] = _comparisons(mission, name, data)
                data.findings += about(name, _check_aid(mission, name, data))
    for vehicle, settings in mission.settings.vehicles.items():
        if settings.initial:
            centre_of(mission, vehicle)


def _require_gyros(mission: Mission, rest: Rest, rows: Observations) -> None:
    if RATES[0] not in rows.channels:
        return
    bounds = mission.settings.vehicles[rest.target].bounds
    time = rows.time[is_compared(rows.status).any(axis=1) & (rows.time >= bounds[0]) & (rows.time <= bounds[-1])]
    for _, start, end in strapdown_phases(mission, rest.target):
        time = time[(time < start) | (time > end)]
    if len(time):
        raise InputError(
            f"no strapdown IMU drives '{rest.target}' at {time[0]:.12g} s. Remove this, or shorten the windows",
            ("noise", "angular_rate"),
        )


def _comparisons(mission: Mission, name: str, data: Data) -> Observations:
    """One row for each interval of each strapdown phase, tagged at its middle."""
    imu, record = mission.settings.aiding_imus[name], data.records[name]
    pieces = []
    for driver, start, end in strapdown_phases(mission, imu.target):
        if imu.interval < (least := _FEWEST_SAMPLES * max(record.usual_step, data.records[driver].usual_step)) * 0.999:
            raise InputError(f"an `interval` must hold two samples of each IMU. Make it {least:.3g} s or more")
        first = start if np.isfinite(start) else data.records[driver].time[0]
        edges = time_grid(first, end, imu.interval)
        if end - edges[-1] > least:
            edges = np.append(edges, end)
        lacking = [unrecorded(mission, name, record), unrecorded(mission, driver, data.records[driver], False)]
        status = np.full(len(edges) - 1, Status.USED, np.float64)
        status[Spans.union(withheld(mission, name)).touch(edges[:-1], edges[1:])] = Status.WITHHELD
        status[Spans.union(np.vstack(lacking)).touch(edges[:-1], edges[1:])] = Status.EXCLUDED
        pieces.append(np.stack([(edges[:-1] + edges[1:]) / 2, np.diff(edges), status]))
    time, length, status = np.hstack(pieces)
    if (status == Status.EXCLUDED).all():
        raise InputError(
            f"these data run from {record.time[0]:.12g} to {record.time[-1]:.12g} s, and fill no interval of the "
            f"flight of '{imu.target}' without a gap. Put them on the same clock, or shorten `interval`"
        )
    codes = np.repeat(status.astype(np.uint8)[:, None], len(ImuComparison.CHANNELS), axis=1)
    return Observations(time, tuple(ImuComparison.CHANNELS), codes, {"length": length})


def _signal(mission: Mission, name: str, record: Record, time: Floats) -> Floats:
    tags = mission.clock(name).tag(time)
    excerpt = record.excerpt(tags[0], tags[-1])
    return excerpt.at(excerpt.signal, tags)


def _check_aid(mission: Mission, name: str, data: Data) -> Iterator[Finding]:
    rows, imu = data.observations[name], mission.settings.aiding_imus[name]
    lost = rows.status[:, 0] == Status.EXCLUDED
    if lost.mean() > _NOTABLE_LOSS:
        yield Finding(
            "aid_left_out", f"it is left out of {lost.mean():.0%} of the flight, where it has a gap or no data"
        )
    for window in (w for w in imu.withhold if not w.covers(data.records[name].time).any()):
        yield window.found_empty("withhold")
    for driver, start, end in strapdown_phases(mission, imu.target):
        if len(time := rows.time[~lost & (rows.time > start) & (rows.time < end)][:_MOST_COMPARED]) < 30:
            continue
        ours, theirs = (_signal(mission, own, data.records[own], time) for own in (name, driver))
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        opposed = np.sum(ours * theirs, axis=0) < _OPPOSED * np.sqrt(
            np.sum(ours**2, axis=0) * np.sum(theirs**2, axis=0)
        )
        if opposed.any():
            channels = ", ".join(np.array(rows.channels)[opposed])
            yield Finding("wrong_axes", f"it runs opposite to '{driver}' in {channels}", "Check `axes`")
