"""What can be said of a mission and its data before they are solved."""

from trajrecon.core.findings import Finding
from trajrecon.diagnosis.ambiguity import unsettled_ranges
from trajrecon.diagnosis.approximations import approximations, bridged_gaps
from trajrecon.diagnosis.orientation import overridden_orientation, unmeasured_orientation
from trajrecon.diagnosis.plausibility import blunders
from trajrecon.diagnosis.unused_keys import unused_keys
from trajrecon.problem.problem import Problem


def review(problem: Problem) -> list[Finding]:
    """These depend on the whole mission, so they are found anew by every command, and never stored."""
    air = problem.mission.body.atmosphere
    findings = [
        # A blunder goes first, since other findings, as of a heading that was not found, may only follow from it.
        *(() if problem.data.is_planned else blunders(problem)),
        *problem.mission.document.findings,
        *problem.data.findings,
        *unused_keys(problem),
        *approximations(problem),
        *unsettled_ranges(problem),
        *(air.findings if air else ()),
        *bridged_gaps(problem),
        *unmeasured_orientation(problem),
        *overridden_orientation(problem.mission),
    ]
    # Of findings that read alike the first stands, so one with a code replaces its copy from an old file.
    distinct: dict[str, Finding] = {}
    for finding in findings:
        distinct.setdefault(str(finding), finding)
    return list(distinct.values())
