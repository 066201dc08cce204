"""The streams of a log whose logger has a reader."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.parameters import XYZ
from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.as_run import COLUMNS, read_aid, read_stream
from trajrecon.drafting.logs.inertial import BOOST, Signal, boost_of
from trajrecon.drafting.logs.stream import AIDS, Account, Block, Log, Stream
from trajrecon.formats.arrays.files import open_arrays
from trajrecon.formats.arrays.series import DATE_TIME, Arrays

LATENCIES = {"AltOS": 0.4, "CATS": 0.3, "ULog": 0.05, "ArduPilot": 0.12}
"""How late each logger stamps a receiver's position, in s, as real flights show. A receiver's own log is on time."""
_AUTOPILOTS = ("ULog", "ArduPilot")


def logger_log(path: Path, reader: str, answers: Answers, account: Account) -> Log:
    with open_arrays(path, reader) as arrays:
        scale = _scale(arrays)
    account.found += [f"{path.name}: its {name} is {why}, and is left out" for name, why in arrays.unreadable.items()]
    streams = []
    for name in arrays.streams:
        kind = next(kind for kind in COLUMNS if name.partition("_")[0] == kind)
        data: Block = {} if name == kind else {"columns": {"time": {"from": f"{name}.time"}}}
        if kind in AIDS:
            if aid := read_aid(kind, path, data, account, is_clock_steady=True):
                streams.append(replace(aid, has_imu_axes=arrays.kind in _AUTOPILOTS, year=arrays.year))
            continue
        if name in arrays.without_datum:
            data["geoid_height"] = "egm96" if answers.is_above_sea(path.name, account.assumed) else "0 m"
        latency = LATENCIES.get(arrays.kind, 0.0) * (kind == "gnss")
        stream = read_stream(kind, path, data, account, latency, is_clock_steady=arrays.kind in LATENCIES)
        if stream and not (dead := _dead_part(stream)):
            streams.append(replace(stream, has_vehicle_axes=arrays.kind in _AUTOPILOTS))
            continue
        account.found.append(f"{path.name}: its {name} is left out, as its {dead if stream else 'values'} never change")
        if stream and dead == "gyros" and "axial" not in arrays.streams:
            streams += _axial(stream, name, account)
    if all(stream.kind in AIDS for stream in streams):
        raise InputError(f"{path} is a log of {arrays.kind} with no live IMU, barometer or fix. Leave it out")
    return Log(path, arrays.kind, tuple(streams), scale)


def _dead_part(stream: Stream) -> str:
    live = [name for name, own in stream.columns.items() if np.nanmax(own) > np.nanmin(own)]
    parts = {"accelerometers": "specific_force", "gyros": "angular_rate"} if stream.kind == "imu" else {"values": ""}
    return next((words for words, prefix in parts.items() if not any(own.startswith(prefix) for own in live)), "")


def _axial(imu: Stream, name: str, account: Account) -> list[Stream]:
    """The accelerometer that lies along the nose, if there was a boost to show it."""
    smooth = Signal(imu.time, imu.vector("specific_force")).sustained()
    top, axis, sign = boost_of(smooth)
    columns = {"time": {"from": f"{name}.time"}, "axial_force": f"{name}.specific_force_{XYZ[axis]}"}
    data: Block = {"columns": columns} | ({"factors": {"axial_force": sign}} if sign < 0 else {})
    stream = read_stream("axial", imu.path, data, account) if sign * smooth[top, axis] > BOOST else None
    return [stream] if stream else []


def _scale(arrays: Arrays) -> str | None:
    """A receiver's own log keeps the time of its dates, but for u-blox's, which counts the GPS week."""
    dates = (each.unit for each in arrays.series if each.name == DATE_TIME)
    return "GPS" if arrays.kind == "UBX" else next(dates, None)
