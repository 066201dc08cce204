"""Correlations between initial errors and parameters: those that the filter is told, and the budget's true ones."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, suggest, under
from trajrecon.mission.budget_settings import Correlation


def matching(pattern: str, names: Iterable[str], hint: str = "") -> list[str]:
    """The names that a pattern covers: itself, or those below it. * stands for any text."""
    names = list(dict.fromkeys(names))
    if not (found := [name for name in names if fnmatchcase(name, pattern) or fnmatchcase(name, f"{pattern}.*")]):
        raise InputError(f"'{pattern}' matches nothing. {hint}{suggest(pattern, names)}")
    return found


def paired(patterns: Sequence[str], names: Sequence[str]) -> list[list[str]]:
    """The sets that a `between` ties. Below a pattern like goes with like, as one survey's north with another's."""
    groups: dict[str, dict[str, None]] = {}
    for pattern in patterns:
        for name in matching(pattern, names, "A fixed parameter has no place here. "):
            parts = name.split(".")
            depth = next(depth for depth in range(1, len(parts) + 1) if fnmatchcase(".".join(parts[:depth]), pattern))
            groups.setdefault(".".join(parts[depth:]), {})[name] = None
    for below, group in groups.items():
        if len(group) < 2:
            hint = f"Like goes with like below a pattern; `{next(iter(group)).removesuffix(below)}*` ties all there"
            raise InputError(f"{next(iter(group))} has no partner. {hint if below else 'Name two or more errors'}")
        if twice := [name for name in group if names.count(name) > 1]:
            raise InputError(f"{twice[0]} is not a single error. Leave it out")
    return [list(group) for group in groups.values()]


def correlated(stated: Floats, names: Sequence[str], entries: Sequence[Correlation]) -> Floats:
    """The matrix of coefficients between the errors of these names, with a list of `correlations` laid over it."""
    correlation = stated.copy()
    for index, entry in enumerate(entries):
        with under("correlations", index, "between"):
            groups = paired(entry.between, names)
        for columns in ([names.index(name) for name in group] for group in groups):
            correlation[np.ix_(columns, columns)] = entry.coefficient + (1 - entry.coefficient) * np.eye(len(columns))
    for columns in connected(correlation) if entries else ():
        if np.linalg.eigvalsh(correlation[np.ix_(columns, columns)])[0] < -1e-12:
            message = f"no errors can be so correlated as {', '.join(names[i] for i in columns)} are here"
            raise InputError(message, ("correlations",))
    return correlation


def correlation_root(correlation: Floats) -> Floats:
    """It mixes only the errors that are joined."""
    root = np.eye(len(correlation))
    for columns in connected(correlation):
        sizes, directions = np.linalg.eigh(correlation[np.ix_(columns, columns)])
        root[np.ix_(columns, columns)] = directions * np.sqrt(np.maximum(sizes, 0))
    return root


def connected(correlation: Floats) -> list[list[int]]:
    """The sets of two or more errors that correlations join."""
    joined = correlation != 0
    for _ in range(len(joined).bit_length() * bool(joined.sum() > len(joined))):
        joined = joined @ joined
    return [
        list(members)
        for members in dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in joined)
        if len(members) > 1
    ]
