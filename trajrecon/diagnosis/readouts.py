"""A warning where readout noise is lent to measurements (TRAM 6.9) that enter the filter faster than it changes."""

from typing import TYPE_CHECKING

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.flight.arc import Arc
from trajrecon.problem.epochs import nearest

if TYPE_CHECKING:
    from trajrecon.problem.problem import Problem


def _is_rate(channel: str) -> bool:
    return channel.startswith(("velocity_", "doppler")) or channel.endswith("_rate")


def _update_step(problem: "Problem", arc: Arc) -> float:
    """The usual time between the epochs that have measurements of velocity."""
    sensors = (t for t in problem.sensors if arc.vehicle in t.vehicles and any(map(_is_rate, t.observations.channels)))
    time = np.concatenate([np.zeros(0), *(sensor.observations.time for sensor in sensors)])
    updated = np.unique(nearest(problem.epochs, time[(time > arc.start) & (time < arc.end)]))
    return middle(np.diff(problem.epochs[updated])) if len(updated) > 1 else np.inf


def spanning_readouts(problem: "Problem") -> list[str]:
    return [
        f"{name}: one readout spans several updates of velocity, which `readout: measurements` takes as independent, "
        "so the sigmas are too small. Use `readout: states`"
        for name, imu in problem.mission.settings.imus.items()
        if imu.lends_readout_noise
        and any(
            _update_step(problem, arc) < 0.99 * problem.data.records[name].usual_step
            for arc in problem.arcs
            if arc.imu == name
        )
    ]
