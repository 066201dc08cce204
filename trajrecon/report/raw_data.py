"""Each sensor's data as they were read, with what was then done to them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.instrument import QUALIFIERS, Instrument
from trajrecon.formats.store.stage_file import get_text
from trajrecon.ingest.streams import read_streams
from trajrecon.mission.mission import Mission
from trajrecon.report.markup import Html, count, note, seconds, table, tag, words
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results
from trajrecon.report.units import for_measurement
from trajrecon.sensors.base import Sensor, Status

_FAR = 1e15


def stated_edits(mission: Mission) -> dict[str, Any]:
    """The mission's `edits` as written, for the download to carry over."""
    written, entries, own_file = mission.document.data.get("edits") or {}, [], f"{mission.path}, line"
    for sensor, windows in mission.settings.edits.items():
        for entry, window in zip(written[sensor], windows, strict=True):
            start, end = np.clip([window.start, window.end], -_FAR, _FAR).tolist()
            own = {"sensor": sensor, "start": start, "end": end, "channels": window.channels, "reason": window.reason}
            entries.append(own | {"written": json.dumps(entry, default=str, ensure_ascii=False)})
    # A list in the mission file itself would replace the included one, and the new edits would be lost.
    places = [mission.document.place(("edits", sensor)).label for sensor in written]
    return {"stated": entries, "shadowed": any(label.startswith((own_file, "--set")) for label in places)}


def _tables(results: Results, name: str, model: Instrument) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
    """Before and after conditioning. Data that nothing touched are not stored twice, so their file is read again."""
    if (history := results.preprocessed.get(f"conditioning/{name}")) is not None:
        streams = list(history["raw"].values())
        return _stacked(streams), history.get("conditioned", {})
    streams = [stream.table for stream in read_streams(results.mission, name, model.blocks())]
    return _stacked([{"time": own.time, **own.columns} for own in streams]), {}


def _stacked(streams: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """The rows of each in turn. A column is blank in those that lack it."""
    if len(streams) == 1:
        return streams[0]
    return {
        key: np.concatenate([own[key][:] if key in own else np.full(len(own["time"]), np.nan) for own in streams])
        for key in dict.fromkeys(key for own in streams for key in own)
    }


def _channels(model: Instrument, column: str) -> list[str]:
    """Those that an edit of this column names."""
    return list(model.channels_from(column)) if isinstance(model, Sensor) else [column]


def _marked(results: Results, name: str, names: set[str]) -> dict[str, list[Floats]]:
    """The time tags of the values of these columns or channels that were not used, by why."""
    marked: dict[str, list[Floats]] = {"edited": [], "withheld": [], "rejected": []}
    for edit in results.preprocessed.get(f"conditioning/{name}/edits", {}).values():
        # Where rows share a tag, the tag cannot say which of them went.
        if edit.attrs["action"] == "removed" and edit.attrs["step"] not in ("reading", "repeated"):
            marked["edited"] += [edit[key][:] for key in names if key in edit]
    if (own := results.smoothed.get(f"residuals/{name}")) is not None:
        chosen = [channel in names for channel in get_text(results.preprocessed["sensors"][name], "channels")]
        time, status = own["time"][:], own["status"][:][:, np.array(chosen, bool)]
        for style, code in zip(marked, (Status.EXCLUDED, Status.WITHHELD, Status.REJECTED), strict=True):
            marked[style].append(time[(status == code).any(axis=1)])
    return marked


def _plots(results: Results, name: str, model: Instrument) -> Iterator[Plot]:
    raw, conditioned = _tables(results, name, model)
    time = raw["time"][:]
    order = slice(None) if (np.diff(time) >= 0).all() else np.argsort(time, kind="stable")
    time = time[order]
    for column in (column for column in model.COLUMNS if column in raw and not column.startswith(QUALIFIERS)):
        (unit, factor), channels = for_measurement(model.COLUMNS[column]), _channels(model, column)
        values, traces = factor * raw[column][:][order], []
        left = ~np.isnan(values)
        if not left.any():
            continue
        for style, times in _marked(results, name, {column, *channels}).items():
            if any(map(len, times)):
                rows = left & np.isin(time, np.concatenate(times))
                traces.append(Trace("edited out" if style == "edited" else style, style, time[rows], values[rows]))
                left &= ~rows
        traces.insert(0, Trace("as read", "used", time[left], values[left]))
        if column in conditioned and _is_altered(results, name, column):
            after = factor * conditioned[column][:]
            traces.append(
                Trace(
                    "conditioned", "line", conditioned["time"][:][~np.isnan(after)], after[~np.isnan(after)], colour=2
                )
            )
        yield Plot(f"{name}: {words(column).lower()}", unit, traces, {"edit": {"sensor": name, "channels": channels}})


def _is_altered(results: Results, name: str, column: str) -> bool:
    edits = results.summary["conditioning"][name]
    return any(edit["action"] in ("changed", "added") and column in edit["counts"] for edit in edits)


def _columns(names: list[str]) -> str:
    """A whole triad goes by its own name."""
    whole = [name[:-2] if all(name[:-1] + axis in names for axis in "xyz") and name[1:] else name for name in names]
    return ", ".join(dict.fromkeys(whole))


def _log(edits: list[dict[str, Any]]) -> Html:
    rows = [
        [
            edit["step"],
            f"{edit['action']} {count(sum(edit['counts'].values()), 'value')}",
            _columns(list(edit["counts"])),
            *("" if edit[key] is None else seconds(edit[key]) for key in ("start", "end")),
            edit["reason"],
        ]
        for edit in edits
    ]
    return table(["Step", "Did", "Of", "From", "To", "Why"], rows, "tttnnt")


def raw_data(results: Results, page: Page) -> Iterator[Html]:
    sensors = {name: model for name, model in results.mission.settings.sensors.items() if model.data is not None}
    if not sensors:
        return
    yield note("Each file's columns along its own axes, against its own time tags.")
    for name, model in sensors.items():
        plots = list(_plots(results, name, model))
        yield from (tag("h3", name), _log(results.summary.get("conditioning", {}).get(name, [])))
        yield page.fitted(plots)
