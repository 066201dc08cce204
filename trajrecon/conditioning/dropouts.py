"""Rows that a logger made up: zeros, or the last values again, in every channel."""

from collections.abc import Sequence

import numpy as np

from trajrecon.conditioning.liveliness import SIDE, dithers, is_noisy, is_rough, sides, typical
from trajrecon.conditioning.series import around, covered, middle, runs
from trajrecon.core.arrays import Flags, Floats, Integers, bundle

_CHANCE = 1e-7  # a run less likely than this is no accident
_LONGEST_HOLD = 50  # rows
_SHORTEST_COAST = 5.0  # s


@bundle
class Fills:
    """Flags for the rows."""

    zeros: Flags
    frozen: Flags
    held: Flags
    """The repeats of a log that writes every sample on several rows."""
    coasts: Flags
    """Zeros that could as well be a dropout as free fall."""


def find_fills(time: Floats, columns: Sequence[Floats], has_gyros: bool) -> Fills:
    """Without gyros, zeros in every channel are what free fall gives, and take more evidence to condemn."""
    zero, repeat, blank = np.ones(len(time), bool), np.arange(len(time)) > 0, np.zeros(len(time), bool)
    for values in columns:
        zero &= values == 0
        repeat[1:] &= values[1:] == values[:-1]
        blank |= np.isnan(values)
    repeat &= ~zero
    none = np.zeros(len(time), bool)
    if not (zero.any() or repeat.any()) or len(fresh := np.flatnonzero(~(zero | repeat | blank))) < SIDE:
        return Fills(none, none, none, none)
    samples = [values[fresh] for values in columns]
    held = _regular_holds(repeat, fresh, samples)
    zeros, coasts = _false_zeros(time, zero, fresh, samples, has_gyros)
    frozen = _frozen(repeat, held, fresh, samples)
    return Fills(zeros, frozen, held & ~frozen, coasts)


def find_holds(columns: Sequence[Floats]) -> Flags:
    """The regular repeats of some channels that are updated more slowly than the rest."""
    repeat = np.append(False, np.all([values[1:] == values[:-1] for values in columns], axis=0))
    if repeat.mean() < 0.3 or len(fresh := np.flatnonzero(~repeat)) < SIDE:
        return np.zeros(len(repeat), bool)
    return _regular_holds(repeat, fresh, [values[fresh] for values in columns])


def _regular_holds(repeat: Flags, fresh: Integers, samples: Sequence[Floats]) -> Flags:
    """The repeats, if nearly every sample fills the same number of rows, give or take one."""
    lengths = np.diff(fresh)
    hold = int(middle(lengths.astype(float)))
    # A slow drift through a coarse quantiser is regular too, but moves one channel at a time.
    moving = np.sum([np.diff(values) != 0 for values in samples], axis=0)
    regular = np.mean((np.abs(lengths - hold) <= 1) & (lengths > 1) & (moving > 1)) > 0.7
    if not (regular and hold <= _LONGEST_HOLD):
        return np.zeros(len(repeat), bool)
    # In a longer run, which may be real, one row stays for each sample that is due.
    rows = np.arange(len(repeat))
    since = rows - np.maximum.accumulate(np.where(repeat, 0, rows))
    until = np.minimum.accumulate(np.where(repeat, len(rows), rows)[::-1])[::-1] - rows
    held: Flags = repeat & ((since % hold > 0) | (until < hold))
    return held


def _log_chance(side: Floats) -> Floats:
    """The logarithm of the chance that a channel repeats once. Zero if it has no noise to prevent that."""
    return np.where(is_noisy(side), np.log((np.sum(np.diff(side) == 0, axis=1) + 1) / SIDE), 0)


def _frozen(repeat: Flags, held: Flags, fresh: Integers, samples: Sequence[Floats]) -> Flags:
    first, stop = runs(repeat)
    at = np.searchsorted(fresh, first) - 1
    count = np.add.reduceat(repeat & ~held, first, dtype=int) if len(first) else first
    # One stale row does no harm, unless there are many.
    crowded = np.sum(np.diff(fresh, append=len(repeat))[around(at, len(fresh))] > 1, axis=1) >= 3
    judged = (count > 1) | ((count > 0) & crowded)
    first, stop, at, count = first[judged], stop[judged], at[judged], count[judged]

    chance, skips = np.zeros((2, len(at))), np.zeros(len(at), int)
    dithering = np.zeros((2, len(at)), int)
    for values in samples:
        before, after = sides(values, at, at + 1)
        chance += _log_chance(before), _log_chance(after)
        dithering += dithers(before), dithers(after)
        # A smooth signal that stops dead, and then takes up where it would have been, was not at rest either.
        paces = typical(np.diff(before)), typical(np.diff(after))
        skip = np.abs(after[:, 0] - before[:, 0]) > 2.5 * np.maximum(*paces)
        skips += skip & (np.minimum(*paces) > 0) & (np.abs(before[:, 0] - before[:, 1]) < 3 * paces[0])
    # Noise of one digit may repeat, but not for long if whole rows nearby seldom do. Three channels are too few
    # to tell it from a quantiser's own pattern.
    repeats = np.array([np.ptp(side, axis=1) + 1 - SIDE for side in sides(fresh.astype(float), at, at + 1)])
    chance = np.where((dithering > 3) & (repeats < SIDE // 5), np.minimum(chance, np.log(0.3)), chance)
    # A freeze keeps a sample of what came before, so that side must be lively. The other may not exist.
    likeliest = np.where(at + SIDE < len(fresh), chance.max(axis=0), chance[0])
    false = (count * likeliest < np.log(_CHANCE)) | (skips >= 3)
    return covered(first[false], stop[false], len(repeat))


def _false_zeros(
    time: Floats, zero: Flags, fresh: Integers, samples: Sequence[Floats], has_gyros: bool
) -> tuple[Flags, Flags]:
    """The zeros that are dropouts, and those that are in doubt."""
    first, stop = runs(zero)
    at = np.searchsorted(fresh, first) - 1
    chance = np.zeros((2, len(at)))
    rough, far = np.zeros((2, 2, len(at)), bool)
    turning = np.zeros((2, len(at)), int)
    for channel, values in enumerate(samples):
        for which, side in enumerate(sides(values, at, at + 1)):
            chance[which] += _log_chance(side)
            rough[which] |= is_rough(side)
            changes = np.abs(np.diff(side))
            pace = np.maximum(typical(changes), np.where(changes > 0, changes, np.inf).min(axis=1))
            abrupt = np.abs(side[:, :3]).min(axis=1) > 5 * np.where(np.isfinite(pace), pace, 0)
            far[which] |= abrupt
            turning[which] += abrupt & (typical(changes) > 0) & (channel < 3)
    unlikely = (stop - first) * chance < np.log(_CHANCE)
    absent = np.array([at < SIDE // 2, at + SIDE // 2 >= len(fresh)])
    if has_gyros:
        # No body stops turning, and starts again, each within one step.
        false = (unlikely | (far & rough) | absent).all(axis=0) | (far & (turning > 1) & ~absent).all(axis=0)
        doubtful = np.zeros(len(at), bool)
    else:
        suspect = (far & (chance < 0) & ~absent).all(axis=0)
        false = suspect & (time[stop - 1] - time[first] < _SHORTEST_COAST)
        doubtful = suspect & ~false
    return covered(first[false], stop[false], len(zero)), covered(first[doubtful], stop[doubtful], len(zero))
