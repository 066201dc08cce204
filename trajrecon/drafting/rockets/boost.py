"""A rocket's boost as its accelerometers show it, and how long its IMU can be followed."""

from dataclasses import dataclass

import numpy as np

from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.stream import Stream
from trajrecon.drafting.rockets.heights import running_median

_KNOCK = 0.1  # s: a knock on the pad is shorter than this
_PUSHED, _LEAST_GAIN = 1.3 * G, 15.0  # m/s^2, m/s: a boost is a force above the first that adds the second
_COASTING = 0.5 * G
_LIGHTING = 0.2  # s before the push, in which the rocket may already have moved
_SHOCK, _TUMBLE = 3 * G, np.radians(180)  # m/s^2; rad/s across the nose


@dataclass(frozen=True)
class Boost:
    stream: Stream
    nose: Floats
    """Its direction in the file's axes."""
    time: Floats
    force: Floats
    """Along the nose."""
    liftoff: float
    burnout: float | None

    @property
    def ignition(self) -> float:
        """The last time at which it was surely at rest. It is before the log's start, if that has no rest."""
        return self.liftoff - _LIGHTING

    def apogee(self) -> float:
        """When the speed of a vertical flight would come back to zero."""
        flying = self.time >= self.liftoff
        time, speed = self.time[flying], np.cumsum((self.force[flying] - G) * np.gradient(self.time[flying]))
        falling = np.flatnonzero((speed < 0) & (time > time[speed.argmax()]))
        return float(time[falling[0]] if len(falling) else time[-1] + speed[-1] / G)

    def upset(self, since: float) -> float:
        """The first shock or tumble after this time, or else the end of the record."""
        later, forces = self.stream.time > since, forces_of(self.stream)
        is_upset = np.linalg.norm(forces, axis=1) > _SHOCK
        if self.stream.kind == "imu":
            is_upset |= np.linalg.norm(np.cross(self.stream.vector("angular_rate"), self.nose), axis=1) > _TUMBLE
        return float(self.stream.time[later & is_upset].min(initial=self.time[-1]))


def forces_of(stream: Stream) -> Floats:
    """(k, 3) for a triad, and (k, 1) for a lone accelerometer."""
    return stream.vector("specific_force") if stream.kind == "imu" else stream.columns["axial_force"][:, None]


def find_boost(stream: Stream) -> Boost | None:
    """The first sustained push, if a coast or the log's end follows it."""
    forces = forces_of(stream)
    time, forces = (own[np.isfinite(forces).all(axis=1)] for own in (stream.time, forces))
    if len(time) < 10:
        return None
    window, steps = max(2 * _KNOCK / np.median(np.diff(time)), 3), np.gradient(time)
    size = running_median(np.linalg.norm(forces, axis=1), window)
    gained = np.append(0, np.cumsum((size - G) * steps))
    first, stop = runs(size > _PUSHED)
    if not len(pushes := np.flatnonzero(gained[stop] - gained[first] > _LEAST_GAIN)):
        return None
    start = first[pushes[0]]
    # Drag may follow the thrust with no pause between, so only the push's beginning gives its direction.
    nose = forces[start : start + np.argmax(gained[start:] - gained[start] > _LEAST_GAIN)].sum(axis=0)
    nose /= np.linalg.norm(nose)
    force = running_median(forces @ nose, window)
    out = np.flatnonzero(force[start:] < _COASTING)
    if not len(out) and stop[pushes[0]] < len(time):
        return None
    burnout = float(time[start + out[0]]) if len(out) else None
    return Boost(stream, nose, time, force, float(time[start]), burnout)
