"""The exceptions that users meet, and help in wording them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Key = tuple[str | int, ...]
"""A path into the mission, such as ("sensors", "gnss", "noise")."""


class InputError(Exception):
    """Something the user must fix. The message names the place and the fix.

    Code that knows only the mission key at fault passes `key`; the mission adds the file and line.
    """

    def __init__(self, message: str, key: Key = ()) -> None:
        super().__init__(message)
        self.key = key


class MisfitError(InputError):
    """The data are read, but do not go together. Diagnosis may find out why."""


class RunawayError(MisfitError):
    """The estimate left the range in which the models can be evaluated."""

    def __init__(self, time: float) -> None:
        super().__init__(
            f"the estimate ran away near {time:g} s. Check the units and axes of the data there, "
            "the initial state, and any very large sigma"
        )


@contextmanager
def under(*prefix: str | int) -> Iterator[None]:
    """Place the key of any InputError raised inside below `prefix`."""
    try:
        yield
    except InputError as error:
        error.key = (*prefix, *error.key)
        raise


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, and lists them all."""
    from difflib import get_close_matches

    names = list(choices)
    if not names:
        return "There is none to choose from."
    nearest = get_close_matches(str(word).lower(), names, n=1)
    listed = "The choices are: " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else ".")
    return f"Did you mean '{nearest[0]}'? {listed}" if nearest else listed
