"""The trajectory from elsewhere against which a sensor is calibrated (Hyper-X V.A.3)."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.ingest.data import Data
from trajrecon.ingest.external import read_trajectory
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Status

_LONGEST_STEP = 5.0  # usual steps of the reference; any longer is a hole in it


def read_reference(mission: Mission, name: str) -> Floats | None:
    """Rows of a time and an inertial state, which cover the sensor's window. None if it has no such window."""
    sensor, key = mission.settings.observers[name], ("sensors", name, "calibration")
    if (calibration := sensor.calibrated_by()) is None:
        return None
    rows = read_trajectory(mission, (*key, "reference"), calibration.reference)
    start, end, time = calibration.window.start + TIME_TOLERANCE, calibration.window.end - TIME_TOLERANCE, rows[:, 0]
    spans = {"flight": mission.settings.vehicles[sensor.target].bounds, "reference": time.tolist()}
    for what, (first, *_, last) in spans.items():
        if start < first or end > last:
            raise InputError(
                f"the {what} runs from {first:.12g} to {last:.12g} s. Keep the window within it", (*key, "window")
            )
    steps = np.diff(time)
    for at in np.flatnonzero((time[1:] > start) & (time[:-1] < end) & (steps > _LONGEST_STEP * np.median(steps))):
        message = f"the reference has no rows from {time[at]:.12g} to {time[at + 1]:.12g} s. Keep the window clear"
        raise InputError(message, (*key, "window"))
    return rows


def double_counting(mission: Mission, data: Data) -> Iterator[Finding]:
    """Whether a reference was made from data that the mission uses is known only if it is the same file."""
    observers, files = mission.settings.observers, mission.files()
    windows = {name: own.window for name, sensor in observers.items() if (own := sensor.calibrated_by())}
    references = {name: files["sensors", name, "calibration", "reference", "file"].resolve() for name in windows}
    for name, other in ((name, other) for name in windows for other in data.observations if other != name):
        sensor, rows = observers[other], data.observations[other]
        used = windows[name].covers(rows.time[(rows.status == Status.USED).any(axis=1)])
        if sensor.target != observers[name].target or not sensor.LOCATES or not used.any():
            continue
        if references.get(other) == references[name]:
            if other > name:
                message = f"{name} and {other} have one reference, whose errors are taken as independent for each"
                yield Finding("counted_twice", message, subject=name)
        elif sensor.data and files["sensors", other, "data", "file"].resolve() == references[name]:
            raise InputError(
                f"'{other}' uses this file in the window too, which would count it twice. Withhold the window from "
                f"'{other}'; or remove `calibration`, and the solution itself calibrates the radar",
                ("sensors", name, "calibration", "reference"),
            )
        else:
            message = f"if its reference was made from {other}, it counts twice"
            yield Finding("counted_twice", message, f"If so, withhold the window from {other}").about(name)
