"""The ULog files of the PX4 autopilot."""

import io
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import NED, XYZ
from trajrecon.formats.arrays.series import ArrayReader, Arrays, Series
from trajrecon.formats.loggers.records import report_lost
from trajrecon.formats.loggers.streams import Columns, add_magnetometer, add_stream, date_log, steadied

_FIX_3D = 3
_FILE_HEADER, _MESSAGE_HEADER = 16, 3  # bytes
_YEAR = 365.2425 * 86400e6  # us
_FIELD = [f"magnetometer_ga[{index}]" for index in range(3)]

Meanings = Mapping[str, tuple[str, str | None]]
"""For each field of a topic, our column and its unit, from PX4's definitions of its messages."""
_IMU: Meanings = {
    **{f"gyro_rad[{index}]": (f"angular_rate_{axis}", "rad/s") for index, axis in enumerate(XYZ)},
    **{f"accelerometer_m_s2[{index}]": (f"specific_force_{axis}", "m/s^2") for index, axis in enumerate(XYZ)},
    "gyro_clipping": ("gyro_clipping", None),
    "accelerometer_clipping": ("accel_clipping", None),
}
_FIXES: Meanings = {
    **{"lat": ("latitude", "1e-7 deg"), "lon": ("longitude", "1e-7 deg"), "alt_ellipsoid": ("height", "mm")},
    **{"latitude_deg": ("latitude", "deg"), "longitude_deg": ("longitude", "deg")},
    "altitude_ellipsoid_m": ("height", "m"),
    **{f"vel_{axis[0]}_m_s": (f"velocity_{axis}", "m/s") for axis in NED},
}


def _ours(meanings: Meanings, fields: Mapping[str, NDArray[Any]]) -> Columns:
    columns = {}
    for name in fields.keys() & meanings.keys():
        ours, unit = meanings[name]
        columns[ours] = (fields[name] / 1e7, "deg") if unit == "1e-7 deg" else (fields[name], unit)
    return dict(sorted(columns.items()))


def _add_imu(arrays: Arrays, fields: Mapping[str, NDArray[Any]]) -> None:
    """Each row is a mean over the `gyro_integral_dt` that ends at its stamp: in µs, or in old logs in seconds."""
    if columns := _ours(_IMU, fields):
        span = np.asarray(fields.get("gyro_integral_dt", 0))
        span = span if span.dtype.kind == "f" else span / 1e6
        add_stream(arrays, "imu", fields["timestamp"] / 1e6 - np.median(span).astype(float) / 2, columns)


def _add_fixes(arrays: Arrays, fields: Mapping[str, NDArray[Any]]) -> None:
    if "fix_type" in fields:
        fields = {name: own[fields["fix_type"] >= _FIX_3D] for name, own in fields.items()}
        time = fields["timestamp"] / 1e6
        add_stream(arrays, "gnss", steadied(time, fields.get("time_utc_usec", 0 * time) / 1e6), _ours(_FIXES, fields))
        date_log(arrays, 1970 + fields.get("time_utc_usec", 0 * time) / _YEAR)


def _sampled(fields: Mapping[str, NDArray[Any]]) -> Floats:
    """When each row was measured, in s, if the topic says; or else when it was published."""
    return np.where(fields.get("timestamp_sample", 0), fields.get("timestamp_sample", 0), fields["timestamp"]) / 1e6


def _add_aids(arrays: Arrays, topics: Mapping[str, Mapping[str, NDArray[Any]]]) -> None:
    """The magnetometer that the autopilot has chosen, calibrated and turned; and the airspeed."""
    battery = topics.get("battery_status", {})
    current = (battery["timestamp"] / 1e6, battery["current_a"]) if "current_a" in battery else None
    if (compass := topics.get("vehicle_magnetometer", {})).keys() >= {*_FIELD}:
        field = np.column_stack([compass[name] for name in _FIELD]).astype(float)
        add_magnetometer(arrays, _sampled(compass), field, "gauss", current)
    if "indicated_airspeed_m_s" in (probe := topics.get("airspeed") or topics.get("airspeed_validated", {})):
        add_stream(arrays, "pitot", _sampled(probe), {"indicated_airspeed": (probe["indicated_airspeed_m_s"], "m/s")})


def _torn_end(content: bytes) -> list[tuple[int, int]]:
    """The bytes after the last whole message, which pyulog passes over in silence. Each begins with its length."""
    at = _FILE_HEADER
    while (end := at + _MESSAGE_HEADER + int.from_bytes(content[at : at + 2], "little")) <= len(content):
        at = end
    return [(at, len(content))] * (at < len(content))


class ULogReader(ArrayReader):
    """Reads each instance of each topic, with its own timestamps, through pyulog."""

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"ULog\x01\x12\x35")

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "ULog"
        from pyulog import ULog

        with redirect_stdout(io.StringIO()):
            log = ULog(io.BytesIO(content := stream.read()))
        if log.file_corruption:
            arrays.report("file_damaged", "part of the log is damaged, and the messages there are lost")
        elif not log.has_data_appended:
            report_lost(arrays, _torn_end(content), len(content))
        if log.dropouts:
            lost = sum(dropout.duration for dropout in log.dropouts) / 1000
            arrays.report("file_damaged", f"the logger reports dropouts, {lost:g} s in all")
        for topic in log.data_list:
            group = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
            for name, values in topic.data.items():
                unit = "us" if name in ("timestamp", "timestamp_sample") else None
                if not name.startswith("_padding"):
                    arrays.series.append(Series(group, name, len(values), values.view, unit))
        topics = {topic.name: topic.data for topic in log.data_list if not topic.multi_id}
        _add_imu(arrays, topics.get("sensor_combined", {}))
        # The receivers' own topic is often logged at only 1 Hz.
        _add_fixes(arrays, topics.get("vehicle_gps_position") or topics.get("sensor_gps", {}))
        if "baro_pressure_pa" in (air := topics.get("vehicle_air_data", {})):
            add_stream(arrays, "baro", _sampled(air), {"pressure": (air["baro_pressure_pa"], "Pa")})
        _add_aids(arrays, topics)
