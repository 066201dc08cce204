"""What-if studies from the budget that a run or a plan stored."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from trajrecon.analysis.what_if import FinalErrors
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, suggest
from trajrecon.formats.store.files import replacing
from trajrecon.mission.correlations import matching
from trajrecon.problem.problem import Problem
from trajrecon.stages.arguments import texts
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace

RESULT = "what_if.json"
_MOST_CASES = 10_000


def what_if(
    mission: PathLike,
    out: PathLike | None = None,
    *,
    overrides: Sequence[str] = (),
    scale: Sequence[str] = (),
    known: Sequence[str] = (),
    known_end: Sequence[str] = (),
) -> dict[str, Any]:
    """Restate priors on the results of a run or a plan. Returns the contents of what_if.json."""
    changes = texts("scale", scale), texts("known", known), texts("known_end", known_end)
    with open_workspace(mission, out, overrides, command=None) as workspace:
        return study(workspace, *changes)


def _columns(problem: Problem, pattern: str, flag: str) -> list[int]:
    parameters = {p.name: p for p in problem.mission.parameters}
    try:
        names = matching(pattern, parameters, "Only parameters can be restated. ")
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    for p in map(parameters.__getitem__, names):
        if p.role != "estimate" or not p.free or p.is_stochastic:
            raise InputError(
                f"{flag}: {p.name} is not a constant, estimated parameter. Change it with --set, and run again"
            )
    return [problem.layout.column[name] for name in names]


def _factors(text: str) -> tuple[str, list[float]]:
    pattern, _, listed = text.rpartition("=")
    try:
        factors = [float(factor) for factor in listed.split(",")]
    except ValueError:
        factors = []
    if not pattern or not factors or not all(0 <= factor <= 1e4 for factor in factors):
        raise InputError(f"--scale {text}: write NAME=FACTOR, or NAME=0.1,1,10 for a sweep, with factors from 0 to 1e4")
    return pattern.strip(), factors


def _problem(workspace: Workspace) -> Problem:
    if not workspace.path("budget").is_file():
        raise InputError(
            f"{workspace.folder} holds no results. Run `trajrecon plan` or `trajrecon run` first, with the same --out"
        )
    problem = workspace.problem
    if problem.design.gain_change is not None or problem.design.is_onboard or not problem.sources.are_as_stated:
        raise InputError(
            "an equivalent observation holds only for the optimum filter, with no considered parameter and no "
            "restated source in `budget`. Change the mission with --set, and run again"
        )
    with workspace.read("budget") as file, workspace.read("converge", int(file.attrs["iteration"])) as tested:
        if not tested.attrs["converged"]:
            raise InputError(f"the run in {workspace.folder} did not converge, so its sigmas are no base for a study")
    return problem


def _sweeps(problem: Problem, scale: Sequence[str], taken: set[int]) -> dict[str, tuple[list[int], list[float]]]:
    """Each pattern's columns and factors. A later pattern takes its columns from an earlier one."""
    sweeps = {}
    for text in reversed(scale):
        pattern, factors = _factors(text)
        if not (columns := [column for column in _columns(problem, pattern, "--scale") if column not in taken]):
            raise InputError(
                f"--scale {text} changes nothing: --known or a later --scale covers all that it names. Remove it, "
                "or list a sweep's factors together, as in NAME=0.1,10"
            )
        if (np.count_nonzero(problem.layout.prior_correlation[columns], axis=1) > 1).any():
            raise InputError(
                f"--scale: '{pattern}' is part of a `covariance`, or of `estimator.correlations`. Change its sigma "
                "with --set, and run again"
            )
        sweeps[pattern], taken = (columns, factors), taken | set(columns)
    if prod(len(factors) for _, factors in sweeps.values()) > _MOST_CASES:
        raise InputError(f"--scale: the sweeps make over {_MOST_CASES:,} cases. Use fewer factors")
    return dict(reversed(sweeps.items()))


def _stored(workspace: Workspace) -> tuple[FinalErrors, dict[str, Floats]]:
    """The final errors, and the partials by them of each vehicle's last position and velocity. The state is
    lengthened by the noise in those that it does not hold."""
    problem, vehicles, size = workspace.problem, workspace.mission.settings.vehicles, workspace.problem.layout.size
    extra, ends = (0, 6 * len(vehicles)), {}
    with workspace.read("budget") as file:
        believed, total = (np.pad(file[f"final/{name}"][:], extra) for name in ("believed", "covariance"))
        unbelieved = 0 * believed if problem.design.are_true else total - believed
        for index, vehicle in enumerate(vehicles):
            own = slice(size + 6 * index, size + 6 * index + 6)
            ends[vehicle] = np.pad(file[f"vehicles/{vehicle}/final_partials"][:], ((0, 0), extra))
            ends[vehicle][:, own], believed[own, own] = np.eye(6), file[f"vehicles/{vehicle}/final_readout"][:]
    return FinalErrors(believed, unbelieved, problem.layout.prior_sigma), ends


def _describe(
    problem: Problem, errors: FinalErrors, ends: Mapping[str, Floats], known_end: Sequence[str]
) -> dict[str, Any]:
    covariance, vehicles = errors.knowing(row for vehicle in known_end for row in ends[vehicle]).total, {}
    for vehicle, end in ends.items():
        before, after = (
            np.sqrt(np.diag(end @ each @ end.T).clip(0).reshape(2, 3).sum(axis=1))
            for each in (errors.total, covariance)
        )
        if vehicle in known_end:
            if (after > 1e-3 * before + 1e-9).any():
                raise InputError(
                    f"--known-end {vehicle}: neglected errors move its end in a way that nothing estimated can, so "
                    "the filter cannot use that knowledge. Estimate them, and run again"
                )
            after[:] = 0
        vehicles[vehicle] = {"position_sigma": after[0], "velocity_sigma": after[1]}
    sigma = np.sqrt(np.diag(covariance).clip(0))
    return {"vehicles": vehicles, "parameters": {n: {"sigma": sigma[i]} for n, i in problem.layout.column.items()}}


def study(workspace: Workspace, scale: Sequence[str], known: Sequence[str], known_end: Sequence[str]) -> dict[str, Any]:
    """Every combination of the factors in `scale`, each with all of `known` and `known_end` known perfectly."""
    if not (scale or known or known_end):
        raise InputError("say what to change, with --scale, --known or --known-end")
    problem, vehicles = _problem(workspace), workspace.mission.settings.vehicles
    for vehicle in known_end:
        if vehicle not in vehicles:
            raise InputError(f"--known-end: no vehicle is named '{vehicle}'. {suggest(vehicle, vehicles)}")
    exact = {column: 0.0 for pattern in known for column in _columns(problem, pattern, "--known")}
    sweeps = _sweeps(problem, scale, set(exact))
    workspace.protect_inputs([workspace.folder / RESULT])
    final, ends = _stored(workspace)

    cases = []
    for chosen in product(*(factors for _, factors in sweeps.values())):
        factors = {c: factor for (columns, _), factor in zip(sweeps.values(), chosen, strict=True) for c in columns}
        described = _describe(problem, final.scaled(factors | exact), ends, known_end)
        cases.append({"scale": dict(zip(sweeps, chosen, strict=True)), **described})
    result = {
        "format": 1,
        "known": list(known),
        "known_end": list(known_end),
        "as_stated": _describe(problem, final, ends, ()),
        "cases": cases,
    }
    text = json.dumps(result, indent=1, allow_nan=False)
    with replacing(workspace.folder / RESULT) as (draft,):
        draft.write_text(text + "\n", encoding="utf-8")
    return dict(json.loads(text))
