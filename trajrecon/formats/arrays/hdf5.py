"""HDF5 files, and netCDF and the other formats that are built on them."""

from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from trajrecon.formats.arrays.series import ArrayReader, Arrays
from trajrecon.formats.delimited.header import Heading


class Hdf5Reader(ArrayReader):
    """Reads datasets and the fields of records, with units from their attributes or their names."""

    def recognises(self, head: bytes) -> bool:
        # The signature follows a block for the user's own use, if there is one.
        return any(head.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, 512, 1024, 2048))

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "HDF5"
        list_datasets(stream, arrays, _add_dataset)


def list_datasets(stream: BinaryIO, arrays: Arrays, add: Callable[[Arrays, str, Any], None]) -> None:
    """Call `add` with the dotted path of each dataset that has values. The others are marked as unreadable."""
    import h5py

    def visit(name: str, item: Any) -> None:
        if name.startswith(("#refs#", "#subsystem#")) or not isinstance(item, h5py.Dataset):
            return
        *groups, leaf = name.split("/")
        path = ".".join([*groups, Heading.parse(leaf).name])
        if item.external or item.is_virtual:
            arrays.unreadable[path] = "kept in another file, which a run could not watch for changes. Copy it in"
        elif item.shape is None or "MATLAB_empty" in item.attrs:
            arrays.unreadable[path] = "empty"
        else:
            add(arrays, path, item)

    arrays.resources.enter_context(h5py.File(stream, "r")).visititems(visit)


def _add_dataset(arrays: Arrays, path: str, dataset: Any) -> None:
    if dataset.dtype.names:
        for field in dataset.dtype.names:
            part, shape = Heading.parse(field), dataset.shape + dataset.dtype[field].shape
            arrays.add(f"{path}.{part.name}", shape, partial(load, arrays, dataset, field), part.unit)
    else:
        unit = attribute(dataset, "unit", "units") or Heading.parse(dataset.name.rpartition("/")[2]).unit
        arrays.add(path, dataset.shape, partial(load, arrays, dataset), str(unit) if unit else None)


def attribute(item: Any, *names: str) -> Any:
    for name in item.attrs:
        if name.lower() in names and np.size(value := item.attrs[name]) == 1:
            value = np.asarray(value).item()
            return value.decode("utf-8", "replace") if isinstance(value, bytes) else value
    return None


def load(arrays: Arrays, dataset: Any, field: str | None = None) -> NDArray[Any]:
    """With the fill value and packing that netCDF and its kin declare."""
    with arrays.reading():
        values = np.asarray(dataset[field] if field else dataset[()])
        if values.dtype.kind not in "iuf":
            return values
        for name in ("_fillvalue", "missing_value"):
            if (fill := attribute(dataset, name)) is not None:
                values = np.where(values == fill, np.nan, values)
        scale, offset = attribute(dataset, "scale_factor"), attribute(dataset, "add_offset")
        if scale is None and offset is None:
            return values
        return values.astype(np.float64) * float(1 if scale is None else scale) + float(offset or 0)
