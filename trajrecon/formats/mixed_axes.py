"""Body-fixed columns that go unused, as they are too few to make a vector and the row has local ones."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Flags
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import Table, span_of

_LOCAL = {
    "": ("latitude", "longitude", "height"),
    **{prefix: tuple(prefix + axis for axis in NED) for prefix in ("velocity_", "sigma_", "sigma_velocity_")},
}


def _given(table: Table, names: list[str] | tuple[str, ...]) -> Flags:
    """For each name, at which of the table's times it has a value. Rows that share a time are merged later."""
    times = np.unique(table.time)
    blank = np.full(len(table.time), np.nan)
    return np.array([np.isin(times, table.time[~np.isnan(table.columns.get(name, blank))]) for name in names])


def unused_fixed(table: Table, only_whole: bool = False) -> Iterator[Finding]:
    """Findings on them. With `only_whole`, they are instead on those that have no local ones beside them."""
    for prefix, local_names in _LOCAL.items():
        names, beside = [prefix + axis for axis in XYZ], [name for name in local_names if name in table.columns]
        if table.columns.keys().isdisjoint(names) or bool(beside) == only_whole:
            continue
        fixed, local = _given(table, names), _given(table, local_names)
        whole = fixed.all(axis=0)
        lost = fixed & ~whole & (only_whole | local.any(axis=0))
        if whole.any():
            lost &= ~local.all(axis=0)  # a blank in a file that has both forms loses nothing
        if len(times := np.unique(table.time)[lost.any(axis=0)]):
            unused = " and ".join(name for name, rows in zip(names, lost, strict=True) if rows.any())
            cause = f"{table.file}: at {len(times):,} times, no use is made of {unused}"
            rule = f"{f'beside {beside[0]} ' if beside else ''}count only if all three are given"
            message = f"{cause}. The axes x, y and z are body-fixed, with z through the pole, and {rule}"
            fix = f"The local columns are {', '.join(local_names)}"
            yield Finding("column_unread", message, fix, span=span_of(times))
