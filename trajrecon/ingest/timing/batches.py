"""Rows that were stamped when a buffer was read, and not when they were measured.

The rows of a batch share one time tag, or have tags that are far closer together than their samples were.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.findings import Finding
from trajrecon.core.table import span_of
from trajrecon.ingest.timing.stream import Stream

_BUNCHED = 0.25  # of the sampling step
_FEWEST = 5  # batches
_SURE = 6.0  # Student's t
_NEARBY = 15  # batches
_OTHER_RATE = 1.8  # times the main one, or as many times less
_LOST = 0.6  # sampling steps: a batch that comes so much later than its rows need has lost some
_LONGEST = 50  # rows of a batch, in a log that also has lone ones
_NOTABLE = 0.25  # of the rows


def spread_batches(stream: Stream) -> None:
    """Give each row of a batch the time at which it was sampled, if the values show that the rows are in batches."""
    table = stream.table
    first = _first_rows(table.time)
    sizes = np.diff(first, append=len(table.time))
    signals = (table.columns[name] for name in stream.model.signals(table.columns))
    if np.sum(sizes > 1) < _FEWEST or not _are_consecutive(signals, first, sizes):
        return
    stamps, several = table.time[first], sizes[sizes > 1]
    is_first = _is_stamp_of_first(stamps, sizes)
    # With each stamp on the first row the problem is the same, with time running backwards.
    time = -_sample_times(-stamps[::-1], sizes[::-1])[::-1] if is_first else _sample_times(stamps, sizes)
    size = f"{several.max()}" if several.min() == several.max() else f"up to {several.max()}"
    cause = (
        f"{table.file}: its rows are stamped in batches of {size}, first on {table.row_word} "
        f"{table.lines[first[sizes > 1][0]]}, though their values follow one another"
    )
    if stream.settles_repeats and (np.diff(table.time) == 0).any():
        if len(first) < (1 - _NOTABLE) * len(time):
            index = [step.step for step in stream.model.conditioning].index("repeated")
            fix = f"Remove that step, as `conditioning.{index}: null` does, and they are spread out"
            stream.report(Finding("batches_thinned", f"{cause}. The `repeated` step keeps one row of each", fix))
        return
    stream.retime(replace(table, time=time), "time tags spread over their batch")
    done = (
        f"They are spread {middle(np.diff(time)):.4g} s apart, with each stamp on the {'first' if is_first else 'last'}"
    )
    stream.report(Finding("clock_mended", f"{cause}. {done} row of its batch", span=span_of(time)))


def _first_rows(time: Floats) -> Integers:
    """Of each batch. Tags that differ count as bunched only if most rows are so, since jitter may bring two close."""
    steps, stride = np.diff(time), max(len(time) // 10, 1)
    step = middle(time[stride:] - time[:-stride]) / stride
    is_bunched = steps < _BUNCHED * step
    # A logger that speeds up for the flight makes one long bunch among many lone rows.
    sizes = np.diff(np.flatnonzero(np.append(True, ~is_bunched)), append=len(time))
    has_two_rates = middle(sizes.astype(float)) == 1 and sizes.max() > max(_LONGEST, len(time) / _NEARBY)
    joins = is_bunched if np.mean(is_bunched) > 1 / 3 and not has_two_rates else steps == 0
    return np.flatnonzero(np.append(True, ~joins))


def _are_consecutive(signals: Iterable[Floats], first: Integers, sizes: Integers) -> bool:
    """Whether the rows of a batch are samples in turn, as opposed to several readings of one moment.

    In a batch of n rows from y[a] to y[b], let

        inner = (y[b] - y[a]) / (n - 1),    outer = (y[b + 1] - y[a - 1]) / (n + 1).

    Their noise is independent. The regression of inner on outer has the slope 1 for samples in turn, and 0 for
    readings of one moment. One channel that moves enough to show it will do.
    """
    chosen = np.flatnonzero(sizes[1:-1] > 1) + 1
    start, count = first[chosen], sizes[chosen]
    for values in signals:
        inner = (values[start + count - 1] - values[start]) / (count - 1)
        outer = (values[start + count] - values[start - 1]) / (count + 1)
        known = np.isfinite(inner + outer)
        if known.sum() < _FEWEST:
            continue
        (of_inner, shared), (_, of_outer) = np.cov(inner[known], outer[known])
        # t^2 = (k - 2) r^2 / (1 - r^2), for k batches with the correlation r
        is_sure = (known.sum() - 2) * shared**2 > _SURE**2 * (of_inner * of_outer - shared**2)
        if is_sure and 0.5 * of_outer < shared < 1.5 * of_outer:
            return True
    return False


def _is_stamp_of_first(stamps: Floats, sizes: Integers) -> bool:
    """Whether the room for a batch's rows lies after its stamp. Batches of one size cannot show it."""
    lapses = np.diff(stamps)
    step = middle(lapses / (sizes[1:] + sizes[:-1]) * 2)
    before, after = (np.minimum(np.abs(lapses / step - own), sizes.max()).sum() for own in (sizes[1:], sizes[:-1]))
    return bool(after < before / 2)


def _sample_times(stamps: Floats, sizes: Integers) -> Floats:
    """For batches that are stamped at their last sample, or a little after it.

        stamp[k] = end[k] + delay[k],    end[k] = end[k - 1] + sizes[k] step + lost[k]

    A delay comes and goes, and lost time stays. So the ends are the lower envelope of the stamps about the steady
    beat, which a morphological opening gives: it cuts off peaks, and keeps steps and drifts.
    """
    from scipy.ndimage import grey_opening

    step = _sampling_steps(np.diff(stamps), sizes[1:])
    step = np.append(step[0], step)
    beat = np.cumsum(sizes * step)
    lateness = np.pad(stamps - beat, _NEARBY, "edge")  # so that a loss near either end is no peak
    ends = beat + grey_opening(lateness, size=_NEARBY)[_NEARBY:-_NEARBY]
    ends = ends if (np.diff(ends) > 0).all() else stamps
    lapses = np.diff(ends, prepend=-np.inf)
    follows_gap: Flags = lapses - sizes * step > _LOST * step + 2 * middle(stamps - ends)
    spacing = np.where(follows_gap, step, lapses / sizes)
    rows_to_end = np.repeat(np.cumsum(sizes) - 1, sizes) - np.arange(sizes.sum())
    time: Floats = np.repeat(ends, sizes) - rows_to_end * np.repeat(spacing, sizes)
    return time.round(9)


def _sampling_steps(lapses: Floats, sizes: Integers) -> Floats:
    """For each batch: the record's main step, or the step nearby where the logger runs at another rate."""
    from scipy.ndimage import median_filter, uniform_filter1d

    nearby = median_filter(lapses / sizes, _NEARBY)
    steady = median_filter(uniform_filter1d(lapses, 4) / uniform_filter1d(sizes.astype(float), 4), _NEARBY)
    is_main = np.abs(np.log(steady / middle(steady))) < np.log(_OTHER_RATE)
    excess = np.abs(lapses - sizes * middle((lapses / sizes)[is_main]))
    is_whole = is_main & (excess <= 3 * np.quantile(excess[is_main], 0.9) + 1e-9)
    steps: Floats = np.where(is_main, lapses[is_whole].sum() / sizes[is_whole].sum(), nearby)
    return steps
