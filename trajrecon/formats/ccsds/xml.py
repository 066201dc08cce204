"""The XML form of a TDM or an OEM (CCSDS 505.0). It is read as a stream, and no entity is ever expanded."""

from collections.abc import Iterable
from xml.parsers import expat

from trajrecon.core.errors import InputError
from trajrecon.formats.ccsds.message import STATE, TRIANGLE, Message, Record, read_number
from trajrecon.formats.text import PADDING

DEEPEST_NESTING = 16
_RECORDS = {"OBSERVATION": "TDM", "STATEVECTOR": "OEM", "COVARIANCEMATRIX": "OEM"}
_OTHER_MESSAGES = ("OPM", "OMM", "OCM", "AEM", "APM", "ACM", "CDM", "RDM")


def parse_xml(file: str, pieces: Iterable[str]) -> Message:
    return _Parser(file).parse(pieces)


class _Parser:
    """Builds a message from XML, an element at a time."""

    def __init__(self, file: str) -> None:
        self._message = Message(file)
        self._open: list[str] = []
        self._text: list[str] = []
        self._cells: dict[str, str] = {}
        self._record_line, self._unit = 0, ""
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler = self._text.append

    def parse(self, pieces: Iterable[str]) -> Message:
        try:
            for piece in pieces:
                self._expat.Parse(piece.rstrip(PADDING))
            self._expat.Parse("", True)
        except expat.ExpatError as error:
            raise self._error(f"the XML is damaged or cut short: {expat.ErrorString(error.code)}") from None
        return self._message

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._message.file}, line {self._expat.CurrentLineNumber}: {message}")

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error("XML with a DOCTYPE or entities is not read, and a CCSDS message has none. Remove them")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, self._unit = tag.rpartition(":")[2].upper(), ""
        if len(self._open) >= DEEPEST_NESTING:
            raise self._error(f"the XML is nested more than {DEEPEST_NESTING} deep, which no CCSDS message is")
        if self._open in ([], ["NDM"]) and name in ("TDM", "OEM", *_OTHER_MESSAGES):
            self._message.declare(name)
        elif not self._open and name != "NDM":
            raise self._error(f"this is XML, but <{tag}> is not a CCSDS TDM or OEM. Export the data as CSV")
        elif name == "SEGMENT":
            self._message.begin_segment(self._expat.CurrentLineNumber)
        elif name in (*_RECORDS, "METADATA"):
            if "SEGMENT" not in self._open or _RECORDS.get(name, self._message.kind) != self._message.kind:
                raise self._error(f"<{tag}> does not belong here. Check the elements around it")
            self._cells, self._record_line = {}, self._expat.CurrentLineNumber
        elif (unit := attributes.get("units")) and self._message.segments:
            # RANGE_UNITS may follow RANGE_MODULUS, so the metadata keep their units until they are read.
            self._unit = f" [{unit}]"
            due = None if "METADATA" in self._open else self._message.segments[-1].unit_of(name)
            if due not in (None, unit.lower()):
                raise self._error(f"<{tag}> is in '{unit}', but must be in {due}. Convert it")
        self._open.append(name)
        self._text.clear()

    def _end(self, tag: str) -> None:
        name, text = self._open.pop(), "".join(self._text).strip()
        parent = self._open[-1] if self._open and name != "COMMENT" else ""
        if parent == "METADATA":
            self._message.segments[-1].state(name, text + self._unit, self._expat.CurrentLineNumber)
        elif parent in _RECORDS:
            if name in self._cells:
                raise self._error(f"<{tag}> stands twice in one record. Keep one")
            self._cells[name] = text
        elif name in _RECORDS:
            self._record(name, tag)
        elif parent == "DATA":
            raise self._error(f"<{tag}> is not a known kind of record. Check its spelling")

    def _record(self, name: str, tag: str) -> None:
        segment, cells, line = self._message.segments[-1], self._cells, self._record_line
        names = {"STATEVECTOR": STATE, "COVARIANCEMATRIX": TRIANGLE}.get(name) or tuple(cells.keys() - {"EPOCH"})
        if missing := [each for each in ("EPOCH", *names) if each not in cells]:
            raise self._error(f"this <{tag}> has no <{missing[0]}>. Add it")
        values = [read_number(cells[each], segment.file, line, f" ({each})") for each in names]
        if name == "OBSERVATION":
            segment.records += [
                Record(line, key, cells["EPOCH"], [v]) for key, v in sorted(zip(names, values, strict=True))
            ]
        elif name == "STATEVECTOR":
            segment.records.append(Record(line, "", cells["EPOCH"], values))
        else:
            segment.covariances.append(Record(line, cells.get("COV_REF_FRAME", "").upper(), cells["EPOCH"], values))
