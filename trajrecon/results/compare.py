"""Two trajectories differenced, or each set against a reference (Hyper-X table 3)."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED
from trajrecon.formats.delimited.writer import format_table
from trajrecon.formats.store.files import exclusive, replacing
from trajrecon.mission.loading import load_mission
from trajrecon.results.compared import Compared, body_of, in_local_axes, read_fixes, read_trajectory
from trajrecon.results.differences import (
    EULER,
    QUANTITIES,
    VELOCITY,
    Series,
    combined_sigma,
    statistics,
    subtract,
)
from trajrecon.stages.receipt import SUMMARY
from trajrecon.world.body import Body

_FILES = ("differences.csv", "comparison.json")
_SIDES = ("a", "b")
Differences = dict[str, tuple[Floats, Floats]]
"""By quantity, the difference at each time and its sigma."""


def compare(
    a: Path,
    b: Path,
    against: Path | None = None,
    sensor: str | None = None,
    span: tuple[float, float] = (-np.inf, np.inf),
    out: Path | None = None,
) -> dict[str, Any]:
    """Returns the contents of comparison.json. The last of the files given may be a mission."""
    paths = [a, b, against] if against else [a, b]
    if missions := [path for path in paths[:-1] if _is_mission(path)]:
        raise InputError(f"{missions[0]} is a mission, and only the last file can be. Name a trajectory file here")
    mission = load_mission(paths[-1]) if _is_mission(paths[-1]) else None
    if sensor is not None and mission is None:
        raise InputError("--sensor names a sensor of a mission. Give the mission in place of the last table")
    context = (mission.epoch, mission.body) if mission else (None, None)
    tables = [read_trajectory(path, *context) for path in paths if not _is_mission(path)]
    body = mission.body if mission else body_of(tables)
    tables = [replace(table, series=in_local_axes(table.series, body)) for table in tables]
    *solutions, reference = [*tables, read_fixes(mission, sensor, a.parent / SUMMARY)] if mission else tables

    # Interpolation errs least in the file with the shorter step.
    clock = reference if against or mission else max(reference, solutions[0], key=_usual_step)
    time = clock.series.during(span[0] - TIME_TOLERANCE, span[1] + TIME_TOLERANCE).time
    sides = _on_common_points([_differences(each, reference, solutions, time, body) for each in solutions])
    if not sides[0]:
        raise _nothing_in_common([*solutions, reference], span)

    quantities: dict[str, Any] = {}
    for name in sides[0]:
        own = [statistics(time, *side[name]) for side in sides]
        if against:
            ratio = (own[1]["rms"] or 0) / own[0]["rms"] if own[0]["rms"] else None
            quantities[name] = {"unit": QUANTITIES[name], **dict(zip(_SIDES, own, strict=True)), "ratio": ratio}
        else:
            quantities[name] = {"unit": QUANTITIES[name], **own[0]}
    rows = np.asarray(np.isfinite([difference for difference, _ in sides[0].values()]).any(axis=0))
    labels = [each.label for each in (*solutions, reference)]
    result = {
        "format": 1,
        **dict(zip((*_SIDES, "against"), labels, strict=False)),
        "times_of": clock.label,
        "start": float(time[rows][0]),
        "end": float(time[rows][-1]),
        "quantities": quantities,
        "notes": [*reference.notes, *_skipped(rows)],
        "warnings": [warning for each in (*solutions, reference) for warning in each.warnings],
    }
    if out is not None:
        columns = {header: values[rows] for header, values in _columns(time, sides).items()}
        _write(out, columns, result, [*paths, *(mission.input_files() if mission else ())])
    return result


def _is_mission(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _usual_step(table: Compared) -> float:
    return round(float(np.median(np.diff(table.series.time))), 6) if len(table.series.time) > 1 else np.inf


def _differences(
    solution: Compared, reference: Compared, solutions: Sequence[Compared], time: Floats, body: Body
) -> Differences:
    second = reference.series.at(time)

    def flown_at(true_time: Floats) -> Differences:
        return _less_reference(solution.series.at(true_time), second, reference, [solution, *solutions], body)

    late = flown_at(time - reference.velocity_lag) if reference.velocity_lag else {}
    return flown_at(time) | {name: late[name] for name in VELOCITY if name in late}


def _less_reference(
    first: Series, second: Series, reference: Compared, solutions: Sequence[Compared], body: Body
) -> Differences:
    """`second` is rows of the reference. The first of the `solutions` that has an attitude turns its lever arm."""
    differences = subtract(first, second, body)
    if reference.lever_arm is not None and reference.lever_arm.any():
        offset = np.hstack(_with_attitude(solutions, reference).arm_motion(reference.lever_arm, first.time))
        differences |= {name: differences[name] + part for name, part in zip((*NED, *VELOCITY), offset.T, strict=True)}
    return {name: (values, combined_sigma(name, first, second)) for name, values in differences.items()}


def _with_attitude(solutions: Sequence[Compared], reference: Compared) -> Series:
    for solution in solutions:
        if np.isfinite(solution.series.stack(*EULER)).all(axis=1).any():
            return solution.series
    raise InputError(
        f"{reference.label} has a lever arm, but {solutions[0].label} has no roll, pitch and heading to turn it by. "
        "Add them, or compare with the sensor's table in place of the mission"
    )


def _on_common_points(sides: Sequence[Differences]) -> list[Differences]:
    """Two solutions are judged on the same points, or the one with fewer might win by missing the hard ones."""
    names = [name for name in sides[0] if all(name in side for side in sides)]
    common = {name: np.isfinite([side[name][0] for side in sides]).all(axis=0) for name in names}
    return [
        {name: (np.where(kept, side[name][0], np.nan), side[name][1]) for name, kept in common.items() if kept.any()}
        for side in sides
    ]


def _nothing_in_common(tables: Sequence[Compared], span: tuple[float, float]) -> InputError:
    spans = "; ".join(f"{t.label} runs from {t.series.time[0]:.12g} to {t.series.time[-1]:.12g} s" for t in tables)
    window = ", and --start and --end" * bool(np.isfinite(span).any())
    return InputError(f"no quantity is in every file at one time: {spans}. Check their clocks and headers{window}")


def _skipped(rows: Flags) -> list[str]:
    inside = np.flatnonzero(rows)
    skipped = inside[-1] - inside[0] + 1 - len(inside)
    return [f"Times left out because they are blank or fall in a gap: {skipped}"] if skipped else []


def _columns(time: Floats, sides: Sequence[Differences]) -> dict[str, Floats]:
    columns = {"time [s]": time}
    for label, side in zip(_SIDES, sides, strict=False):
        prefix = f"{label}_" * (len(sides) > 1)
        for name, (difference, sigma) in side.items():
            unit, factor = ("deg", np.degrees(1)) if QUANTITIES[name] == "rad" else (QUANTITIES[name], 1)
            columns[f"{prefix}difference_{name} [{unit}]"] = factor * difference
            if np.isfinite(sigma + difference).any():
                columns[f"sigma_{prefix}difference_{name} [{unit}]"] = factor * sigma + 0 * difference
    return columns


def _write(folder: Path, columns: Mapping[str, Floats], result: dict[str, Any], inputs: Sequence[Path]) -> None:
    paths = [folder / name for name in _FILES]
    for path in paths:
        if path.resolve() in {each.resolve() for each in inputs}:
            raise InputError(f"{path} is being compared and would be replaced. Choose another --out")
    with exclusive(folder), replacing(*paths) as (table, summary):
        with table.open("w", encoding="utf-8", newline="") as file:
            file.writelines(format_table(columns))
        summary.write_text(json.dumps(result, indent=1, allow_nan=False) + "\n", encoding="utf-8")
