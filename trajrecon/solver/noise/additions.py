"""Noise that the mission does not state and the innovations show: errors correlated in time, and bursts."""

from collections.abc import Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.editing import chi_square_score
from trajrecon.estimation.likelihood import decaying_sums
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import CORRELATED
from trajrecon.solver.noise.listing import markov_unknowns
from trajrecon.solver.noise.unknowns import Burst, ImuNoise, SensorNoise, Unknown

_SIGNIFICANT = 3.5  # sigmas: white innovations pass it, at one of the times tried, about once in a thousand
_WILD = 3.0  # sigmas; an innovation counts for no more in the test of correlation
_FEWEST_POINTS = 30
_BURST_SIGNIFICANT, _BURST_RATIO = 5.0, 1.7  # a little short of what the verdict condemns: 6 sigmas, and a ratio of 2
_BURST_POINTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256)
LONGEST_BURST = 8.0  # s
_MOST_IN_BURSTS = 0.1  # of a channel's time. Any more is not a burst, and the verdict should see it


def _series(problem: Problem, noise: SensorNoise, innovations: Floats) -> list[tuple[Floats, Floats]]:
    """For each channel, the times and the innovations of the points that were used."""
    sensor = problem.sensor(noise.owner)
    columns = (sensor.own(innovations)[:, sensor.observations.channels.index(noise.channels[i])] for i in noise.free)
    return [(sensor.observations.time[~np.isnan(own)], own[~np.isnan(own)]) for own in columns]


def correlation_scores(series: Sequence[tuple[Floats, Floats]], taus: Floats) -> Floats:
    """The score test for a Gauss-Markov error of each correlation time, in sigmas.

    With weights w = exp(-|t_i - t_j| / tau) over the pairs of innovations e:  sum(w e_i e_j) / sqrt(sum(w^2)).
    """
    products, weights = np.zeros((2, len(taus)))
    for time, values in series:
        values = values.clip(-_WILD * values.std(), _WILD * values.std())
        values, decay = (
            np.outer(values / np.sqrt(np.mean(values**2)), 1 + 0 * taus),
            np.exp(-np.diff(time, prepend=time[0])[:, None] / taus),
        )
        products += np.sum(values * (decaying_sums(decay, values) - values), axis=0)
        weights += np.sum(decaying_sums(decay**2, np.ones_like(decay)) - 1, axis=0)
    return np.asarray(products / np.sqrt(weights))


def correlated_errors(
    problem: Problem, unknowns: Sequence[Unknown], innovations: Floats, variances: Floats
) -> Iterator[Unknown]:
    """A Gauss-Markov error for each white noise whose innovations are correlated. It starts as large as that noise."""
    taken, duration = {unknown.name for unknown in unknowns}, problem.epochs[-1] - problem.epochs[0]
    for noise in (unknown for unknown in unknowns if isinstance(unknown, SensorNoise)):
        error, sensor = CORRELATED + noise.key, problem.sensor(noise.owner)
        series = [own for own in _series(problem, noise, innovations) if len(own[0]) >= _FEWEST_POINTS and own[1].any()]
        if not series or f"{noise.owner}.{error}.tau" in taken or error in sensor.model.ERRORS:
            continue
        step = float(np.median(np.diff(series[0][0])))
        taus = np.geomspace(step, max(duration / 10, step), 8)
        if (scores := correlation_scores(series, taus)).max() > _SIGNIFICANT:
            sigma, short = (
                np.zeros(len(noise.channels)),
                [name.removeprefix(f"{noise.key}_") for name in noise.channels],
            )
            for index, (_, own) in zip(noise.free, _series(problem, noise, variances), strict=True):
                sigma[index] = np.sqrt(np.median(own)) if len(own) else 0
            names = [f"{noise.owner}.{error}" + f".{name}" * (len(short) > 1) for name in short]
            tau = (sigma > 0) * max(taus[scores.argmax()], 2 * step)
            for unknown in markov_unknowns(noise.owner, error, noise.unit, sigma, tau, names, duration, is_added=True):
                # An error that is gone by the next point is the white noise over again.
                unknown.least = np.maximum(unknown.least, step * (unknown.POWER < 0))
                yield unknown


def _loud_spans(time: Floats, innovations: Floats) -> Iterator[tuple[float, float, float]]:
    """The windows whose innovations are significantly too large, the worst first: the start, the end and the RMS."""
    squares = innovations**2
    while True:
        total, best = np.append(0, np.cumsum(squares)), (_BURST_SIGNIFICANT, 0, 0)
        for count in (count for count in _BURST_POINTS if count <= len(time)):
            is_brief = time[count - 1 :] - time[: len(time) - count + 1] <= LONGEST_BURST
            means = (total[count:] - total[:-count]) / count * is_brief
            first = int(means.argmax())
            if (ratio := means[first] ** 0.5) > _BURST_RATIO:
                best = max(best, (chi_square_score(ratio, count), first, first + count))
        if not (window := slice(*best[1:])).stop:
            return
        yield float(time[window][0]), float(time[window][-1]), float(np.sqrt(squares[window].mean()))
        squares[window] = 0


def with_bursts(problem: Problem, unknowns: Sequence[Unknown], innovations: Floats) -> list[Unknown]:
    """Innovations do not tell whether the sensor or the IMU was noisy. Each gets a factor for the likelihood to set."""
    unknowns, duration = list(unknowns), problem.epochs[-1] - problem.epochs[0]
    imus = [unknown for unknown in unknowns if isinstance(unknown, ImuNoise)]
    for noise in [unknown for unknown in unknowns if isinstance(unknown, SensorNoise)]:
        drivers = {arc.imu for arc in problem.flight.of(problem.sensor(noise.owner).model.target)}
        for time, own in _series(problem, noise, innovations):
            for start, end, ratio in _loud_spans(time, own):
                _cover(unknowns, noise, (start, end), duration, ratio)
                # The IMU's noise shows at the next point.
                true = problem.mission.clock(noise.owner).true_time(np.array([start - np.median(np.diff(time)), end]))
                for imu in (imu for imu in imus if imu.owner in drivers):
                    first, last = problem.mission.clock(imu.owner).tag(true).round(6).tolist()
                    _cover(unknowns, imu, (first, last), duration, 1)
    return unknowns


def _cover(
    unknowns: list[Unknown], noise: SensorNoise | ImuNoise, span: tuple[float, float], duration: float, factor: float
) -> None:
    """Add a burst of this noise, joined with any that it touches, unless bursts would then be long or common."""
    bursts = [own for own in unknowns if isinstance(own, Burst) and own.of is noise]
    touched = [own for own in bursts if own.span[0] <= span[1] and own.span[1] >= span[0]]
    start, end = (
        min(own[0] for own in (span, *(b.span for b in touched))),
        max(own[1] for own in (span, *(b.span for b in touched))),
    )
    others = sum(own.span[1] - own.span[0] for own in bursts if own not in touched)
    if end - start > 1.5 * LONGEST_BURST or (others and others + end - start > _MOST_IN_BURSTS * duration):
        return
    if [own.span for own in touched] != [(start, end)]:
        unknowns[:] = [own for own in unknowns if own not in touched]
        unknowns.append(joined := Burst(noise.owner, noise.key, "1", np.ones(1), noise, (start, end), is_added=True))
        joined.value = np.array([max(factor, *(own.value[0] for own in touched), 1.0)])
