"""The iteration that estimates noise.

Each round states the present noise in the mission, reads its data again and linearises it. On that linear problem the
likelihood is maximised, and the smoother at the maximum gives the next nominal and the next editing. So the result is a
mission like any other, whose stated noise is the likeliest.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from trajrecon.core.arrays import Codes, Flags, Floats, Integers, bundle
from trajrecon.core.errors import RunawayError
from trajrecon.estimation.likelihood import Likelihood
from trajrecon.estimation.scoring import NoisePrior, maximise, negligible
from trajrecon.estimation.square_root import Estimates
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.solver.backward_pass import BackwardPass
from trajrecon.solver.block import Block
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.iteration import SmoothedPass, judge, reset
from trajrecon.solver.noise.bursts import with_bursts
from trajrecon.solver.noise.correlated import probes, with_correlated_errors
from trajrecon.solver.noise.listing import stated_unknowns
from trajrecon.solver.noise.makeup import NoiseMap
from trajrecon.solver.noise.unknowns import Burst, Unknown
from trajrecon.solver.nominal import Nominal, Scaling, first_nominal
from trajrecon.solver.passes import ForwardPass
from trajrecon.solver.scaling import Smoothed, find_scaling

_MOST_ROUNDS, _MOST_STEPS = 12, 4
_NEAR = 5.0  # sigmas: a nominal this near the estimate linearises the likelihood well enough
_SETTLED = 10  # times a negligible gain: a round that gains less leaves the next with nothing to find

Builder = Callable[[Mapping[str, Any]], Problem]
"""Gives the problem of the mission with this `noise` block."""


@bundle
class NoiseFit:
    """The outcome of the iteration. Its matrices are of the logarithms of the unknowns' scales, in order."""

    problem: Problem
    """That of the last round."""
    unknowns: list[Unknown]
    information: Floats
    covariance: Floats
    variances: Floats
    """Of the noise of each point that was used."""
    is_settled: bool


def noise_block(unknowns: Sequence[Unknown]) -> dict[str, Any]:
    noise: dict[str, Any] = {}
    for unknown in unknowns:
        unknown.state(noise)
    return noise


def for_likelihood(mission: Mission) -> Mission:
    """Every error is estimated, and no epoch is spent on an output."""
    output = mission.settings.output.model_copy(update={"every": 1e12})
    return replace(mission, settings=mission.settings.model_copy(update={"output": output})).fully_estimated()


def _prior(unknowns: Sequence[Unknown]) -> NoisePrior:
    def logs(part: str) -> Floats:
        return np.concatenate(
            [own.POWER * np.log(getattr(own, part)[own.free] / own.value[own.free]) for own in unknowns]
        )

    counts, bounds = [len(own.free) for own in unknowns], np.sort([logs("least"), logs("most")], axis=0)
    group, is_variance = (
        np.repeat(np.arange(len(unknowns)), counts),
        np.repeat([own.is_variance for own in unknowns], counts),
    )
    return NoisePrior(logs("stated"), np.minimum(bounds[0], 0), np.maximum(bounds[1], 0), group, is_variance)


def components(unknowns: Sequence[Unknown]) -> list[tuple[Unknown, int]]:
    """In the order of their scales."""
    return [(unknown, index) for unknown in unknowns for index in unknown.free]


def scales_of(unknown: Unknown, unknowns: Sequence[Unknown]) -> Integers:
    """Where its own are among the scales of all."""
    return np.flatnonzero([own is unknown for own, _ in components(unknowns)])


class _Round:
    """One linearisation, and the noise that is likeliest on it."""

    def __init__(self, problem: Problem, nominal: Nominal, unknowns: Sequence[Unknown], number: int) -> None:
        forward = (FirstPass if len(nominal.states) < len(problem.epochs) else ForwardPass)(problem, nominal)
        blocks = [block for block, _ in forward]
        places = NoiseMap(problem, blocks, forward.own_variances)
        for scale, (unknown, index) in enumerate(components(unknowns)):
            unknown.mark(places, index, scale)
        evaluate = partial(Likelihood, blocks[0].start, places.pieces(), places.markov_states())
        self.maximum = maximise(evaluate, _prior(unknowns), _MOST_STEPS)
        for scale, (unknown, index) in zip(self.maximum.likelihood.x, components(unknowns), strict=True):
            unknown.value[index] *= scale ** (1 / unknown.POWER)
        self.innovations, self.variances = np.full((2, problem.point_count), np.nan)
        self.smoothed = self._smooth(problem, nominal, blocks, forward.status, number)

    def _smooth(
        self, problem: Problem, nominal: Nominal, blocks: Sequence[Block], status: Codes, number: int
    ) -> SmoothedPass:
        """At the maximum."""
        likelihood, layout = self.maximum.likelihood, problem.layout
        scaled = []
        for block, own in zip(blocks, likelihood.filtered, strict=True):
            scaled.append(replace(block, steps=own.scaled.steps, rows=own.scaled.rows, recursion=own.recursion))
            self.innovations[block.labels.point[block.use]] = own.innovations[block.use]
            self.variances[block.labels.point[block.use]] = own.scaled.rows.band[block.use, 0]

        def stored(backwards: bool = False) -> Iterator[Block]:
            return iter(scaled[::-1] if backwards else scaled)

        backward = BackwardPass(problem, final := likelihood.final)
        estimates = Estimates.join([backward.smooth(block) for block in stored(backwards=True)][::-1])
        nominal = replace(nominal, states=np.vstack([block.states for block in blocks]))
        state = layout.corrected(nominal.states, estimates.mean)
        residuals = {own.name: backward.residuals(own, status, self.innovations, None) for own in problem.sensors}
        return SmoothedPass(
            iteration=number,
            nominal=nominal,
            state=state,
            correction=estimates.mean,
            covariance=estimates.covariance,
            static=nominal.static + final.static_mean,
            static_covariance=final.static_root.T @ final.static_root,
            residuals=residuals,
            scaling=find_scaling(problem, nominal, stored, Smoothed(final, state, estimates.covariance, residuals)),
        )


