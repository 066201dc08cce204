"""The `where` filter, which keeps the rows that have given values in a column."""

from unicodedata import normalize

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.cells import plain_number, quote

_TRUTH_WORDS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}
_LISTED = 20


def _equal(value: object, cell: str) -> bool:
    if value is None:
        return not cell
    if isinstance(value, bool):
        # YAML turns all of these words into booleans before they arrive here.
        return cell.lower() in _TRUTH_WORDS[value]
    if isinstance(value, int | float):
        plain = plain_number(cell)
        return plain is not None and value == (int(plain) if plain[:30].isdecimal() else float(plain))
    return normalize("NFC", cell) == normalize("NFC", str(value).strip())


def _letters(cell: str) -> str:
    """What is left of a word without its case, its punctuation and its accents. A number stays whole."""
    return cell if plain_number(cell) else "".join(filter(str.isalnum, normalize("NFKD", cell).casefold()))


class Condition:
    """One entry of `where`. It remembers the cells that it has seen, to say what a file holds."""

    def __init__(self, key: str | int, given: object, index: int, place: str) -> None:
        self.index = index
        self._key = ("where", key)
        self._place = place
        self._values = list(given) if isinstance(given, list | tuple) else [given]
        self._seen: dict[str, bool] = {}
        if not self._values or any(isinstance(value, dict | list) for value in self._values):
            raise InputError("expected a value to keep, or a list of values", self._key)

    def keeps(self, cell: str) -> bool:
        cell = cell.strip()
        if cell not in self._seen:
            self._seen[cell] = any(_equal(value, cell) for value in self._values)
        return self._seen[cell]

    def finish(self) -> list[Finding]:
        """Findings on values that matched nothing, or nearly matched. It is an error if no row did."""
        kept = [cell for cell, keep in self._seen.items() if keep]
        unmatched = [value for value in self._values if not any(_equal(value, cell) for cell in kept)]
        absent = " or ".join(quote(str(value)) for value in unmatched)
        if not kept:
            present = ", ".join(map(quote, list(self._seen)[:_LISTED]))
            more = ", ..." if len(self._seen) > _LISTED else ""
            raise InputError(f"{self._place}: no row has {absent}. The values are: {present}{more}", self._key)
        messages = [f"no row has {absent}"] if unmatched else []
        folded = set(map(_letters, kept))
        for cell, keep in self._seen.items():
            if not keep and _letters(cell) in folded:
                messages.append(
                    f"rows with {quote(cell)} are left out, as letter case and punctuation matter in `where`"
                )
        return [Finding("where_unmatched", f"{self._place}: {message}") for message in messages]
