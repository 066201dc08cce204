"""The steps and updates between two epochs of interest, as one linear map of the filter's error.

A step changes only the dynamic states, and an update only along its gain. So the map is the identity plus a
product of two thin matrices, and applying it to a covariance costs the square of the state count, not the cube.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.estimation.linear import Steps
from trajrecon.estimation.square_root import Gains
from trajrecon.kernels import open_loop

_MOST_ROWS, _MOST_STEPS = 40, 16  # in one map
_NUMBERS_AT_ONCE = 1_500_000


@bundle
class Chain:
    """c maps in turn. With x standard normal: after = before + left right before + entry noise x."""

    left: Floats  # (c, n, r)
    right: Floats  # (c, r, n)
    entry: Floats  # (c, n, r)
    noise: Floats  # (c, r, any)
    source: Integers  # (c, any) of each column of noise


@bundle
class ErrorMaps:
    """The linear maps that the filter's true error follows.

    `chain` carries the filter's error. Its r inner quantities are the change of the dynamic states with no
    update, then the innovations, scaled to the unit variance that the filter expects.
    """

    epoch: Integers  # (c,) the epoch that each map completes, or -1
    chain: Chain
    believed_left: Floats
    """With `believed_right`, the same map under the best gains."""
    believed_right: Floats
    dynamic_size: int


def _run_length(size: int) -> int:
    """About how many maps the sweeps take together, for this many states."""
    return min(max(size // 4, 4), 64)


def error_maps_backwards(
    steps: Steps,
    first_row: Integers,
    gains: Gains,
    gain_change: Floats | None,
    sources: tuple[Integers, Integers],
    wanted: Flags,
) -> Iterator[ErrorMaps]:
    """The epochs as short chains, the last first. A map ends at each `wanted` epoch. `steps` has the true noise,
    and `sources` those of its columns and of the rows."""
    (k, na, n), used = steps.transition.shape, np.flatnonzero(gains.variances[:, 1] > 0)
    first = np.searchsorted(used, first_row)
    row_epoch = np.repeat(np.arange(k), np.diff(first))
    bounds, completes = _bounds(first, row_epoch, wanted)

    scale = np.sqrt(gains.variances[used, 1:])
    partials, both = gains.partials[used] * scale, (gains.gain[used] / scale)[None]
    if gain_change is not None:
        both = np.concatenate([both, both])
        both[1, :, :na] += both[0, :, :na] @ gain_change.T
    row_noise, row_source = np.append(np.sqrt(gains.variances[used].prod(axis=1)), 0), np.append(sources[1][used], -1)
    transition, noise = np.ascontiguousarray(steps.transition), np.ascontiguousarray(steps.noise)

    length, width = (bounds[:, 1::2] - bounds[:, ::2]).max(axis=0)
    each = (n + width) * (2 * width + length * noise.shape[2] + 4 * na) + 8 * n * n // _run_length(n)
    at_once = _run_length(n) * max(_NUMBERS_AT_ONCE // int(each * _run_length(n)), 1)
    for stop in range(len(bounds), 0, -at_once):
        own = bounds[max(stop - at_once, 0) : stop]
        c, (length, width) = len(own), (own[:, 1::2] - own[:, ::2]).max(axis=0)
        moved, seen = (np.zeros((c, rows, n + length * noise.shape[2])) for rows in (na, width))
        coupling, arrived = (np.zeros((len(both), c, width, columns)) for columns in (width, n))
        open_loop.carry(transition, noise, row_epoch, partials, both, own, moved, seen, coupling, arrived)

        # From the rows' errors had none been used, to their innovations when they are used in turn.
        innovations = np.linalg.inv(coupling + np.eye(width))
        moved[:, :, :na] -= np.eye(na)
        inner = np.concatenate([np.broadcast_to(moved, (len(both), *moved.shape)), innovations @ seen], axis=2)
        left = np.concatenate([np.broadcast_to(np.eye(n, na), (len(both), c, n, na)), -arrived.mT], axis=3)
        row = np.where((index := own[:, 2:3] + np.arange(width)) < own[:, 3:], index, -1)
        by_row = np.concatenate([np.zeros((c, na, width)), innovations[-1] * row_noise[row][:, None]], axis=1)
        by_step, step_source = _condensed(inner[-1, :, :, n:], np.tile(sources[0], length))
        source = np.hstack([np.tile(step_source, (c, 1)), row_source[row]])
        right = np.ascontiguousarray(inner[..., :n])
        applied = left[-1]
        chain = Chain(applied, right[-1], applied, np.concatenate([by_step, by_row], axis=2), source)
        yield ErrorMaps(completes[stop - c : stop], chain, left[0], right[0], na)


def _condensed(noise: Floats, source: Integers) -> tuple[Floats, Integers]:
    """The same noise (c, r, any), with r columns for each source that had far more."""
    for index in np.flatnonzero(np.bincount(source + 1) > 2 * noise.shape[1]) - 1:
        own = source == index
        root = np.asarray(np.linalg.qr(noise[:, :, own].mT, mode="r")).mT
        noise, source = (
            np.concatenate([noise[:, :, ~own], root], axis=2),
            np.append(source[~own], [index] * len(root[0])),
        )
    return noise, source


def _bounds(first: Integers, row_epoch: Integers, wanted: Flags) -> tuple[Integers, Integers]:
    """Each map's first and last-plus-one step and row, and the epoch that it completes."""
    epoch = np.arange(len(wanted))
    since = epoch - np.maximum.accumulate(np.where(np.roll(wanted, 1), epoch, 0))
    starts = np.flatnonzero(since % _MOST_STEPS == 0)
    stops = np.append(starts[1:], len(wanted))
    count = first[stops] - first[starts]
    width = int(max(min(count.max(), 2 * count.sum() / max(np.count_nonzero(count), 1), _MOST_ROWS), 1))
    pieces = np.maximum(-(-count // width), 1)
    owner = np.repeat(np.arange(len(starts)), pieces)
    place = np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
    is_last = place == pieces[owner] - 1
    row_stop = first[starts][owner] + np.minimum(
        (place + 1) * np.minimum(width, -(-count // pieces))[owner], count[owner]
    )
    step_stop = np.where(is_last, stops[owner], np.append(row_epoch, 0)[row_stop - 1] + 1)
    edges = [np.append(0, step_stop[:-1]), step_stop, np.append(0, row_stop[:-1]), row_stop]
    return np.column_stack(edges), np.where(is_last, step_stop - 1, -1)
