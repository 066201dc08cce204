"""The steps that alter values, and the noise that each is charged so that no sigma comes out too small.

A filter whose gain is nowhere above one leaves noise that is correlated, but has at no frequency more power than
before. The raw sigma therefore stays, though the values scatter less. What must be added is the harm to the signal.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from trajrecon.conditioning import filters
from trajrecon.conditioning.sampling import LONG, outstanding
from trajrecon.conditioning.series import integral_of, middle
from trajrecon.conditioning.working_table import SIGMAS, WorkingTable, is_increment
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE, time_grid
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.steps import Differentiate, LowPass, Resample, Wiener
from trajrecon.core.windows import Step

_FEWEST = 12  # rows in a stretch that is smoothed
_MARGIN = 4.0  # on a variance, as for gaps
_JUMP = 1.5  # in a sigma, from one row to the next
_BLOCK = 16  # steps that share one density
_DIFFERENCED = 1.6  # the root of the peak of the power of differenced white noise, over its mean
_KEEP_NOISE = "Their residuals will look small: do not lower `noise` to match"


def _stretches(working: WorkingTable, step: Step, name: str, bridged: float = 0.0) -> Iterator[tuple[Integers, Floats]]:
    """The rows and unwrapped values of each unbroken stretch that reaches into the step's window.

    A gap of up to `bridged` seconds does not break one. An excluded or withheld value always does, and so do
    a pedestal's plunge and a jump in the stated noise, across which poor values would spoil good ones.
    """
    rows = working.known(name)
    free = np.flatnonzero(~working.barred(name)[rows])
    if len(rows := rows[free]) < 2:
        return
    steps = np.diff(working.time[rows])
    if is_increment(name):
        breaks = np.abs(np.log(steps / middle(steps))) > np.log(LONG)
    else:
        breaks = outstanding(steps) & (steps > bridged)
    breaks |= working.jumped(name, rows)
    if not working.is_integrated(name):
        for noise in working.model.noise_steps:
            breaks |= np.diff(noise.covers(working.time[rows]))
        for sigma in (own[rows] for other, own in working.columns.items() if other.startswith(SIGMAS)):
            breaks |= (sigma[1:] > _JUMP * sigma[:-1]) | (sigma[:-1] > _JUMP * sigma[1:])
    for index, own in enumerate(np.split(rows, np.flatnonzero(breaks | (np.diff(free) > 1)) + 1)):
        own = own[int(index > 0 and is_increment(name)) :]  # it may hold the whole gap
        if len(own) > 1 and working.time[own[0]] <= step.end and working.time[own[-1]] >= step.start:
            values = working.columns[name][own]
            yield own, np.unwrap(values) if working.period(name) else values


def smooth(working: WorkingTable, step: LowPass | Wiener) -> None:
    times, cutoffs, short = {}, [], 0
    for name in working.chosen(step):
        done, swing = [np.zeros(0)], 0.0
        for rows, values in _stretches(working, step, name, 0.25 / step.cutoff if step.cutoff else 0.0):
            time = working.time[rows]
            if not (inside := step.covers(time)).any():
                continue
            if len(rows) < _FEWEST or (step.cutoff and (time[-1] - time[0]) * step.cutoff < 1):
                short += int(inside.sum())
                continue
            cutoff, run = _filter(step, name, time, values, inside)
            removed = values - filters.on_even_steps(time, values, run)
            working.columns[name][rows[inside]] -= removed[inside]
            period = int(np.ceil(1 / (cutoff * middle(np.diff(time)))))
            if working.is_integrated(name):
                swing = max(swing, _charge_edges(working, name, time[inside], removed[inside], period))
            else:
                working.inflate(name, rows[inside], 1.0, _distortion(time, values, removed, period)[inside])
            done.append(time[inside])
            cutoffs.append(cutoff)
        times[name] = np.concatenate(done)
        if swing:
            working.swings.append((swing, name))
    band = " to ".join(dict.fromkeys(f"{pick(cutoffs, default=step.cutoff or 0):.3g}" for pick in (min, max)))
    working.record(step, "changed", f"smoothed above {band} Hz", times)
    if short:
        cause = f"`{step.step}` left {short:,} values as they were, in stretches too short to smooth"
        working.findings.append(Finding("step_without_effect", cause))
    if cutoffs and not any(map(working.is_integrated, times)):
        effect = "the smoothed values keep the raw sigma, with more where motion was taken out"
        cause = f"`{step.step}` makes the noise correlated, so {effect}"
        working.findings.append(Finding("correlated_noise", cause, _KEEP_NOISE))


def lost_motion(working: WorkingTable) -> Iterator[Finding]:
    """One finding for all the smoothing of an IMU, with the largest loss of each kind."""
    units = working.model.COLUMNS
    largest = {"rad" if "rad" in units[name] else "m/s": (swing, name) for swing, name in sorted(working.swings)}
    if sizes := [f"{swing:.2g} {unit} in {name}" for unit, (swing, name) in sorted(largest.items())]:
        cause = "smoothing took out motion that neither the trajectory nor its sigmas include"
        size = f"Its RMS integral is at most {' and '.join(sizes)}"
        yield Finding("motion_removed", f"{cause}. {size}", "Keep `noise` at that of the raw data")


def _filter(
    step: LowPass | Wiener, name: str, time: Floats, values: Floats, inside: np.ndarray
) -> tuple[float, Callable[[Floats, float], Floats]]:
    usual = middle(np.diff(time))
    if step.cutoff is None:
        own = inside if inside.sum() >= _FEWEST else np.ones(len(time), bool)
        grid = np.linspace(time[own][0], time[own][-1], own.sum())
        cutoff = filters.wiener_cutoff(filters.interpolate(time, values, grid, "cubic"), grid[1] - grid[0])
    elif (cutoff := step.cutoff) >= 0.49 / max(usual, (time[-1] - time[0]) / round((time[-1] - time[0]) / usual)):
        raise InputError(
            f"{name} comes at {1 / usual:.4g} Hz from {time[0]:.12g} s, and the cutoff must be below half of that",
            ("cutoff",),
        )
    if isinstance(step, LowPass):
        return cutoff, partial(filters.low_pass, cutoff=cutoff, order=step.order)
    return cutoff, partial(filters.wiener, cutoff=cutoff)


def _distortion(time: Floats, values: Floats, removed: Floats, period: int) -> Floats:
    """The variance of what was removed beyond the noise. It is an error that lasts for half a period's rows."""
    width = max(2 * period, 30)
    noise = filters.noise_of(time, values) ** 2 * (1 + 3 * np.sqrt(2 / width))
    return np.asarray(np.maximum(filters.running_mean(removed**2, width) - noise, 0) * max(period / 2, 1))


