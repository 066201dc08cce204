"""Finding a model by its name: one of ours, or a plug-in that another package lists under an entry point.

A mission gives only names. It can reach no code but what is installed and listed.
"""

import hashlib
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from trajrecon.core.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Model = TypeVar("Model")


class Registry(Generic[Model]):
    """The models of one kind. Each is imported when it is first named, so a broken one stops nothing else."""

    def __init__(self, group: str, base: Any, built_in: Mapping[str, str], spare: Mapping[str, str] = {}) -> None:
        """`built_in` gives each of ours as "module:Class". Plug-ins are the entry points of `group`.

        One that is named "a with b" takes the place of `a` where the mission's entry has the key `b`. The `spare`
        ones are ours too, but give way to a plug-in of the same name.
        """
        self._group, self._base, self._built_in, self._spare = group, base, built_in, spare

    @cached_property
    def _entry_points(self) -> "list[EntryPoint]":
        from importlib.metadata import entry_points

        return [entry for entry in entry_points(group=self._group) if entry.name not in self._built_in]

    def built_in(self) -> dict[str, type[Model]]:
        return {name: self[name] for name in self._built_in}

    def plug_ins(self) -> list[str]:
        return sorted({entry.name for entry in self._entry_points})

    def spares(self) -> list[str]:
        return [name for name in self._spare if name not in self.plug_ins()]

    def is_ours(self, name: str) -> bool:
        return name in self._built_in or (name in self._spare and name in self.spares())

    def names(self) -> list[str]:
        return [*(name for name in self._built_in if " with " not in name), *self.spares(), *self.plug_ins()]

    def usable(self) -> dict[str, type[Model]]:
        """Every model by its name, but for plug-ins that are broken."""
        models = {}
        for name in self.names():
            with suppress(InputError):
                models[name] = self[name]
        return models

    def __contains__(self, name: str) -> bool:
        return (name in self._built_in and " with " not in name) or name in self._spare or name in self.plug_ins()

    def ours(self, name: str) -> type[Model]:
        """A built-in or a spare one. No plug-in is looked for."""
        module, _, attribute = {**self._spare, **self._built_in}[name].partition(":")
        return cast("type[Model]", getattr(import_module(module), attribute))

    def __getitem__(self, name: str) -> type[Model]:
        if self.is_ours(name):
            return self.ours(name)
        entry, *rivals = (entry for entry in self._entry_points if entry.name == name)
        if rivals:
            raise InputError(f"{_package(entry)} and {_package(rivals[0])} both have a plug-in '{name}'. Uninstall one")
        with blaming(f"'{name}' of {_package(entry)}"):
            model = entry.load()
            if not (isinstance(model, type) and issubclass(model, self._base)):
                raise TypeError(f"{entry.value} is not a class of the kind that {self._group} lists")
            if missing := sorted(getattr(model, "__abstractmethods__", ())):
                raise TypeError(f"{entry.value} has no method {', '.join(missing)}")
        return cast("type[Model]", model)

    def for_keys(self, name: str, keys: Iterable[object]) -> type[Model]:
        """The model for an entry of a mission that has these keys."""
        return self[next((variant for key in keys if (variant := f"{name} with {key}") in self._built_in), name)]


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
        frame = traceback.extract_tb(error.__traceback__)[-1]
        is_theirs = "trajrecon" not in Path(frame.filename).parent.parts[-2:] and not frame.filename.startswith("<")
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        cause += f" ({Path(frame.filename).name}, line {frame.lineno})" * is_theirs
        raise InputError(
            f"the plug-in {plug_in} is broken: {cause}. Mend or reinstall it; --debug shows where"
        ) from error


def source_digests(models: Iterable[type]) -> dict[str, str]:
    """The SHA-256 of each file that these models are made of, by its path. Ours are left out."""
    packages = {model.__module__.partition(".")[0] for model in models} - {"trajrecon"}
    files = sorted(file for package in packages for file in _files_of(package))
    return {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def _files_of(name: str) -> list[Path]:
    """All of a package, data included. A lone module may have imported any of the modules beside it."""
    if folders := getattr(sys.modules[name], "__path__", ()):
        return [file for each in folders for file in Path(each).rglob("*") if file.is_file() and file.suffix != ".pyc"]
    loaded = {
        Path(file) for module in list(sys.modules.values()) if (file := getattr(module, "__dict__", {}).get("__file__"))
    }
    return [file for file in loaded if file.parent == Path(str(sys.modules[name].__file__)).parent and file.is_file()]
