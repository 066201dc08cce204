"""Checks of what a script passes to the public functions. The command line makes its own."""

from collections.abc import Iterable, Mapping
from numbers import Integral

from trajrecon.core.errors import InputError


def texts(name: str, given: object) -> tuple[str, ...]:
    """A bare string stands for a list of one. A mapping would be taken for its keys alone."""
    if isinstance(given, str):
        return (given,)
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        listed = tuple(given)
        if all(isinstance(item, str) for item in listed):
            return listed
    raise InputError(f"`{name}` must be a list of strings, each written as on the command line, not {given!r}")


def whole_number(name: str, given: object, least: int) -> int:
    if not isinstance(given, Integral) or int(given) < least:
        raise InputError(f"`{name}` must be a whole number, {least} or more, not {given!r}")
    return int(given)