def _carried(nominal: Nominal, last: Problem, problem: Problem) -> Nominal:
    """The last round's nominal, in a problem that may have more errors. It starts afresh if that has other epochs."""
    if problem.point_count != last.point_count or not np.array_equal(problem.epochs, last.epochs):
        return first_nominal(problem)
    if problem.layout.names == last.layout.names:
        return nominal
    wandering = last.layout.whole_stochastic
    known = {p.name: own for p, own in zip(last.layout.stochastic, nominal.states[:, wandering].T, strict=True)}
    stochastic = [known.get(p.name, np.full(len(problem.epochs), p.value)) for p in problem.layout.stochastic]
    states = np.column_stack([nominal.states[:, : wandering.start], *stochastic])
    return replace(nominal, states=states, scaling=Scaling())


def _with_additions(problem: Problem, unknowns: list[Unknown], found: _Round) -> list[Unknown]:
    """One kind at a time: until the rest of the noise is about right, any stretch may look like a burst."""

    def score(unknown: Unknown) -> tuple[float, float]:
        return found.maximum.score(scales_of(unknown, unknowns))

    more = with_correlated_errors(problem, unknowns, found.innovations, found.variances, score)
    return with_bursts(problem, unknowns, found.smoothed.residuals) if more == unknowns else more


def _are_wild(problem: Problem, found: _Round) -> Flags:
    """Points far beyond the gate. The others that were rejected get a new hearing when the model gains an error."""
    wild, gate = np.zeros(problem.point_count, bool), problem.mission.settings.estimator.outlier_gate
    for sensor in problem.sensors:
        sensor.own(wild)[:] = np.abs(found.smoothed.residuals[sensor.name].deviations()) > 2 * gate
    return wild


def estimate_noise(build: Builder, say: Callable[[str], None]) -> NoiseFit:
    problem = build({})
    unknowns, nominal = stated_unknowns(problem), first_nominal(problem)
    unknowns += list(probes(problem, unknowns))
    fit = NoiseFit(problem, [], np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0), not unknowns)
    for number in range(1, _MOST_ROUNDS * bool(unknowns) + 1):
        if number > 1 or any(unknown.is_added for unknown in unknowns):
            last, problem = problem, build(noise_block(unknowns))
            nominal = _carried(nominal, last, problem) if number > 1 else first_nominal(problem)
        try:
            found = _Round(problem, nominal, unknowns, number)
        except RunawayError:
            return fit
        verdict = judge(problem, found.smoothed, np.zeros(0))
        correction = verdict.largest.ratio * problem.mission.settings.estimator.tolerance.sigmas
        say(f"noise {number}: log L gained {found.maximum.gain:.3g}; largest correction {correction:.2g} sigma")
        # The first round was edited with the stated noise, so its innovations show nothing for certain.
        more = _with_additions(problem, unknowns, found) if number > 1 else unknowns
        is_still = correction < _NEAR and found.maximum.gain < _SETTLED * negligible(len(found.maximum.covariance))
        is_settled = number > 1 and more == unknowns and is_still
        fit = NoiseFit(
            problem, unknowns, found.maximum.information, found.maximum.covariance, found.variances, is_settled
        )
        if is_settled:
            break
        for burst in (own for own in unknowns if isinstance(own, Burst)):
            burst.least = burst.stated  # editing has had a round in which to take its points back
        # The cost changes with the noise, so no earlier pass can be compared with this one.
        nominal = replace(reset(problem, found.smoothed, verdict)[0], stalls=0)
        if more != unknowns:
            unknowns, nominal = more, replace(nominal, rejected=nominal.rejected & _are_wild(problem, found))
    return fit
