"""Names for the array types in use, and for what holds several."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Codes = NDArray[np.uint8]

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def bundle(kind: type[_T]) -> type[_T]:
    """A frozen dataclass of arrays, which are of no use to compare or print.

    Writing those methods, and the guards that the type checker makes needless, is a notable part of start-up.
    """
    return dataclass(kind, eq=False, repr=False)
