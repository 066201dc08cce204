"""Tables and notes, as every command lays them out."""

import textwrap
from collections.abc import Iterable, Iterator


def aligned(rows: list[list[str]], left: int = 1) -> Iterator[str]:
    """The first `left` columns are words, and the rest numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        yield ("  " + "  ".join(cells)).rstrip()


def noted(notes: Iterable[str]) -> Iterator[str]:
    for note in notes:
        yield textwrap.fill(f"Note: {note}.", 100, initial_indent="  ", subsequent_indent="    ")
