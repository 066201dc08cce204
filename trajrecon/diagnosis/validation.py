"""Whether withheld stretches of data are missed by as much as the sigmas predict.

One test serves. If the sigmas are true, the mean miss of a stretch over its predicted sigma is standard normal, so
over n stretches n z^2 is chi-square with n degrees of freedom. The mean square of a stretch's single misses over their
sigmas has the same expectation, and is spread no wider, however they are correlated. So one limit holds for both.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trajrecon.core.findings import Finding
from trajrecon.solver.withholding import Misses

TOO_SMALL, TOO_LARGE, BORNE_OUT = "too_small", "too_large", "borne_out"
"""What the sigmas are found to be."""

_RISK = 0.001  # that true sigmas are called too small, shared among all the tests of a flight
_RISK_OF_NOTE = 0.01  # that they are called too large
_INSIDE = 1.96  # sigmas: 95 % of a normal distribution
_GROSS = 2.0  # a limit above this lets sigmas that are three times too small slip through too often

Figures = dict[str, Any]


def figures_of(stretches: Sequence[Misses], channel: int) -> Figures | None:
    """None if the stretches hold no point of the channel."""
    held = [own for own in stretches if not np.isnan(own.mean_z[channel])]
    if not held:
        return None
    miss = np.concatenate([own.miss[:, channel] for own in held])
    sigma = np.concatenate([own.sigma[:, channel] for own in held])
    miss, sigma = miss[~np.isnan(miss)], sigma[~np.isnan(miss)]
    return {
        "points": len(miss),
        "stretches": len(held),
        "rms": float(np.sqrt(np.mean(miss**2))),
        "sigma": float(np.sqrt(np.mean(sigma**2))),
        "z": float(np.sqrt(np.mean((miss / sigma) ** 2))),
        "inside": float(np.mean(np.abs(miss) <= _INSIDE * sigma)),
        "mean_z": float(np.sqrt(np.mean([own.mean_z[channel] ** 2 for own in held]))),
    }


def size_of(figures: Figures) -> float:
    """About how many times too small the sigmas are."""
    return float(max(figures["z"], figures["mean_z"]))


def judged(figures: Figures, channels: int) -> Figures:
    """The limits and the verdict of one among so many channels."""
    from scipy.special import chdtri

    count = figures["stretches"]
    low = float(np.sqrt(chdtri(count, 1 - _RISK_OF_NOTE / channels) / count))
    high = float(np.sqrt(chdtri(count, _RISK / (2 * channels)) / count))
    verdict = TOO_SMALL if size_of(figures) > high else TOO_LARGE if size_of(figures) < low else BORNE_OUT
    return {"low": low, "high": high, "verdict": verdict}


def overall_verdict(channels: Sequence[Figures]) -> str:
    return next(own for own in (TOO_SMALL, TOO_LARGE, BORNE_OUT) if any(c["verdict"] == own for c in channels))


def _listed(channels: Mapping[str, Figures]) -> str:
    return ", ".join(f"{size_of(own):.2f} in {name}" for name, own in channels.items())


def findings_of(sensor: str, channels: Mapping[str, Figures]) -> Iterator[Finding]:
    """`channels` are judged."""
    if small := {name: own for name, own in channels.items() if own["verdict"] == TOO_SMALL}:
        message = f"the sigmas are too small. The misses of withheld data, in sigmas, are {_listed(small)}"
        if any(own["z"] > own["high"] for own in small.values()):
            fix = "State more noise, for this sensor or for the dynamics, or list an error that the mission omits"
        else:
            fix = "Single points fit, but whole stretches lie to one side. List a slow error, with a `tau` or a `walk`"
        yield Finding("sigmas_too_small", message, fix).about(sensor)
    if large := {name: own for name, own in channels.items() if own["verdict"] == TOO_LARGE}:
        message = f"the sigmas are larger than need be. The misses of withheld data, in sigmas, are {_listed(large)}"
        yield Finding("sigmas_too_large", message, "Less noise can be stated").about(sensor)
    if (least := min(own["high"] for own in channels.values())) > _GROSS:
        message = f"its stretches are so few that only misses of over {least:.1f} times the sigmas would show"
        yield Finding("few_stretches", message).about(sensor)
