"""How a mission's Earth is turned, and whether the tables cover its flight."""

from collections.abc import Iterator

from trajrecon.core.findings import Finding
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem

_NOTABLE_UT1 = 0.005  # s, which is 2 m at the equator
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


def overridden_orientation(mission: Mission) -> Iterator[Finding]:
    """A stated value wins, so say what it costs if it is wrong."""
    stated, orientation = mission.settings.body, mission.body.orientation
    if mission.epoch and stated.name == "earth" and stated.rate and "orientation" not in stated.model_fields_set:
        message = (
            "a stated `body.rate` makes the Earth turn steadily, with no polar motion or measured UT1. That can put an "
            "orbit some 20 m out, and the EME2000 columns up to 420 m, beyond the sigmas"
        )
        yield Finding(
            "orientation_overridden", message, "Remove it, or state `body.orientation: steady` if you mean it"
        )
    if orientation and abs(excess := orientation.parameters.stated_excess()) > _NOTABLE_UT1:
        message = (
            f"`body.ut1_minus_utc` is {stated.ut1_minus_utc:.4f} s, but the IERS measured "
            f"{stated.ut1_minus_utc - excess:.4f} s. That turns the Earth against the sky by "
            f"{abs(excess) * mission.body.rate * mission.body.radius:.0f} m at the equator"
        )
        yield Finding("orientation_overridden", message, "Check its sign, or remove it")
