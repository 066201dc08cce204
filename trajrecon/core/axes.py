"""Which of a file's axes point forward, right and down: as a mission names them, and as a matrix."""

from collections.abc import Sequence
from itertools import permutations, product
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import XYZ
from trajrecon.core.settings import SettingError


def signed_axes(given: Any) -> Any:
    names = [str(name).lower().removeprefix("+") for name in given] if isinstance(given, list) else []
    if sorted(name.removeprefix("-") for name in names) != list(XYZ):
        raise SettingError("name the file's forward, right and down axes once each, as in [y, x, -z]")
    return names


SignedAxes = Annotated[tuple[str, ...], BeforeValidator(signed_axes)]


def matrix_of_axes(names: Sequence[str]) -> Floats:
    """From the file's axes to the body's."""
    return np.array([np.eye(3)[XYZ.index(name[-1])] * (-1 if name[0] == "-" else 1) for name in names])


def names_of_axes(body_from_file: Floats) -> list[str]:
    return ["-" * bool(row.sum() < 0) + XYZ[np.abs(row).argmax()] for row in body_from_file]


def every_mounting() -> list[Floats]:
    """The 48 permutations with signs. The plainest come first: those that move fewest axes."""
    turns = [np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)]
    return sorted(turns, key=lambda own: np.count_nonzero(own - np.eye(3)))
