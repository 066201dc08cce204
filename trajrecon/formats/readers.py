"""The readers of logs, ours and those of other packages, and finding the one for a file."""

from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.core.registry import Registry, blaming
from trajrecon.formats.log_reader import LogReader
from trajrecon.formats.text import read_head

_BUILT_IN = {
    "matlab": "trajrecon.formats.arrays.matlab:MatlabReader",
    "ulog": "trajrecon.formats.arrays.ulog:ULogReader",
    "parquet": "trajrecon.formats.arrays.parquet:ParquetReader",
    "hdf5": "trajrecon.formats.arrays.hdf5:Hdf5Reader",
}
"""The first that recognises a file reads it, so MATLAB, whose version 7.3 is HDF5 too, stands before HDF5.

All are imported for every table, so each imports its library only when it reads.
"""
READERS = Registry[LogReader]("trajrecon.readers", LogReader, _BUILT_IN)


def built_in_for(path: Path) -> str | None:
    """The name of our own reader for this file, if there is one. No plug-in is looked for."""
    head = read_head(path)
    return next((name for name, reader in READERS.built_in().items() if reader().recognises(head)), None)


def ask_plug_ins(path: Path) -> tuple[str | None, list[str]]:
    """The name of the plug-in that recognises this file, if one does; and why any others could not be asked."""
    head, claims, faults = read_head(path), [], []
    for name in READERS.plug_ins():
        try:
            with blaming(f"'{name}'"):
                if READERS[name]().recognises(head):
                    claims.append(name)
        except InputError as error:
            faults.append(f"the reader '{name}' could not be asked about {path}: {error}")
    if len(claims) > 1:
        advice = f"Choose one beside `file`, as in `reader: {claims[0]}`"
        raise InputError(f"{path} is recognised by several readers: {', '.join(claims)}. {advice}")
    return claims[0] if claims else None, faults


def plug_in_after(failure: InputError, path: Path) -> str:
    """The plug-in for a file that we failed to read. If there is none, the failure stands."""
    name, faults = ask_plug_ins(path)
    if name is None:
        raise InputError(". Also, ".join([str(failure), *faults]), failure.key) from failure
    return name
