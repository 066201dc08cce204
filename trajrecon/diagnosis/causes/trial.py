"""How well a case fits: one pass of the filter over a sample of its rows, which is given up once it is hopeless.

    cost of a point = min(z^2, 16),    z = innovation / (its sigma * leniency)

The mean cost is 1 for a mission that is true. The cap keeps a wild point from deciding anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.diagnosis.causes.case import Case
from trajrecon.estimation.square_root import Estimates
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.problem.steps import fly
from trajrecon.sensors.base import ADDED, SCALE, Observations, Status, is_compared
from trajrecon.solver.block import Block
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.nominal import first_nominal
from trajrecon.start.fixes import FEWEST, fixes_of
from trajrecon.start.heading_search import searched_headings
from trajrecon.start.starting import with_starts
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION
from trajrecon.world.rotations import matrix_from_quaternion, quaternion_from_matrix

GATE = 4.0  # sigmas
FITS = 3.0  # the mean cost that no channel may exceed: noise that is stated 1.7 times too small still fits
_PATIENCE = 50.0  # the cost beyond that which a trial may run up, as from a few wild points at its start
_ROWS = 60  # of each sensor
_LONGEST_GAP = 2.0  # s between rows, over which any IMU's errors stay linear
_FIRST_BLOCK = 4  # rows: no trial is given up on fewer
_KNOWN_START = 50.0  # m: a start that is known less well is linearised anew after its first row
_ALIGNING, _ALIGNED_BY = 4.0, 60.0  # a blur; s
_TURNS = np.radians([0, 120, 240])
_ALIGNED = np.radians(3)  # the sigma of the attitude that the blurred rows give
_DOUBTED_START = np.repeat([1e4, 1e2], 3)  # m, m/s
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class Trial:
    """The outcome. One that could not even start has no points."""

    points: int = 0
    misfit: float = np.inf
    """The mean cost."""
    worst: float = np.inf
    """That of the worst channel. Infinite if the trial was given up."""
    errors: dict[str, tuple[float, float]] = field(default_factory=dict)
    """By name, how far each constant error has moved from its prior, and its sigma."""
    problem: Problem | None = None
    states: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Filtered, at each epoch that was reached."""
    work: int = 1
    """The blocks that were filtered, which is what its time goes by."""

    @property
    def fits(self) -> bool:
        return self.worst <= FITS


class _GivenUp(Exception):
    pass


class _Scoring(FirstPass):
    """A first pass that keeps the cost, block by block."""

    def __init__(self, problem: Problem, leniency: float, patience: float) -> None:
        super().__init__(problem, first_nominal(problem))
        self._leniency, self._patience = leniency, patience
        self.work = 1
        if problem.layout.prior_sigma[: problem.layout.first_parameter].max() < _KNOWN_START:
            self._block_length = _FIRST_BLOCK
        self.costs, self.counts = np.zeros((2, problem.channel_count))
        self.states = [np.zeros((0, problem.layout.whole_size))]

    def _filter(self, epochs: range, origin: Floats, states: Floats, static: Floats) -> tuple[Block, Estimates]:
        self.work += 1
        return super()._filter(epochs, origin, states, static)

    def _subinterval(self, epochs: range) -> tuple[Block, Estimates]:
        for block, estimates in self._with_resets(epochs):
            offered = self.status[block.labels.point] == Status.USED
            z = np.nan_to_num(self.innovations[block.labels.point]) / self._leniency
            cost = np.where(block.use, np.minimum(z**2, GATE**2), GATE**2)
            self.costs += np.bincount(block.labels.channel, cost * offered, len(self.costs))
            self.counts += np.bincount(block.labels.channel, offered, len(self.costs))
            self.states.append(self._problem.layout.corrected(block.states, estimates.mean))
            if np.max(self.costs - FITS * self.counts, initial=0) > self._patience:
                raise _GivenUp
        return block, estimates


def spread(rows: Integers, count: int) -> Integers:
    """So many of the rows, spread evenly but with no period. A smaller choice is part of a larger one."""
    return np.sort(rows[np.argsort(rows * _GOLDEN % 1)[:count]])


def _sample(case: Case, sensor: str, rows: Observations) -> Observations:
    if case.mission.settings.observers[sensor].SENSES_INCREMENTS or not len(case.tags(sensor)):
        return rows
    (first, last), time = case.span(sensor), case.mission.clock(sensor).true_time(rows.time)
    inside = np.flatnonzero(is_compared(rows.status).any(axis=1) & (time >= first) & (time <= last))
    if not len(inside):
        return rows
    is_inertial = bool(case.data.records)
    rows = rows.take(spread(inside, max(_ROWS, int(is_inertial * np.ptp(time[inside]) / _LONGEST_GAP))))
    ones = np.ones(rows.status.shape)
    noise = {SCALE: case.blur * rows.fields.get(SCALE, ones), ADDED: rows.fields.get(ADDED, 0 * ones)}
    return replace(rows, fields={**rows.fields, **noise}) if case.blur > 1 else rows


