"""Whether the solution agrees with what the mission states about noise and priors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.problem.observations import SensorObservations
from trajrecon.sensors.base import Sensor, Status
from trajrecon.solver.residuals import Residuals

_SIGNIFICANT = 4.0  # sigmas: a sound channel or parameter goes this far about once in 20,000 times
_SIGNIFICANT_ANYWHERE = 6.0  # the same, for the worst of many windows
_TOLERATED_RATIO = 1.1  # however many points there are, no one states noise more exactly than this
_TOLERATED_LOCAL_RATIO = 2.0
_WINDOWS = (4, 16, 64, 256)  # points
_SMALL_RATIO = 0.7
_MOST_REJECTED, _FEW = 0.05, 3
_NOTABLE_CORRELATION = 0.3

_PROCESS_NOISE = "Look for bad data, or for dynamics that err more than their noise allows"
_NOTES = {
    "alike": "The IMUs agree better than their noise allows in {}. If they feel the same vibration, state it as "
    "`shared_noise`, or their mean is trusted too much",
    "small": "Residuals are smaller than the stated noise in {}",
    "correlated": "Residuals are correlated in time in {}. Unless an error models that, sigmas may be too small",
    "missed": "Withheld points are missed by far more than predicted in {}",
    "drifting": "The filter keeps missing to one side in {}. The dynamics may err more than their noise allows",
    "unfitted": "Errors that are not estimated leave more than the noise in the residuals of {}. The sigmas allow for "
    "them, and `ratio` is without them. The data measure them, so estimating them would do better",
    "run": "Points in a row were rejected in {}. Either they or the dynamics are wrong there",
}


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    """Any of these makes the solution inconsistent. The worst is first."""
    notes: list[str] = field(default_factory=list)


def _chi_square_score(ratio: float, freedom: float) -> float:
    """The normal deviate of a chi-square of ratio^2 per degree of freedom (Wilson and Hilferty)."""
    spread = 2 / (9 * max(freedom, 1))
    return float((ratio ** (2 / 3) - 1 + spread) / spread**0.5)


def _is_too_large(ratio: float, freedom: float) -> bool:
    return ratio > _TOLERATED_RATIO and _chi_square_score(ratio, freedom) > _SIGNIFICANT


def _worst_windows(time: Floats, values: Floats) -> Iterator[tuple[int, float, str]]:
    """For each length of window: the length, the mean furthest from zero, and where that is."""
    total = np.concatenate([[0], np.cumsum(values)])
    for length in (length for length in _WINDOWS if length <= len(values)):
        means = (total[length:] - total[:-length]) / length
        first = int(np.abs(means).argmax())
        yield length, abs(float(means[first])), f"from {time[first]:.6g} to {time[first + length - 1]:.6g} s"


class _Channel:
    def __init__(self, name: str, sensor: Sensor, residuals: Residuals, index: int, others_until: float) -> None:
        """`others_until` is the last time at which another sensor's data on the same vehicle were used."""
        self.name, self._own, self._others_until = name, residuals.statistics(index), others_until
        self._sensor = sensor
        status, innovation = residuals.status[:, index], residuals.innovation[:, index]
        self._innovations = residuals.time[~np.isnan(innovation)], innovation[~np.isnan(innovation)]
        offered = (status == Status.USED) | (status == Status.REJECTED)
        self._time = residuals.time[offered]
        self._runs = np.flatnonzero(np.diff(status[offered] == Status.REJECTED, prepend=False, append=False)).reshape(
            -1, 2
        )

    def _longest_run(self) -> tuple[int, str]:
        first, stop = max(self._runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
        return stop - first, f"from {self._time[first]:.6g} to {self._time[stop - 1]:.6g} s" if stop else ""

    def faults(self) -> Iterator[tuple[float, str]]:
        """Each with how many times too large it is."""
        own, (time, innovations) = self._own, self._innovations
        first, stop = self._runs[-1] if len(self._runs) else (0, 0)
        if own.rejected > (allowed := max(_MOST_REJECTED * (own.used + own.rejected), _FEW)):
            text = f"{own.rejected} of {own.used + own.rejected} points were rejected"
            text += f", the longest run {self._longest_run()[1]}"
            yield (
                own.rejected / allowed,
                f"{text}. Look at these data, and at the dynamics there; `exclude` what is bad",
            )
        elif stop == len(self._time) > first + 1 and self._others_until < (since := self._time[first]):
            yield 1, f"every point from {since:.6g} s on was rejected, so nothing confirms the end of the flight"

        overall = float(np.sqrt(np.mean(innovations**2))) if len(time) else 0
        bursts = [(mean**0.5, length, span) for length, mean, span in _worst_windows(time, innovations**2)]
        local, length, span = max(bursts, key=lambda burst: _chi_square_score(*burst[:2]), default=(0, 1, ""))
        is_local = local > _TOLERATED_LOCAL_RATIO and _chi_square_score(local, length) > _SIGNIFICANT_ANYWHERE
        where = f", most of all {span}" * (is_local and local > 1.5 * overall)
        if _is_too_large(ratio := own.ratio or 0, own.degrees_of_freedom):
            yield ratio, f"residuals are {ratio:.3g} times what the stated noise allows{where}"
        elif _is_too_large(overall, len(time)):
            yield overall, f"the filter misses by {overall:.3g} times what it expects{where}. {_PROCESS_NOISE}"
        elif is_local:
            yield local, f"the filter misses by {local:.3g} times what it expects {span}. {_PROCESS_NOISE}"

    def notes(self) -> dict[str, str]:
        """The kinds of note that it earns, and how each names it."""
        own, (length, span) = self._own, self._longest_run()
        drift, where = max(((m * n**0.5, s) for n, m, s in _worst_windows(*self._innovations)), default=(0, ""))
        score = _chi_square_score(own.ratio or 1, own.degrees_of_freedom)
        earned = {
            "small": (own.ratio or 1) < _SMALL_RATIO and score < -_SIGNIFICANT,
            "correlated": (own.correlation or 0) > max(_NOTABLE_CORRELATION, _SIGNIFICANT / max(own.used, 1) ** 0.5),
            "missed": (own.withheld_ratio or 0) > _SIGNIFICANT,
            "drifting": drift > _SIGNIFICANT_ANYWHERE - 1,
            "unfitted": (own.unfitted or 0) > 1,
            "run": length >= _FEW,
        }
        if self._sensor.NOISE_KIND == "difference":
            earned["alike"] = earned.pop("small")
        elif self._sensor.NOISE_KIND == "allowance":
            earned["small"] = earned["correlated"] = False
        places = {"drifting": f" ({where})", "run": f" ({span})"}
        return {kind: self.name + places.get(kind, "") for kind, holds in earned.items() if holds}


def compare_filters(time: Floats, discrepancy: Floats, freedom: int, findings: Findings) -> dict[str, float]:
    """How far the forward and backward filters are apart, in what their covariances allow. Too far is a fault."""
    worst = int(np.nanargmax(discrepancy))
    ratio = float(discrepancy[worst] / freedom) ** 0.5
    if _chi_square_score(ratio, freedom) > _SIGNIFICANT_ANYWHERE:
        findings.faults.append(
            f"the forward and backward filters differ by {ratio:.3g} times what they expect at {time[worst]:.6g} s. "
            + _PROCESS_NOISE
        )
    return {"ratio": float(np.nanmean(discrepancy) / freedom) ** 0.5, "worst_ratio": ratio, "time": float(time[worst])}


def _check_note(sensor: SensorObservations, residuals: Residuals) -> str:
    """A check-only sensor cannot make the solution inconsistent, so what it found is said outright."""
    ratios = {c: residuals.statistics(i).withheld_ratio for i, c in enumerate(sensor.observations.channels)}
    found = ", ".join(f"{channel} {ratio:.2g}" for channel, ratio in ratios.items() if ratio is not None)
    return f"{sensor.name} is check-only. Its residuals over those predicted: {found or 'it has none'}"


def judge(
    sensors: Sequence[SensorObservations], residuals: Mapping[str, Residuals], prior_distances: Mapping[str, float]
) -> Findings:
    """`prior_distances` says how many prior sigmas each first state and parameter lies from its prior."""
    until = {
        name: own.time[(own.status == Status.USED).any(axis=1)].max(initial=-np.inf) for name, own in residuals.items()
    }
    channels = []
    for sensor in sensors:
        others = [
            until[t.name]
            for t in sensors
            if t is not sensor
            and t.model.target == sensor.model.target
            and (t.model.LOCATES or not sensor.model.LOCATES)
        ]
        for index, channel in enumerate(sensor.observations.channels):
            channels.append(
                _Channel(
                    f"{sensor.name}.{channel}",
                    sensor.model,
                    residuals[sensor.name],
                    index,
                    max(others, default=-np.inf),
                )
            )

    faults = [(size, f"{channel.name}: {text}") for channel in channels for size, text in channel.faults()]
    faults.sort(key=lambda fault: -fault[0])
    far = sorted(zip(prior_distances.values(), prior_distances, strict=True), reverse=True)
    faults += [
        (distance, f"{name} lies {distance:.3g} sigma from its prior")
        for distance, name in far
        if distance > _SIGNIFICANT
    ]
    earned = [channel.notes() for channel in channels]
    named = {kind: ", ".join(notes[kind] for notes in earned if kind in notes) for kind in _NOTES}
    notes = [_NOTES[kind].format(names) for kind, names in named.items() if names]
    notes += [_check_note(sensor, residuals[sensor.name]) for sensor in sensors if sensor.model.check_only]
    return Findings([text for _, text in faults], notes)
