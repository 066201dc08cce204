"""MATLAB files, of versions 5 to 7.3."""

import warnings
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.hdf5 import attribute, list_datasets, load
from trajrecon.formats.arrays.series import ArrayReader, Arrays

_VERSION_5, _VERSION_73 = b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"
_DEEPEST = 32
_OBJECT = "a MATLAB object, such as a table. Save plain arrays, as with table2struct(T, 'ToScalar', true)"
_MIXED = "a cell or struct array of mixed contents. Save it as vectors"


class MatlabReader(ArrayReader):
    """Reads arrays, structs and cells. Before version 7.3 the whole file is loaded."""

    def recognises(self, head: bytes) -> bool:
        return head.startswith((_VERSION_5, _VERSION_73))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        if stream.read(len(_VERSION_73)) == _VERSION_73:
            arrays.kind = "MATLAB 7.3"
            list_datasets(stream, arrays, _add_matlab_dataset)
            return
        from scipy.io import loadmat

        arrays.kind = "MATLAB"
        stream.seek(0)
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


def _add_matlab_dataset(arrays: Arrays, path: str, dataset: Any) -> None:
    """Version 7.3 is HDF5 with the axes reversed, text as numbers, and cells as references."""

    def values(item: Any) -> NDArray[Any]:
        if "MATLAB_empty" in item.attrs:
            return np.empty(0)
        stored = load(arrays, item).T
        if attribute(item, "matlab_class") == "char":
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in stored])
        return stored

    def cells() -> NDArray[Any]:
        with arrays.reading():
            stacked = _stacked([values(dataset.file[reference]) for reference in dataset[()].ravel()])
        if stacked is None or stacked.size != dataset.size:
            raise InputError(f"{arrays.file}: '{path}' cannot be read as a column: it is {_MIXED}")
        return stacked

    if "MATLAB_object_decode" in dataset.attrs:
        arrays.unreadable[path] = _OBJECT
    elif dataset.dtype == object:
        arrays.add(path, dataset.shape, cells)
    else:
        shape = dataset.shape[-1:] if attribute(dataset, "matlab_class") == "char" else dataset.shape[::-1]
        arrays.add(path, shape, partial(values, dataset))
