"""What the CCSDS tracking and ephemeris messages share: segments of metadata and dated records."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.cells import quote, standard_number
from trajrecon.formats.iers import earth_parameters
from trajrecon.world.dates import read_stamp
from trajrecon.world.orientation.parameters import UT1, EarthParameters
from trajrecon.world.time_scales import (
    NO_SUCH_SECOND,
    Epoch,
    past_end_of_day,
    tcg_minus_tt,
    tdb_minus_tt,
    to_nanosecond,
)

STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
TRIANGLE = tuple(f"C{row}_{column}" for index, row in enumerate(STATE) for column in STATE[: index + 1])
"""The entries of a covariance, in the order in which they are written."""
SCALES = ("UTC", "TAI", "GPS", "TT", "TDB", "TCG", "UT1")
_READ_AS = {"TDB": "TT", "TCG": "TT", "UT1": "TAI"}
"""The scale from which each of the others differs by little, or by a table."""
_UNITS = {
    **{name: "km/s" if "DOT" in name else "km" for name in STATE},
    **{name: ("km**2", "km**2/s", "km**2/s**2")[name.count("DOT")] for name in TRIANGLE},
    **dict.fromkeys(("ANGLE_1", "ANGLE_2", "CORRECTION_ANGLE_1", "CORRECTION_ANGLE_2"), "deg"),
    **dict.fromkeys(("DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED", "CORRECTION_DOPPLER"), "km/s"),
    **{f"{way}_DELAY_{stop}": "s" for way in ("TRANSMIT", "RECEIVE") for stop in range(1, 6)},
    "INTEGRATION_INTERVAL": "s",
    **dict.fromkeys(("FREQ_OFFSET", "RECEIVE_FREQ", "CORRECTION_RECEIVE", "CORRECTION_TRANSMIT"), "hz"),
    **{f"{way}_FREQ_{stop}": "hz" for way in ("TRANSMIT", "RECEIVE") for stop in range(1, 6)},
    **{f"TRANSMIT_FREQ_RATE_{stop}": "hz/s" for stop in range(1, 6)},
}


class Record(NamedTuple):
    """One dated entry of a segment: an observation, a state or a covariance."""

    line: int
    keyword: str
    """An observation's data type, or a covariance's frame if it states one."""
    time: str
    values: Sequence[float]


@dataclass
class Segment:
    """A block of metadata, and the records that it describes."""

    file: str
    line: int
    metadata: dict[str, str] = field(default_factory=dict)
    records: list[Record] = field(default_factory=list)
    """Observations or states."""
    covariances: list[Record] = field(default_factory=list)
    earth: EarthParameters | None = None
    """The mission's table of UT1. Without one, the packaged table serves."""

    def state(self, keyword: str, value: str, line: int) -> None:
        if self.metadata.setdefault(keyword, value) != value:
            raise InputError(f"{self.file}, line {line}: {keyword} is given twice in one segment. Keep one")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, the segment at line {self.line}: {message}")

    def word(self, keyword: str, default: str | None = None, choices: Sequence[str] = ()) -> str:
        """A value in upper case. Without a default it must be there."""
        value = self.metadata.get(keyword, "").upper() or default
        if value is None:
            raise self.error(f"{keyword} is missing. Add it to the metadata")
        if choices and value not in choices:
            raise self.error(f"{keyword} is {quote(value)}, but only {', '.join(choices)} can be read")
        return value

    def number(self, keyword: str) -> float:
        """Zero if it is not given."""
        text, _, unit = (part.strip(" ]") for part in self.metadata.get(keyword, "").partition("["))
        if unit and unit.lower() != (due := self.unit_of(keyword) or unit.lower()):
            raise self.error(f"{keyword} is in '{unit}', but must be in {due}. Convert it")
        return read_number(text or "0", self.file, self.line, f" ({keyword})")

    def unit_of(self, keyword: str) -> str | None:
        """In lower case, where the standards fix it."""
        if keyword in ("RANGE", "RANGE_MODULUS", "CORRECTION_RANGE"):
            return self.word("RANGE_UNITS", "km").lower()
        return _UNITS.get(keyword)

    def seconds(self, records: Sequence[Record], epoch: Epoch) -> Floats:
        """The records' times, from the epoch."""
        system = self.word("TIME_SYSTEM", choices=SCALES)
        scale = _READ_AS.get(system, system)
        day, second = np.empty(len(records), np.int64), np.empty(len(records))
        for index, record in enumerate(records):
            try:
                # The standards allow a closing Z in any time system.
                stamp = read_stamp(record.time.rstrip("Zz"))
                if not (stamp.has_date and stamp.has_clock) or stamp.scale not in (
                    None,
                    "TT" if system == "TDB" else system,
                ):
                    raise InputError(f"is not a date and time in {system}. Write it as in 2024-02-01T13:45:07.25")
            except InputError as error:
                raise InputError(f"{self.file}, line {record.line}: {quote(record.time)} {error}") from None
            day[index], second[index] = stamp.day, stamp.second
        if (late := past_end_of_day(day, second, scale)).any():
            raise InputError(f"{self.file}, line {records[int(late.argmax())].line}: the time {NO_SUCH_SECOND}")
        if ahead := {"TDB": tdb_minus_tt, "TCG": tcg_minus_tt}.get(system):
            second = second - ahead(day, second)
        time = as_tai = epoch.elapsed(day, second, scale)
        for _ in range(2 if system == "UT1" else 0):  # UT1 - TAI changes by under 1e-7 s a second
            time = to_nanosecond(as_tai - (self.earth or earth_parameters(epoch)).at(time)[:, UT1])
        return time

    def stated_time(self, keyword: str, epoch: Epoch, default: float) -> float:
        if not self.metadata.get(keyword):
            return default
        return float(self.seconds([Record(self.line, keyword, self.metadata[keyword], ())], epoch)[0])


@dataclass
class Message:
    """A TDM or an OEM as its file gives it, in either the keyword or the XML form."""

    file: str
    kind: str = ""
    """TDM or OEM."""
    segments: list[Segment] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)
    """The keys by which `where` chose the segments. Names that it lists together are one thing's."""

    def report(self, code: str, cause: str, fix: str = "") -> None:
        self.findings.append(Finding(code, f"{self.file}: {cause}", fix))

    def declare(self, kind: str) -> None:
        if kind not in ("TDM", "OEM"):
            raise InputError(f"{self.file} is a CCSDS {kind}. Only tracking data (TDM) and ephemerides (OEM) are read")
        if self.kind not in ("", kind):
            raise InputError(f"{self.file} holds both a TDM and an OEM. Keep them in separate files")
        self.kind = kind

    def begin_segment(self, line: int) -> Segment:
        self.segments.append(Segment(self.file, line))
        return self.segments[-1]


def read_number(text: str, file: str, line: int, what: str = "") -> float:
    if (value := standard_number(text)) is None:
        raise InputError(f"{file}, line {line}: {quote(text)}{what} is not a number. Write it as in 1.5 or 1.5e3")
    return value
