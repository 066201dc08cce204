"""How the solution was reached, and from what."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from trajrecon.mission.mission import Mission
from trajrecon.report.markup import Html, folded, join, note, number, sentence, table, tag
from trajrecon.report.page import Page
from trajrecon.report.plots import Plot, Trace
from trajrecon.report.results import Results

_MOST_LINES = 3000


def iterations(results: Results, page: Page) -> Iterator[Html]:
    history = results.tested["history"][:]
    passes = np.arange(1.0, len(history) + 1) + results.summary["iterations"] - len(history)
    yield note("At the last pass, ", sentence(results.summary["convergence"]))
    traces = [
        Trace("largest correction", "steps", passes, history[:, 0]),
        Trace("tolerance", "dashed", passes[[0, -1]] + [-0.3, 0.3], np.ones(2)),
    ]
    plot = Plot("Largest correction", "tolerances", traces, {"x": "iteration", "log": True, "whole": True})
    rows = [
        [f"{index:.0f}", number(own[0]), f"{own[1]:,.0f}", f"{own[2]:,.0f}"]
        for index, own in zip(passes, history, strict=True)
    ]
    headers = ["Iteration", "Correction / tolerance", "Points rejected", "Points changed"]
    yield tag("div.grid.of2", page.grid([plot], 1), table(headers, rows))


def overrides(mission: Mission) -> list[str]:
    return list(dict.fromkeys(p.label for p in mission.document.places.values() if p.label.startswith("--set ")))


def _named(path: Path, mission: Mission) -> str:
    """From the mission's folder, since the page is sent to people without this file system."""
    try:
        return Path(os.path.relpath(path, mission.path.parent)).as_posix()
    except ValueError:
        return path.name


def provenance(results: Results, page: Page) -> Iterator[Html]:
    mission, stated = results.mission, results.summary["provenance"]
    facts = [
        ["Software", f"trajrecon {stated['software']}"],
        ["Mission files", ", ".join(dict.fromkeys(_named(path, mission) for path in mission.document.files))],
        *(["Override", tag("code", override)] for override in overrides(mission)),
    ]
    if earth := stated.get("earth_orientation"):
        facts.append(["Earth orientation", ", ".join(filter(None, [earth["model"], earth["tables"]]))])
    yield table(["", ""], facts, "tt")
    paths = {".".join(map(str, key[:-1])): _named(path, mission) for key, path in mission.files().items()}
    files = [[paths.get(key, ""), key, tag("code", value)] for key, value in stated["data_sha256"].items()]
    files += [[name, "plug-in", tag("code", value)] for name, value in stated.get("plug_ins_sha256", {}).items()]
    files += [[name, "output", tag("code", value)] for name, value in results.outputs.items()]
    yield table(["File", "Role", "SHA-256"], files, "ttt")
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        mission.document.data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )
    lines = text.splitlines(keepends=True)
    lines[_MOST_LINES:] = ["# The rest is not shown."] * (len(lines) > _MOST_LINES)
    yield folded("The mission, with its includes and overrides applied", tag("pre", join(*lines)))
