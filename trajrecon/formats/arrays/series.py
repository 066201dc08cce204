"""The named columns that a file of arrays holds: listing them, and finding one by the name that a mission gives."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO

from numpy.typing import ArrayLike, NDArray

from trajrecon.core.arrays import Integers
from trajrecon.core.errors import InputError, Key, suggest
from trajrecon.core.findings import Finding
from trajrecon.formats.delimited.header import normalized
from trajrecon.formats.log_reader import LogReader

WIDEST = 256
"""The most columns of one matrix."""
DATE_TIME = "date_time"
"""The column of a receiver's stream that holds its times as text."""
_SUBSCRIPT = re.compile(r"\(\s*(?::\s*,\s*)?(\d+)\s*\)$")


@dataclass(frozen=True)
class Series:
    """One column. Its values are read only if it is used."""

    group: str
    """The struct, group or topic that holds it, with dots between the levels."""
    name: str
    rows: int
    load: Callable[[], NDArray[Any]]
    unit: str | None = None

    @property
    def path(self) -> str:
        return f"{self.group}.{self.name}" if self.group else self.name


@dataclass
class Arrays:
    """The columns that a file of arrays or a log holds, and what in it cannot be read."""

    file: str
    series: list[Series] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    """By path, what else the file holds, worded to follow "is"."""
    findings: list[Finding] = field(default_factory=list)
    lines: Integers | None = None
    """The line of each row, if the file is text."""
    streams: list[str] = field(default_factory=list)
    """The groups in which a logger's reader gives its instruments by our names, units and datum."""
    without_datum: list[str] = field(default_factory=list)
    """Those of the streams whose heights are as the file has them, since it does not say what they are above."""
    year: float | None = None
    """That of a logger's flight, with its fraction, if its receiver gives the date."""
    kind: str = ""
    """What a message calls such a file, such as HDF5."""
    resources: ExitStack = field(default_factory=ExitStack)
    """What must stay open for the columns to be loaded."""

    def report(self, code: str, cause: str) -> None:
        self.findings.append(Finding(code, f"{self.file}: {cause}"))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The libraries answer a damaged file with exceptions of every class."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            fault = f"cannot read the {self.kind} file {self.file}, which may be damaged or cut short"
            raise InputError(f"{fault}: {str(error) or type(error).__name__}") from None

    def add(self, path: str, shape: tuple[int, ...], load: Callable[[], NDArray[Any]], unit: str | None = None) -> None:
        """A vector, or each column of a matrix as `path.1`, `path.2` and so on."""
        sizes = [size for size in shape if size != 1]
        if 0 in sizes:
            self.unreadable[path] = "empty"
        elif len(sizes) > 2 or (len(sizes) == 2 and min(sizes) > WIDEST):
            self.unreadable[path] = f"an array of {' by '.join(map(str, shape))}. Save it as vectors"
        elif len(sizes) < 2:
            group, _, name = path.rpartition(".")
            self.series.append(Series(group, name, max(sizes, default=1), lambda: load().ravel(), unit))
        else:
            self.series += _columns(path, sizes, load, unit)

    def hold(self, path: str, values: NDArray[Any], unit: str | None = None) -> None:
        """Add an array that is already in memory."""
        self.add(path, values.shape, lambda: values, unit)

    def called(self, name: str) -> list[Series]:
        """Those with this whole path, or else those whose path ends in it."""
        given = _SUBSCRIPT.sub(r".\1", name.strip()).strip("/")
        if exact := [each for each in self.series if each.path in (name, given.replace("/", "."))]:
            return exact
        tail = "." + normalized(given.replace("/", "."))
        return [each for each in self.series if normalized(f".{each.path}").endswith(tail)]

    def find(self, pick: str | int, key: Key, near: Series | None = None) -> Series:
        """The one that a mission names. Of several, it is the one that lies closest to `near`."""
        if isinstance(pick, int):
            return self._by_number(pick, key, near)
        found = self.called(pick)
        if near is not None and len(found) > 1:
            closest = max(_shared_levels(each, near) for each in found)
            found = [each for each in found if _shared_levels(each, near) == closest]
            found = [each for each in found if each.name == pick] or found
        if len(found) > 1:
            paths = " or ".join(repr(each.path) for each in found[:6]) + " or others" * (len(found) > 6)
            raise InputError(f"{self.file}: '{pick}' could be {paths}. Give its whole path under `columns`", key)
        if found:
            return found[0]
        dotted = "." + pick.strip("/").replace("/", ".") + "."
        for path, what in self.unreadable.items():
            if f".{path}.".endswith(dotted) or dotted.startswith(f".{path}."):
                raise InputError(f"{self.file}: '{path}' cannot be read as a column: it is {what}", key)
        if parts := self.called(f"{pick}.1"):
            raise InputError(f"{self.file}: '{pick}' has several columns. Pick one, as in '{parts[0].path}'", key)
        choices = suggest(pick, [each.path for each in self.series if each.rows > 1])
        others = "".join(f" '{path}' is {what}." for path, what in list(self.unreadable.items())[:3])
        raise InputError(f"{self.file} has no column '{pick}'. {choices}{others}", key)

    def _by_number(self, number: int, key: Key, near: Series | None) -> Series:
        """In the matrix that holds the time, or else in the file's only one."""
        matrices = list(dict.fromkeys(each.group for each in self.series if each.name == "1"))
        matrices = [near.group] if near is not None and near.group in matrices else matrices
        if len(matrices) != 1:
            raise InputError(
                f"{self.file} has {len(matrices) or 'no'} matrices, so a column number alone picks nothing. Give a "
                f"name{f', as in {matrices[0]}.{number}' if matrices else ''}. `trajrecon check FILE` lists them",
                key,
            )
        return self.find(f"{matrices[0]}.{number}", key)

    def oriented(self) -> "Arrays":
        """With one reading of each matrix. Its rows run down it, unless it is wider than tall and either as wide
        as a vector is long or too wide for a table."""
        lengths = {each.rows for each in self.series if not isinstance(each, _MatrixColumn)}
        self.series = [each for each in self.series if not isinstance(each, _MatrixColumn) or each.fits(lengths)]
        return self


