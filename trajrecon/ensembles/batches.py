"""Running many missions, so that none can stop the others."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from trajrecon.core.errors import InputError
from trajrecon.ensembles.pool import Died
from trajrecon.ensembles.workers import Workers, explain
from trajrecon.formats.store.files import digest, exclusive, replacing
from trajrecon.stages.arguments import texts
from trajrecon.stages.receipt import default_folder
from trajrecon.stages.run import run
from trajrecon.stages.workspace import Listener, PathLike, open_workspace

RESULT, _OWNERS = "batch.json", ".missions.json"
DONE, INCONSISTENT, UNCONVERGED, BAD_INPUT, FAILED = "done", "inconsistent", "unconverged", "bad input", "failed"


def batch(
    missions: Sequence[PathLike],
    out: PathLike | None = None,
    *,
    overrides: Sequence[str] = (),
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: PathLike | None = None,
) -> dict[str, Any]:
    """Run each mission. Returns the contents of batch.json: a mission's failure is in there, and is not raised."""
    where = Workers(workers, scheduler, cluster)
    return run_batch(missions, out, texts("overrides", overrides), force, where, Listener(), report=False)


def run_batch(
    missions: Sequence[PathLike],
    out: PathLike | None,
    overrides: Sequence[str],
    force: bool,
    workers: Workers,
    listener: Listener,
    report: bool,
) -> dict[str, Any]:
    if isinstance(missions, str | os.PathLike) or not (paths := [Path(mission) for mission in missions]):
        raise InputError("give a list of one or more mission files")
    if out == "":
        raise InputError("--out is empty. Name a folder, or leave it out for the default")
    paths = list({_identity(path): path for path in paths}.values())
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(exclusive(Path(out)))
        folders = _folders_beside(paths) if out is None else _folders_within(Path(out), paths)
        rows = [{"mission": str(path), "out": str(folder)} for path, folder in zip(paths, folders, strict=True)]
        tasks = {
            number: partial(_run_one, path.absolute(), folder.absolute(), tuple(overrides), force, report)
            for number, (path, folder) in enumerate(zip(paths, folders, strict=True))
        }
        for done, (number, found) in enumerate(stack.enter_context(workers.carry_out(tasks, listener)), 1):
            rows[number] |= _row(FAILED, found.reason) if isinstance(found, Died) else found
            listener.advance("missions", done / len(rows))
            listener.say(f"{done} of {len(rows)}: {paths[number]}: {rows[number]['status']}")
        result = {"format": 1, "missions": rows}
        if out is not None:
            _write(Path(out) / RESULT, result)
    return result


def _row(status: str, reason: str = "", **known: Any) -> dict[str, Any]:
    return {"status": status, "reason": reason, "iterations": None, "warnings": [], "vehicles": {}} | known


def _run_one(mission: Path, folder: Path, overrides: Sequence[str], force: bool, report: bool) -> dict[str, Any]:
    try:
        with open_workspace(mission, folder, overrides) as workspace:
            summary = run(workspace, force)
            if report:
                from trajrecon.report.api import write_page

                write_page(workspace)
    except Exception as error:
        return _row(BAD_INPUT if isinstance(error, InputError) else FAILED, explain(error))
    status, reason = DONE, ""
    if not summary["converged"]:
        status, reason = UNCONVERGED, summary["convergence"]
    elif not summary["consistent"]:
        status, reason = INCONSISTENT, "; ".join(summary["inconsistencies"])
    vehicles = {
        name: {key: own[key] for key in ("time", "position_sigma", "velocity_sigma")}
        for name, own in summary["vehicles"].items()
    }
    return _row(status, reason, iterations=summary["iterations"], warnings=summary["warnings"], vehicles=vehicles)


def _write(path: Path, content: object) -> None:
    with replacing(path) as (draft,):
        draft.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def _identity(mission: Path) -> Path:
    """Links to one file from two folders are two missions, as each reads the data beside it."""
    return mission.parent.resolve() / mission.name


def _folders_beside(paths: list[Path]) -> list[Path]:
    """Where `run` would write."""
    owners: dict[Path, Path] = {}
    for path in paths:
        if (other := owners.setdefault(path.parent.resolve() / path.stem, path)) != path:
            raise InputError(f"{other} and {path} would write in one folder. Rename one, or give --out")
    return [default_folder(path) for path in paths]


def _names(mission: Path) -> list[str]:
    """Names for its folder, shortest first: the stem, and then with more and more of the folders above it."""
    parts = [*mission.parent.parts[1:], mission.stem]
    names = ["-".join(parts[start:]) for start in reversed(range(len(parts)))]
    return [*names, f"{mission.stem}-{digest(str(mission))[:8]}"]


def _folders_within(out: Path, paths: list[Path]) -> list[Path]:
    """A folder belongs for good to the mission that first had it, so no later batch writes over another's results."""
    try:
        owned: dict[str, str] = dict(json.loads((out / _OWNERS).read_text(encoding="utf-8")))
    except FileNotFoundError:
        owned = {}
    except (OSError, ValueError, TypeError):
        raise InputError(f"{out / _OWNERS} is damaged. Remove it, or choose another --out") from None
    names = {os.path.relpath(mission, out.resolve()): _names(mission) for mission in map(_identity, paths)}
    wanted = [name.casefold() for own in names.values() for name in set(own)]
    taken = {RESULT, _OWNERS, ".lock", *(name.casefold() for name in owned.values())}
    for mission, own in names.items():
        if mission not in owned:
            free = (name for name in own if name.casefold() not in taken and wanted.count(name.casefold()) == 1)
            owned[mission] = next(free, own[-1])
    _write(out / _OWNERS, owned)
    return [out / owned[mission] for mission in names]
