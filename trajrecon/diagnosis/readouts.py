"""A warning where readout noise is lent to measurements (TRAM 6.9) that enter the filter faster than it changes."""

from typing import TYPE_CHECKING

import numpy as np

from trajrecon.conditioning.series import middle
from trajrecon.flight.arc import Stretch
from trajrecon.problem.epochs import nearest

if TYPE_CHECKING:
    from trajrecon.problem.problem import Problem


def _is_rate(channel: str) -> bool:
    return channel.startswith(("velocity_", "doppler")) or channel.endswith("_rate")


def _update_step(problem: "Problem", stretch: Stretch) -> float:
    """The usual time between the epochs that have measurements of velocity."""
    tracks = (
        t for t in problem.tracks if stretch.vehicle in t.vehicles and any(map(_is_rate, t.observations.channels))
    )
    time = np.concatenate([np.zeros(0), *(track.observations.time for track in tracks)])
    updated = np.unique(nearest(problem.epochs, time[(time > stretch.start) & (time < stretch.end)]))
    return middle(np.diff(problem.epochs[updated])) if len(updated) > 1 else np.inf


def spanning_readouts(problem: "Problem") -> list[str]:
    return [
        f"{name}: one readout spans several updates of velocity, which `readout: measurements` takes as independent, "
        "so the sigmas are too small. Use `readout: states`"
        for name, imu in problem.mission.settings.imus.items()
        if imu.lends_readout_noise
        and any(
            _update_step(problem, stretch) < 0.99 * problem.data.records[name].usual_step
            for stretch in problem.stretches
            if stretch.imu == name
        )
    ]
