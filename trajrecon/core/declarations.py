"""What a simple sensor and a simple phase share: errors declared by their units, and given as plain arrays."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.units import is_si


def require_si(units: Mapping[str, str]) -> None:
    for name, unit in units.items():
        try:
            is_sound = is_si(unit)
        except InputError as error:
            raise TypeError(f"the unit of {name}: {error}") from None
        if not is_sound:
            raise TypeError(f"{name} is declared in {unit}. Declare it in SI units and radians; files may use any")


def declared_errors(errors: Mapping[str, str | ErrorKind]) -> dict[str, ErrorKind]:
    """A bare unit declares a scalar."""
    kinds = {name: ErrorKind(kind) if isinstance(kind, str) else kind for name, kind in errors.items()}
    require_si({name: kind.unit for name, kind in kinds.items()})
    return kinds


def plain_errors(values: ErrorValues, kinds: Mapping[str, ErrorKind]) -> dict[str, Floats]:
    """Copies, since a model may change what it is given: (k,) of a scalar, and (k, components) of the rest."""
    return {
        name: np.array(values[name][:, 0] if kind.components == ("",) else values[name]) for name, kind in kinds.items()
    }
