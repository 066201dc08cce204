"""Clipping that is declared: by a logger's own flags, or by the range that the mission states."""

from collections.abc import Iterator

import numpy as np

from trajrecon.conditioning.saturation.triad import Clip, Kind, along_axis
from trajrecon.conditioning.series import covered, joined, runs
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.parameters import XYZ
from trajrecon.core.table import Table

FLAG_COLUMNS = dict.fromkeys(
    ["clipping", *(f"{kind}_clipping{axis}" for kind in ("gyro", "accel") for axis in ("", "_x", "_y", "_z"))], "1"
)
CALIBRATION = 0.05
"""The share of its range by which calibration may move the value at which an instrument clips."""
_AT_LIMIT = 0.999  # of the range: the greatest count is one short of it
_TESTED_ROWS = 12
_ALIVE = 0.4  # of the usual scatter


def _marks(tags: Floats, flags: Floats, time: Floats, is_large: Flags) -> Floats:
    """For each time, the mask or count that a column gives it, or 1 where its running total rises.

    A value speaks for the rows since the one before. A column that never falls is a total, unless it rises just once
    and the readings stay large from then on.
    """
    tags, flags = tags[~np.isnan(flags)], flags[~np.isnan(flags)]
    changes, at = np.diff(flags, prepend=flags[:1]), np.searchsorted(tags, time)
    marks: Floats = np.append(flags, 0)[at]
    if (changes < 0).any() or (np.count_nonzero(changes) == 1 and flags[0] == 0 and is_large[marks != 0].all()):
        return marks
    return np.asarray(np.append(changes > 0, 0.0)[at])


def flagged_clips(table: Table, time: Floats, rates: Floats, axes: str, kind: Kind) -> Iterator[Clip]:
    """`axes` names the file's axis for each channel of `rates`.

    A triad's column may be PX4's mask (x 1, y 2, z 4), a count, or true and false. So beside the axes of a mask,
    the channel that reads most is always taken to have clipped.
    """
    size = np.abs(rates)
    is_large, marked = np.linalg.norm(rates, axis=1) > kind.least_range, np.zeros(rates.shape, bool)
    names = []
    for name in (name for name in FLAG_COLUMNS if name in table.columns and name.startswith((kind.name, "clipping"))):
        marks = _marks(table.time, table.columns[name], time, is_large)
        rows = marks != 0
        if name == "clipping":  # it does not say which triad
            rows &= _is_near_greatest(size.max(axis=1), rows, kind)
        names += [name] * bool(rows.any())
        if name[-1] in XYZ:
            marked[:, axes.index(name[-1])] |= rows
            continue
        marked[rows, size[rows].argmax(axis=1)] = True
        if name != "clipping" and 1 < marks.max() < 8:
            bits = np.array([1 << XYZ.index(axis) for axis in axes])
            marked |= marks.astype(int)[:, None] & bits > 0
    for channel, sign, rows in _by_side(rates, marked):
        yield along_axis(rows, channel, sign, f"the logger says so in {' and '.join(names)}")


def _is_near_greatest(size: Floats, rows: Flags, kind: Kind) -> Flags:
    """The runs of `rows` in which a triad reads over half of the most that it ever does."""
    first, stop = runs(rows)
    reached = np.append(0, np.cumsum(size > max(size.max() / 2, kind.least_range)))
    near = reached[stop] > reached[first]
    return covered(first[near], stop[near], len(rows))


def _by_side(rates: Floats, marked: Flags) -> Iterator[tuple[int, int, Flags]]:
    for channel in range(3):
        for sign in (1, -1):
            if (rows := marked[:, channel] & (np.signbit(rates[:, channel]) == (sign < 0))).any():
                yield channel, sign, rows


def stated_clips(rates: Floats, full_scale: Floats, kind: Kind) -> Iterator[Clip]:
    """The rows at each channel's stated range, and those near it that do not show that the instrument still works."""
    size = np.abs(rates)
    for channel, sign, near in _by_side(rates, size >= (1 - CALIBRATION) * full_scale):
        doubted = (size[:, channel] >= _AT_LIMIT * full_scale[channel]) | ~_is_alive(rates[:, channel], near)
        rows = joined(near & doubted, near)
        if rows.any():
            evidence = f"its `full_scale` is {kind.text(full_scale[channel])}"
            yield along_axis(rows, channel, sign, evidence)


def _is_alive(values: Floats, near: Flags) -> Flags:
    """Whether each row is among some that are `near` the limit, and yet as noisy as the rest of the record."""
    bends = np.abs(np.diff(values, 2, prepend=values[0], append=values[-1]))
    alive = np.zeros(len(values), bool)
    if near.all():
        return alive
    usual = np.quantile(bends[~near], 0.4)
    for first, stop in zip(*runs(near), strict=True):
        for rows in np.array_split(np.arange(first, stop), max((stop - first) // (2 * _TESTED_ROWS), 1)):
            alive[rows] = len(rows) >= _TESTED_ROWS and np.median(bends[rows]) > _ALIVE * usual
    return alive
