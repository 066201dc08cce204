"""Loggers' files, written from their makers' descriptions by code that shares nothing with the readers."""

import struct
from functools import reduce
from operator import xor

_PACKED = str.maketrans({"c": "h", "C": "H", "e": "i", "E": "I", "L": "i", "M": "B", "n": "4s", "N": "16s", "Z": "64s"})
_SCALES = dict.fromkeys("cCeE", 100) | {"L": 10**7}


def cats_records(rows):
    """Each row is milliseconds, a kind, and the values of its body."""
    bodies = {16: "6h", 32: "2i", 64: "3f", 512: "I", 4096: "2fB", 8192: "H"}
    return [struct.pack(f"<II{bodies[kind & ~15]}", ms, kind, *values) for ms, kind, *values in rows]


def dataflash(formats, rows, as_text=False):
    """The records of an ArduPilot log. `formats` gives each message's characters and labels."""
    formats = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"), **formats}
    kinds = {name: 128 + index for index, name in enumerate(formats)}
    layouts = {name: struct.Struct("<" + own.translate(_PACKED)) for name, (own, _) in formats.items()}
    rows = [("FMT", kinds[name], 3 + layouts[name].size, name, *formats[name]) for name in formats] + rows
    if as_text:
        return [", ".join(map(str, row)).encode() + b"\r\n" for row in rows]

    def packed(name, *values):
        scaled = zip(formats[name][0], values, strict=True)
        cells = (round(v * _SCALES[c]) if c in _SCALES else v.encode() if c in "nNZ" else v for c, v in scaled)
        return bytes([0xA3, 0x95, kinds[name]]) + layouts[name].pack(*cells)

    return [packed(*row) for row in rows]


def nav_pvt(itow, utc, latitude, longitude, height, velocity, fix=3):
    """`utc` is six whole numbers and the nanoseconds. Its height above sea level is 47 m less."""
    payload = struct.pack("<IH5BBIi4B", itow, *utc[:6], 7, 20, utc[6], fix, fix > 1, 0, 12)
    place = round(longitude * 1e7), round(latitude * 1e7), round(height * 1e3), round((height - 47) * 1e3)
    payload += struct.pack("<4i2I3i", *place, 900, 1500, *(round(1e3 * own) for own in velocity)).ljust(68, b"\0")
    body, a, b = b"\x01\x07" + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()
