"""The columns of a file that bear on its positions, and are read as text."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.formats.column_names import words_of
from trajrecon.formats.delimited.cells import is_missing, plain_number
from trajrecon.formats.delimited.layout import Layout


@dataclass
class TextColumns:
    """What is known of each column before the file is read, and then all the cells of those that were asked for."""

    layout: Layout
    first_cells: Callable[[int], list[str]]
    spare: list[int]
    """The indices of the columns that the mission does not use."""
    cells: dict[int, list[str]] = field(default_factory=dict)
    _samples: dict[int, set[str]] = field(default_factory=dict)

    def words(self, index: int) -> list[str]:
        """Those of a column's name."""
        return words_of(self.layout.headings[index].name.rpartition(".")[2]) if self.layout.headings else []

    def sample(self, index: int) -> set[str]:
        """The values in its first rows."""
        if index not in self._samples:
            self._samples[index] = {cell for cell in set(self.first_cells(index)) if not is_missing(cell)}
        return self._samples[index]

    def coded(self, index: int, meaning: Callable[[str], float]) -> Floats:
        """The meaning of each row's cell."""
        meanings = {cell: meaning(cell.strip()) for cell in set(self.cells[index])}
        return np.array([meanings[cell] for cell in self.cells[index]], dtype=np.float64)

    def numbers(self, index: int) -> Floats:
        """NaN where a cell is not a number."""
        return self.coded(index, lambda cell: float(plain_number(cell) or "nan"))