def _charge_edges(working: WorkingTable, name: str, time: Floats, removed: Floats, period: int) -> float:
    """What is removed integrates to a swing about zero, except that it is cut off at each end, which leaves a
    lasting error of the swing's size. Returns the RMS swing."""
    if len(time) < 2:
        return 0.0
    swing = np.cumsum(removed) if is_increment(name) else integral_of(time, removed)
    for own, edge in ((swing[: 3 * period], time[: period + 1]), (swing[-3 * period :], time[-period - 1 :])):
        working.added_noise.append((name, np.array([[edge[0], edge[-1], _MARGIN * own.var() / (edge[-1] - edge[0])]])))
    return float(swing.std())


def resample(working: WorkingTable, step: Resample) -> None:
    """Onto multiples of the step, counted from time zero. No value is made in a gap or beyond the data."""
    times, largest = {}, 1.0
    for name in working.chosen(step):
        if is_increment(name):
            raise InputError("increments cannot be resampled, and are integrated on their own steps. Remove this step")
        pieces = []
        for rows, values in _stretches(working, step, name):
            time = working.time[rows]
            start = np.ceil((max(time[0], step.start) - TIME_TOLERANCE) / step.every) * step.every
            if len(grid := time_grid(start, min(time[-1], step.end), step.every)):
                pieces.append(_resampled(working, step, name, rows, values, grid))
        times[name] = np.concatenate([np.zeros(0), *(piece["time"] for piece in pieces)])
        if not pieces:
            continue
        new = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
        working.columns[name][step.covers(working.time) & ~working.barred(name)] = np.nan
        rows = working.rows_at(new.pop("time"), new.pop("lines"), new.pop("stream"))
        scale, added = new.pop("scale"), new.pop("added")
        working.columns[name][rows] = new.pop(name)
        for other, values in new.items():
            working.columns[other][rows] = np.fmax(working.columns[other][rows], values)
        if not working.is_integrated(name):
            working.inflate(name, rows, 1.0, 0.0)
            working.scale[name][rows], working.added[name][rows] = scale, added
            largest = max(largest, float(scale.max()))
    working.record(step, "changed", f"{step.method} interpolation to every {step.every:g} s", times)
    if largest > 1.05:
        effect = f"their sigmas are multiplied by up to {largest:.3g}"
        cause = f"`resample` makes more values than were measured, so {effect}"
        working.findings.append(Finding("correlated_noise", cause, _KEEP_NOISE))


