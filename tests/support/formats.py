"""Writing the files that other programs write, by code that shares nothing with the readers."""

import struct

import h5py
import numpy as np

from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table
from trajrecon.world.time_scales import Epoch

_ULOG_TYPES = {"<u8": "uint64_t", "<i4": "int32_t", "|u1": "uint8_t", "<f4": "float", "<f8": "double"}


def read(path, wanted, epoch=None, **data):
    source = DataSource.model_validate({"file": str(path), **data})
    return read_table(source, wanted, Epoch.parse(epoch) if epoch else None)


def told(read):
    """The findings on a table or a sounding, as the lines that the user sees."""
    return [str(finding) for finding in read.findings]


def rows_of(columns):
    """The header and the rows of a table that is held as columns by header."""
    return [list(columns), *zip(*(np.asarray(own).tolist() for own in columns.values()), strict=True)]


def write_workbook(path, sheets):
    """`sheets` maps names to rows of cells."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_ulog(path, topics):
    path.write_bytes(ulog_bytes(topics))
    return path


def ulog_bytes(topics):
    """`topics` maps a name and an instance to a record array. The layout is that of PX4's ULog specification."""

    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0), message("B", bytes(40))]
    for (name, _), rows in topics.items():
        kinds = [(rows.dtype[field], field) for field in rows.dtype.names]
        fields = "".join(f"{_ULOG_TYPES[k.base.str]}{list(k.shape) or ''} {field};" for k, field in kinds)
        parts.append(message("F", f"{name}:{fields}".encode()))
    for number, ((name, instance), rows) in enumerate(topics.items()):
        parts.append(message("A", struct.pack("<BH", instance, number) + name.encode()))
        parts += [message("D", struct.pack("<H", number) + row.tobytes()) for row in rows]
    return b"".join(parts)


def write_matlab_73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, each in value.items():
                put(inner, key, each)
            return inner
        if isinstance(value, list):
            store = group.file.require_group("#refs#")
            references = [put(store, str(len(store)), each).ref for each in value]
            return group.create_dataset(name, data=[references], dtype=h5py.ref_dtype)
        is_text = isinstance(value, str)
        values = np.array([[ord(letter) for letter in value]], "u2") if is_text else np.atleast_2d(value)
        dataset = group.create_dataset(name, data=values.T)
        dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")
    return path


def tdm_text(segments, xml=False):
    """Each segment is its metadata, and rows of a data type, a time and a value."""
    if not xml:
        lines = ["CCSDS_TDM_VERS = 2.0", "CREATION_DATE = 2024-001T00:00:00", "ORIGINATOR = TEST"]
        for metadata, rows in segments:
            lines += ["META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP"]
            lines += ["DATA_START", *(f"{key} = {time} {value}" for key, time, value in rows), "DATA_STOP"]
        return "\n".join(lines) + "\n"
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<tdm id="CCSDS_TDM_VERS" version="2.0"><header/><body>']
    for metadata, rows in segments:
        lines += ["<segment><metadata>", *(f"<{key}>{value}</{key}>" for key, value in metadata.items())]
        lines += ["</metadata><data>"]
        lines += [
            f"<observation><EPOCH>{time}</EPOCH><{key}>{value}</{key}></observation>" for key, time, value in rows
        ]
        lines += ["</data></segment>"]
    return "\n".join([*lines, "</body></tdm>\n"])
