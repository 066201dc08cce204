"""Ambiguous ranges that the start cannot settle.

Each residual is taken about the nearest multiple of the modulus. If the first pass is out by half of that, the estimate
may settle on a flight that is a whole modulus away.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.findings import Finding
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.start.fixes import fixes_of
from trajrecon.world.motion import POSITION, VELOCITY

_SIGMAS = 3.0


def unsettled_ranges(problem: Problem) -> Iterator[Finding]:
    """The start is carried to a radar's first ambiguous range, unless some sensor fixes the vehicle outright."""
    for sensor in problem.sensors:
        rows, target = sensor.observations, sensor.model.target
        if "range_modulus" not in rows.fields or "range" not in rows.channels:
            continue
        modulus = rows.fields["range_modulus"]
        if not (own := (modulus > 0) & (rows.status[:, rows.channels.index("range")] == Status.USED)).any():
            continue
        delays = (f"{sensor.name}.range_bias", f"{target}.transponder_delay")
        sigmas = [p.sigma for p in problem.layout.free if p.name in delays]
        first, last = problem.flight.span(target)
        if not fixes_of(problem.mission, problem.data, target, first, last):
            prior, tracked = problem.layout.priors[target].sigma, _first_tracked(problem, target)
            sigmas += [prior[POSITION].max(), prior[VELOCITY].max() * max(tracked - first, 0)]
        if _SIGMAS * (sigma := float(np.linalg.norm(sigmas))) > (least := modulus[own].min()) / 2:
            message = (
                f"range is ambiguous by {least:,.6g} m, but the start and the biases give it only to a sigma of "
                f"{sigma:,.0f} m, so the estimate may be out by a multiple of the first"
            )
            yield Finding("range_ambiguous", message, "State a closer start, or add unambiguous data").about(
                sensor.name
            )


def _first_tracked(problem: Problem, vehicle: str) -> float:
    """From then on the data hold the error of the start in check."""
    times = (sensor.observations.time for sensor in problem.sensors if sensor.model.target == vehicle)
    return min(float(own[0]) for own in times if len(own))
