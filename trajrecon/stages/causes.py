"""When the cause of trouble is sought. The search takes as long as a few runs, so a sound run never begins it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from trajrecon.core.errors import InputError, MisfitError
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.idle_sensors import is_mostly_outside
from trajrecon.diagnosis.imu_blunders import blunder_in_signals
from trajrecon.diagnosis.symptoms import without_symptoms
from trajrecon.ingest.data import Data
from trajrecon.ingest.reading import read_data
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.start.starting import LevellingError

_ALARMS = {"not_converged", "clock_offset", "noise_far_above_stated", "noise_unsettled"}
"""The warnings that call for the search, as any inconsistency does."""


def proven_cause(mission: Mission, data: Data) -> Finding | None:
    if data.is_planned or any(own.schedule for own in mission.settings.sensors.values()):
        return None
    from trajrecon.diagnosis.causes.search import find_cause

    # Stored data lack their columns, and estimated noise has taken up the very misfit that is to be explained.
    is_fresh = data.tables and not data.noise
    return find_cause(mission, data if is_fresh else replace(read_data(mission), headings=data.headings))


def diagnosed(
    mission: Mission, problem: Problem, findings: Sequence[Finding], say: Callable[[str], None]
) -> list[Finding]:
    """The findings of a solution: with their cause in place of its symptoms, if something is wrong and one is found."""
    is_wrong = any(own.severity == "inconsistency" or own.code in _ALARMS for own in findings)
    is_wrong |= any(is_mostly_outside(problem, own.name, own.observations) for own in problem.sensors)
    # An onboard filter is wrong by design.
    cause = None
    if is_wrong and problem.is_fitted:
        say("looking for a cause of the misfit")
        cause = proven_cause(mission, problem.data)
    # Residuals that fit only because estimated noise has taken up a proven fault vouch for nothing.
    return without_symptoms(findings, cause, is_spoilt=bool(cause and problem.data.noise))


@contextmanager
def explaining(mission: Mission, data: Data) -> Iterator[None]:
    """Give the cause in place of a bare failure to start or to go on."""
    try:
        yield
    except MisfitError as error:
        if cause := proven_cause(mission, data):
            raise InputError(str(cause)) from error
        if isinstance(error, LevellingError):
            guess = blunder_in_signals(mission, error.imu, data.records[error.imu], error.fixes, error.span)
            if guess:
                raise InputError(f"cannot be levelled by '{error.imu}': {guess}", error.key) from error
        raise