def try_out(case: Case, leniency: float, patience: float = 1.0) -> Trial:
    """A flight that starts itself is first filtered with blurred rows, on which a heading far out still converges."""
    unaligned = searched_headings(case.mission)
    if not unaligned:
        return _filter(_posed(case), case.doubts_start, leniency, patience)
    rough, work, blur = Trial(), 0, max(case.blur, _ALIGNING)
    for turn in _TURNS:
        headings = {name: np.array([case.data.headings.get(name, [0])[0] + turn, 0]) for name in unaligned}
        blurred = _posed(replace(case, blur=blur, data=replace(case.data, headings=headings)))
        trial = _filter(blurred, case.doubts_start, leniency, 1.0)
        rough, work = min(trial, rough, key=lambda own: own.worst), work + trial.work
        # Blurred rows fit far better than their noise, unless the heading is in the wrong valley.
        if not rough.fits or rough.misfit < FITS / blur**2:
            break
    if case.blur >= _ALIGNING:
        return replace(rough, work=work)
    if not rough.fits or rough.misfit > 1 or (problem := _posed(case)) is None:
        return replace(rough, misfit=np.inf, worst=np.inf, work=work)
    for name in unaligned:
        problem.layout.prior_state[problem.layout.whole[name]][QUATERNION] = _first_attitude(rough, name)
    trial = _filter(problem, case.doubts_start, leniency, patience, unaligned)
    return replace(trial, work=work + trial.work)


def _posed(case: Case) -> Problem | None:
    sample = {name: _sample(case, name, rows) for name, rows in case.data.observations.items()}
    try:
        with np.errstate(all="ignore"):
            problem = Problem(with_starts(case.mission, case.data), replace(case.data, observations=sample))
            for vehicle in problem.layout.whole:
                _centre_on_fixes(problem, vehicle)
            return problem
    except (InputError, np.linalg.LinAlgError):
        return None


def _centre_on_fixes(problem: Problem, vehicle: str) -> None:
    """Move a loosely stated start to where the first fixes put it. One pass cannot linearise a radar from afar."""
    layout = problem.layout
    sigma, position = layout.priors[vehicle].sigma[POSITION].max(), layout.whole[vehicle].start + np.arange(3)
    if sigma < _KNOWN_START or layout.priors[vehicle].found:
        return
    if seen := fixes_of(problem.mission, problem.data, vehicle, *problem.flight.span(vehicle)):
        fixes = min(seen.values(), key=lambda own: own.time[0])
        epochs = nearest(problem.epochs, fixes.time[:FEWEST])
        flown = fly(problem, range(epochs[-1] + 1), layout.prior_state, layout.prior_static)[epochs]
        ahead = flown[:, position] + (fixes.time[:FEWEST] - problem.epochs[epochs])[:, None] * flown[:, position + 3]
        if np.linalg.norm(move := np.median(fixes.position[:FEWEST] - ahead, axis=0)) < GATE * sigma:
            layout.prior_state[position] += move


def _first_attitude(trial: Trial, vehicle: str) -> Floats:
    """The filter's attitude, carried back by the gyros:  C(0) = C(t) G(t)^T G(0),  where they alone give G."""
    problem = trial.problem
    assert problem is not None
    layout, arc = problem.layout, problem.flight.of(vehicle)[0]
    last = int(np.searchsorted(problem.epochs, min(arc.start + _ALIGNED_BY, arc.end))) - 1
    static = layout.prior_static + [trial.errors[p.name][0] for p in layout.static]
    states = layout.prior_state, fly(problem, range(last + 1), layout.prior_state, static)[-1], trial.states[last]
    first, flown, filtered = (matrix_from_quaternion(own[layout.whole[vehicle]][QUATERNION]) for own in states)
    return quaternion_from_matrix(filtered @ flown.T @ first)


def _filter(
    problem: Problem | None, doubts_start: bool, leniency: float, patience: float, aligned: Sequence[str] = ()
) -> Trial:
    if problem is None:
        return Trial()
    layout, forward = problem.layout, _Scoring(problem, leniency, patience * _PATIENCE)
    for vehicle in layout.deviation if doubts_start else ():
        forward.filter_state.reload(layout.part(vehicle, 6)[1], _DOUBTED_START)
    for first in (layout.deviation[vehicle].start + ATTITUDE.start for vehicle in aligned):
        forward.filter_state.reload(slice(first, first + 3), np.full(3, _ALIGNED))
    try:
        with np.errstate(all="ignore"):
            for _ in forward:
                pass
        # A channel with a few points may be unlucky in them.
        worst = float(np.max(forward.costs / (forward.counts + 3), initial=0))
    except (_GivenUp, InputError):
        worst = np.inf
    state, points = forward.filter_state, int(forward.counts.sum())
    sigmas = np.linalg.norm(state.static_root, axis=0)
    errors = {
        p.name: (float(by), float(sigma)) for p, by, sigma in zip(layout.static, state.static_mean, sigmas, strict=True)
    }
    misfit = forward.costs.sum() / points if points else np.inf
    return Trial(points, misfit, worst, errors, problem, np.vstack(forward.states), forward.work)
