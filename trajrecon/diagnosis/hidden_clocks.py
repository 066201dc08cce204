"""Errors of a sensor's clock that the mission does not list.

Between fixes, a wrong clock looks like an IMU that errs in every manoeuvre. Estimated noise takes that up, and leaves a
wrong attitude with residuals that fit. So one more pass is made, with the clocks free.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.errors import RunawayError
from trajrecon.core.findings import Finding
from trajrecon.problem.problem import Problem
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.noise.fit import Builder
from trajrecon.solver.nominal import first_nominal

_PRIOR = "0.5 s"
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


def hidden_clocks(problem: Problem, build: Builder) -> Iterator[Finding]:
    """`build` gives this problem with some more keys."""
    if not (errors := list(_unlisted(problem))):
        return
    keys = {"sigma": _PRIOR, "role": "estimate"}
    freed = build({f"sensors.{name}.errors.{error}.{key}": own for name, error in errors for key, own in keys.items()})
    forward = FirstPass(freed, first_nominal(freed))
    try:
        for _ in forward:
            pass
    except RunawayError:
        return
    for name, error in errors:
        index, state = freed.layout.column[f"{name}.{error}"] - freed.layout.dynamic_size, forward.filter_state
        value, sigma = state.static_mean[index], np.linalg.norm(state.static_root[:, index])
        if abs(value) > _SIGNIFICANT * sigma:
            code = "clock_far_off" if error == "time_bias" and abs(value) - 3 * sigma > _GROSS else "clock_offset"
            message = f"the data fit far better with {value:.2g} s more of `{error}`, which the noise has taken up"
            yield Finding(code, message, f"Add to its `errors`: {error}: {{sigma: {_PRIOR}}}").about(name)
