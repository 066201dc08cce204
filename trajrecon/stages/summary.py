"""summary.json: what analysis makes of the solution, and what diagnosis finds in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.outputs.base import Output, Solved
from trajrecon.analysis.parameters import describe_parameters, inseparable_pairs
from trajrecon.analysis.summary import describe_channels
from trajrecon.core.arrays import Floats
from trajrecon.core.build import software
from trajrecon.core.findings import Finding, lines
from trajrecon.diagnosis.consistency import check_consistency, compare_filters
from trajrecon.diagnosis.limits import beyond_limits
from trajrecon.diagnosis.lost_turns import lost_turns
from trajrecon.diagnosis.orientation import describe_orientation
from trajrecon.diagnosis.priors import prior_distances
from trajrecon.diagnosis.remarks import remarks
from trajrecon.diagnosis.weak_scales import weak_scales
from trajrecon.formats.store.stage_file import Group
from trajrecon.problem.problem import Problem
from trajrecon.solver.residuals import Residuals
from trajrecon.stages.causes import diagnosed
from trajrecon.stages.stored import load_residuals, load_scaling
from trajrecon.stages.workspace import Workspace

_LISTS = {"inconsistencies": "inconsistency", "warnings": "warning", "notes": "note"}
"""The findings of each severity, as lines of text."""


def summarise(
    workspace: Workspace, solved: Solved, tested: Group, outputs: Sequence[Output], final: Shares, believed: Floats
) -> dict[str, Any]:
    """`final` is the true error of the whole state at the last epoch, and `believed` the filter's covariance of it."""
    problem, settings, smoothed = solved.problem, workspace.mission.settings, solved.smoothed
    residuals = load_residuals(smoothed)
    values = np.concatenate([smoothed["state"][-1][problem.layout.whole_stochastic], solved.static])
    covariance = believed if problem.knows_its_error else final.covariance[0]
    plug_ins = {"/".join(path.parts[-2:]): digest for path, digest in workspace.plug_ins().items()}
    summary: dict[str, Any] = {
        "format": 1,
        "name": workspace.mission.name,
        "synthetic": settings.synthetic,
        "planned": problem.data.is_planned,
        "epoch": settings.epoch,
        "converged": bool(tested.attrs["converged"]),
        "iterations": int(tested.attrs["iteration"]),
        "convergence": tested.attrs["reason"],
        **dict.fromkeys(("consistent", *_LISTS)),  # the verdict stands here, and is filled in last
        "vehicles": {},
        "parameters": describe_parameters(problem, values, covariance, final),
        "inseparable": inseparable_pairs(problem, believed),
        "residuals": describe_channels(problem, residuals),
        "conditioning": problem.data.edits,
        "gaps": {name: [{"start": a, "end": b} for a, b in spans.tolist()] for name, spans in problem.gaps.items()},
        "provenance": {"software": software(), "data_sha256": workspace.file_digests, "plug_ins_sha256": plug_ins},
        "relative": {},
        "manoeuvres": {},
    }
    if problem.mission.epoch and problem.mission.body.name == "earth":
        summary["provenance"]["earth_orientation"] = describe_orientation(problem.mission)
    for output in outputs:
        output.describe(summary)

    figures, findings = ({}, []) if summary["planned"] else _test_the_fit(problem, smoothed, residuals)
    findings += [
        *workspace.findings,
        *beyond_limits(problem, smoothed["state"], smoothed["covariance"]),
        *(weak_scales(problem, load_scaling(smoothed), believed) if summary["converged"] else ()),
        *remarks(summary),
        *(finding for output in outputs for finding in output.findings()),
    ]
    if workspace.seeks_causes:
        findings = diagnosed(workspace.mission, problem, findings, workspace.listener.say)
    summary |= {name: lines(findings, severity) for name, severity in _LISTS.items()}
    summary["consistent"] = not summary["inconsistencies"]
    return summary | figures | {"findings": [finding.describe() for finding in findings]}


def _test_the_fit(
    problem: Problem, smoothed: Group, residuals: Mapping[str, Residuals]
) -> tuple[dict[str, Any], list[Finding]]:
    """More figures for the summary, and findings. Where there was a refit, that is what the priors are held to."""
    first_state = smoothed["refit/first_state"][:] if "refit" in smoothed else smoothed["state"][0]
    distances = prior_distances(problem, first_state, smoothed.get("refit", smoothed)["static"][:])
    findings = list(check_consistency(problem.sensors, residuals, distances, problem.mission.estimates_noise))
    findings += lost_turns(problem, smoothed["state"], smoothed["covariance"])
    if "discrepancy" not in smoothed or len(problem.design.held):
        return {}, findings
    figures, apart = compare_filters(problem.epochs, smoothed["discrepancy"][:], problem.layout.dynamic_size)
    return {"forward_backward": figures}, findings + apart
