"""Whether the solution agrees with what the mission states about noise and priors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.estimation.editing import chi_square_score
from trajrecon.problem.observations import SensorObservations
from trajrecon.sensors.base import Sensor, Status
from trajrecon.solver.residuals import Residuals

_SIGNIFICANT = 4.0  # sigmas: a sound channel or parameter goes this far about once in 20,000 times
_SIGNIFICANT_ANYWHERE = 6.0  # the same, for the worst of many windows
_TOLERATED_RATIO = 1.1  # however many points there are, no one states noise more exactly than this
_TOLERATED_LOCAL_RATIO = 2.0
_MILD_BURST, _BRIEF = 3.0, 8.0  # times the expected size; s
_WINDOWS = (4, 16, 64, 256)  # points
_SMALL_RATIO = 0.7
_MOST_REJECTED, _FEW = 0.05, 3
_NOTABLE_CORRELATION, _NOTABLE_UNDERSTATEMENT = 0.3, 1.5

_PROCESS_NOISE = "Look for bad data, or for dynamics that err more than their noise allows"
_NOTES = {
    "imus_alike": (
        "The IMUs agree better than their noise allows in {}",
        "If they feel the same vibration, state it as `shared_noise`, or their mean is trusted too much",
    ),
    "small_residuals": ("Residuals are smaller than the stated noise in {}", ""),
    "correlated_residuals": (
        "Residuals are correlated in time in {}",
        "The stated noise is large enough to cover what they show, but not an error that is slower",
    ),
    "withheld_missed": ("Withheld points are missed by far more than predicted in {}", ""),
    "one_sided_innovations": (
        "The filter keeps missing to one side in {}",
        "The dynamics may err more than their noise allows",
    ),
    "unfitted_errors": (
        "Errors that are not estimated leave more than the noise in the residuals of {}. The sigmas allow for them, "
        "and `ratio` is without them",
        "The data measure them, so estimating them would do better",
    ),
    "rejected_run": ("Points in a row were rejected in {}", "Either they or the dynamics are wrong there"),
}
"""By code: the message, which names all the channels that earn it, and the fix."""
Span = tuple[float, float]


def _in_words(span: Span) -> str:
    return f"from {span[0]:.6g} to {span[1]:.6g} s"


def _is_too_large(ratio: float, freedom: float) -> bool:
    return ratio > _TOLERATED_RATIO and chi_square_score(ratio, freedom) > _SIGNIFICANT


def _worst_windows(time: Floats, values: Floats) -> Iterator[tuple[int, float, Span]]:
    """For each length of window: the length, the mean furthest from zero, and where that is."""
    total = np.concatenate([[0], np.cumsum(values)])
    for length in (length for length in _WINDOWS if length <= len(values)):
        means = (total[length:] - total[:-length]) / length
        first = int(np.abs(means).argmax())
        yield length, abs(float(means[first])), (time[first], time[first + length - 1])


class _Channel:
    """One channel's residuals, as they are judged against its stated noise."""

    def __init__(self, name: str, sensor: Sensor, residuals: Residuals, index: int, others_until: float) -> None:
        """`others_until` is the last time at which another sensor's data on the same vehicle were used."""
        self.name, self._own, self._others_until = name, residuals.statistics(index), others_until
        self._sensor = sensor
        is_correlated = (self._own.correlation or 0) > _SIGNIFICANT / max(self._own.used, 1) ** 0.5
        self.understatement = (
            residuals.understatement(index) if is_correlated and sensor.NOISE_KIND != "allowance" else 0
        )
        """By about how many times correlated errors make the sigmas too small. Zero if none show."""
        status, innovation = residuals.status[:, index], residuals.innovation[:, index]
        self._innovations = residuals.time[~np.isnan(innovation)], innovation[~np.isnan(innovation)]
        offered = (status == Status.USED) | (status == Status.REJECTED)
        self._time = residuals.time[offered]
        self._runs = np.flatnonzero(np.diff(status[offered] == Status.REJECTED, prepend=False, append=False)).reshape(
            -1, 2
        )

    def _longest_run(self) -> tuple[int, Span]:
        first, stop = max(self._runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
        return stop - first, (self._time[first], self._time[stop - 1]) if stop else (0, 0)

    def rejections(self) -> Iterator[tuple[float, Finding]]:
        """Each inconsistency comes with how many times too large it is."""
        rejected, offered = self._own.rejected, self._own.used + self._own.rejected
        first, stop = self._runs[-1] if len(self._runs) else (0, 0)
        if rejected > (allowed := max(_MOST_REJECTED * offered, _FEW)):
            span, fix = self._longest_run()[1], "Look at these data, and at the dynamics there; `exclude` what is bad"
            message = f"{rejected} of {offered} points were rejected, the longest run {_in_words(span)}"
            yield rejected / allowed, Finding("many_rejected", message, fix, span=span)
        elif stop == len(self._time) > first + 1 and self._others_until < (since := self._time[first]):
            message = f"every point from {since:.6g} s on was rejected, so nothing confirms the end of the flight"
            yield 1, Finding("unconfirmed_end", message, span=(since, self._time[-1]))

    def misfits(self, allows_bursts: bool) -> Iterator[tuple[float, Finding]]:
        own, (time, innovations) = self._own, self._innovations
        overall = float(np.sqrt(np.mean(innovations**2))) if len(time) else 0
        bursts = [(mean**0.5, length, span) for length, mean, span in _worst_windows(time, innovations**2)]
        local, length, worst = max(bursts, key=lambda burst: chi_square_score(*burst[:2]), default=(0, 1, (0, 0)))
        is_local = local > _TOLERATED_LOCAL_RATIO and chi_square_score(local, length) > _SIGNIFICANT_ANYWHERE
        span = worst if is_local and local > 1.5 * overall else None
        where = f", most of all {_in_words(span)}" if span else ""
        if _is_too_large(ratio := own.ratio or 0, own.degrees_of_freedom):
            message = f"residuals are {ratio:.3g} times what the stated noise allows{where}"
            yield ratio, Finding("large_residuals", message, span=span)
        elif _is_too_large(overall, len(time)):
            message = f"the filter misses by {overall:.3g} times what it expects{where}"
            yield overall, Finding("large_innovations", message, _PROCESS_NOISE, span=span)
        elif is_local:
            message = f"the filter misses by {local:.3g} times what it expects {_in_words(worst)}"
            if allows_bursts and local < _MILD_BURST and worst[1] - worst[0] <= _BRIEF:
                message += ", in a burst that more white noise does not explain. The sigmas there are as much too small"
                yield local, Finding("noise_burst", message, span=worst)
            else:
                yield local, Finding("large_innovations", message, _PROCESS_NOISE, span=worst)

    def notes(self) -> dict[str, str]:
        """The codes of the notes that it earns, and how each names it."""
        own, (length, span) = self._own, self._longest_run()
        drift, where = max(((m * n**0.5, s) for n, m, s in _worst_windows(*self._innovations)), default=(0, (0, 0)))
        score = chi_square_score(own.ratio or 1, own.degrees_of_freedom)
        earned = {
            "small_residuals": (own.ratio or 1) < _SMALL_RATIO and score < -_SIGNIFICANT,
            "correlated_residuals": (own.correlation or 0) > _NOTABLE_CORRELATION
            and 0 < self.understatement < _NOTABLE_UNDERSTATEMENT,
            "withheld_missed": (own.withheld_ratio or 0) > _SIGNIFICANT,
            "one_sided_innovations": drift > _SIGNIFICANT_ANYWHERE - 1,
            "unfitted_errors": (own.unfitted or 0) > 1,
            "rejected_run": length >= _FEW,
        }
        if self._sensor.NOISE_KIND == "difference":
            earned["imus_alike"] = earned.pop("small_residuals")
        elif self._sensor.NOISE_KIND == "allowance":
            earned["small_residuals"] = False
        places = {"one_sided_innovations": f" ({_in_words(where)})", "rejected_run": f" ({_in_words(span)})"}
        return {kind: self.name + places.get(kind, "") for kind, holds in earned.items() if holds}


def compare_filters(time: Floats, discrepancy: Floats, freedom: int) -> tuple[dict[str, float], list[Finding]]:
    """How far the forward and backward filters are apart, in what their covariances allow; and whether too far."""
    worst = int(np.nanargmax(discrepancy))
    ratio, when = float(discrepancy[worst] / freedom) ** 0.5, float(time[worst])
    figures = {"ratio": float(np.nanmean(discrepancy) / freedom) ** 0.5, "worst_ratio": ratio, "time": when}
    message = f"the forward and backward filters differ by {ratio:.3g} times what they expect at {when:.6g} s"
    is_far = chi_square_score(ratio, freedom) > _SIGNIFICANT_ANYWHERE
    return figures, [Finding("filters_disagree", message, _PROCESS_NOISE, span=(when, when))] if is_far else []


def _check_note(sensor: SensorObservations, residuals: Residuals) -> Finding:
    """A check-only sensor cannot make the solution inconsistent, so what it found is said outright."""
    ratios = {c: residuals.statistics(i).withheld_ratio for i, c in enumerate(sensor.observations.channels)}
    found = ", ".join(f"{channel} {ratio:.2g}" for channel, ratio in ratios.items() if ratio is not None)
    message = f"{sensor.name} is check-only. Its residuals over those predicted: {found or 'it has none'}"
    return Finding("check_only", message, subject=sensor.name)


def _channels(sensors: Sequence[SensorObservations], residuals: Mapping[str, Residuals]) -> Iterator[_Channel]:
    until = {
        name: own.time[(own.status == Status.USED).any(axis=1)].max(initial=-np.inf) for name, own in residuals.items()
    }
    for sensor, model in ((sensor, sensor.model) for sensor in sensors):
        others = (other for other in sensors if other is not sensor and other.model.target == model.target)
        witnessed = max(
            (until[other.name] for other in others if other.model.LOCATES or not model.LOCATES), default=-np.inf
        )
        for index, channel in enumerate(sensor.observations.channels):
            yield _Channel(f"{sensor.name}.{channel}", model, residuals[sensor.name], index, witnessed)


def _understated(channels: Sequence[_Channel]) -> Iterator[Finding]:
    if channels:
        message = (
            f"residuals are correlated in time in {', '.join(own.name for own in channels)}, so sigmas that rest on "
            f"them are too small, by up to about {max(own.understatement for own in channels):.2g} times"
        )
        fix = "List an error with a `tau` for it, or set `estimator.noise: estimate`, which adds one"
        yield Finding("correlated_errors", message, fix, "" if channels[1:] else channels[0].name)


def check_consistency(
    sensors: Sequence[SensorObservations],
    residuals: Mapping[str, Residuals],
    prior_distances: Mapping[str, float],
    allows_bursts: bool = False,
) -> Iterator[Finding]:
    """The worst first. `prior_distances` are those of the first states and the parameters, in sigmas."""
    channels = list(_channels(sensors, residuals))
    faults = [
        (size, fault.about(own.name))
        for own in channels
        for size, fault in (*own.rejections(), *own.misfits(allows_bursts))
    ]
    yield from (fault for _, fault in sorted(faults, key=lambda pair: -pair[0]))
    for distance, name in sorted(zip(prior_distances.values(), prior_distances, strict=True), reverse=True):
        if distance > _SIGNIFICANT:
            message = f"{name} lies {distance:.3g} sigma from its prior"
            yield Finding("far_from_prior", message, subject=name.partition(",")[0])
    yield from _understated([own for own in channels if own.understatement >= _NOTABLE_UNDERSTATEMENT])
    earned = {channel.name: channel.notes() for channel in channels}
    for code, (message, fix) in _NOTES.items():
        if named := {name: notes[code] for name, notes in earned.items() if code in notes}:
            yield Finding(
                code, message.format(", ".join(named.values())), fix, next(iter(named)) if len(named) == 1 else ""
            )
    yield from (_check_note(sensor, residuals[sensor.name]) for sensor in sensors if sensor.model.check_only)
    if not any((own.status == Status.USED).any() for own in residuals.values()):
        yield Finding("unchecked", "No measurement was used, so nothing has checked this trajectory or its sigmas")
