"""Monte Carlo: many simulated flights through the real pipeline, to see whether its sigmas are true."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from trajrecon.core.arrays import Floats
from trajrecon.core.build import software
from trajrecon.core.errors import InputError
from trajrecon.ensembles.errors import RELATIVE, VEHICLES
from trajrecon.ensembles.pool import Died
from trajrecon.ensembles.run import FAILED, UNCONVERGED, USED, Outcome, Study, fingerprint, true_mission
from trajrecon.ensembles.statistics import CONFIDENCE, Assessment, Tally, file_name
from trajrecon.ensembles.workers import Workers
from trajrecon.formats.delimited.writer import format_table
from trajrecon.formats.store.files import replacing
from trajrecon.simulation.finished_run import finish_run
from trajrecon.stages.arguments import texts, whole_number
from trajrecon.stages.page_file import ENSEMBLE_PAGE, remove_page
from trajrecon.stages.workspace import Listener, PathLike, Workspace, open_workspace

RESULT, _KEPT = "montecarlo.json", "montecarlo_runs"
_FEW_RUNS = 30


def montecarlo(
    mission: PathLike,
    out: PathLike | None = None,
    *,
    overrides: Sequence[str] = (),
    runs: int = 100,
    seed: int = 0,
    truth: Sequence[str] = (),
    noise_scale: float = 1.0,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: PathLike | None = None,
) -> dict[str, Any]:
    """Simulate and reconstruct the mission many times. Returns the contents of montecarlo.json."""
    overrides, truth = texts("overrides", overrides), texts("truth", truth)
    runs, seed = whole_number("runs", runs, 1), whole_number("seed", seed, 0)
    with open_workspace(mission, out, overrides) as workspace:
        return montecarlo_in(workspace, overrides, runs, seed, truth, noise_scale, Workers(workers, scheduler, cluster))


def montecarlo_in(
    workspace: Workspace,
    overrides: Sequence[str],
    runs: int,
    seed: int,
    truth: Sequence[str],
    noise_scale: float,
    workers: Workers,
) -> dict[str, Any]:
    if not 0 <= noise_scale < inf:
        raise InputError("--noise-scale must be a finite number, 0 or more")
    mission, kept = workspace.mission, workspace.folder.absolute() / _KEPT
    inputs = fingerprint(mission, true_mission(mission, overrides, truth), seed, noise_scale)
    places = workspace.folder.absolute(), kept / "scratch"
    study = Study(mission.path.absolute(), tuple(overrides), tuple(truth), seed, noise_scale, *places, inputs)
    workspace.protect_inputs(workspace.folder / name for name in [RESULT, *map(file_name, mission.settings.vehicles)])
    finish_run(workspace)
    workspace.hold()

    # Each set of inputs has its own folder: a mistyped seed neither mixes with a day's results nor destroys them.
    paths = [kept / inputs[:16] / f"{number:06d}.npz" for number in range(runs)]
    failures = _fly_missing(study, paths, workers, workspace.listener)
    if len(failures) == runs and all(outcome.is_bad_input for outcome in failures.values()):
        raise InputError(f"every run failed. The first, with the seed {study.seed_of(0)}: {failures[0].reason}")

    tally, counts, left_out = Tally(), Counter[str](), []
    for number, path in enumerate(paths):
        outcome = failures.get(number) or Outcome.load(path) or Outcome(FAILED, f"{path} was removed or damaged")
        tally.add(outcome.errors)
        counts.update({outcome.status: 1, "inconsistent": int(not outcome.consistent)})
        if outcome.status != USED:
            left_out.append(
                {"run": number, "seed": study.seed_of(number), "status": outcome.status, "reason": outcome.reason}
            )
    assessment = Assessment(tally)
    faults = [*_losses(counts, runs), *assessment.faults]
    result = {
        "format": 1,
        "name": mission.name,
        "synthetic": True,
        "seed": seed,
        "noise_scale": float(noise_scale),
        "overrides": list(overrides),
        "truth": list(truth),
        "runs": {"requested": runs} | {key: counts[key] for key in (USED, UNCONVERGED, FAILED, "inconsistent")},
        "left_out": left_out,
        "confidence": CONFIDENCE,
        "passed": not faults,
        "faults": faults,
        "notes": assessment.notes + ["so few runs can show only a gross fault"] * (0 < counts[USED] < _FEW_RUNS),
        **assessment.sections,
        "provenance": {"software": software(), "inputs": inputs},
    }
    _write(workspace, result, assessment.tables)
    return result


def _losses(counts: Mapping[str, int], runs: int) -> Iterator[str]:
    """The runs that are lost are likely to be the worst, so those left cannot vouch for the sigmas."""
    for status, words in ((UNCONVERGED, "did not converge"), (FAILED, "failed")):
        if counts[status]:
            yield f"{counts[status]} of {runs} runs {words}"


@contextmanager
def _scratch(scratch: Path, kept: Path) -> Iterator[None]:
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in (scratch, kept):
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {scratch.parent}: {error.strerror}. Choose another --out") from None
    try:
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            kept.rmdir()


def _fly_missing(study: Study, paths: list[Path], workers: Workers, listener: Listener) -> dict[int, Outcome]:
    """Returns the failures. They are not kept, as the cause may pass: a full disk, or a node that died."""
    tasks = {number: partial(study.fly, number) for number, path in enumerate(paths) if Outcome.load(path) is None}
    failures, total = {}, len(paths)
    if earlier := total - len(tasks):
        listener.say(f"{earlier} of {total} runs are already done")
    with _scratch(study.scratch, paths[0].parent), workers.carry_out(tasks, listener) as finishing:
        for done, (number, outcome) in enumerate(finishing, earlier + 1):
            if isinstance(outcome, Died):
                failures[number] = Outcome(FAILED, outcome.reason)
            elif outcome.status == FAILED:
                failures[number] = outcome
            else:
                outcome.save(paths[number])
            listener.advance("runs", done / total)
            if 10 * done // total > 10 * (done - 1) // total:
                listener.say(f"{done} of {total} runs")
    return failures


def _write(workspace: Workspace, result: Mapping[str, Any], tables: Mapping[str, Mapping[str, Floats]]) -> None:
    """The verdict goes last, so that it never describes tables that are not there."""
    paths = [workspace.folder / name for name in [*tables, RESULT]]
    superseded = [path for path in _tables_listed(paths[-1]) if path not in paths]
    workspace.protect_inputs([*paths, *superseded])
    with replacing(*paths) as drafts:
        for draft, columns in zip(drafts, tables.values(), strict=False):
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(format_table(columns))
        drafts[-1].write_text(json.dumps(result, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        remove_page(workspace.folder / ENSEMBLE_PAGE)
        for path in [paths[-1], *superseded]:
            path.unlink(missing_ok=True)


def _tables_listed(path: Path) -> list[Path]:
    """The tables of an earlier ensemble, which would pass for this one's."""
    try:
        earlier = json.loads(path.read_text(encoding="utf-8"))
        return [path.with_name(file_name(table)) for section in (VEHICLES, RELATIVE) for table in earlier[section]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
