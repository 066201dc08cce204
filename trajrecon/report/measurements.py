"""How well the solution fits the measurements, and when there were any."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trajrecon.conditioning.tracks import track_intervals
from trajrecon.core.arrays import Flags, Floats
from trajrecon.formats.store.stage_file import get_record, get_text
from trajrecon.report.markup import Html, badge, note, number, seconds, table, tag, to_match, words
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results
from trajrecon.report.units import for_measurement
from trajrecon.sensors.base import Status, is_compared
from trajrecon.solver.residuals import Residuals

_SHOWN = {"used": Status.USED, "withheld": Status.WITHHELD, "rejected": Status.REJECTED}
_LANE_KINDS = {"used": Status.USED, "withheld": Status.WITHHELD, "excluded": Status.EXCLUDED} | _SHOWN
_MOST_LANES = 60


def _sensors(results: Results) -> Iterator[tuple[str, list[str], Residuals]]:
    for name in results.mission.settings.observers:
        if name in results.smoothed.get("residuals", ()):
            channels = get_text(results.preprocessed["sensors"][name], "channels")
            yield name, channels, get_record(results.smoothed, f"residuals/{name}", Residuals)


def _statistics(summary: dict[str, Any]) -> Html:
    rows = []
    for name, own in summary["residuals"].items():
        unit, factor = for_measurement(own["unit"])
        rms, noise, missed = (
            number(None if own[key] is None else own[key] * factor) for key in ("rms", "noise", "withheld_rms")
        )
        mean = to_match(own["mean"] * factor, own["rms"] * factor) if own["used"] else number(None)
        is_faulted = any(fault.startswith(f"{name}:") for fault in summary["inconsistencies"])
        ratio = number(None) if own["ratio"] is None else f"{own['ratio']:.2f}"
        counts = [f"{own[key]:,}" for key in ("used", "rejected", "withheld")]
        label = tag("span", name, " ", badge("inconsistent", "bad")) if is_faulted else name
        rows.append([label, *counts[:2], unit, mean, rms, noise, ratio, counts[2], missed])
    headers = ["Channel", "Used", "Rejected", "Unit", "Mean", "RMS", "Noise", "RMS / expected", "Withheld", "Their RMS"]
    shown = len(headers) - 2 * (not any(own["withheld"] for own in summary["residuals"].values()))
    return table(headers[:shown], (row[:shown] for row in rows), "tnnt")


def _residual_plot(sensor: str, channel: str, unit: str, own: Residuals, index: int) -> Plot:
    (unit, factor), status = for_measurement(unit), own.status[:, index]
    variance = own.noise_variance[:, index] + np.where(status == Status.WITHHELD, own.explained_variance[:, index], 0)
    time, spread = own.time[is_compared(status)], 3 * factor * np.sqrt(variance[is_compared(status)])
    breaks = [first for first, _ in track_intervals(time)][1:]
    time, spread = np.insert(time, breaks, time[breaks]), np.insert(spread, breaks, np.nan)
    traces = [Trace("3 sigma", "envelope", time, spread)]
    for style, code in _SHOWN.items():
        traces.append(Trace(style, style, own.time[status == code], factor * own.residual[status == code, index]))
    options = {"edit": {"sensor": sensor, "channels": [channel]}, "residual": True}
    return Plot(f"{sensor}: {words(channel).lower()}", unit, traces, options)


def residuals(results: Results, page: Page) -> Iterator[Html]:
    if not results.summary["residuals"]:
        return
    yield note(
        "Measured less smoothed. “RMS / expected” is 1 when the noise is as stated. The grey band is 3 sigma of the "
        "noise; for withheld points, of the predicted miss. A triangle at the edge is a rejected point off the scale."
    )
    yield _statistics(results.summary)
    for sensor, channels, own in _sensors(results):
        plots = [
            _residual_plot(sensor, channel, results.summary["residuals"][f"{sensor}.{channel}"]["unit"], own, index)
            for index, channel in enumerate(channels)
            if is_compared(own.status[:, index]).any()
        ]
        if plots:
            yield from (tag("h3", sensor), page.fitted(plots))


def _spans(time: Floats, holds: Flags) -> Floats:
    """(s, 2): the first and last time of each run of rows for which it holds, broken where the track is."""
    fresh = np.zeros(len(time) + 1, bool)
    fresh[[first for first, _ in track_intervals(time)] if len(time) else []] = True
    padded = np.concatenate([[False], holds, [False]])
    return np.column_stack([time[holds & (fresh[:-1] | ~padded[:-2])], time[holds & (fresh[1:] | ~padded[2:])]])


def _lanes(results: Results) -> Iterator[tuple[str, dict[str, Floats]]]:
    """For each sensor, its spans of each kind."""
    for name, own in results.preprocessed["imus"].items():
        gaps = [[gap["start"], gap["end"]] for gap in results.summary["gaps"].get(name, ())]
        yield name, {"used": np.array([[own["time"][0], own["time"][-1]]]), "bridged gap": np.reshape(gaps, (-1, 2))}
    for name, _, own in _sensors(results):
        yield name, {kind: _spans(own.time, (own.status == code).any(axis=1)) for kind, code in _LANE_KINDS.items()}


def coverage(results: Results, page: Page) -> Iterator[Html]:
    if not (lanes := list(_lanes(results))):
        return
    flights = [
        (name, {"flight": np.array([[results.budget["vehicles"][name]["time"][0], own["time"]]])})
        for name, own in results.summary["vehicles"].items()
    ]
    drawn, points = (flights + lanes)[:_MOST_LANES], dict[str, list[Floats]]()
    for lane, (_, kinds) in enumerate(drawn):
        for kind, spans in kinds.items():
            ends = np.pad(spans, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
            points.setdefault(kind, []).append(np.array([ends, 0 * ends + lane]))
    traces = [Trace(kind, "spans", *np.hstack(parts)) for kind, parts in points.items()]
    title = "When each sensor would measure" if results.is_planned else "When each sensor measured"
    yield page.grid([Plot(title, "", traces, {"lanes": [name[:40] for name, _ in drawn]})], 1)
    rows = []
    for name, kinds in lanes:
        used, kind = kinds["used"], results.mission.settings.sensors[name].type
        breaks = np.concatenate([used[1:, 0] - used[:-1, 1], np.diff(kinds.get("bridged gap", used[:0])).ravel()])
        limits = [seconds(used[0, 0]), seconds(used[-1, 1])] if len(used) else ["never", "never"]
        longest = f", the longest {number(breaks.max(), 's')}" if len(breaks) else ""
        rows.append([name, kind, *limits, f"{len(breaks) or 'none'}{longest}"])
    yield table(["Sensor", "Type", "First used", "Last used", "Breaks"], rows, "ttnnt")
