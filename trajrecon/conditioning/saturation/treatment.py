"""What screening does about an IMU that went beyond its range, and what it says."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from trajrecon.conditioning.sampling import COARSE, LONG
from trajrecon.conditioning.saturation.ceilings import find_ceilings
from trajrecon.conditioning.saturation.declared import CALIBRATION, FLAG_COLUMNS, flagged_clips, stated_clips
from trajrecon.conditioning.saturation.excess import restored, saturation_noise
from trajrecon.conditioning.saturation.overflow import find_overflow
from trajrecon.conditioning.saturation.pinned import pinned_rows, plateau_rows, slow_plateau_rows
from trajrecon.conditioning.saturation.triad import ACCELEROMETERS, GYROS, Clip, Kind, along_axis
from trajrecon.conditioning.screening import Screened
from trajrecon.conditioning.series import covered, middle, runs
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding

_PARALLEL = 0.5  # the least cosine between the directions of two clips that may be one
_SQUARE = 0.99999  # the same, between a ceiling and a channel
_NAMED = 0.3  # a channel is named if it has this share of a clip's direction


class _Triad:
    """Three of an IMU's columns, or a lone accelerometer's one, over the rows in which any has a value."""

    def __init__(self, data: Screened, first: int, kind: Kind) -> None:
        self.data, self.kind, self.channels = data, kind, range(first, min(first + 3, len(data.columns)))
        self.names, columns = data.names[first : first + 3], data.columns[first : first + 3]
        blank = np.logical_and.reduce([np.isnan(values) for values in columns])
        self.rows = np.flatnonzero(~blank) if blank.any() else slice(None)
        self.time, self.columns = data.time[self.rows], [values[self.rows] for values in columns]

    @cached_property
    def step(self) -> float:
        return middle(np.diff(self.time)[:: len(self.time) // 1000 + 1])

    @cached_property
    def extremes(self) -> Floats:
        """(3, 2): about how far each channel's rates go above and below zero. They spare most records further work."""
        extremes = np.array([(np.fmax.reduce(values), -np.fmin.reduce(values)) for values in self.columns])
        return np.asarray(extremes / (1 if self.data.form == "samples" else self.step))

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.extremes.max(axis=1)))

    @cached_property
    def spans(self) -> Floats:
        """What each row is divided by to give a rate. Uneven tags may be uneven steps, or only jitter."""
        if self.data.form == "samples":
            return np.ones((1, 1))
        steps = np.diff(self.time, prepend=self.time[0] - self.step)
        choices = steps, np.where(steps > LONG * self.step, steps, self.step), np.full(len(steps), self.step)
        return min(choices, key=lambda own: np.nansum(np.abs(np.diff(self.columns / own, 2))))[:, None]

    @cached_property
    def rates(self) -> Floats:
        """(rows, 3), with blanks bridged."""
        rates = np.array(self.columns).T / self.spans
        for values in rates.T:
            if (blank := np.isnan(values)).any():
                values[blank] = np.interp(self.time[blank], self.time[~blank], values[~blank])
        return rates

    def in_data(self, flags: Flags) -> Flags:
        whole = np.zeros(len(self.data.time), bool)
        whole[self.rows] = flags
        return whole

    def add(self, rates: Floats, reason: str) -> None:
        """Change the columns by these rates."""
        for channel, change in zip(self.channels, (rates * self.spans).T, strict=True):
            self.data.columns[channel] = values = self.data.columns[channel].copy()
            values[self.rows] += change
            self.data.edit(self.in_data(change != 0), "changed", reason, self.data.names[channel])
            self.data.changed.append((self.data.names[channel], self.time[change != 0], change[change != 0]))

    def add_noise(self, spans: Floats, spread: Floats) -> None:
        for channel, share in zip(self.channels, spread, strict=True):
            if share:
                self.data.clipped.append(np.insert(spans * [1, 1, share**2], 2, channel, axis=1))

    def named(self, *directions: Floats) -> list[str]:
        shares = np.abs(directions).max(axis=0)
        return [name for name, share in zip(self.names, shares, strict=True) if share > _NAMED * shares.max()]


