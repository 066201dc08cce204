"""Bursts: stretches of a few seconds in which a sensor or an IMU is much noisier than usual."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.editing import chi_square_score
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.noise.correlated import series_of
from trajrecon.solver.noise.unknowns import Burst, ImuNoise, SensorNoise, Unknown
from trajrecon.solver.residuals import Residuals

_SIGNIFICANT, _RATIO = 5.5, 1.8  # a little short of what the verdict condemns: 6 sigmas, and a ratio of 2
_POINTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256)
_LONGEST_WINDOW, _LONGEST_BURST = 8.0, 12.0  # s
_MOST_IN_BURSTS = 0.1  # of the flight. Any more is not a burst, and the verdict should see it


def _loud_windows(time: Floats, misses: Floats) -> Iterator[slice]:
    """Those whose misses, in sigmas, are significantly too large. The worst comes first."""
    squares = misses**2
    while True:
        total, best = np.append(0, np.cumsum(squares)), (_SIGNIFICANT, 0, 0)
        for count in (count for count in _POINTS if count <= len(time)):
            is_brief = time[count - 1 :] - time[: len(time) - count + 1] <= _LONGEST_WINDOW
            means = (total[count:] - total[:-count]) / count * is_brief
            first = int(means.argmax())
            if (ratio := means[first] ** 0.5) > _RATIO:
                best = max(best, (chi_square_score(ratio, count), first, first + count))
        if not (window := slice(*best[1:])).stop:
            return
        yield window
        squares[window] = 0


def with_bursts(problem: Problem, unknowns: Sequence[Unknown], residuals: Mapping[str, Residuals]) -> list[Unknown]:
    """A miss does not tell whether the sensor or the IMU was noisy. Each gets a factor, for the likelihood to set.

    A rejected point counts as a miss at the gate, so that a lone outlier makes no burst. Where most are rejected the
    likelihood sees nothing, and the sensor's factor is their size. At a channel's end that is left to the verdict, as
    nothing after it shows that the sensor was at fault.
    """
    unknowns, gate = list(unknowns), problem.mission.settings.estimator.outlier_gate
    misses, rejected = np.full((2, problem.point_count), np.nan)
    for sensor, own in ((sensor, residuals[sensor.name]) for sensor in problem.sensors):
        sensor.own(misses)[:] = np.where(own.status == Status.REJECTED, own.deviations(), own.innovation)
        sensor.own(rejected)[:] = np.where(np.isnan(sensor.own(misses)), np.nan, own.status == Status.REJECTED)

    for noise in [unknown for unknown in unknowns if isinstance(unknown, SensorNoise)]:
        for (time, miss), (_, out) in zip(*(series_of(problem, noise, own) for own in (misses, rejected)), strict=True):
            for window in _loud_windows(time, np.where(out, gate, miss)):
                start, end = time[window][[0, -1]].tolist()
                if out[window].mean() < 0.5:
                    ratio = np.sqrt(np.mean(np.where(out, gate, miss)[window] ** 2))
                    _cover(problem, unknowns, noise, (start, end), ratio)
                    # The IMU's noise shows at the next point.
                    _cover_imus(problem, unknowns, noise.owner, (start - np.median(np.diff(time)), end))
                elif end < time[-1]:
                    ratio = np.sqrt(np.mean(miss[window] ** 2))
                    _cover(problem, unknowns, noise, (start, end), ratio, least=ratio)
    return unknowns


def _cover_imus(problem: Problem, unknowns: list[Unknown], sensor: str, tags: tuple[float, float]) -> None:
    """Those that drive the sensor's vehicle."""
    drivers = {arc.imu for arc in problem.flight.of(problem.sensor(sensor).model.target)}
    true = problem.mission.clock(sensor).true_time(np.array(tags))
    for noise in [own for own in unknowns if isinstance(own, ImuNoise) and own.owner in drivers]:
        first, last = problem.mission.clock(noise.owner).tag(true).round(6).tolist()
        _cover(problem, unknowns, noise, (first, last), 1.0)


def _cover(
    problem: Problem,
    unknowns: list[Unknown],
    noise: SensorNoise | ImuNoise,
    span: tuple[float, float],
    factor: float,
    least: float = 1.0,
) -> None:
    """Add a burst of this noise, joined with any that it touches, unless bursts would then be long or common."""
    bursts = [own for own in unknowns if isinstance(own, Burst) and own.of is noise]
    touched = [own for own in bursts if own.span[0] <= span[1] and own.span[1] >= span[0]]
    ends = np.ravel([span, *(own.span for own in touched)])
    joined = float(ends.min()), float(ends.max())
    others = sum(own.span[1] - own.span[0] for own in bursts if own not in touched)
    is_common = others and others + np.ptp(ends) > _MOST_IN_BURSTS * np.ptp(problem.epochs)
    if np.ptp(ends) > _LONGEST_BURST or is_common or [own.span for own in touched] == [joined]:
        return
    burst = Burst(noise.owner, noise.key, "1", np.ones(1), noise, joined, is_added=True)
    burst.least = np.full(1, max(least, 1.0, *(own.least[0] for own in touched)))
    burst.value = np.full(1, max(factor, 1.0, *(own.value[0] for own in touched)))
    burst.most = np.maximum(burst.most, burst.value)
    unknowns[:] = [*(own for own in unknowns if own not in touched), burst]
