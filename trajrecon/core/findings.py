"""All that trajrecon tells the user about a flight, besides its numbers."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from math import inf, isfinite
from typing import Any, Self

from trajrecon.core.finding_codes import SEVERITY


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know. As text it is one line: the message, then the fix."""

    code: str
    """One of `finding_codes`. Scripts rely on it, so it never changes; the wording may."""
    message: str
    """What was found and its likely cause, with no full stop."""
    fix: str = ""
    """What to do about it, if anything can be done."""
    subject: str = ""
    """The sensor, channel, vehicle or parameter, by its name in the mission. Empty if it is about several."""
    span: tuple[float, float] | None = None
    """The first and last times that it concerns, in seconds."""

    def __post_init__(self) -> None:
        if self.code not in SEVERITY:
            raise ValueError(f"'{self.code}' is not among the codes of findings")

    def __str__(self) -> str:
        return f"{self.message}. {self.fix}" if self.fix else self.message

    @property
    def severity(self) -> str:
        return SEVERITY[self.code]

    def about(self, subject: str) -> Self:
        """Said of this subject. A reader or a model does not know what the mission calls it."""
        return replace(self, subject=subject, message=f"{subject}: {self.message}")

    def describe(self) -> dict[str, Any]:
        """Its entry in summary.json, where the open end of a span is null."""
        span = self.span and [float(time) if isfinite(time) else None for time in self.span]
        return {"code": self.code, "severity": self.severity} | asdict(self) | {"span": span}

    @classmethod
    def described(cls, entry: dict[str, Any]) -> Self:
        """The inverse of `describe`."""
        first, last = entry["span"] or (None, None)
        span = entry["span"] and (-inf if first is None else first, inf if last is None else last)
        return cls(entry["code"], entry["message"], entry["fix"], entry["subject"], span)


def about(subject: str, findings: Iterable[Finding]) -> list[Finding]:
    return [finding.about(subject) for finding in findings]


def lines(findings: Iterable[Finding], severity: str) -> list[str]:
    """Those of one severity, as text."""
    return [str(finding) for finding in findings if finding.severity == severity]
