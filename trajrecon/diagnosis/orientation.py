"""How a mission's Earth is turned, and whether the tables cover its flight."""

from collections.abc import Iterator

from trajrecon.core.findings import Finding
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem

_FIX = (
    "That can move the EME2000 columns; and the path itself, if it rests on EME2000 or is an orbit. Upgrade "
    "astropy-iers-data and run with --force, or name a table that covers the flight: `body.orientation: {file: ...}`"
)


def describe_orientation(mission: Mission) -> dict[str, str | float | None]:
    """For the summary: the model, the table, and any UT1 - UTC that stood in place of the table's."""
    if not (orientation := mission.body.orientation):
        return {"model": "steady", "tables": None, "ut1_minus_utc": mission.settings.body.ut1_minus_utc}
    parameters = orientation.parameters
    return {"model": "IAU 2006/2000A", "tables": parameters.source, "ut1_minus_utc": parameters.ut1_minus_utc}


def unmeasured_orientation(problem: Problem) -> Iterator[Finding]:
    orientation = problem.mission.body.orientation
    if orientation and (doubt := orientation.parameters.doubt(problem.epochs[0], problem.epochs[-1])):
        yield Finding("orientation_unmeasured", doubt, _FIX)
