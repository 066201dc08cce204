"""How well a case fits: one pass of the filter over a sample of its rows, which is given up once it is hopeless.

    cost of a point = min(z^2, 16),    z = innovation / (its sigma * leniency)

The mean cost is 1 for a mission that is true. The cap keeps a wild point from deciding anything.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.diagnosis.causes.case import Case
from trajrecon.estimation.square_root import Estimates
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import ADDED, SCALE, Observations, Status, is_compared
from trajrecon.solver.block import Block
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.nominal import first_nominal
from trajrecon.start.starting import starts_itself, with_starts

GATE = 4.0  # sigmas
FITS = 3.0  # the mean cost that no channel may exceed: noise that is stated 1.7 times too small still fits
_PATIENCE = 50.0  # the cost beyond that which a trial may run up, as from a few wild points at its start
_ROWS = 60  # of each sensor
_LONGEST_GAP = 2.0  # s between rows, over which any IMU's errors stay linear
_FIRST_BLOCK = 4  # rows: no trial is given up on fewer
_HEADINGS = 4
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
        self._block_length = _FIRST_BLOCK
        self.costs, self.counts = np.zeros((2, problem.channel_count))
        self.states = [np.zeros((0, problem.layout.whole_size))]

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
    """A flight that starts itself is tried from several headings."""
    best, unaligned = (
        Trial(),
        [own for own in starts_itself(case.mission) if case.mission.settings.vehicles[own].phases[0].driver],
    )
    sample = {name: _sample(case, name, rows) for name, rows in case.data.observations.items()}
    for turn in 2 * np.pi * np.arange(_HEADINGS if unaligned else 1) / _HEADINGS:
        headings = {own: np.array([case.data.headings.get(own, [0])[0] + turn, 0]) for own in unaligned}
        data = replace(case.data, headings=headings)
        try:
            with np.errstate(all="ignore"):
                problem = Problem(with_starts(case.mission, data), replace(data, observations=sample))
        except (InputError, np.linalg.LinAlgError):
            break
        trial = _filter(problem, case.doubts_start, leniency, patience * _PATIENCE)
        best = min(best, trial, key=lambda own: (-own.points, own.misfit))
        if best.fits and best.misfit < 1.2:
            break
    return best


def _filter(problem: Problem, doubts_start: bool, leniency: float, patience: float) -> Trial:
    layout, forward = problem.layout, _Scoring(problem, leniency, patience)
    for vehicle in layout.deviation if doubts_start else ():
        forward.filter_state.reload(layout.part(vehicle, 6)[1], _DOUBTED_START)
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
    return Trial(points, misfit, worst, errors, problem, np.vstack(forward.states))
