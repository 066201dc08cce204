"""The ULog files of the PX4 autopilot."""

import io
from contextlib import redirect_stdout
from typing import BinaryIO

from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.series import ArrayReader, Arrays, Series


class ULogReader(ArrayReader):
    """Reads each instance of each topic, with its own timestamps, through pyulog."""

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"ULog\x01\x12\x35")

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "ULog"
        try:
            from pyulog import ULog
        except ImportError:
            raise InputError(
                f"{arrays.file} is a PX4 ULog, which needs pyulog. Install it with: pip install 'trajrecon[ulog]'"
            ) from None

        with redirect_stdout(io.StringIO()):
            log = ULog(stream)
        if log.file_corruption:
            arrays.report("file_damaged", "part of the log is damaged, and the messages there are lost")
        if log.dropouts:
            lost = sum(dropout.duration for dropout in log.dropouts) / 1000
            arrays.report("file_damaged", f"the logger reports dropouts, {lost:g} s in all")
        for topic in log.data_list:
            group = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
            for name, values in topic.data.items():
                unit = "us" if name in ("timestamp", "timestamp_sample") else None
                if not name.startswith("_padding"):
                    arrays.series.append(Series(group, name, len(values), values.view, unit))
