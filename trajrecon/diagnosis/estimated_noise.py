"""What the user should know of the noise that was estimated."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.sensors.base import CORRELATED
from trajrecon.solver.noise.account import Account
from trajrecon.solver.noise.listing import blended_imus
from trajrecon.solver.noise.unknowns import Burst, CoastNoise, ImuNoise, SensorNoise, Unknown

_FAR_ABOVE, _IMPLAUSIBLE = 20.0, 100.0  # times the size expected. A first guess may be ten times off
_NOTABLE = 3.0
_BURSTS_NAMED = 5


def noise_findings(account: Account) -> Iterator[Finding]:
    if not account.fit.is_settled:
        message = "the estimate of the noise did not settle, so the sigmas are in doubt"
        yield Finding("noise_unsettled", message, "Look for a wrong start, axis, unit or clock, and for bad data")
    for unknown in account.kept:
        yield from _far_above(account, unknown)
        yield from _hidden_bias(account, unknown)
    yield from _bursts(account)
    yield from _notes(account)


def _with_correlated(account: Account, white: Unknown) -> tuple[Floats, Floats]:
    """The stated and the found size of a white noise together with its correlated error, by component."""
    parts = (own for own in account.kept if own is white or own.name == f"{white.owner}.{CORRELATED}{white.key}.sigma")
    stated, size, _ = np.linalg.norm([account.sizes(own) for own in parts], axis=0)[:, white.free]
    return stated, size


def _far_above(account: Account, unknown: Unknown) -> Iterator[Finding]:
    """Estimated noise takes up any blunder, and the residuals then fit. Only its size shows that."""
    if not isinstance(unknown, SensorNoise | ImuNoise | CoastNoise):
        return
    (expected, size), source = _with_correlated(account, unknown), "what is stated"
    if isinstance(unknown, ImuNoise) and unknown.scatter > expected.max():
        expected, source = np.full(1, unknown.scatter), "the scatter of its record"
    message = f"its noise was found to be {(ratio := (size / expected).max()):.0f} times {source}"
    fix = "Check the clocks, units, axes and lever arms. If the noise is real, state it"
    if ratio > _IMPLAUSIBLE:
        yield Finding("noise_implausible", f"{message}, so it stands for a blunder", fix).about(unknown.name)
    elif ratio > _FAR_ABOVE:
        yield Finding("noise_far_above_stated", f"{message}, which can hide a blunder", fix).about(unknown.name)
    elif (size > _NOTABLE * np.maximum(expected, account.sizes(unknown)[1][unknown.free])).any():
        message = f"{message}, and most of it is correlated in time, as a wrong model or clock would be"
        yield Finding("noise_far_above_stated", message, fix).about(unknown.name)


def _hidden_bias(account: Account, unknown: Unknown) -> Iterator[Finding]:
    """A stated accuracy often stands for an error that is slow, and the data of one flight show only the fast part."""
    if not isinstance(unknown, SensorNoise):
        return
    mission, bias = account.fit.problem.mission, f"{unknown.key}_bias"
    is_listed = any(p.free for p in mission.parameters if (p.owner, p.error) == (unknown.owner, bias))
    if is_listed or bias not in mission.kinds[unknown.owner] or unknown.unit != "m":
        return
    accuracy, seen = np.sqrt(np.mean(np.square(_with_correlated(account, unknown)), axis=1))
    if _NOTABLE * seen < accuracy:
        message = (
            f"the data show an error of only {seen:.2g} m, where {accuracy:.2g} m is stated. One that changes slowly "
            "cannot show in one record, and the sigmas leave it out"
        )
        fix = f"If the stated figure is its accuracy, add to its `errors`: {bias}: {{sigma: {accuracy:.2g} m}}"
        yield Finding("slow_error_unstated", message, fix).about(unknown.name)


def _bursts(account: Account) -> Iterator[Finding]:
    bursts = sorted((own for own in account.kept if isinstance(own, Burst)), key=lambda own: -own.value[0])
    for name in dict.fromkeys(own.name for own in bursts):
        own = [burst for burst in bursts if burst.name == name]
        named = [f"{b.value[0]:.2g} times from {b.span[0]:.6g} to {b.span[1]:.6g} s" for b in own[:_BURSTS_NAMED]]
        named += [f"and {len(own) - _BURSTS_NAMED} more, which noise.yaml lists"] * (len(own) > _BURSTS_NAMED)
        message = f"its noise came in {'bursts, which were' if own[1:] else 'a burst, which was'} weighted down: "
        yield Finding("noise_burst", message + ", ".join(named), span=own[0].span).about(name)


def _notes(account: Account) -> Iterator[Finding]:
    stated = [own for own in account.kept if not own.is_added]
    added = [own.name.removesuffix(".tau") for own in account.kept if own.is_added and own.key.endswith(".tau")]
    for code, message, names in (
        ("correlated_error_added", "Residuals were correlated in time, so a Gauss-Markov error was added: {}", added),
        (
            "noise_bounded",
            "The data bound these noises only from above, and each is taken at its bound: {}",
            [own.name for own in stated if account.status[own] == "upper_bound"],
        ),
        (
            "noise_as_stated",
            "The data do not show these noises, which stay as stated: {}",
            [own.name for own in stated if account.status[own] == "as_stated"],
        ),
        (
            "noise_as_stated",
            "The white noise of IMUs that aid one another is not estimated, and stays as stated: {}",
            blended_imus(account.fit.problem),
        ),
    ):
        if names:
            yield Finding(code, message.format(", ".join(names)), subject="" if names[1:] else names[0])
