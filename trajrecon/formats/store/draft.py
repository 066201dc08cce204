"""A file for HDF5 to write to, which keeps a full disk from it.

HDF5 cannot recover from a failed write: it may pass over one, or crash on reading back what was lost. So from the
first failure its writes are kept in memory, until the caller next asks or closes the file.
"""

import io
import threading
from pathlib import Path
from typing import Any

_thread = threading.local()


class Draft(io.FileIO):
    """A file being written, which holds back a failure to write until it is asked."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    @staticmethod
    def stop_if_failed() -> None:
        """Raise the failure of any draft that this thread has open."""
        if failure := getattr(_thread, "failure", None):
            raise failure

    def write(self, data: Any, /) -> int:
        whole = left = memoryview(data).cast("B")
        try:
            while len(left) and not self._failure:
                left = left[super().write(left) :]
        except OSError as error:
            self._failure = _thread.failure = error
        if len(left):
            self._unwritten.append((self.tell(), bytes(left)))
        return len(whole)

    def readinto(self, buffer: Any, /) -> int:
        view, start = memoryview(buffer).cast("B"), self.tell()
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for place, data in self._unwritten:
            first, stop = max(place, start), min(place + len(data), start + len(view))
            if first < stop:
                view[first - start : stop - start] = data[first - place : stop - place]
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._failure:
            _thread.failure = None
            raise self._failure
