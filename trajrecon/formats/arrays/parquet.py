"""Apache Parquet files."""

from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from trajrecon.core.errors import InputError
from trajrecon.formats.arrays.series import ArrayReader, Arrays, Series
from trajrecon.formats.delimited.header import Heading


class ParquetReader(ArrayReader):
    """Reads the columns through pyarrow. The fields of a struct are columns too, as in `position.latitude`."""

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"PAR1\x15")  # the mark, and the first byte of a page's header or of the metadata

    def list_arrays(self, stream: BinaryIO, arrays: Arrays) -> None:
        arrays.kind = "Parquet"
        try:
            from pyarrow import parquet, types
        except ImportError:
            raise InputError(
                f"{arrays.file} is a Parquet file, which needs pyarrow. "
                "Install it with: pip install 'trajrecon[parquet]'"
            ) from None

        table = parquet.ParquetFile(stream).read(use_threads=False)
        while any(types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        for field, column in zip(table.schema, table.columns, strict=True):
            heading, notes = Heading.parse(field.name), field.metadata or {}
            if types.is_nested(field.type):
                arrays.unreadable[heading.name] = "a column of lists. Save each element as a column"
                continue
            unit = heading.unit or (notes.get(b"unit") or notes.get(b"units") or b"").decode() or None
            unit = field.type.unit if types.is_duration(field.type) else unit
            arrays.series.append(Series("", heading.name, len(column), cache(partial(_values, column, arrays)), unit))


def _values(column: Any, arrays: Arrays) -> NDArray[Any]:
    """Numbers, with NaN for a null; or text, which dates and times become."""
    import pyarrow
    from pyarrow import types

    with arrays.reading():
        if types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        kind = column.type
        if types.is_timestamp(kind):
            # One with a zone is held in UTC.
            stamps = np.datetime_as_string(column.to_numpy(), timezone="UTC" if kind.tz else "naive")
            return np.where(stamps == "NaT", "", stamps)
        if types.is_duration(kind):
            column = column.cast(pyarrow.int64())
        elif types.is_decimal(kind) or types.is_null(kind) or (types.is_boolean(kind) and column.null_count):
            column = column.cast(pyarrow.float64())
        elif not (types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)):
            return np.array(column.cast(pyarrow.string()).fill_null("").to_pylist(), dtype=str)
        return np.asarray(column.to_numpy())
