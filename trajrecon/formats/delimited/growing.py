"""A column that is read in pieces, and is never in memory twice."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# Room beyond this comes straight from the system: it costs nothing until it is used, and goes back when freed.
_SHORT, _ROOMY = 1 << 17, 1 << 21


class Growing:
    """An array that is filled a chunk at a time, when its length is not known beforehand."""

    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        self._room, self._count = np.empty(_SHORT, dtype), 0

    def add(self, values: NDArray[Any]) -> None:
        if (stop := self._count + len(values)) > len(self._room):
            held, self._room = self.values, np.empty(max(2 * stop, _ROOMY), self._room.dtype)
            self._room[: self._count] = held
        self._room[self._count : stop], self._count = values, stop

    @property
    def values(self) -> NDArray[Any]:
        return self._room[: self._count]
