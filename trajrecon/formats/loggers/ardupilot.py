"""The .bin and .log files of the ArduPilot autopilot, with the field names of old and new firmware."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Floats
from trajrecon.formats.arrays.series import ArrayReader, Arrays, Series
from trajrecon.formats.loggers.dataflash import FMT, SYNC, Messages, from_binary, from_text
from trajrecon.formats.loggers.streams import (
    add_magnetometer,
    add_stream,
    date_log,
    over_ground,
    place,
    sea_level,
    steadied,
    triad,
    velocity,
)

_TEXT = re.compile(rb"^FMT, *\d+, *\d+, *\w+, *[a-zA-Z]+, *\w+", re.MULTILINE)
_FIX_3D = 3
_GYROS, _ACCELS = ("GyrX", "GyrY", "GyrZ"), ("AccX", "AccY", "AccZ")
_FIELD = ("MagX", "MagY", "MagZ")
_FIRST_WEEK, _WEEKS = 1980.014, 52.1775  # the year in which GPS weeks begin, and how many a year has

Fields = Mapping[str, NDArray[Any]]


def _instances(messages: Messages, names: str, *needed: str) -> Iterator[Fields]:
    """Old firmware has a message for each instrument, such as IMU2. New firmware numbers them in the field I."""
    for fields in (messages[name] for name in names.split() if name in messages):
        if fields.keys() >= {*needed} and fields.keys() & {"TimeUS", "TimeMS"}:
            numbers = fields.get("I", np.zeros(len(fields[needed[0]])))
            yield from ({name: own[numbers == n] for name, own in fields.items()} for n in np.unique(numbers))


def _since_boot(fields: Fields) -> Floats:
    """In an old GPS message, TimeMS is the time of week and T is the log's clock."""
    if "TimeUS" in fields:
        return fields["TimeUS"] / 1e6
    return fields["T" if "Week" in fields and "T" in fields else "TimeMS"] / 1e3


def _add_fixes(arrays: Arrays, fields: Fields) -> None:
    fields = {name: own[fields["Status"] >= _FIX_3D] for name, own in fields.items()}
    latitude, longitude = fields["Lat"], fields["Lng"]
    # A receiver that gives no vertical velocity has it logged as zero.
    down = [fields["VZ"]] if np.any(fields.get("VZ", 0)) else []
    columns = {
        **place(latitude, longitude, fields["Alt"] + sea_level(latitude, longitude)),
        **velocity(*over_ground(fields["Spd"].astype(float), fields["GCrs"].astype(float)), *down),
    }
    of_week = fields.get("GMS", fields.get("TimeMS", 0 * latitude)) / 1e3
    add_stream(arrays, "gnss", steadied(_since_boot(fields), of_week), columns)
    date_log(arrays, _FIRST_WEEK + fields.get("GWk", fields.get("Week", 0 * latitude)) / _WEEKS)


def _add_aids(arrays: Arrays, messages: Messages) -> None:
    """Magnetometers, as the autopilot has calibrated and turned them; and airspeed indicators."""
    current = next(((_since_boot(own), own["Curr"]) for own in _instances(messages, "BAT CURR", "Curr")), None)
    if current and current[1].dtype.kind != "f":  # old firmware counts hundredths of an ampere
        current = current[0], current[1] / 100
    for fields in _instances(messages, "MAG MAG2 MAG3", *_FIELD):
        field = np.column_stack([fields[name] for name in _FIELD]).astype(float)
        add_magnetometer(arrays, _since_boot(fields), field, "mG", current)
    for fields in _instances(messages, "ARSP ASP2", "Airspeed"):
        add_stream(arrays, "pitot", _since_boot(fields), {"indicated_airspeed": (fields["Airspeed"], "m/s")})


class ArduPilotReader(ArrayReader):
    """Its IMUs are in body axes: forward, right and down. Every message can also be picked, as in `ATT.Roll`."""

    def recognises(self, head: bytes) -> bool:
        return head.startswith(SYNC + bytes([FMT])) or bool(_TEXT.search(head))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind, content = "ArduPilot", stream.read()
        # A damaged number may be a signalling NaN.
        with np.errstate(all="ignore"):
            messages = (from_binary if content.startswith(SYNC) else from_text)(content, arrays)
            for fields in _instances(messages, "IMU IMU2 IMU3", *_GYROS, *_ACCELS):
                rates, forces = (np.column_stack([fields[name] for name in names]) for names in (_GYROS, _ACCELS))
                columns = {**triad("angular_rate", rates, "rad/s"), **triad("specific_force", forces, "m/s^2")}
                add_stream(arrays, "imu", _since_boot(fields), columns)
            for fields in _instances(messages, "GPS GPS2", "Status", "Lat", "Lng", "Alt", "Spd", "GCrs"):
                _add_fixes(arrays, fields)
            for fields in _instances(messages, "BARO BAR2 BAR3", "Press"):
                add_stream(arrays, "baro", _since_boot(fields), {"pressure": (fields["Press"], "Pa")})
            _add_aids(arrays, messages)
        for message, fields in messages.items():
            for name, values in fields.items():
                arrays.series.append(
                    Series(message, name, len(values), values.copy, "us" if name == "TimeUS" else None)
                )