def _triads(data: Screened) -> Iterator[_Triad]:
    kinds = (GYROS, ACCELEROMETERS)[-len(data.columns) // 3 :]
    for index, kind in enumerate(kinds if data.form != "totals" else ()):
        triad = _Triad(data, 3 * index, kind)
        if len(triad.time) >= 3 and not any(np.isnan(values).all() for values in triad.columns):
            yield triad


def unwrap(data: Screened) -> None:
    """Undo overflow, or report it if it cannot be undone."""
    for triad in _triads(data):
        kind, time = triad.kind, triad.time
        if triad.step > COARSE or triad.extremes.min(axis=1).max() < kind.least_range:
            continue
        if not (found := find_overflow(time, triad.rates)):
            continue
        limit, beyond = kind.text(float(np.linalg.norm(found.jump)) / 2), (found.wraps != 0) | found.smeared
        cause = f"{' and '.join(triad.named(found.jump))} overflows its range, and wraps between +{limit} and -{limit}"
        if not found.is_certain:
            fix = "Unwrap the column in the file, or `exclude` the rows that are beyond the range"
            data.report("range_exceeded", triad.in_data(beyond), f"{cause}. Not every wrap can be told", fix)
            continue
        change, clear = found.wraps[:, None] * found.jump, ~found.smeared
        unwrapped = triad.rates + change
        for own, values in zip(change.T, unwrapped.T, strict=True):
            own += np.interp(time, time[clear], values[clear]) - values
        triad.add(change, "unwrapped, where it overflowed")
        # The error of the jump is the same in every row that it is added to.
        first, stop = runs(beyond)
        start, end = time[np.maximum(first - 1, 0)], time[np.minimum(stop, len(time) - 1)]
        density = (found.sigma * np.abs(found.wraps).max()) ** 2 * np.sum(end - start)
        triad.add_noise(np.column_stack([start, end, np.full(len(start), density)]), np.ones(len(triad.columns)))
        data.report("overflow", triad.in_data(beyond), f"{cause}. It is unwrapped")


def bound(data: Screened, full_scale: Floats, is_screened: bool, is_of_entry: bool = False) -> None:
    """Take clipped values for bounds. `full_scale` is each channel's, or infinite, and acts without screening too.

    The force of an entry is never steady, so there a plateau is a clip at any rate of sampling.
    """
    for triad in _triads(data):
        clips: list[Clip] = []
        for clip in (*(_found(triad, is_of_entry) if is_screened else ()), *_stated(triad, full_scale[triad.channels])):
            if (rows := _unexplained(clip, clips)).any():
                clips.append(replace(clip, rows=rows))
        if clips:
            _widen(triad, clips)


def _flat(triad: _Triad, find: Callable[[Floats], Flags]) -> list[Clip]:
    return [
        along_axis(rows, axis, sign, "it is pinned at its extreme value", len(triad.columns))
        for axis, values in enumerate(triad.columns)
        if (pinned := find(values)).any()
        for sign, limit in ((1, np.nanmax(values)), (-1, np.nanmin(values)))
        if (rows := pinned & (values == limit)).any()
    ]


def _found(triad: _Triad, is_of_entry: bool) -> Iterator[Clip]:
    """The clips that the data show, with the most exact first."""
    kind, table = triad.kind, triad.data.table
    if triad.step <= COARSE:
        flat = _flat(triad, pinned_rows if triad.columns[1:] else partial(plateau_rows, least=kind.least_range))
        if triad.reach > kind.least_range and len(triad.columns) == 3:
            whole = ~np.isnan(sum(triad.columns))
            for clip in find_ceilings(triad.rates if whole.all() else triad.rates[whole], triad.step, kind.least_range):
                rows = whole.copy()
                rows[whole] = clip.rows
                # A ceiling that is square to a flat channel is better described by that.
                square = [own.rows for own in flat if own.direction @ clip.direction > _SQUARE and clip.is_single]
                if np.sum(rows & np.any(square, axis=0)) < 0.9 * rows.sum():
                    yield replace(clip, rows=rows)
        yield from flat
    if is_of_entry:
        yield from _flat(triad, partial(slow_plateau_rows, least=kind.least_range))
    if any(name in table.columns for name in FLAG_COLUMNS):
        yield from flagged_clips(table, triad.time, triad.rates, "".join(name[-1] for name in triad.names), kind)


def _stated(triad: _Triad, full_scale: Floats) -> Iterator[Clip]:
    kind = triad.kind
    if np.isinf(full_scale).all() or triad.reach < (1 - CALIBRATION) * full_scale.min() / 2:
        return
    # However a triad is turned, it reads no more than with all three instruments at their limits.
    size = np.sort(np.linalg.norm(triad.rates, axis=1))[-3]
    if size > (1 + CALIBRATION) * np.linalg.norm(full_scale):
        message = f"`full_scale.{kind.name}` is not used, as {triad.data.table.file} reads up to {kind.text(size)}"
        triad.data.findings.append(Finding("unused_key", message, "Check that key, and the unit of the columns"))
    else:
        yield from stated_clips(triad.rates, full_scale, kind)


def _unexplained(clip: Clip, earlier: list[Clip]) -> Flags:
    """Its rows, but for the runs that lie mostly in earlier clips of the same direction."""
    alike = [own.rows for own in earlier if own.direction @ clip.direction > _PARALLEL]
    if not alike:
        return clip.rows
    first, stop = runs(clip.rows)
    known = np.append(0, np.cumsum(np.any(alike, axis=0)))
    new = known[stop] - known[first] < (stop - first) / 2
    return covered(first[new], stop[new], len(clip.rows))


def _widen(triad: _Triad, clips: list[Clip]) -> None:
    """Add noise for what was lost.

    Lost force enters the flight linearly, so the estimator can find it from the bound. A lost turn does not, and
    may be of several revolutions, so the estimator is given a curve to start from.
    """
    data, kind, time = triad.data, triad.kind, triad.time
    change, variance = np.zeros(triad.rates.shape), 0.0
    for clip in clips:
        along = triad.rates @ clip.direction
        if kind is GYROS and clip.is_single:
            excess, spans = restored(time, along, clip.rows, kind.usual_excess)
            change += excess[:, None] * clip.direction
        else:
            spans = saturation_noise(time, along, clip.rows, kind.usual_excess)
        triad.add_noise(spans + np.array([-1, 1, 0]) * clip.blur, clip.spread)
        variance += float(spans[:, 2] @ (spans[:, 1] - spans[:, 0]))
        for name in triad.named(clip.direction):
            data.edit(triad.in_data(clip.rows), "doubted", "at the end of its range", name)
    if change.any():
        triad.add(change, "raised to a curve through the rates on either side, where it clipped")

    main, rows = max(clips, key=lambda clip: clip.rows.sum()), np.any([clip.rows for clip in clips], axis=0)
    names = triad.named(*(clip.direction for clip in clips))
    along = triad.rates @ main.direction
    # Rows that are means of faster samples may clip far below the limit.
    at = (
        f" at about {kind.text(limit)}"
        if (limit := middle(along[main.rows])) > max(0.8 * along.max(), kind.least_range)
        else ""
    )
    lost = f"{np.degrees(variance**0.5):.3g} deg" if kind is GYROS else f"{variance**0.5:.3g} m/s"
    cause = f"{', '.join(names)} saturate{'s' * (len(names) == 1)}{at} for {rows.sum() * triad.step:.3g} s"
    outcome = "are raised to a curve through the rates on either side" if change.any() else "are kept"
    message = (
        f"{cause}: {main.evidence}. Clipped values are only bounds. They {outcome}, "
        f"and a guess at what was lost, {lost}, goes into the sigmas"
    )
    data.report(
        "saturation", triad.in_data(rows), message, "Only other measurements, or a wider range, can narrow them"
    )
