"""Finding the heading of a flight that starts itself, by filtering from several and seeing which the data bear out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from trajrecon.core.errors import RunawayError
from trajrecon.core.findings import Finding
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import Status
from trajrecon.solver.first_pass import FirstPass
from trajrecon.solver.nominal import first_nominal
from trajrecon.start.compass import compass_sigma
from trajrecon.start.starting import starts_itself, with_starts
from trajrecon.world.motion import ATTITUDE

_T = TypeVar("_T")
_TRIALS = 8
_FIRST_LOOK, _LOOK, _MOST_LOOKS = 256, 128, 32  # the trials are compared after this many epochs
_LONG_GAP = 0.5  # s
_WORST_POINT = 25.0  # what a wild or rejected point costs, in squared sigmas
_RULED_OUT = 30.0, 0.1  # a trial that costs this much more than the best, and this fraction more
_KNOWN = np.radians(10)  # an attitude sigma that leaves no doubt
_NO_HEADING = Finding(
    "heading_unknown",
    "the heading could not be found, as the data fit several. It shows only in acceleration across the vertical, "
    "to gyros that sense the body's turning, or to a magnetometer whose hard iron is known",
    "Do not rely on the attitude or on the horizontal path between fixes; state the attitude under `initial`",
)
_NO_ROLL = Finding(
    "heading_unknown",
    "the roll on the rail could not be found, as the data fit several. It shows only when fixes see a force across "
    "the nose",
    "Do not rely on the attitude, the flow angles, or the horizontal path between fixes; if the roll is known, state "
    "the attitude under `initial`",
)


class _Trial:
    """A filter that is started from one guess of the heading, with the cost of its innovations."""

    def __init__(self, mission: Mission, data: Data, vehicle: str, turn: float) -> None:
        self.turn, self.cost, self.sigma = turn, 0.0, np.inf
        data = replace(data, headings=data.headings | {vehicle: np.array([turn, 0])})
        problem = Problem(with_starts(mission, data), data)
        self.layout, self.state, self.own = (
            problem.layout,
            problem.layout.prior_state,
            problem.layout.deviation[vehicle],
        )
        self._problem, self._vehicle = problem, vehicle
        self.by_compass: float | None = None
        """The sigma of the turn that a magnetometer gives at the start."""
        self._pass = FirstPass(problem, first_nominal(problem))
        count = len(problem.epochs)
        self._blocks = self._pass.in_pieces(range(_FIRST_LOOK, count, max(_LOOK, count // _MOST_LOOKS)))
        self.epochs_left = problem.edges[problem.arcs.index(problem.flight.of(vehicle)[0])][1]

    def advance(self) -> None:
        """Filter a little further."""
        try:
            block, estimates = next(self._blocks)
        except RunawayError:
            self.cost, self.epochs_left = np.inf, -1
            return
        if self.by_compass is None:
            self.by_compass = compass_sigma(self._problem, block, self._vehicle)
        point, last = block.labels.point, min(self.epochs_left, len(block.epochs) - 1)
        self.cost += float(np.nansum(np.minimum(self._pass.innovations[point] ** 2, _WORST_POINT)))
        self.cost += _WORST_POINT * int(np.sum(self._pass.status[point] == Status.REJECTED))
        self.state = self.layout.corrected(block.states[last], estimates.mean[last])
        self.sigma = float(np.diag(estimates.covariance[last])[self.own][ATTITUDE].sum()) ** 0.5
        self.epochs_left -= len(block.epochs)

    def apart(self, other: "_Trial") -> float:
        return float(np.linalg.norm(self.layout.difference(self.state, other.state)[self.own][ATTITUDE]))


def searched_headings(mission: Mission) -> list[str]:
    """The vehicles whose heading is left to the data."""
    return [vehicle for vehicle in starts_itself(mission) if mission.settings.first_strapdown(vehicle)]


def find_headings(mission: Mission, data: Data) -> Data:
    """The data with `headings`, and with a finding for each that could not be found."""
    for vehicle in searched_headings(mission):
        turn, is_found = _search(*unaided(mission.fully_estimated(), data), vehicle)
        data.headings[vehicle] = np.array([turn, is_found])
        if not is_found:
            start = mission.settings.vehicles[vehicle].start
            data.findings.append((_NO_ROLL if start and start.rail else _NO_HEADING).about(vehicle))
    return data


def unaided(mission: Mission, data: Data) -> tuple[Mission, Data]:
    """Without aiding IMUs, which multiply the cost of a trial and cannot tell one heading from another. They stay
    if a driving IMU has a hole for them to fill."""
    aiding, settings = mission.settings.aiding_imus, mission.settings
    for vehicle in {imu.target for imu in aiding.values()}:
        bounds = settings.vehicles[vehicle].bounds
        for imu in {phase.driver or "" for phase in settings.vehicles[vehicle].phases} & data.records.keys():
            if (np.diff(data.records[imu].gap_spans().clip(bounds[0], bounds[-1])) > _LONG_GAP).any():
                return mission, data

    def kept(named: Mapping[str, _T]) -> dict[str, _T]:
        return {name: own for name, own in named.items() if name not in aiding}

    mission = replace(
        mission,
        settings=mission.divisible().settings.model_copy(update={"sensors": kept(settings.sensors)}),
        kinds=kept(mission.kinds),
        parameters=[p for p in mission.parameters if p.owner not in aiding],
    )
    return mission, replace(data, records=kept(data.records), observations=kept(data.observations))


def _search(mission: Mission, data: Data, vehicle: str) -> tuple[float, bool]:
    """The trials go on together until those that still fit agree, a magnetometer decides, or the first phase ends."""
    trials = [_Trial(mission, data, vehicle, 2 * np.pi * index / _TRIALS) for index in range(_TRIALS)]
    while trials[0].epochs_left >= 0:
        for trial in trials:
            trial.advance()
        trials.sort(key=lambda trial: trial.cost)
        best = trials[0]
        if best.cost == np.inf:
            break
        trials = [t for t in trials if t.cost <= best.cost + max(_RULED_OUT[0], _RULED_OUT[1] * best.cost)]
        do_agree = best.sigma < _KNOWN and all(trial.apart(best) < 2 * _KNOWN for trial in trials)
        if do_agree or (best.by_compass or np.inf) < _KNOWN:
            return best.turn, True
    return trials[0].turn, False
