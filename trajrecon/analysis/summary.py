"""The parts of summary.json that describe the solution."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.parameters import describe_parameters, inseparable_pairs
from trajrecon.conditioning.tracks import track_intervals
from trajrecon.core.arrays import Floats, bundle
from trajrecon.diagnosis.consistency import Findings, compare_filters, judge
from trajrecon.mission.correlations import connected
from trajrecon.problem.problem import Problem
from trajrecon.sensors.base import is_compared
from trajrecon.solver.residuals import Residuals

if TYPE_CHECKING:
    from trajrecon.world.weather import Atmosphere

_MEASURED = ("mean", "rms", "ratio", "withheld_rms", "withheld_ratio")
_REPORTED = ("used", "rejected", "withheld", "noise", *_MEASURED)
_LINEAR_ATTITUDE = np.radians(5)
_NEAR_SOUNDING = 200.0  # m
_TIED = 1e-6  # a combination of correlated errors with less variance than this is exact


@bundle
class Ends:
    """The smoothed solution at the first and last epochs."""

    first_state: Floats
    fitted_static: Floats
    """This and `first_state` are of the refit, where there is one, in which every parameter is estimated."""
    last_state: Floats
    static: Floats
    covariance: Floats
    """Of the whole state's error at the last epoch."""
    believed: Floats
    """The same, as the filter believes it."""
    final: Shares
    discrepancy: Floats | None
    """At each epoch, between the two filters of the Fraser-Potter smoother."""
    largest_attitude_sigma: Mapping[str, float]
    """For each vehicle, over the whole flight."""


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


def _prior_distances(problem: Problem, ends: Ends) -> dict[str, float]:
    """How many prior sigmas each first state and parameter lies from its prior, allowing for events at the start."""
    layout, na = problem.layout, problem.layout.dynamic_size
    mean, axes = layout.prior_about(ends.first_state, ends.fitted_static)
    state, variance = layout.prior_state, layout.prior_sigma**2
    for event in (event for event, at in zip(problem.flight.events, problem.event_epochs, strict=True) if at == 0):
        jump = event.apply(layout, state, ends.fitted_static)
        mean[:na] += layout.difference(jump.state, state)
        variance[:na] += np.sum(np.linalg.solve(axes[:na, :na], jump.noise) ** 2, axis=1)
        state = jump.state
    sigma = np.sqrt(np.where(layout.prior_sigma > 0, variance, np.inf))
    apart, names = np.linalg.solve(axes, mean) / sigma, list(layout.prior_names)
    # Errors that are said to go together may belie that, though each is within its own sigma.
    for columns in () if problem.design.is_onboard else connected(layout.prior_correlation):
        share = (layout.prior_sigma / sigma)[columns]
        correlation = layout.prior_correlation[np.ix_(columns, columns)] * np.outer(share, share)
        weight = np.linalg.pinv(correlation + np.diag(1 - share**2), rtol=_TIED, hermitian=True)
        for column, given in zip(columns, weight @ apart[columns] / np.sqrt(weight.diagonal()), strict=True):
            if abs(given) > abs(apart[column]):
                apart[column], names[column] = given, f"{names[column]}, given the errors correlated with it,"
    # Of columns that share a name, the furthest stands.
    return dict(sorted(zip(names, np.abs(apart).tolist(), strict=True)))


def intervals(time: Floats) -> list[list[float]]:
    """The first and last time of each interval of unbroken track (TRAM 7.1.1)."""
    return [[float(time[first]), float(time[stop - 1])] for first, stop in track_intervals(time)] if len(time) else []


def data_warnings(problem: Problem) -> list[str]:
    notes, atmosphere = list(problem.warnings), problem.mission.atmosphere
    notes += [f"atmosphere: {warning}" for warning in atmosphere.warnings] if atmosphere else []
    for name, spans in problem.gaps.items():
        if len(spans):
            lengths = spans[:, 1] - spans[:, 0]
            notes.append(
                f"{name}: {len(spans)} gap{'s' * (len(spans) > 1)} bridged with added noise, "
                f"{lengths.sum():.3g} s in all. The longest is {lengths.max():.3g} s, "
                f"from {round(spans[lengths.argmax(), 0], 3):.13g} s"
            )
    return notes


def beyond_soundings(atmosphere: "Atmosphere | None", vehicle: str, height: Floats) -> list[str]:
    if atmosphere is None or atmosphere.sounded is None:
        return []
    lowest, highest = height.min() - atmosphere.geoid_height, height.max() - atmosphere.geoid_height
    bottom, top = atmosphere.sounded
    return [
        f"{vehicle} flies from {lowest:.0f} to {highest:.0f} m above sea level, but the soundings are whole "
        f"only from {bottom:.0f} to {top:.0f} m. See that `atmosphere.sigma` allows for the air beyond them"
    ] * bool(lowest < bottom - _NEAR_SOUNDING or highest > top + _NEAR_SOUNDING)


def _channels(problem: Problem, residuals: Mapping[str, Residuals]) -> dict[str, Any]:
    channels = {}
    for sensor in problem.sensors:
        for index, channel in enumerate(sensor.observations.channels):
            statistics, status = residuals[sensor.name].statistics(index), residuals[sensor.name].status[:, index]
            own = {key: getattr(statistics, key) for key in _REPORTED} | dict.fromkeys(
                _MEASURED * problem.data.is_planned
            )
            own |= {
                "unit": sensor.model.CHANNELS[channel],
                "intervals": intervals(sensor.observations.time[is_compared(status)]),
            }
            channels[f"{sensor.name}.{channel}"] = own
    return channels


def summarise(problem: Problem, ends: Ends, residuals: Mapping[str, Residuals]) -> dict[str, Any]:
    """Each vehicle has yet to add its own part."""
    layout, channels, findings = problem.layout, _channels(problem, residuals), Findings()
    if not problem.data.is_planned:
        findings = judge(problem.sensors, residuals, _prior_distances(problem, ends))
        if not any(own["used"] for own in channels.values()):
            findings.notes.append("No measurement was used, so nothing has checked this trajectory or its sigmas")
    both_ways = {}
    if ends.discrepancy is not None and not (problem.data.is_planned or len(problem.design.held)):
        both_ways["forward_backward"] = compare_filters(problem.epochs, ends.discrepancy, layout.dynamic_size, findings)
    for vehicle, size in ends.largest_attitude_sigma.items():
        if size > _LINEAR_ATTITUDE:
            findings.notes.append(
                f"The attitude sigma of {vehicle} reaches {np.degrees(size):.2g} deg, where linear sigmas can be "
                "too small. Heading is found only while the vehicle accelerates"
            )
    values = np.concatenate([ends.last_state[layout.whole_stochastic], ends.static])
    return {
        "consistent": not findings.faults,
        "inconsistencies": findings.faults,
        "warnings": data_warnings(problem),
        "notes": [*findings.notes, *(air.notes if (air := problem.mission.atmosphere) else ())],
        "vehicles": {},
        "parameters": describe_parameters(problem, values, ends.covariance, ends.final),
        "inseparable": inseparable_pairs(problem, ends.believed),
        "residuals": channels,
        **both_ways,
        "conditioning": problem.data.edits,
        "gaps": {name: [{"start": a, "end": b} for a, b in spans.tolist()] for name, spans in problem.gaps.items()},
    }
