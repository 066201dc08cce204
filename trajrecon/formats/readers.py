"""The readers of logs, ours and those of other packages, and finding the one for a file."""

from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.core.registry import Registry, blaming
from trajrecon.formats.log_reader import LogReader
from trajrecon.formats.text import read_head

_BUILT_IN = {
    "matlab": "trajrecon.formats.arrays.matlab:MatlabReader",
    "ulog": "trajrecon.formats.loggers.ulog:ULogReader",
    "parquet": "trajrecon.formats.arrays.parquet:ParquetReader",
    "hdf5": "trajrecon.formats.arrays.hdf5:Hdf5Reader",
}
"""The first that recognises a file reads it, so MATLAB, whose version 7.3 is HDF5 too, stands before HDF5.

All are imported for every table, so each imports its library only when it reads.
"""
_LOGGERS = {
    "altos": "trajrecon.formats.loggers.altos:AltosReader",
    "ardupilot": "trajrecon.formats.loggers.ardupilot:ArduPilotReader",
    "cats": "trajrecon.formats.loggers.cats:CatsReader",
    "rtklib": "trajrecon.formats.loggers.rtklib:RtklibReader",
    "ubx": "trajrecon.formats.loggers.ubx:UbxReader",
    "nmea": "trajrecon.formats.loggers.nmea:NmeaReader",
}
"""These are asked last, so a mission may still read such a file as a table of text, or through a plug-in."""
_TABLES = ("altos", "rtklib")
READERS = Registry[LogReader]("trajrecon.readers", LogReader, _BUILT_IN, _LOGGERS)


def built_in_for(path: Path) -> str | None:
    """The name of our own reader for this file, if there is one. No plug-in is looked for."""
    head = read_head(path)
    return next((name for name, reader in READERS.built_in().items() if reader().recognises(head)), None)


def is_logger(name: str) -> bool:
    """Whether this is one of our readers that give a logger's instruments as streams."""
    return (name in _LOGGERS or name == "ulog") and READERS.is_ours(name)


def logger_for(path: Path) -> str | None:
    head = read_head(path)
    return next((name for name in _LOGGERS if READERS.ours(name)().recognises(head) and READERS.is_ours(name)), None)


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


def reader_after(failure: InputError, path: Path, is_mapped: bool = False) -> str:
    """The plug-in or the logger's reader for a file that is no table. If there is none, the failure stands.

    It stands too where the columns of a logger's table are mapped, as it is then the mapping that is wrong.
    """
    name, faults = ask_plug_ins(path)
    if name is None:
        logger = logger_for(path)
        name = None if is_mapped and logger in _TABLES else logger
    if name is None:
        raise InputError(". Also, ".join([str(failure), *faults]), failure.key) from failure
    return name
