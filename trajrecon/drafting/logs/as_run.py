"""Reading a `data` block by the steps that `run` takes, and finding the conditioning that it cannot do without."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.conditioning.staleness import stale_values
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import Instrument
from trajrecon.core.steps import Repeated
from trajrecon.core.table import DataSource, Table
from trajrecon.drafting.logs.stream import Account, Block, Kind, Stream
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.formats.tables import read_table
from trajrecon.ingest.raw_rows import in_order
from trajrecon.ingest.streams import mend_clocks, streams_of
from trajrecon.ingest.timing import stream as timing
from trajrecon.sensors.barometer import Barometer
from trajrecon.sensors.gnss import Gnss

COLUMNS: dict[Kind, dict[str, str]] = {
    "imu": dict(StrapdownImu.COLUMNS),
    "axial": {"axial_force": "m/s^2"},
    "gnss": dict(Gnss.COLUMNS),
    "baro": dict(Barometer.COLUMNS),
}
_MODELS: dict[Kind, type[Instrument]] = {"imu": StrapdownImu, "axial": Barometer, "gnss": Gnss, "baro": Barometer}
_OFTEN = 0.1  # of the fixes: so many repeats are no chance
_NO_PRESSURE = 10.0  # Pa: what is less is a logger's filler


def source_of(path: Path, data: Block) -> DataSource:
    return DataSource.model_validate({"file": str(path), **data})


def read_stream(kind: Kind, path: Path, data: Block, account: Account, latency: float = 0.0) -> Stream | None:
    """None if no row has a value."""
    source = source_of(path, data)
    raw, conditioning = read_table(source, COLUMNS[kind], ordered=False), list[Block]()
    try:
        tables = _ordered(kind, source, raw, [])
    except InputError:
        tables = _ordered(kind, source, raw, [Repeated.model_validate({"step": "repeated"})])
        conditioning.append({"step": "repeated"})
    account.warnings += [own for table in tables for own in table.findings if own not in account.warnings]
    parts = [_filled(Stream(kind, path, table.time, table.columns, data, latency=latency)) for table in tables]
    if not all(len(part.time) > 1 for part in parts):
        return None
    stream = on_fastest(parts)
    if (is_filler := stream.columns.get("pressure", stream.time * np.nan) < _NO_PRESSURE).any():
        conditioning.append({"step": "rogue", "channels": ["pressure"], "min": f"{_NO_PRESSURE:g} Pa"})
        stream = _filled(replace(stream, columns={"pressure": np.where(is_filler, np.nan, stream.columns["pressure"])}))
    return replace(stream, conditioning=(*conditioning, *_holds(stream)))


def _ordered(kind: Kind, source: DataSource, raw: Table, steps: list[Repeated]) -> list[Table]:
    model = _MODELS[kind].model_construct(conditioning=steps)
    parts = streams_of(timing.Stream(("sensors", kind, "data"), source, model, raw))
    mend_clocks(parts, (-np.inf, np.inf))
    return [in_order(part) for part in parts]


def _filled(stream: Stream) -> Stream:
    """Without the columns and the rows that are blank."""
    columns = {name: own for name, own in stream.columns.items() if not np.isnan(own).all()}
    measured = [~np.isnan(own) for name, own in columns.items() if not name.startswith("sigma_")]
    rows = np.any([np.zeros(len(stream.time), bool), *measured], axis=0)
    if stream.kind == "imu":
        rows &= np.all(measured, axis=0)
    return replace(stream, time=stream.time[rows], columns={name: own[rows] for name, own in columns.items()})


def on_fastest(parts: Sequence[Stream]) -> Stream:
    """The first part, with the columns of all at the times of the fastest, over the span that they share."""
    if len(parts) == 1:
        return parts[0]
    time = max((part.time for part in parts), key=lambda time: len(time) / np.ptp(time))
    time = time[(time >= max(part.time[0] for part in parts)) & (time <= min(part.time[-1] for part in parts))]
    columns = {name: np.interp(time, part.time, own) for part in parts for name, own in part.columns.items()}
    return replace(parts[0], time=time, columns=columns)


def _holds(stream: Stream) -> list[Block]:
    """A `held` step for each group of channels that is logged faster than it is updated."""
    groups = [[name for name in stream.columns if not name.startswith(("sigma_", "correlation_"))]]
    if stream.kind == "imu":
        groups = [[name for name in groups[0] if name.startswith(own)] for own in ("angular_rate", "specific_force")]
    held = []
    for names in filter(None, groups):
        values = np.nan_to_num([stream.columns[name] for name in names])
        repeats = np.mean(~np.diff(values).any(axis=0))
        stale = stale_values(stream.time, {name: stream.columns[name] for name in names}) if repeats else []
        is_held = any("step: held" in own.fix for own in stale)
        if is_held or (stream.kind == "gnss" and (stale or repeats > _OFTEN)):
            held.append(names[0].rpartition("_")[0])
    if stream.kind == "imu":
        return [{"step": "held", "channels": [triad]} for triad in held]
    return [{"step": "held"}] * len(held)
