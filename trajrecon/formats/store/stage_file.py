"""The HDF5 files that the stages exchange. docs/stage-files.md gives their contents."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t

from trajrecon.core.build import software
from trajrecon.core.errors import InputError
from trajrecon.formats.store import seal
from trajrecon.formats.store.draft import Draft
from trajrecon.formats.store.files import replacing

FORMAT = 1
MIXED = "SI and radians, by state or channel"
"""The unit of an array whose entries differ in kind."""

_TEXT = h5py.string_dtype()
_ROWS_AT_ONCE = 32768  # of an array that must be copied to be written

Group = Any
T = TypeVar("T")


@contextmanager
def create(path: Path, **header: str | int | bool) -> Iterator[Group]:
    """Write a stage file. It takes its name only when it is whole."""
    with replacing(path) as (draft,):
        with Draft(draft) as stream, h5py.File(stream, "w", userblock_size=seal.LENGTH) as file:
            file.attrs.update(format=FORMAT, stage=path.stem, software=software(), **header)
            yield file
        seal.seal(draft, FORMAT)
        # A rename over a file makes some file systems write the new one out first. The checksum is guard enough.
        path.unlink(missing_ok=True)


@contextmanager
def read(path: Path, remedy: str) -> Iterator[Group]:
    """Open a stage file. `remedy` tells the user how to make it again."""
    if not path.exists():
        raise InputError(f"{path} is missing. {remedy}")
    try:
        if (version := seal.sealed_version(path)) is None:
            raise InputError(f"{path} is damaged, or another program has changed it. {remedy}")
        if version > FORMAT:
            raise InputError(f"{path} has format {version}, from a newer trajrecon. Upgrade to read it")
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}. {remedy}") from None
    with file:
        if file.attrs.get("stage") != path.stem:
            raise InputError(f"{path} is not a {path.stem} stage file. {remedy}")
        yield file


def header(path: Path) -> dict[str, Any]:
    """A stage file's attributes; nothing if it is missing or cannot be read."""
    try:
        with read(path, "") as file:
            return {key: np.asarray(value).tolist() for key, value in file.attrs.items()}
    except InputError:
        return {}


# A pass stores and reads hundreds of small arrays. h5py's low-level calls take a third of the time of its objects.


@cache
def _properties() -> tuple[Any, Any, Any]:
    """For making a link, and a dataset; and the space of one value."""
    link, dataset = h5p.create(h5p.LINK_CREATE), h5p.create(h5p.DATASET_CREATE)
    link.set_create_intermediate_group(True)
    link.set_char_encoding(h5t.CSET_UTF8)
    dataset.set_obj_track_times(False)
    return link, dataset, h5s.create(h5s.SCALAR)


@cache
def _stored_type(dtype: np.dtype[Any]) -> Any:
    return h5t.py_create(dtype, logical=True)


def _create(group: Group, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], unit: str) -> Any:
    Draft.stop_if_failed()
    link, properties, scalar = _properties()
    dataset = h5d.create(group.id, name.encode(), _stored_type(dtype), h5s.create_simple(shape), properties, link)
    h5a.create(dataset, b"unit", _stored_type(_TEXT), scalar).write(np.array(unit, _TEXT))
    return dataset


def put(group: Group, name: str, values: Any, unit: str) -> None:
    array = np.asarray(values)
    dataset = _create(group, name, array.shape, array.dtype, unit)
    if array.size and (array.flags.c_contiguous or len(array) <= _ROWS_AT_ONCE):
        dataset.write(h5s.ALL, h5s.ALL, np.asarray(array, order="C"))
    elif array.size:
        for start in range(0, len(array), _ROWS_AT_ONCE):
            h5py.Dataset(dataset)[start : start + _ROWS_AT_ONCE] = array[start : start + _ROWS_AT_ONCE]


def get(group: Group, name: str) -> Any:
    """The whole of an array of numbers."""
    dataset = h5d.open(group.id, name.encode())
    array = np.empty(dataset.shape, dataset.dtype)
    if array.size:
        dataset.read(h5s.ALL, h5s.ALL, array)
    return array


def put_text(group: Group, name: str, texts: list[str] | tuple[str, ...]) -> None:
    put(group, name, np.array(texts, _TEXT), "text")


def get_text(group: Group, name: str) -> list[str]:
    return list(group[name].asstr()[:])


def reserve(group: Group, name: str, shape: tuple[int, ...], unit: str) -> Any:
    """A dataset to be filled a subinterval at a time."""
    return h5py.Dataset(_create(group, name, shape, np.dtype(np.float64), unit))


def put_record(group: Group, name: str, record: Any, units: Mapping[str, str] | None = None) -> None:
    """Store a dataclass of arrays as a group."""
    for field in fields(record):
        put(group, f"{name}/{field.name}", getattr(record, field.name), (units or {}).get(field.name, MIXED))


def get_record(group: Group, name: str, kind: type[T]) -> T:
    return kind(**{field.name: get(group, f"{name}/{field.name}") for field in fields(cast(Any, kind))})