def _resampled(
    working: WorkingTable, step: Resample, name: str, rows: Integers, values: Floats, grid: Floats
) -> dict[str, np.ndarray]:
    """The new rows of one stretch. Each takes the worse sigma of the two old rows beside it."""
    time = working.time[rows]
    new = filters.interpolate(time, values, grid, step.method)
    before = np.clip(np.searchsorted(time, grid + TIME_TOLERANCE) - 1, 0, len(time) - 2)
    beside = rows[np.stack([before, before + 1])]
    many = np.maximum(np.diff(time)[before] / step.every, 1)
    error = new - filters.interpolate(time, values, grid, "quintic")
    if working.is_integrated(name) and len(grid) > 1:
        # The integral of the old rows is known, so what the new ones lose of it can be measured.
        lost = integral_of(grid, new) - filters.interpolate(time, integral_of(time, values), grid, "cubic")
        edges = np.append(np.arange(0, len(grid) - 1, _BLOCK), len(grid) - 1)
        density = 2 * filters.running_mean(np.diff(lost[edges]) ** 2 / np.diff(grid[edges]), 9)
        working.added_noise.append((name, np.column_stack([grid[edges[:-1]], grid[edges[1:]], density])))
    blank = np.zeros(len(working.time))
    return {
        "time": grid,
        "lines": working.lines[beside[0]],
        "stream": working.stream[beside[0]],
        name: new + (working.columns[name][rows] - values)[before],
        "scale": np.sqrt(many) * working.scale.get(name, blank + 1)[beside].max(axis=0),
        # An error of interpolation has one sign over several of the old steps.
        "added": many * (working.added.get(name, blank)[beside].max(axis=0) + _MARGIN * error**2),
        **{
            other: (np.fmax.reduce(own[beside]) if other.startswith(SIGMAS) else own[beside[0]])
            for other, own in working.columns.items()
            if other not in working.signals
        },
    }


def rate_column(working: WorkingTable, name: str) -> tuple[str, int]:
    """The column that can take a column's derivative, and its sign."""
    for rate, sign in ((f"{name}_rate", 1), (f"velocity_{name}", 1), ("velocity_down" * (name == "height"), -1)):
        if rate in working.model.COLUMNS:
            return rate, sign
    raise InputError(
        f"this sensor has no channel for the rate of {name}. Name other `channels`, or remove this", ("use",)
    )


def differentiate(working: WorkingTable, step: Differentiate) -> None:
    times, spent = {}, {}
    for name in working.chosen(step):
        rate, error = np.full((2, len(working.time)), np.nan)
        for rows, values in _stretches(working, step, name):
            time = working.time[rows]
            rate[rows] = filters.derivative(time, values, step.method)
            error[rows] = filters.running_mean((rate[rows] - filters.derivative(time, values, "quintic")) ** 2, 5)
        rows = np.flatnonzero(~np.isnan(rate) & step.covers(working.time))
        earlier = working.history.derivatives.get(name, np.zeros((0, 2)))
        working.history.derivatives[name] = np.vstack([earlier, np.column_stack([working.time[rows], rate[rows]])])
        into, sign = rate_column(working, name) if step.use else (f"derivative of {name}", 1)
        times[into] = working.time[rows]
        if step.use:
            own = working.columns.setdefault(into, np.full(len(working.time), np.nan))
            if not np.isnan(own[rows]).all():
                raise InputError(f"the data have their own {into} here, which this would replace. Remove it", ("use",))
            own[rows], spent[name] = sign * rate[rows], ~np.isnan(rate)
            working.inflate(into, rows, _DIFFERENCED, _MARGIN * error[rows])
    working.record(step, "added", f"{step.method} derivative", times)
    if spent:
        working.remove(step, "its derivative is used, and both would count the same data twice", spent)
        effect = f"the sigma of {', '.join(times)} is multiplied by {_DIFFERENCED}"
        cause = f"`differentiate` makes the noise correlated, so {effect}"
        fix = "State the scatter of the derivative as its `noise`"
        working.findings.append(Finding("correlated_noise", cause, fix))
