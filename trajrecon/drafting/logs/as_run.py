"""Reading a `data` block by the steps that `run` takes, and finding the conditioning that it cannot do without."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.conditioning.staleness import stale_values
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import Instrument
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.steps import Repeated
from trajrecon.core.table import DataSource, Table
from trajrecon.drafting.logs.stream import WORDS, Account, Block, Kind, Stream
from trajrecon.dynamics.axial import AxialAccelerometer
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.formats.tables import read_table
from trajrecon.ingest.fixes.mending import mended_fixes
from trajrecon.ingest.raw_rows import in_order
from trajrecon.ingest.streams import mend_clocks, streams_of
from trajrecon.ingest.timing import stream as timing
from trajrecon.sensors.air.pitot import Pitot
from trajrecon.sensors.barometer import Barometer
from trajrecon.sensors.base import Sensor
from trajrecon.sensors.gnss import Gnss
from trajrecon.sensors.magnetometer import Magnetometer
from trajrecon.world.body import BODIES
from trajrecon.world.ellipsoid import WGS84, fixed_from_ned
from trajrecon.world.rotations import apply

_MODELS: dict[Kind, type[Instrument]] = {
    "imu": StrapdownImu,
    "axial": AxialAccelerometer,
    "gnss": Gnss,
    "baro": Barometer,
    "mag": Magnetometer,
    "pitot": Pitot,
}
COLUMNS = {kind: model.COLUMNS for kind, model in _MODELS.items()}
_OF_CLOCK = ("clock_set", "pause_or_step")
_SLIP = 0.05  # s
_OFTEN = 0.1  # of the fixes: so many repeats are no chance
_NO_PRESSURE = 10.0  # Pa: what is less is a logger's filler


def source_of(path: Path, data: Block) -> DataSource:
    return DataSource.model_validate({"file": str(path), **data})


def read_stream(
    kind: Kind, path: Path, data: Block, account: Account, latency: float = 0.0, is_clock_steady: bool = False
) -> Stream | None:
    """None if no row has a value. A clock that is steady counts from boot, and so is never set."""
    source = source_of(path, data)
    raw, conditioning = read_table(source, COLUMNS[kind], ordered=False), list[Block]()
    parts = _mended(kind, source, raw, [])
    # A fix waits for the logger's next cycle, so its stamps slip by one now and then.
    is_slip = kind == "gnss" and 0 < np.abs(parts[0].table.time - raw.time).max() < _SLIP
    if (is_clock_steady or is_slip) and any(own.code in _OF_CLOCK for part in parts for own in part.table.findings):
        return read_stream(kind, path, data | {"clock_steps": []}, account, latency)
    try:
        tables = [in_order(part) for part in parts]
    except InputError:
        conditioning.append({"step": "repeated"})
        tables = [in_order(part) for part in _mended(kind, source, raw, [Repeated.model_validate(conditioning[0])])]
    if isinstance(model := parts[0].model, Sensor):
        tables = [mended_fixes(model, source, tables[0], (), None, BODIES["earth"])]
    account.warnings += [own for table in tables for own in table.findings if own not in account.warnings]
    filled = [_filled(Stream(kind, path, table.time, table.columns, data, latency=latency)) for table in tables]
    if not all(len(part.time) > 1 for part in filled):
        return None
    stream = _in_usual_form(on_fastest(filled))
    if (is_filler := stream.columns.get("pressure", stream.time * np.nan) < _NO_PRESSURE).any():
        conditioning.append({"step": "rogue", "channels": ["pressure"], "min": f"{_NO_PRESSURE:g} Pa"})
        stream = _filled(replace(stream, columns={"pressure": np.where(is_filler, np.nan, stream.columns["pressure"])}))
    return replace(stream, conditioning=(*conditioning, *_holds(stream))) if len(stream.time) > 1 else None


def read_aid(kind: Kind, path: Path, data: Block, account: Account, is_clock_steady: bool = False) -> Stream | None:
    """As `read_stream`, for an instrument that the flight can do without. No fault of its own stops `init`."""
    try:
        return read_stream(kind, path, data, Account(), is_clock_steady=is_clock_steady)
    except InputError as error:
        account.found.append(f"{path.name}: its {WORDS[kind]} cannot be read, and is left out: {error}")
        return None


def _mended(kind: Kind, source: DataSource, raw: Table, steps: list[Repeated]) -> list[timing.Stream]:
    model = _MODELS[kind].model_construct(conditioning=steps)
    parts = streams_of(timing.Stream(("sensors", kind, "data"), source, model, raw))
    try:
        mend_clocks(parts, (-np.inf, np.inf))
    except InputError:
        row = int(np.diff(raw.time).argmin()) + 1
        raise InputError(
            f"{raw.file}, {raw.row_word} {raw.lines[row]}: the time falls back from {raw.time[row - 1]:.12g} to "
            f"{raw.time[row]:.12g} s, as when a logger starts again. Put the flight's rows in a file of their own"
        ) from None
    return parts


def _in_usual_form(stream: Stream) -> Stream:
    """With rates for an IMU's increments, and latitude, longitude and height for Earth-fixed coordinates."""
    columns = dict(stream.columns)
    if "delta_angle_x" in columns:
        for rate, increment in (("angular_rate", "delta_angle"), ("specific_force", "delta_velocity")):
            columns |= {f"{rate}_{axis}": columns.pop(f"{increment}_{axis}") / np.gradient(stream.time) for axis in XYZ}
    if columns.keys() >= {*XYZ} and "latitude" not in columns:
        place = WGS84.geodetic_from_fixed(np.column_stack([columns.pop(axis) for axis in XYZ]))
        columns |= dict(zip(("latitude", "longitude", "height"), place.T, strict=True))
        if "velocity_x" in columns:
            fixed = np.column_stack([columns.pop(f"velocity_{axis}") for axis in XYZ])
            local = apply(fixed_from_ned(place).mT, fixed)
            columns |= {f"velocity_{axis}": own for axis, own in zip(NED, local.T, strict=True)}
    return replace(stream, columns=columns)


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
    groups = [[name for name in stream.columns if not name.startswith(("sigma_", "correlation_", "load"))]]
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
