"""What a simple sensor and a simple phase share: errors declared by their units, and given as plain arrays."""

from collections.abc import Mapping
from inspect import get_annotations
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorKind, ErrorValues
from trajrecon.core.units import require_si


def declared_errors(model: Any, base: Any, given: Mapping[str, ErrorKind]) -> dict[str, ErrorKind]:
    """A model's own errors, of which a bare unit declares a scalar, and those that it is `given`.

    What it is given is applied for it, so it must not declare that, or any key of its `base`, again.
    """
    errors = vars(model).get("ERRORS", {})
    for name in (errors.keys() & {*given, "time_drift"}) | (get_annotations(model).keys() & base.model_fields.keys()):
        raise TypeError(f"'{name}' is a name that trajrecon uses itself. Rename or remove it")
    kinds = {name: ErrorKind(kind) if isinstance(kind, str) else kind for name, kind in model.ERRORS.items()}
    for name, kind in kinds.items():
        require_si(kind.unit, name)
    return kinds | dict(given)


def plain_errors(values: ErrorValues, kinds: Mapping[str, ErrorKind]) -> dict[str, Floats]:
    """Copies, since a model may change what it is given: (k,) of a scalar, and (k, components) of the rest."""
    return {
        name: np.array(values[name][:, 0] if kind.components == ("",) else values[name]) for name, kind in kinds.items()
    }
