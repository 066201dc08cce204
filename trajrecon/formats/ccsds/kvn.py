"""The `KEYWORD = value` form of a TDM (CCSDS 503.0) or an OEM (CCSDS 502.0)."""

import re
from collections.abc import Iterable

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.formats.ccsds.message import TRIANGLE, Message, Record, read_number
from trajrecon.formats.delimited.cells import quote
from trajrecon.formats.delimited.ending import MAY_BE_CUT
from trajrecon.formats.text import PADDING

_VERSION = re.compile(r"CCSDS_(\w+)_VERS")
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]*")
_COMMENT = re.compile(r"COMMENT(?![A-Z0-9_])|#", re.IGNORECASE)
_MARKS = {
    "META_START": (("header", "between", "states"), "metadata"),
    "META_STOP": (("metadata",), "between"),
    "DATA_START": (("between",), "observations"),
    "DATA_STOP": (("observations",), "between"),
    "COVARIANCE_START": (("states",), "covariances"),
    "COVARIANCE_STOP": (("covariances",), "between"),
}
"""For each, the sections that it may follow and the one that it begins."""
_ENDS = {"metadata": "META_STOP", "observations": "DATA_STOP", "covariances": "COVARIANCE_STOP"}
_TRIANGLE_SO_FAR = {row * (row - 1) // 2: row for row in range(1, 7)}
"""How many numbers a covariance's next row has, by how many came before."""


def parse_kvn(file: str, lines: Iterable[str]) -> Message:
    parser = _Parser(file)
    for number, line in enumerate(lines, 1):
        text = line.strip().strip("\ufeff" + PADDING).strip()
        if text and not _COMMENT.match(text):
            parser.read(text, number, is_ended=line.endswith("\n"))
    return parser.finish()


class _Parser:
    """Builds a message from keywords and values, a line at a time."""

    def __init__(self, file: str) -> None:
        self._message, self._section = Message(file), "header"
        self._line = 0
        self._decimals: set[int] = set()
        """How many the last numbers of the states so far have."""
        self._triangle: list[float] | None = None

    def read(self, text: str, line: int, is_ended: bool) -> None:
        self._line = line
        keyword, equals, value = (part.strip() for part in text.partition("="))
        keyword = keyword.upper()
        if text.upper() in _MARKS:
            self._mark(text.upper())
        elif not is_ended and self._is_cut(text):
            self._report_cut(f"the last line, {quote(text)}, may be cut short and is dropped")
        elif equals and (version := _VERSION.fullmatch(keyword)) and self._section not in _ENDS:
            self._message.declare(version[1])
            self._section = "header"
        elif equals and _KEYWORD.fullmatch(keyword) and self._section not in ("states", "between"):
            self._pair(keyword, value)
        elif self._section == "states" and not equals:
            self._state(text.split())
        elif self._section == "covariances":
            self._covariance_row(text.split())
        elif self._message.kind:
            raise self._error(f"{quote(text)} does not belong here. Correct it, or start the line with COMMENT")

    def finish(self) -> Message:
        if self._section == "metadata":
            raise self._error("the file ends within a segment's metadata, so it is cut short. Copy it again")
        if self._section in _ENDS:
            if self._triangle is not None and len(self._triangle) < len(TRIANGLE):
                self._message.segments[-1].covariances.pop()
            cause = f"{self._message.file} ends without {_ENDS[self._section]}: it is cut short"
            self._message.findings.append(Finding("file_damaged", cause))
        return self._message

    def _report_cut(self, cause: str) -> None:
        self._message.findings.append(Finding("file_damaged", f"{self._message.file}, line {self._line}: {cause}"))

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._message.file}, line {self._line}: {message}")

    def _numbers(self, cells: list[str]) -> list[float]:
        return [read_number(cell, self._message.file, self._line) for cell in cells]

    def _is_cut(self, text: str) -> bool:
        """Of a last line with no line feed. States have no closing mark, so those before are the measure."""
        if self._section != "states":
            return self._section in _ENDS
        cells, before = text.split(), self._message.segments[-1].records[-1:]
        if len(cells) < 1 + max((len(record.values) for record in before), default=6):
            return True
        is_short = len(cells[-1].partition(".")[2]) < min(self._decimals, default=0)
        if is_short and len(self._decimals) > 1:
            self._report_cut(f"the file ends without a line break, so {quote(cells[-1])} {MAY_BE_CUT}")
        return is_short and len(self._decimals) == 1

    def _mark(self, mark: str) -> None:
        after, begins = _MARKS[mark]
        if self._section not in after or not self._message.kind or (mark, self._message.kind) == ("DATA_START", "OEM"):
            due = f"{_ENDS[self._section]} must come first" if self._section in _ENDS else "Check the lines above it"
            raise self._error(f"{mark} is out of place. {due}")
        self._close_covariance()
        self._section = "states" if (mark, self._message.kind) == ("META_STOP", "OEM") else begins
        if mark == "META_START":
            self._message.begin_segment(self._line)

    def _pair(self, keyword: str, value: str) -> None:
        if self._section == "header":
            return
        segment = self._message.segments[-1]
        if self._section == "metadata":
            segment.state(keyword, value, self._line)
        elif self._section == "observations":
            if len(cells := value.split()) != 2:
                raise self._error(f"expected a time and one number after {keyword}, but found {quote(value)}")
            segment.records.append(Record(self._line, keyword, cells[0], self._numbers(cells[1:])))
        elif keyword == "EPOCH":
            self._close_covariance()
            self._triangle = []
            segment.covariances.append(Record(self._line, "", value, self._triangle))
        elif keyword == "COV_REF_FRAME" and self._triangle == []:
            segment.covariances[-1] = segment.covariances[-1]._replace(keyword=value.upper())
        else:
            raise self._error(f"{keyword} is out of place. A covariance is EPOCH, any COV_REF_FRAME, then six rows")

    def _state(self, cells: list[str]) -> None:
        if len(cells) not in (7, 10):
            raise self._error(f"expected a time and 6 or 9 numbers, but found {len(cells)} items")
        self._message.segments[-1].records.append(Record(self._line, "", cells[0], self._numbers(cells[1:])))
        self._decimals.add(len(cells[-1].partition(".")[2]))

    def _covariance_row(self, cells: list[str]) -> None:
        if self._triangle is None or len(cells) != _TRIANGLE_SO_FAR.get(len(self._triangle)):
            raise self._error("a covariance is an EPOCH, then rows of 1 to 6 numbers. This row does not fit")
        self._triangle += self._numbers(cells)

    def _close_covariance(self) -> None:
        if self._triangle is not None and len(self._triangle) < len(TRIANGLE):
            raise self._error("the covariance above this line has fewer than six rows. Complete it, or remove it")
        self._triangle = None
