"""Errors correlated in time, which the mission does not state and the data show."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.likelihood import decaying_sums
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import CORRELATED
from trajrecon.solver.noise.listing import markov_unknowns
from trajrecon.solver.noise.unknowns import Probe, SensorNoise, Unknown

_SIGNIFICANT = 3.5  # sigmas: white innovations pass it, at one of the times tried, about once in a thousand
_WILD = 3.0  # sigmas; an innovation counts for no more in the test of correlation
_FEWEST_POINTS = 30
_SLOWEST = 10  # the longest correlation time that is tried goes this often into the record
_PROBE, _PROBE_SIGNIFICANT = 1e-5, 3.0  # m; sigmas


def series_of(problem: Problem, noise: SensorNoise, values: Floats) -> list[tuple[Floats, Floats]]:
    """For each channel, the times and the values of the points that have one."""
    sensor = problem.sensor(noise.owner)
    columns = (sensor.own(values)[:, sensor.observations.channels.index(noise.channels[i])] for i in noise.free)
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


def _unlisted(problem: Problem, unknowns: Sequence[Unknown]) -> Iterator[tuple[SensorNoise, str, list[str]]]:
    """Each white noise that has no correlated error yet, with the name of that error and those of its parameters."""
    taken = {unknown.name for unknown in unknowns}
    for noise in (unknown for unknown in unknowns if isinstance(unknown, SensorNoise)):
        error, short = CORRELATED + noise.key, [name.removeprefix(f"{noise.key}_") for name in noise.channels]
        if f"{noise.owner}.{error}.tau" not in taken and error not in problem.sensor(noise.owner).model.ERRORS:
            yield noise, error, [f"{noise.owner}.{error}" + f".{name}" * (len(short) > 1) for name in short]


def probes(problem: Problem, unknowns: Sequence[Unknown]) -> Iterator[Probe]:
    """A slow error of a distance passes for process noise, and may leave the innovations white. So each is probed."""
    tau = float(f"{(problem.epochs[-1] - problem.epochs[0]) / _SLOWEST:.4g}")
    for noise, error, names in _unlisted(problem, unknowns):
        sensor = problem.sensor(noise.owner)
        is_listed = any(name.startswith(error) for name in sensor.model.errors)
        if noise.unit == "m" and len(sensor.observations.time) >= _FEWEST_POINTS and not is_listed:
            sigma, path = np.where(np.isin(range(len(names)), noise.free), _PROBE, 0.0), f"sensors.{noise.owner}"
            yield Probe(noise.owner, f"{error}.sigma", "m", sigma, path, names, noise, tau, is_added=True)


def with_correlated_errors(
    problem: Problem,
    unknowns: Sequence[Unknown],
    innovations: Floats,
    variances: Floats,
    score: Callable[[Unknown], tuple[float, float]],
) -> list[Unknown]:
    """With a Gauss-Markov error for each white noise whose innovations are correlated, or whose probe finds one."""
    more, duration = list(unknowns), problem.epochs[-1] - problem.epochs[0]
    for noise, error, names in _unlisted(problem, unknowns):
        series = [
            own for own in series_of(problem, noise, innovations) if len(own[0]) >= _FEWEST_POINTS and own[1].any()
        ]
        if not series:
            continue
        step, sigma = float(np.median(np.diff(series[0][0]))), np.zeros(len(names))
        taus = np.geomspace(step, max(duration / _SLOWEST, step), 8)
        probe = next((own for own in unknowns if isinstance(own, Probe) and own.of is noise), None)
        growth, significance = score(probe) if probe else (0, 0)
        if (scores := correlation_scores(series, taus)).max() > _SIGNIFICANT:
            tau = taus[scores.argmax()]
            for index, (_, own) in zip(noise.free, series_of(problem, noise, variances), strict=True):
                sigma[index] = np.sqrt(np.median(own)) if len(own) else 0
        elif probe and significance > _PROBE_SIGNIFICANT:
            tau, sigma = probe.tau, probe.value * np.sqrt(growth)
        else:
            continue
        more = [own for own in more if own is not probe]
        times = (sigma > 0) * max(tau, 2 * step)
        for unknown in markov_unknowns(noise.owner, error, noise.unit, sigma, times, names, duration, is_added=True):
            # An error that is gone by the next point is the white noise over again.
            unknown.least = np.maximum(unknown.least, step * (unknown.POWER < 0))
            more.append(unknown)
    return more
