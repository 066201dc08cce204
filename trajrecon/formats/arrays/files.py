"""Opening a file with one of the readers, and checking what a plug-in gives."""

import hashlib
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.registry import blaming
from trajrecon.formats.arrays.series import ArrayReader, Arrays
from trajrecon.formats.delimited.header import Heading
from trajrecon.formats.log_reader import LogReader
from trajrecon.formats.readers import READERS, is_logger
from trajrecon.formats.text import open_bytes

_FOR_THE_USER = (UserWarning, RuntimeWarning)
_KEPT_LOGS, _LARGEST_KEPT = 4, 1 << 26  # files, bytes
_parsed: dict[tuple[str, str, bytes], Arrays] = {}
"""The loggers' files that were read last, by name, reader and content. Each sensor of a mission opens its file anew."""


@contextmanager
def open_arrays(path: Path, name: str) -> Iterator[Arrays]:
    """What the reader of this name finds in a file. The columns can be loaded until the block ends."""
    if name not in READERS:
        raise InputError(f"unknown reader '{name}'. {suggest(name, READERS.names())}", ("reader",))
    with ExitStack() as resources:
        arrays, is_ours = Arrays(str(path), kind=name, resources=resources), READERS.is_ours(name)
        stream: BinaryIO = resources.enter_context(open_bytes(path))
        if not isinstance(getattr(stream, "raw", None), io.FileIO):
            # These formats are read out of order, which gzip can do only by starting again.
            packed, stream = stream, resources.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(packed, stream)
        stream.seek(0)
        try:
            with arrays.reading() if is_ours else blaming(f"'{name}'"):
                if not isinstance(reader := READERS[name](), ArrayReader):
                    _hold_columns(reader, stream, arrays)
                elif is_logger(name) and path.stat().st_size <= _LARGEST_KEPT:
                    arrays = _parsed_once(reader, stream, arrays)
                else:
                    reader.list_arrays(stream, arrays)
            yield arrays.oriented()
        except InputError as error:
            if is_ours:
                raise
            raise InputError(f"{str(error).rstrip('.')}. The reader of {path} is '{name}'", error.key) from error


def _parsed_once(reader: ArrayReader, stream: BinaryIO, arrays: Arrays) -> Arrays:
    """A logger's reader holds all its columns in memory, so they outlive the stream."""
    key = arrays.file, arrays.kind, hashlib.sha256(stream.read()).digest()
    if key not in _parsed:
        stream.seek(0)
        reader.list_arrays(stream, arrays)
        _parsed[key] = arrays
        for oldest in list(_parsed)[:-_KEPT_LOGS]:
            del _parsed[oldest]
    return _parsed[key]


def _hold_columns(reader: LogReader, stream: BinaryIO, arrays: Arrays) -> None:
    """Take in all that a reader returns, and its warnings. An exception says how it breaks the terms of `read`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        columns: object = reader.read(stream)
    # The other kinds, such as those of deprecation, are for the reader's author.
    for text in dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, _FOR_THE_USER)):
        arrays.report("reader_warning", " ".join(text.split()).rstrip("."))
    if not isinstance(columns, Mapping) or not all(isinstance(header, str) for header in columns):
        raise TypeError("`read` must return a mapping from headers to columns")
    lengths: dict[str, int] = {}
    for header, column in columns.items():
        heading, values = Heading.parse(header), np.asarray(column)
        if values.dtype == object:  # as pandas holds text
            values = np.array(values.tolist())
        if np.ma.is_masked(column):
            values = column.astype(np.float64).filled(np.nan)
        if values.ndim != 1 or values.dtype.kind not in "biufSU":
            raise TypeError(f"'{header}' is no vector of numbers or text: {values.dtype} of shape {values.shape}")
        if len(values) != (usual := lengths.setdefault(heading.name.rpartition(".")[0], len(values))):
            raise ValueError(f"'{header}' has {len(values):,} rows, but the columns beside it have {usual:,}")
        arrays.hold(heading.name, values, heading.unit)
