"""Text files in the encodings that editors, spreadsheets and loggers save."""

import codecs
import io
import re
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO, cast

from trajrecon.core.errors import InputError
from trajrecon.formats.code_pages import code_page

_SAMPLE_BYTES = 4096
_CODE_PAGE_BYTES = 1 << 18
# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY_KINDS = {
    b"PK\x03\x04": "a workbook or a zip archive. Save it as text, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as text",
    b"PAR1\x15": "a Parquet file. Export it as text",
    b"\x1f\x8b": "compressed twice with gzip. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"\x89HDF": "an HDF5 file. Export it as text",
    b"MATLAB 5.0 MAT": "a MATLAB file. Export it as text",
}
_CCSDS = re.compile(r"\A\s*<[?!]|\A\s*<(\w+:)?(oem|tdm|ndm)\b|(?:^|\r)[ \t]*CCSDS_\w+_VERS\s*=", re.I | re.M)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_FALLBACK = "trajrecon.windows-1252"

PADDING = "\x00\x1a"
"""What loggers and DOS programs leave at the end of a file."""


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def encoding_of(sample: bytes) -> str:
    """Going by a file's first bytes."""
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _refuse_binary(path: Path, sample: bytes, encoding: str) -> None:
    for signature, kind in _BINARY_KINDS.items():
        if sample.startswith(signature):
            raise InputError(f"{path} is not a text file: it is {kind}")
    if _CONTROL.search(sample.decode(encoding, "replace").rstrip(PADDING)):
        raise InputError(f"{path} is not a text file: it holds binary data. Save it as UTF-8 text")


@contextmanager
def open_bytes(path: Path) -> Iterator["io.BufferedReader[Any]"]:
    """The file's bytes, unpacked if it is gzip. A failure to read it is an InputError."""
    if "\x00" in str(path):
        raise InputError(f"{str(path)!r} is not a file name. Write the path without a null character")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it")
        with path.open("rb") as binary:
            if not binary.peek(2).startswith(b"\x1f\x8b"):
                yield binary
                return
            import gzip

            try:
                with io.BufferedReader(cast(io.RawIOBase, gzip.GzipFile(fileobj=binary))) as unpacked:
                    yield unpacked
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise InputError(f"{path} is a gzip file that is damaged or cut short. Copy it again") from None
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def read_head(path: Path) -> bytes:
    """The first bytes, from which a file's kind is told."""
    with open_bytes(path) as binary:
        return binary.read(_SAMPLE_BYTES)


def is_ccsds(path: Path) -> bool:
    """Going by its content. Any XML is taken for a CCSDS message."""
    head = read_head(path)
    return bool(_CCSDS.search(head.decode(encoding_of(head), "replace").lstrip("\ufeff")))


@contextmanager
def open_text(path: Path, names: Collection[str] = ()) -> Iterator[TextIO]:
    """The file as a stream whose lines end in a line feed. A failure to read it is an InputError.

    Without a byte-order mark, text is UTF-8 or UTF-16, or else in a Cyrillic or East Asian code page, which the
    `names` that are sought in it help to tell. Any other bytes that are not valid UTF-8 are Windows-1252.
    """
    with open_bytes(path) as binary:
        binary = io.BufferedReader(binary, _CODE_PAGE_BYTES)
        head = binary.peek(_CODE_PAGE_BYTES)
        encoding = encoding_of(sample := head[:_SAMPLE_BYTES])
        _refuse_binary(path, sample, encoding)
        if encoding == "utf-8" and not head.isascii():
            encoding = code_page(head, names) or encoding
        errors = _FALLBACK if encoding.startswith("utf-8") else "replace"
        with io.TextIOWrapper(binary, encoding, errors) as stream:
            yield stream


def read_text(path: Path) -> str:
    """The whole of a small text file, with every line ending in a line feed alone."""
    with open_text(path) as stream:
        return whole_text(stream)


def whole_text(stream: TextIO) -> str:
    return stream.read().lstrip("\ufeff").rstrip(PADDING)
