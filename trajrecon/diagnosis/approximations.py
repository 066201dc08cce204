"""Where the estimator is not exact: by a method that the mission chose, or for want of data from an IMU."""

from collections.abc import Iterator

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.core.findings import Finding
from trajrecon.flight.arc import Arc
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem


def _is_rate(channel: str) -> bool:
    return channel.startswith(("velocity_", "doppler")) or channel.endswith("_rate")


def _update_step(problem: Problem, arc: Arc) -> float:
    """The usual time between the epochs that have measurements of velocity."""
    sensors = (
        t for t in problem.sensors if arc.vehicle in t.model.vehicles and any(map(_is_rate, t.observations.channels))
    )
    time = np.concatenate([np.zeros(0), *(sensor.observations.time for sensor in sensors)])
    updated = np.unique(nearest(problem.epochs, time[(time > arc.start) & (time < arc.end)]))
    return middle(np.diff(problem.epochs[updated])) if len(updated) > 1 else np.inf


def approximations(problem: Problem) -> Iterator[Finding]:
    for arc, mode in zip(problem.arcs, problem.processing, strict=True):
        if mode != "asynchronous" and (noise := problem.flight.process_noise(arc)):
            message = f"{mode} processing from {arc.start:.12g} s is approximate, as {noise} is process noise"
            fix = "Sigmas are too small unless it is negligible over one step"
            yield Finding("approximate_processing", message, fix, span=(arc.start, arc.end)).about(arc.vehicle)
    smoothers = {arc.phase.smoother or problem.mission.settings.estimator.smoother for arc in problem.arcs}
    if problem.design.gain_change is not None and smoothers != {"rts"}:
        message = "with a considered parameter the smoothers differ, so the fixed-interval one was used"
        yield Finding("smoother_replaced", message)
    for name, imu in problem.mission.settings.imus.items():
        # TRAM 6.9 lends readout noise to the measurements, which holds only if each update has readouts of its own.
        steps = (_update_step(problem, arc) for arc in problem.arcs if arc.imu == name and imu.lends_readout_noise)
        if any(step < 0.99 * problem.data.records[name].usual_step for step in steps):
            message = (
                "one readout spans several updates of velocity, which `readout: measurements` takes as independent, "
                "so the sigmas are too small"
            )
            yield Finding("shared_readout", message, "Use `readout: states`").about(name)


def bridged_gaps(problem: Problem) -> Iterator[Finding]:
    """Clipping is among the gaps, and has its own finding."""
    for name, flown in problem.gaps.items():
        spans = problem.data.records[name].gap_spans(with_clipped=False)
        spans = spans[np.searchsorted(flown[:, 0], spans[:, 0], "right") > np.searchsorted(flown[:, 1], spans[:, 1])]
        if len(lengths := spans[:, 1] - spans[:, 0]):
            count = f"{len(spans)} gap{'s' * (len(spans) > 1)} bridged with added noise, {lengths.sum():.3g} s in all"
            longest = f"The longest is {lengths.max():.3g} s, from {round(spans[lengths.argmax(), 0], 3):.13g} s"
            yield Finding("imu_gap", f"{count}. {longest}", span=(spans[0, 0], spans[-1, 1])).about(name)