class ArrayReader(LogReader):
    """A reader that lists a file's arrays, so that only those in use are loaded. It is not public."""

    @abstractmethod
    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        """Fill `arrays` with what the file holds, starting with its `kind`."""

    def read(self, stream: BinaryIO) -> Mapping[str, ArrayLike]:
        arrays = Arrays("the stream")
        with arrays.resources:
            self.list_arrays(stream, arrays)
            return {each.path + f" [{each.unit}]" * bool(each.unit): each.load() for each in arrays.oriented().series}


@dataclass(frozen=True)
class _MatrixColumn(Series):
    """A column or a row of a matrix, of which `Arrays.oriented` keeps one kind."""

    shape: tuple[int, int] = (0, 0)
    is_across: bool = False

    def fits(self, lengths: set[int]) -> bool:
        tall, wide = self.shape
        return self.is_across == (wide > tall and (wide > WIDEST or (wide in lengths and tall not in lengths)))


def _columns(path: str, sizes: list[int], load: Callable[[], NDArray[Any]], unit: str | None) -> Iterator[Series]:
    def column(index: int, is_across: bool) -> NDArray[Any]:
        matrix = load().reshape(sizes)
        return matrix[index, :] if is_across else matrix[:, index]

    for is_across, (rows, count) in ((False, sizes), (True, sizes[::-1])):
        for index in range(count if count <= WIDEST else 0):
            read = partial(column, index, is_across)
            yield _MatrixColumn(path, str(index + 1), rows, read, unit, (sizes[0], sizes[1]), is_across)


def _shared_levels(one: Series, other: Series) -> tuple[int, bool]:
    pairs = zip(one.group.split("."), other.group.split("."), strict=False)
    return next((i for i, (a, b) in enumerate([*pairs, ("", ".")]) if a != b)), one.group == other.group
