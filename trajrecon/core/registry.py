"""Finding a model by its name: one of ours, or a plug-in that another package lists under an entry point.

A mission gives only names. It can reach no code but what is installed and listed.
"""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from trajrecon.core.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Model = TypeVar("Model")


class Registry(Generic[Model]):
    """The models of one kind. Each is imported when it is first named, so a broken one stops nothing else."""

    def __init__(self, group: str, base: Any, built_in: Mapping[str, str]) -> None:
        """`built_in` gives each of ours as "module:Class". Plug-ins are the entry points of `group`."""
        self._group, self._base, self._built_in = group, base, built_in

    @cached_property
    def _entry_points(self) -> "list[EntryPoint]":
        from importlib.metadata import entry_points

        return [entry for entry in entry_points(group=self._group) if entry.name not in self._built_in]

    def built_in(self) -> dict[str, type[Model]]:
        return {name: self[name] for name in self._built_in}

    def plug_ins(self) -> list[str]:
        return sorted({entry.name for entry in self._entry_points})

    def names(self) -> list[str]:
        return [*self._built_in, *self.plug_ins()]

    def __contains__(self, name: str) -> bool:
        return name in self._built_in or name in self.plug_ins()

    def __getitem__(self, name: str) -> type[Model]:
        model: type[Model]
        if name in self._built_in:
            module, _, attribute = self._built_in[name].partition(":")
            model = getattr(import_module(module), attribute)
            return model
        entry, *rivals = (entry for entry in self._entry_points if entry.name == name)
        if rivals:
            raise InputError(f"{_package(entry)} and {_package(rivals[0])} both have a plug-in '{name}'. Uninstall one")
        with blaming(f"'{name}' of {_package(entry)}"):
            model = entry.load()
            if not (isinstance(model, type) and issubclass(model, self._base)):
                raise TypeError(f"{entry.value} is not a class of the kind that {self._group} lists")
            if missing := sorted(getattr(model, "__abstractmethods__", ())):
                raise TypeError(f"{entry.value} has no method {', '.join(missing)}")
        return model


def _package(entry: "EntryPoint") -> str:
    return f"the package {entry.dist.name}" if entry.dist else entry.module


@contextmanager
def blaming(plug_in: str) -> Iterator[None]:
    """Whatever goes wrong in another package's code is put down to it. Its own InputError is about the input."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"the plug-in {plug_in} is broken: {cause}. Mend or reinstall it; --debug shows where"
        ) from error


def source_digests(model: type) -> dict[Path, str]:
    """The SHA-256 of each source file of a plug-in's package, so that a change to one is seen. Empty for ours."""
    package = sys.modules[model.__module__.partition(".")[0]]
    if package.__name__ == "trajrecon":
        return {}
    files = [file for folder in getattr(package, "__path__", ()) for file in sorted(Path(folder).rglob("*.py"))]
    return {file: hashlib.sha256(file.read_bytes()).hexdigest() for file in files or [Path(str(package.__file__))]}
