"""Telling which Cyrillic or East Asian code page a text is in, if it is not UTF-8."""

import codecs
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from trajrecon.core.findings import Finding

CODE_PAGES = {"cp1251": "Windows-1251", "gb18030": "GBK", "cp932": "Shift-JIS", "cp949": "EUC-KR", "big5hkscs": "Big5"}
"""By Python's name for the widest form of each."""
_MOST_LINES = 200
# In Windows-1252, accented letters and signs stand alone or in pairs among ASCII letters. Other scripts fill words.
_NOT_LATIN = (
    rb"[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]"
    rb"|(?:[\x80-\xff][@-~]){2}[\x80-\xff]|[\xa4-\xaf][@-~][\x80-\xff]"
    rb"|[\xa2-\xaa\xac-\xb4\xb6-\xba\xbc-\xbe][\xc0-\xff]|[\xc0-\xff][\xa2-\xaa\xac-\xb4\xb6-\xba\xbc-\xbe]"
)
_PUNCTUATION = rb"(?<![\x80-\xff])[\x85\x91-\x97\xa0\xb0-\xb3\xb7]+(?![\x80-\xff])"
_WORD = rb"[\x80-\xff][\x80-\xff@-~]*"


def _decoded(sample: bytes, encoding: str) -> str | None:
    """The sample may end within a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return None


def code_page(head: bytes, names: Collection[str]) -> str | None:
    """The one in which the start of a file has most of the `names`, or else the likeliest. None for Latin text."""
    if _decoded(head, "utf-8") is not None:
        return None
    lines = [line for line in dict.fromkeys(head.splitlines()) if not line.isascii()][:_MOST_LINES]
    sample = b"\n".join(lines)
    texts = {page: text.casefold() for page in CODE_PAGES if (text := _decoded(sample, page)) is not None}
    sought = [name.casefold() for name in names if not name.isascii()]

    def found(text: str) -> int:
        return sum(name in text for name in sought)

    most = max(map(found, texts.values()), default=0)
    if max(found(sample.decode(latin, "replace").casefold()) for latin in ("utf-8", "cp1252")) >= max(most, 1):
        return None
    if not most and (not re.search(_NOT_LATIN, re.sub(_PUNCTUATION, b" ", sample)) or _is_mostly_utf_8(lines)):
        return None
    pages = [page for page, text in texts.items() if found(text) == most]
    if len(pages) < 2:
        return next(iter(pages), None)

    import chardet

    # Without the English about them, which would have the most say.
    guess = chardet.detect(b" ".join(re.findall(_WORD, sample)), include_encodings=pages, no_match_encoding=pages[0])
    name = codecs.lookup(guess["encoding"] or pages[0]).name
    return next((page for page in pages if page.startswith(name)), pages[0])


def _is_mostly_utf_8(lines: list[bytes]) -> bool:
    """As when a few bytes are damaged."""
    text = b"".join(lines).decode("utf-8", "replace")
    return sum(not each.isascii() for each in text) > 4 * text.count("\ufffd")


def guessed(path: Path, page: str, text: str) -> Iterator[Finding]:
    """A finding that shows the first names of this text as they were read, if any depend on its code page."""
    if words := list(dict.fromkeys(re.findall(r"\w*[^\x00-\x7f]+\w*", text)))[:3]:
        message = f"{path}: this is not UTF-8, and is read as {page}, which gives {', '.join(map(repr, words))}"
        yield Finding("convention_assumed", message, "If that is garbled, save the file as UTF-8")
