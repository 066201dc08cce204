"""A checksum at the head of a file, so that damage anywhere in it is found before anything is read from it."""

import re
import zlib
from pathlib import Path

LENGTH = 512
"""The bytes that the file's own format must leave free: an HDF5 user block."""
_FORM = re.compile(rb"trajrecon stage file, format (\d+), crc32 ([0-9a-f]{8})\n")
_known: dict[tuple[int, ...], int] = {}


def _identity(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def checksum(path: Path) -> int:
    """A file is summed once in a process."""
    if (identity := _identity(path)) not in _known:
        _known[identity] = _sum(path)
    return _known[identity]


def _sum(path: Path) -> int:
    total, buffer = 0, memoryview(bytearray(1 << 18))
    with path.open("rb", buffering=0) as file:
        file.seek(LENGTH)
        while count := file.readinto(buffer):
            total = zlib.crc32(buffer[:count], total)
    return total


def seal(path: Path, version: int) -> None:
    total = _sum(path)
    with path.open("r+b") as file:
        file.write(b"trajrecon stage file, format %d, crc32 %08x\n" % (version, total))
    _known[_identity(path)] = total


def sealed_version(path: Path) -> int | None:
    """The format that the file was sealed with; None if it has changed since."""
    with path.open("rb") as file:
        found = _FORM.match(file.read(LENGTH))
    return int(found[1]) if found and int(found[2], 16) == checksum(path) else None
