"""Writing an Orbit Ephemeris Message (CCSDS 502.0, version 2.0), as `KEYWORD = value` lines or as XML."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import field
from html import escape

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.formats.ccsds.message import STATE, TRIANGLE

_LONGEST_NAME, _COMMENT_WIDTH = 200, 110
_STATE_FORMS = ("%.9f",) * 3 + ("%.12f",) * 3
_VARIANCE_FORM = "%.12e"


@bundle
class Ephemeris:
    """What is to be written as an OEM: the states of one object, and their metadata."""

    name: str
    centre: str
    frame: str
    degree: int
    """Of the Hermite polynomial that is recommended between the states."""
    comments: Sequence[str]
    times: list[str]
    """In UTC."""
    states: Floats  # (k, 6), in m and m/s
    covariances: Iterable[Floats]
    """(n, 6, 6) for each run of the states in turn, in the same frame and units."""
    covered: slice = field(default_factory=lambda: slice(None))
    """The states that have a covariance."""


def _plain(text: str) -> str:
    """The standard allows only printable ASCII, on one line."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", "?", " ".join(letters.split()))


def _header(ephemeris: Ephemeris) -> dict[str, str]:
    return {"CREATION_DATE": ephemeris.times[-1], "ORIGINATOR": "trajrecon"}


def _comments(ephemeris: Ephemeris) -> list[str]:
    dated = "CREATION_DATE is the time of the last state, so that the same results give the same file."
    return [line for text in (*ephemeris.comments, dated) for line in textwrap.wrap(_plain(text), _COMMENT_WIDTH)]


def _metadata(ephemeris: Ephemeris) -> dict[str, str]:
    metadata = {
        "OBJECT_NAME": _plain(ephemeris.name)[:_LONGEST_NAME],
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": ephemeris.centre,
        "REF_FRAME": ephemeris.frame,
        "TIME_SYSTEM": "UTC",
        "START_TIME": ephemeris.times[0],
        "STOP_TIME": ephemeris.times[-1],
    }
    interpolation = {"INTERPOLATION": "HERMITE", "INTERPOLATION_DEGREE": str(ephemeris.degree)}
    return metadata | interpolation if 2 * len(ephemeris.times) > ephemeris.degree else metadata


def _states(ephemeris: Ephemeris, form: str) -> Iterator[str]:
    return (form % (time, *(state / 1e3)) for time, state in zip(ephemeris.times, ephemeris.states, strict=True))


def _covariances(ephemeris: Ephemeris, form: str) -> Iterator[str]:
    lower, upper = np.tril_indices(6)
    triangles = (row for run in ephemeris.covariances for row in (run[:, lower, upper] / 1e6).tolist())
    return (form % (time, *row) for time, row in zip(ephemeris.times[ephemeris.covered], triangles, strict=True))


def format_kvn(*segments: Ephemeris) -> Iterator[str]:
    ephemeris = segments[-1]
    yield "CCSDS_OEM_VERS = 2.0\n"
    yield from (f"COMMENT {line}\n" for line in _comments(ephemeris))
    yield from (f"{keyword} = {value}\n" for keyword, value in _header(ephemeris).items())
    for segment in segments:
        yield from _kvn_segment(segment)


def _kvn_segment(ephemeris: Ephemeris) -> Iterator[str]:
    yield "\nMETA_START\n"
    yield from (f"{keyword} = {value}\n" for keyword, value in _metadata(ephemeris).items())
    yield "META_STOP\n\n"
    yield from _states(ephemeris, f"%s {' '.join(_STATE_FORMS)}\n")
    if not ephemeris.times[ephemeris.covered]:
        return
    yield "\nCOVARIANCE_START\n"
    rows = "".join(" ".join([_VARIANCE_FORM] * width) + "\n" for width in range(1, 7))
    yield from _covariances(ephemeris, f"EPOCH = %s\n{rows}")
    yield "COVARIANCE_STOP\n"


def _elements(pairs: Iterable[tuple[str, str]], between: str = "\n") -> str:
    return "".join(f"<{name}>{escape(text, quote=False)}</{name}>{between}" for name, text in pairs)


def format_xml(*segments: Ephemeris) -> Iterator[str]:
    ephemeris = segments[-1]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<oem id="CCSDS_OEM_VERS" version="2.0">\n<header>\n'
    yield _elements([*(("COMMENT", line) for line in _comments(ephemeris)), *_header(ephemeris).items()])
    yield "</header>\n<body>\n"
    for segment in segments:
        yield from _xml_segment(segment)
    yield "</body>\n</oem>\n"


def _xml_segment(ephemeris: Ephemeris) -> Iterator[str]:
    yield f"<segment>\n<metadata>\n{_elements(_metadata(ephemeris).items())}</metadata>\n<data>\n"
    state = _elements([("EPOCH", "%s"), *zip(STATE, _STATE_FORMS, strict=True)], "")
    yield from _states(ephemeris, f"<stateVector>{state}</stateVector>\n")
    triangle = _elements([("EPOCH", "%s"), *((name, _VARIANCE_FORM) for name in TRIANGLE)], "")
    yield from _covariances(ephemeris, f"<covarianceMatrix>{triangle}</covarianceMatrix>\n")
    yield "</data>\n</segment>\n"
