"""Errors of a sensor's clock that the mission does not list.

Between fixes, a wrong clock looks like an IMU that errs in every manoeuvre. Estimated noise takes that up, and leaves a
wrong attitude with residuals that fit. So one more pass is made, with the clocks free.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from trajrecon.core.errors import RunawayError
from trajrecon.core.findings import Finding
from trajrecon.problem.problem import Problem
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.noise.fit import Builder
from trajrecon.solver.nominal import first_nominal

_PRIOR = 0.5  # s
_SIGNIFICANT = 5.0  # sigmas
_MOST_LOST = 20.0  # m/s, by clipping: one pass then has the wrong velocity in its partials by the clocks
_GROSS = 0.1  # s: a turn at 1 g then puts a metre a second in the velocity


def _unlisted(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each clock error that is not estimated, of the sensors that locate a vehicle which an IMU drives."""
    mission = problem.mission
    free = {p.name for p in mission.parameters if p.free}
    for sensor in (own for own in problem.sensors if own.model.LOCATES and not own.model.check_only):
        imus = [arc.imu for arc in problem.flight.of(sensor.model.target) if arc.imu]
        if any(problem.data.records[imu].lost[3:].max() > _MOST_LOST for imu in imus):
            continue
        lags = {sensor.model.lag_of(channel) for channel in sensor.observations.channels}
        errors = [lag for lag in lags if lag and None in lags]
        errors += ["time_bias"] * free.isdisjoint(f"{imu}.time_bias" for imu in imus)
        for error in sorted(errors) if imus else ():
            if error in mission.kinds[sensor.name] and f"{sensor.name}.{error}" not in free:
                yield sensor.name, error


def _freed(build: Builder, priors: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """By name, each error's value and sigma after a pass that starts from these. Nothing if it runs away."""
    keys: dict[str, str] = {}
    for name, (value, sigma) in priors.items():
        entry = "sensors.{}.errors.{}".format(*name.split("."))
        keys |= {f"{entry}.value": f"{value!r} s", f"{entry}.sigma": f"{sigma!r} s", f"{entry}.role": "estimate"}
    problem = build(keys)
    forward, layout = FirstPass(problem, first_nominal(problem)), problem.layout
    try:
        for _ in forward:
            pass
    except RunawayError:
        return {}
    values = layout.prior_static + forward.filter_state.static_mean
    sigmas = np.linalg.norm(forward.filter_state.static_root, axis=0)
    places = {name: layout.column[name] - layout.dynamic_size for name in priors}
    return {name: (float(values[at]), float(sigmas[at])) for name, at in places.items()}


def hidden_clocks(problem: Problem, build: Builder) -> Iterator[Finding]:
    """`build` gives this problem with some more keys.

    In a boost, one pass from a wide prior can settle on a wrong value with a small sigma. So an error that seems
    significant is tried again from the stated value, with a prior no wider than that error.
    """
    known = {p.name: p.value for p in problem.mission.parameters}
    stated = {name: float(known.get(name, 0)) for name in map(".".join, _unlisted(problem))}
    reach, found = dict.fromkeys(stated, _PRIOR), dict[str, tuple[float, float]]()
    while reach:
        freed = _freed(build, {name: (stated[name], own) for name, own in reach.items()})
        found = {name: (value - stated[name], sigma) for name, (value, sigma) in freed.items()}
        found = {name: (by, sigma) for name, (by, sigma) in found.items() if abs(by) > _SIGNIFICANT * sigma}
        if all(abs(by) > reach[name] / 2 for name, (by, _) in found.items()):
            break
        reach = {name: min(abs(by), reach[name]) for name, (by, _) in found.items()}
    for name, (by, sigma) in found.items():
        sensor, _, error = name.partition(".")
        code = "clock_far_off" if error == "time_bias" and abs(by) - 3 * sigma > _GROSS else "clock_offset"
        message = f"the data fit far better with {by:.2g} s more of `{error}`, which the noise has taken up"
        yield Finding(code, message, f"Add to its `errors`: {error}: {{sigma: {_PRIOR} s}}").about(sensor)
