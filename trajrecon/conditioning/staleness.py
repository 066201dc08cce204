"""Noticing measurements that are held or frozen, which would each count as fresh and make the sigmas too small."""

from collections.abc import Mapping

import numpy as np

from trajrecon.conditioning.series import middle, runs
from trajrecon.conditioning.tracks import resolution
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding

_LEAP = 2.5  # quanta: a value that only creeps through a coarse quantiser moves by one
_FEWEST = 5  # updates, or rows of a freeze
_HARM = "Each row counts as a fresh measurement, so the sigmas are too small"
_ADD = "Add to its `conditioning`:"


def stale_values(time: Floats, columns: Mapping[str, Floats], raw: Mapping[str, Floats] = {}) -> list[Finding]:
    """`columns` are blank where they are not used. If they are interpolated, only the `raw` ones show their quantum."""
    known = {name: np.flatnonzero(~np.isnan(values)) for name, values in columns.items()}
    known = {name: rows for name, rows in known.items() if len(rows) > 2 * _FEWEST}
    moving = np.zeros(len(time), int)
    for name, rows in known.items():
        moving[rows[1:]] += np.diff(columns[name][rows]) != 0
    held: dict[str, float] = {}
    stuck: dict[tuple[str, float, float], list[str]] = {}
    for name, rows in known.items():
        values = columns[name][rows]
        steps = np.abs(np.diff(values))
        if not steps.any():
            continue
        first, stop = runs(steps == 0)
        logged = raw.get(name, values)
        quantum, ends = resolution(logged[~np.isnan(logged)]), stop[stop < len(steps)]
        # A hold ends in a leap, or in a change of several channels which all stood still on the row before.
        abrupt = (steps[ends] > _LEAP * quantum) | ((moving[rows[ends + 1]] > 1) & (moving[rows[ends]] == 0))
        if len(ends) >= _FEWEST and np.mean(steps == 0) > 0.3 and abrupt.mean() > 0.5:
            held[name] = len(values) / (np.count_nonzero(steps) + 1)
        elif (freeze := _longest_freeze(steps, first, stop, quantum)) is not None:
            kind = "saturated" if values[freeze[0]] in (values.min(), values.max()) else "frozen"
            stuck.setdefault((kind, time[rows[freeze[0]]], time[rows[freeze[1]]]), []).append(name)
    findings = []
    if held:
        names = ", ".join(held)
        cause = f"each value of {names} is held for about {min(held.values()):.3g} rows. {_HARM}"
        findings.append(Finding("held_values", cause, f"{_ADD} {{step: held, channels: [{names}]}}"))
    for (kind, start, end), own in stuck.items():
        names = ", ".join(own)
        kind = kind if len(own) == 1 and end < time[-1] else "frozen"
        more = f", longer_than: {min((end - start) / 2, 3 * middle(np.diff(time))):.2g} s" * (kind == "frozen")
        code = "held_values" if kind == "frozen" else "saturation"
        cause = f"{names} seem{'s' * (len(own) == 1)} {kind} from {start:.12g} to {end:.12g} s. {_HARM}"
        fix = f"{_ADD} {{step: {kind}, channels: [{names}]{more}}}"
        findings.append(Finding(code, cause, fix, span=(float(start), float(end))))
    return findings


def _longest_freeze(steps: Floats, first: np.ndarray, stop: np.ndarray, quantum: float) -> tuple[int, int] | None:
    """The first and last row of the longest run of repeats that a lively channel enters or leaves abruptly."""
    long = stop - first >= _FEWEST
    first, stop = first[long], stop[long]
    near = np.arange(1, _FEWEST + 1)
    before, after = (
        np.where((rows >= 0) & (rows < len(steps)), steps.take(rows, mode="clip"), 0)
        for rows in (first[:, None] - near, stop[:, None] + near - 1)
    )
    pace = np.sort(before, axis=1)[:, 1]
    # A vehicle that stops slows down first, and its next change is a small one.
    has_stopped = (before[:, 0] < pace / 2) & (after[:, 0] > 0) & (after[:, 0] <= _LEAP * quantum)
    lively = (pace > _LEAP * quantum) & ~has_stopped
    resumes_elsewhere = (pace > 0) & (after[:, 0] > _LEAP * before.max(axis=1)) & (after[:, 0] > 10 * quantum)
    if not len(found := np.flatnonzero(lively | resumes_elsewhere)):
        return None
    longest = found[np.argmax((stop - first)[found])]
    return int(first[longest]), int(stop[longest])
