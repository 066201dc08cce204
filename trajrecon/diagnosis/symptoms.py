"""One cause gives one finding: once it is named, what merely follows from it gives way.

`core.finding_codes` says which codes are causes and which are symptoms.
"""

from collections.abc import Sequence

from trajrecon.core.finding_codes import CAUSES, GUESSES, SYMPTOMS
from trajrecon.core.findings import Finding


def without_symptoms(
    findings: Sequence[Finding], proven: Finding | None = None, is_spoilt: bool = False
) -> list[Finding]:
    """The causes first, then all that does not follow from them. A run that was inconsistent stays so.

    `proven` is a cause whose mending was tried, and made the data fit. A run that `is_spoilt` becomes inconsistent.
    """
    if proven or any(own.code in CAUSES - GUESSES for own in findings):
        findings = [own for own in findings if own.code not in GUESSES]
    if proven and proven.code == "clock_set":  # what looked like a gap was none
        findings = [own for own in findings if own.code != "imu_gap"]
    causes = [*([proven] if proven else []), *(own for own in findings if own.code in CAUSES)]
    if not causes:
        return list(findings)
    kept = causes + [own for own in findings if own.code not in CAUSES | SYMPTOMS]
    subjects = " and ".join(dict.fromkeys(own.subject or "the data" for own in causes))
    pointer = f"The warning about {subjects} gives the cause"
    # Scripts look for this code, but its details and its advice are for a failure that has no known cause.
    kept = [Finding(own.code, f"not converged. {pointer}") if own.code == "not_converged" else own for own in kept]
    if (is_spoilt or _is_inconsistent(findings)) and not _is_inconsistent(kept):
        kept.append(Finding("misfit_explained", f"the solution does not fit the data. {pointer}"))
    return kept


def _is_inconsistent(findings: Sequence[Finding]) -> bool:
    return any(own.severity == "inconsistency" for own in findings)
