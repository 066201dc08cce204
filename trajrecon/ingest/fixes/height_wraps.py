"""Heights that overflow the integer in which a logger holds them, and start again from its other end."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trajrecon.conditioning.series import middle, wrapped
from trajrecon.conditioning.tracks import differences
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table, span_of
from trajrecon.ingest.fixes.start import StatedStart

_COUNTS = {"m": 1.0, "ft": 0.3048, "dm": 0.1, "cm": 0.01, "mm": 0.001}
"""What the integer may count."""
_SHORTEST = 128.0  # m: a shorter period could not be told from wild points
_SIDE = 5  # steps on either side of a leap, which give the rate of climb across it
_UNSEEN = 4.0  # m/s^2: a gap of t seconds may hide this times t^2, as one from the pad to apogee does
_LOWEST_GROUND, _HIGH_GROUND = -500.0, 2500.0  # m


def with_heights_unwrapped(table: Table, name: str, datum: Floats, start: StatedStart | None) -> Table:
    """`datum` has been added to the heights that the file holds in the column `name`."""
    logged = table.columns[name] - datum
    rows = np.flatnonzero(~np.isnan(logged))
    # Values that are held from one update to the next would hide the rate of climb.
    is_fresh = np.diff(logged[rows], prepend=np.nan) != 0
    time, heights = table.time[rows[is_fresh]], logged[rows[is_fresh]]
    if len(time) < 2 * _SIDE:
        return table
    fits = [fit for unit in _COUNTS if (fit := _fit(time, heights, unit))]
    if not fits:
        return table
    _, unit, count, turns = min(fits, key=lambda fit: fit[0])
    period = count * _COUNTS[unit]
    shift, anchor = _first_turn(time, heights + period * turns + datum[rows[is_fresh]], period, start)
    mended = table.columns[name].copy()
    mended[rows] += period * (turns + shift)[np.cumsum(is_fresh) - 1]
    wraps, limit = time[1:][np.diff(turns) != 0], count // 2 if heights.min() < 0 else count
    message = (
        f"{table.file}: the {name} wraps at {limit} {unit}, first at {wraps[0]:.12g} s, as an integer of "
        f"{count.bit_length() - 1} bits overflows. It is unwrapped in steps of {count} {unit}, {anchor}, "
        f"and reaches {np.nanmax(mended):,.0f} m"
    )
    finding = Finding("height_wraps", message, "Log it in a wider integer", span=span_of(wraps))
    return replace(table, columns=table.columns | {name: mended}, findings=(*table.findings, finding))


def _fit(time: Floats, heights: Floats, unit: str) -> tuple[float, str, int, Floats] | None:
    """The misfit, the unit, the period in it, and the periods to add to each row; if they make the heights smooth.

    The period is that of the shortest integer, signed or not, that holds all the heights.
    """
    size, low, high = _COUNTS[unit], heights.min(), heights.max()
    span = high if low >= 0 else 2 * max(high, -low)
    count = 2 ** max(int(np.ceil(np.log2(span / size) - 1e-9)), 0)
    if (period := count * size) < _SHORTEST:
        return None
    steps, lapses = np.diff(heights), np.diff(time)
    rates = np.pad(wrapped(steps, period) / lapses, _SIDE, constant_values=np.nan)
    leaps = np.flatnonzero((np.abs(steps) > period / 2) | (lapses > 3 * middle(lapses)))
    windows = sliding_window_view(rates, 2 * _SIDE + 1)[leaps]
    before, after = windows[:, :_SIDE], windows[:, _SIDE + 1 :]
    # At an end of the record, one side stands for both.
    sides = [np.where(np.isnan(own), other[:, ::-1], own) for own, other in ((before, after), (after, before))]
    before, after = (np.median(own, axis=1) * lapses[leaps] for own in sides)
    expected = (before + after) / 2
    jumps = np.zeros(len(steps))
    jumps[leaps] = np.nan_to_num(np.rint((expected - steps[leaps]) / period))
    turns = np.append(0, np.cumsum(jumps))
    if not (is_wrap := jumps[leaps] != 0).any():
        return None

    noise = 1.48 * middle(np.abs(differences(time, heights + period * turns, 3)))
    allowed = (8 * noise + 2 * size) * np.maximum(lapses[leaps] / middle(lapses) / _SIDE, 1)
    allowed += np.abs(after - before) / 2 + _UNSEEN * lapses[leaps] ** 2
    misses = np.abs(steps[leaps] + period * jumps[leaps] - expected)
    is_blind = allowed > period / 4
    # Zero is also what a receiver writes for no height.
    is_sure = is_wrap & ~is_blind & (misses < allowed) & (heights[leaps] * heights[leaps + 1] != 0)
    if not is_sure.any() or (is_wrap & (misses > np.maximum(allowed, period / 8)) & ~is_blind).any():
        return None
    # What happened in a long gap is unknown, but the vehicle did not go underground.
    for row in leaps[is_blind] + 1:
        turns[row:] += max(np.ceil((_LOWEST_GROUND - (heights + period * turns)[row:].min()) / period), 0)
    # Across a gap several periods may fit. The heights then show the unit, being whole numbers of it.
    is_whole = np.abs(wrapped(heights, size)).max() < 0.02 * size
    return float(misses[is_sure].mean() + allowed[is_sure].mean() * (not is_whole)), unit, count, turns


def _first_turn(time: Floats, heights: Floats, period: float, start: StatedStart | None) -> tuple[float, str]:
    """The periods to add to all the unwrapped heights, which the heights alone cannot tell; and how it was chosen."""
    if start is not None and start.reach(time[0]) < period / 2:
        return float(np.rint((start.place[2] - heights[0]) / period)), "from the stated start"
    shift = float(np.ceil((_LOWEST_GROUND - heights.min()) / period))
    # A first height just under a long period is one just below zero. Under a short one it may be as it stands.
    shift = shift if period > _HIGH_GROUND else max(shift, 0.0)
    return shift, f"taking the first to be {heights[0] + shift * period:,.0f} m"
