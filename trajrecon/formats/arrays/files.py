"""Listing the arrays in MATLAB, HDF5 and PX4 ULog files."""

import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.formats.arrays.series import Arrays, Series
from trajrecon.formats.delimited.header import Heading
from trajrecon.formats.text import open_bytes

_DEEPEST = 32
_OBJECT = "a MATLAB object, such as a table. Save plain arrays, as with table2struct(T, 'ToScalar', true)"
_MIXED = "a cell or struct array of mixed contents. Save it as vectors"


@contextmanager
def open_arrays(path: Path, kind: str) -> Iterator[Arrays]:
    """`kind` is what `kind_of` gives."""
    arrays = Arrays(str(path))
    with ExitStack() as resources:
        stream: IO[bytes] = resources.enter_context(open_bytes(path))
        if not isinstance(getattr(stream, "raw", None), io.FileIO):
            # These formats are read out of order, which gzip can do only by starting again.
            packed, stream = stream, resources.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(packed, stream)
            stream.seek(0)
        with _reading(arrays.file, kind):
            if kind == "MATLAB":
                _list_matlab(arrays, stream)
            elif kind == "ULog":
                _list_ulog(arrays, stream)
            else:
                import h5py

                _list_hdf5(arrays, resources.enter_context(h5py.File(stream, "r")), kind)
        yield arrays.oriented()


@contextmanager
def _reading(file: str, kind: str) -> Iterator[None]:
    """The libraries answer a damaged file with exceptions of every class."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"cannot read the {kind} file {file}, which may be damaged or cut short: {cause}") from None


def _list_matlab(arrays: Arrays, stream: IO[bytes]) -> None:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(stream)
    for name, value in variables.items():
        if not name.startswith("__"):
            _add_matlab(arrays, name, value)


def _add_matlab(arrays: Arrays, path: str, value: Any) -> None:
    if type(value).__name__ == "MatlabOpaque":
        # SciPy files an object under the name None, and keeps its true name in its first field.
        arrays.unreadable[value[0][0].decode() if path == "None" else path] = _OBJECT
    elif not isinstance(value, np.ndarray) or path.count(".") > _DEEPEST:
        arrays.unreadable[path] = "sparse, damaged, or nested too deeply"
    elif value.dtype.names:
        for name in value.dtype.names:
            _add_matlab(arrays, f"{path}.{name}", value[name])
    elif value.dtype != object or not value.size:
        arrays.hold(path, value)
    elif value.size == 1:
        _add_matlab(arrays, path, value.item())
    elif (stacked := _stacked(list(value.ravel()))) is not None and value.size == max(value.shape):
        arrays.hold(path, stacked)
    else:
        arrays.unreadable[path] = _MIXED


def _stacked(cells: list[Any]) -> NDArray[Any] | None:
    """The cells of a cell or struct array as rows, if they are alike. An empty one has no value."""
    if not all(isinstance(cell, np.ndarray) and cell.dtype.kind in "biufU" for cell in cells):
        return None
    forms = {(cell.size, cell.dtype.kind == "U") for cell in cells if cell.size}
    if len(forms) != 1:
        return None
    size, is_text = forms.pop()
    return np.array([cell.ravel() if cell.size else np.full(size, "" if is_text else np.nan) for cell in cells])


def _list_ulog(arrays: Arrays, stream: IO[bytes]) -> None:
    try:
        from pyulog import ULog
    except ImportError:
        raise InputError(
            f"{arrays.file} is a PX4 ULog, which needs pyulog. Install it with: pip install 'trajrecon[ulog]'"
        ) from None

    with redirect_stdout(io.StringIO()):
        log = ULog(stream)
    if log.file_corruption:
        arrays.findings.append(
            Finding("file_damaged", f"{arrays.file}: part of the log is damaged, and the messages there are lost")
        )
    if log.dropouts:
        lost = sum(dropout.duration for dropout in log.dropouts) / 1000
        arrays.findings.append(
            Finding("file_damaged", f"{arrays.file}: the logger reports dropouts, {lost:g} s in all")
        )
    for topic in log.data_list:
        group = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
        for name, values in topic.data.items():
            unit = "us" if name in ("timestamp", "timestamp_sample") else None
            if not name.startswith("_padding"):
                arrays.series.append(Series(group, name, len(values), values.view, unit))


def _attribute(item: Any, *names: str) -> Any:
    for name in item.attrs:
        if name.lower() in names and np.size(value := item.attrs[name]) == 1:
            value = np.asarray(value).item()
            return value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return None


def _list_hdf5(arrays: Arrays, file: Any, kind: str) -> None:
    import h5py

    def visit(name: str, item: Any) -> None:
        if name.startswith(("#refs#", "#subsystem#")) or not isinstance(item, h5py.Dataset):
            return
        *groups, leaf = name.split("/")
        heading = Heading.parse(leaf)
        path = ".".join([*groups, heading.name])
        unit = _attribute(item, "unit", "units") or heading.unit
        if item.external or item.is_virtual:
            arrays.unreadable[path] = "kept in another file, which a run could not watch for changes. Copy it in"
        elif item.shape is None or "MATLAB_empty" in item.attrs:
            arrays.unreadable[path] = "empty"
        elif kind != "HDF5":
            _add_matlab_dataset(arrays, path, item)
        elif item.dtype.names:
            for field in item.dtype.names:
                part, shape = Heading.parse(field), item.shape + item.dtype[field].shape
                arrays.add(f"{path}.{part.name}", shape, partial(_load, arrays.file, item, field), part.unit)
        else:
            arrays.add(path, item.shape, partial(_load, arrays.file, item), str(unit) if unit else None)

    file.visititems(visit)


def _load(file: str, dataset: Any, field: str | None = None) -> NDArray[Any]:
    """With the fill value and packing that netCDF and its kin declare."""
    with _reading(file, "HDF5"):
        values = np.asarray(dataset[field] if field else dataset[()])
        if values.dtype.kind not in "iuf":
            return values
        for name in ("_fillvalue", "missing_value"):
            if (fill := _attribute(dataset, name)) is not None:
                values = np.where(values == fill, np.nan, values)
        scale, offset = _attribute(dataset, "scale_factor"), _attribute(dataset, "add_offset")
        if scale is None and offset is None:
            return values
        return values.astype(np.float64) * float(1 if scale is None else scale) + float(offset or 0)


def _add_matlab_dataset(arrays: Arrays, path: str, dataset: Any) -> None:
    """Version 7.3 is HDF5 with the axes reversed, text as numbers, and cells as references."""

    def values(item: Any) -> NDArray[Any]:
        if "MATLAB_empty" in item.attrs:
            return np.empty(0)
        stored = _load(arrays.file, item).T
        if _attribute(item, "matlab_class") == "char":
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in stored])
        return stored

    def cells() -> NDArray[Any]:
        with _reading(arrays.file, "MATLAB 7.3"):
            stacked = _stacked([values(dataset.file[reference]) for reference in dataset[()].ravel()])
        if stacked is None or stacked.size != dataset.size:
            raise InputError(f"{arrays.file}: '{path}' cannot be read as a column: it is {_MIXED}")
        return stacked

    if "MATLAB_object_decode" in dataset.attrs:
        arrays.unreadable[path] = _OBJECT
    elif dataset.dtype == object:
        arrays.add(path, dataset.shape, cells)
    else:
        shape = dataset.shape[-1:] if _attribute(dataset, "matlab_class") == "char" else dataset.shape[::-1]
        arrays.add(path, shape, partial(values, dataset))
