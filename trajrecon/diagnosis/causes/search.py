"""The test of candidate causes.

Every hypothesis is a change to the mission. Each is tried by the same filter, with its size fitted if it has one.
One explains the data if, with it, every channel fits, and most of the misfit of the stated mission is gone.
The likeliest that does is named, with any rivals that fit as well. If none does, no cause is named.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, takewhile

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.clock_steps import clock_sets
from trajrecon.diagnosis.causes.clocks import clock_offsets, latencies, time_units
from trajrecon.diagnosis.causes.columns import wrong_columns
from trajrecon.diagnosis.causes.compasses import compass_axes
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, Sized
from trajrecon.diagnosis.causes.imus import imu_axes, imu_scales
from trajrecon.diagnosis.causes.places import WrongStart, places
from trajrecon.diagnosis.causes.trial import GATE, Trial, try_out
from trajrecon.diagnosis.idle_sensors import is_mostly_outside
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.start.heading_search import unaided

_DECISIVE = 50.0  # the cost that a cause must save: a likelihood ratio of exp(25)
_LEFT = 0.25  # of the stated mission's excess misfit
_VACUOUS = 1e-9  # a mean cost so low says that the sigmas are absurd, and that anything would fit
_EQUAL = 20.0  # a difference in cost that does not decide between two causes
_ROUGH_NOISE = 5.0  # times too small, as a first guess of noise that is to be estimated may be
_BLURS = (15.0, 4.0, 1.0, 1.0)  # the factor on the noise of the rows, in each pass that fits a size
_CHANCES = 2  # passes that may fail before a guess of a size is dropped
_RIVALS_NAMED = 2
_SIGNIFICANT = 5.0  # sigmas, of a size
_MOST_WORK = (
    1200  # blocks of the filter. A trial counts for a fifteenth at most, so a long flight still gets its trials
)
_FOR_RIVALS = 500  # blocks, once some cause has explained the data
_FLIGHT_ROWS = 600  # of a flight against which a sensor is held

Explanation = tuple[Hypothesis, Trial]


def find_cause(mission: Mission, data: Data) -> Finding | None:
    """`data` are as they were read, with the stated noise."""
    mission, data = unaided(mission.fully_estimated(), data)
    for leniency in (1.0, _ROUGH_NOISE)[: 1 + mission.estimates_noise]:
        test = _Test(Case(_for_trials(mission, leniency), data), leniency)
        for hypotheses in test.rounds():
            if explanations := list(test.explanations(hypotheses)):
                return _verdict(test.case, explanations)
        if test.stated.fits:
            break
    return None


def _for_trials(mission: Mission, leniency: float) -> Mission:
    estimator = mission.settings.estimator.model_copy(update={"editing": True, "outlier_gate": GATE * leniency})
    return _with_outputs(replace(mission, settings=mission.settings.model_copy(update={"estimator": estimator})), 1e12)


def _with_outputs(mission: Mission, every: float) -> Mission:
    output = mission.settings.output.model_copy(update={"every": every})
    return replace(mission, settings=mission.settings.model_copy(update={"output": output}))


class _Test:
    """The trials of one mission."""

    def __init__(self, case: Case, leniency: float) -> None:
        self.case, self._leniency = case, leniency
        self.stated = try_out(case, leniency, patience=10)
        problem, self._work_left = self.stated.problem, _MOST_WORK
        self._idle = [
            name for name, rows in case.data.observations.items() if problem and is_mostly_outside(problem, name, rows)
        ]
        if self._idle:
            self.stated = replace(self.stated, misfit=np.inf, worst=np.inf)

    def rounds(self) -> Iterator[Iterable[Hypothesis]]:
        """The hypotheses, in lists. The later lists are long, and are tried only if the earlier explain nothing."""
        case, stated, settings = self.case, self.stated, self.case.mission.settings
        if self._idle:
            yield chain(*(time_units(case, name) for name in self._idle), clock_sets(case))
            return
        if stated.fits and stated.points * (stated.misfit - 1) < _DECISIVE and stated.worst < 2:
            return
        sensors = [name for name, own in settings.sensors.items() if own.data and len(case.tags(name)) > 2]
        observers = [name for name in sensors if name in settings.observers and not settings.observers[name].check_only]
        imus = [name for name in sensors if name in settings.imus]
        if stated.fits:
            # So slight a misfit leaves no room for a gross fault.
            slight = (chain(latencies(case, name), places(case, name, {})) for name in observers)
            yield chain(*slight, [WrongStart("")])
            return

        yield clock_sets(case)
        without = {name: self._without(name) for name in observers}
        # If the others cannot agree among themselves, no change to this one will do.
        suspects = [name for name in observers if without[name].fits]
        suspects = suspects or [name for name in observers if without[name].problem is None]
        # Nor will a change to an IMU's clock, if some observer agrees with it.
        clocks = suspects + imus * (not any(own.fits and own.points for own in without.values()))
        yield chain(
            [WrongStart("")],
            *(latencies(case, name) for name in clocks),
            *(clock_offsets(case, name, without) for name in clocks),
            *(time_units(case, name) for name in clocks),
            *(places(case, name, without) for name in suspects),
        )
        yield chain(
            *(compass_axes(case, name) for name in suspects),
            *(wrong_columns(case, name, self._may_fit) for name in suspects if name in case.data.tables),
            *(imu_scales(case, name) for name in imus),
        )
        # The trials of a flight that starts itself are dear, and may have used up the work by now.
        self._work_left = max(self._work_left, _FOR_RIVALS)
        yield chain(*(imu_axes(case, name) for name in imus))

    def _try(self, case: Case) -> Trial:
        trial = try_out(case, self._leniency)
        self._work_left -= min(trial.work, _MOST_WORK // 15)
        return trial

    def _may_fit(self, hypothesis: Hypothesis) -> bool:
        """False only if the case can be tried, and does not fit."""
        try:
            trial = self._try(hypothesis.mended(self.case))
        except InputError:
            return True
        return trial.fits or trial.problem is None

    def _without(self, sensor: str) -> Trial:
        first, last = self.case.span(sensor)
        mission = _with_outputs(self.case.mission, max(abs(last - first) / _FLIGHT_ROWS, 1e-3))
        return self._try(replace(self.case, mission=mission).without(sensor))

    def explanations(self, hypotheses: Iterable[Hypothesis]) -> Iterator[Explanation]:
        for guess in takewhile(lambda _: self._work_left > 0, hypotheses):
            try:
                hypothesis = self._fitted(guess) if isinstance(guess, Sized) else guess
                trial = self._try(hypothesis.mended(self.case)) if hypothesis else Trial()
            except InputError:
                continue  # the mended data are impossible, as is a latitude beyond the pole
            if hypothesis and self._explains(trial):
                self._work_left = min(self._work_left, _FOR_RIVALS)
                yield hypothesis, trial

    def _explains(self, trial: Trial) -> bool:
        before, after = self.stated.misfit, trial.misfit
        if not (trial.fits and trial.points) or after < _VACUOUS:
            return False
        if np.isinf(self.stated.worst):
            return True
        return trial.points * (before - after) > _DECISIVE and after - 1 < _LEFT * max(before - 1, 0)

    def _fitted(self, guess: Sized) -> Sized | None:
        """Gauss-Newton: the error is set free, and what the filter makes of it is added to the size.

        The first passes trust the rows little. Otherwise one update, linearised far from the truth, would settle it.
        """
        reach, blurs, chances = guess.reach, [*_BLURS], _CHANCES
        while blurs and guess.is_plausible(self.case):
            case = guess.mended(self.case).with_error(guess.sensor, guess.error, reach)
            trial, name = self._try(replace(case, blur=blurs[0])), f"{guess.sensor}.{guess.error}"
            found = [own for key, own in trial.errors.items() if name in (key, key.rpartition(".")[0])]
            if not found or not np.isfinite(found).all():
                return None
            step, sigma = np.transpose(found)
            guess = replace(guess, size=guess.size + step, sigma=sigma * self._leniency)
            is_settled = (np.abs(step) < 3 * guess.sigma).all()
            if trial.fits:
                reach = min(reach, max(np.abs(step).max(), 10 * guess.sigma.max()))
                if blurs.pop(0) == 1 and is_settled:
                    break
            elif is_settled or not (chances := chances - 1):
                return None
        is_shown = (np.abs(guess.departure(self.case)) > _SIGNIFICANT * guess.sigma).any()
        return guess if is_shown and guess.is_plausible(self.case) else None


def _verdict(case: Case, explanations: list[Explanation]) -> Finding | None:
    """Of those that fit equally well, the first that can be named."""
    least = min(trial.misfit for _, trial in explanations)
    equals = [own for own, trial in explanations if trial.points * (trial.misfit - least) < _EQUAL]
    winner, finding = next(((own, finding) for own in equals if (finding := own.finding(case))), (None, None))
    if winner is None or finding is None:
        return None
    rivals = list(dict.fromkeys(own.claim(case) for own in equals if not winner.is_like(own)))
    if rivals:
        more = f"; or {len(rivals) - _RIVALS_NAMED} more" * (len(rivals) > _RIVALS_NAMED)
        doubt = f"The data cannot tell this from a fault in {'; or in '.join(rivals[:_RIVALS_NAMED])}{more}"
        finding = replace(finding, message=f"{finding.message}. {doubt}")
    return finding.about(winner.sensor)
