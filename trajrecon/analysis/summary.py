"""The parts of summary.json that describe the solution."""

from collections.abc import Mapping, Sequence
from typing import Any

from trajrecon.conditioning.tracks import track_intervals
from trajrecon.core.arrays import Floats
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import is_compared
from trajrecon.solver.residuals import Residuals

_MEASURED = ("mean", "rms", "ratio", "withheld_rms", "withheld_ratio")
_REPORTED = ("used", "rejected", "withheld", "noise", *_MEASURED)


def _sizes_of(variance: Floats) -> dict[str, float]:
    return {"position": float(variance[:3].sum().clip(0)) ** 0.5, "velocity": float(variance[3:6].sum().clip(0)) ** 0.5}


def ranked(names: Sequence[str], variances: Floats) -> dict[str, dict[str, float]]:
    """Variances of one name are added."""
    sizes = {name: _sizes_of(variances[[own == name for own in names]].sum(axis=0)) for name in names}
    return dict(sorted(sizes.items(), key=lambda item: (-item[1]["position"], -item[1]["velocity"])))


def describe_end(problem: Problem, variance: Floats, believed: Floats) -> dict[str, Any]:
    """The sigmas of a position and velocity, from each entry's `variance` and the estimator's own; and their budget."""
    total = believed if problem.knows_its_error else variance.sum(axis=0)
    described = {f"{kind}_sigma": size for kind, size in _sizes_of(total).items()}
    if not problem.knows_its_error:
        described |= {f"believed_{kind}_sigma": size for kind, size in _sizes_of(believed).items()}
    return {**described, "budget": ranked(problem.sources.entries, variance)}


def intervals(time: Floats) -> list[list[float]]:
    """The first and last time of each interval of unbroken track (TRAM 7.1.1)."""
    return [[float(time[first]), float(time[stop - 1])] for first, stop in track_intervals(time)] if len(time) else []


def describe_channels(problem: Problem, residuals: Mapping[str, Residuals]) -> dict[str, Any]:
    channels = {}
    for sensor in problem.sensors:
        for index, channel in enumerate(sensor.observations.channels):
            statistics, status = residuals[sensor.name].statistics(index), residuals[sensor.name].status[:, index]
            channels[f"{sensor.name}.{channel}"] = {
                **{key: getattr(statistics, key) for key in _REPORTED},
                **dict.fromkeys(_MEASURED if problem.data.is_planned else ()),
                "unit": sensor.model.CHANNELS[channel],
                "intervals": intervals(sensor.observations.time[is_compared(status)]),
            }
    return channels
