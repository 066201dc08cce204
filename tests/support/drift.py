"""A probe that drifts straight up in empty space, fixed by a biased receiver; and its solution by dense algebra.

The problem is linear, and the same along each of north, east and down. The solution shares no code with trajrecon.
"""

from dataclasses import dataclass

import numpy as np
import yaml

from tests.support.flights import NED, write_csv

RADIUS, HEIGHT, CLIMB = 1e8, 1000.0, 10.0
TIMES, FIXED = np.arange(13.0), (1, 2, 3, 4, 8, 9, 10, 11)
SIGMA = {"position": 3.0, "velocity": 0.5, "force": 0.05, "bias": 2.0, "process": 0.1, "fix": 1.0}
SOURCE = np.array([*list(SIGMA)[:4], *["process"] * 2 * (len(TIMES) - 1), *["fix"] * len(FIXED)])
"""Of each independent error. The first four are also the state."""
KEYS = {"force": "vehicles.probe.errors.acceleration", "bias": "sensors.gnss.errors.position_bias"}
NORTH = {
    "position": "probe.position.north",
    "velocity": "probe.velocity.north",
    "force": "probe.acceleration.z",
    "bias": "gnss.position_bias.north",
    "fix": "gnss.noise",
}
"""The names of the sources that act northwards."""


def write_probe(folder, misses=None):
    """`misses` (fixes, 3) is measured less nominal, along north, east and down. Default: none."""
    gnss = {"type": "gnss", "target": "probe", "noise": {"position": "1 m"}}
    gnss |= {"errors": {"position_bias": {"sigma": "2 m"}}, "data": {"file": "gnss.csv"}}
    time = np.array(FIXED, float)
    north, east, down = np.zeros((3, len(time))) if misses is None else misses.T
    folder.mkdir(parents=True, exist_ok=True)
    columns = {"time [s]": time, "x [m]": RADIUS + HEIGHT + CLIMB * time - down, "y [m]": east, "z [m]": north}
    write_csv(folder / "gnss.csv", columns)
    probe = {
        "initial": {
            "time": "0 s",
            "position": {"latitude": "0 deg", "longitude": "0 deg", "height": f"{HEIGHT} m", "sigma": "3 m"},
            "velocity": dict(zip(NED, ("0 m/s", "0 m/s", f"{-CLIMB} m/s"), strict=True)) | {"sigma": "0.5 m/s"},
        },
        "phases": [{"dynamics": "coast", "until": "12 s", "noise": "0.1 m/s/sqrt(s)"}],
        "errors": {"acceleration": {"sigma": "0.05 m/s^2"}},
    }
    body = {"gravity": "point_mass", "gm": "1 m^3/s^2", "radius": f"{RADIUS} m", "flattening": 0, "rate": "0 rad/s"}
    mission = {"body": body, "vehicles": {"probe": probe}, "sensors": {"gnss": gnss}, "output": {"every": "1 s"}}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission | {"estimator": {"editing": False}}))
    return folder / "mission.yaml"


@dataclass
class Solution:
    weights: np.ndarray  # (times, 4, fixes): the estimate for a unit miss of each fix
    error: np.ndarray  # (times, 4, sources): estimate less truth for a unit of each source

    def variance(self, sigma=SIGMA):
        """By source name: (times, 4)."""
        return {name: ((self.error[..., name == SOURCE] * size) ** 2).sum(axis=-1) for name, size in sigma.items()}

    def sigma(self, sigma=SIGMA):
        return np.sqrt(sum(self.variance(sigma).values()))


def truth():
    """The state at each time, and each fix, for a unit of each source."""
    step = np.eye(4)
    step[0, 1], step[0, 2], step[1, 2] = 1, 0.5, 1
    states = [np.eye(4, len(SOURCE))]
    for k in range(len(TIMES) - 1):
        states.append(step @ states[-1])
        states[-1][:2, 4 + 2 * k : 6 + 2 * k] += np.linalg.cholesky([[1 / 3, 1 / 2], [1 / 2, 1]])
    fixes = np.array([states[k][0] + states[k][3] for k in FIXED]) + np.eye(len(SOURCE))[SOURCE == "fix"]
    return np.array(states), fixes, step


def solve(roles=None, sigma=SIGMA, correlation=None):
    """The filtered and smoothed solutions: by batch least squares, or with a considered error by Schmidt's filter."""
    roles, (states, fixes, step) = roles or {}, truth()
    told = np.array([0 if roles.get(name) in ("neglect", "fixed") else sigma[name] for name in SOURCE])
    prior = np.outer(told, told) * (np.eye(len(SOURCE)) if correlation is None else correlation)
    filtered = np.zeros((len(TIMES), 4, len(FIXED)))
    if "consider" not in roles.values():
        for k in range(len(TIMES)):
            seen = fixes[np.array(FIXED) <= k]
            filtered[k, :, : len(seen)] = states[k] @ prior @ seen.T @ np.linalg.inv(seen @ prior @ seen.T)
        smoothed = states @ prior @ fixes.T @ np.linalg.inv(fixes @ prior @ fixes.T)
    else:
        # Each innovation also corrects every earlier estimate, by the best gain for it.
        moves, smoothed = np.array([roles.get(name) != "consider" for name in SOURCE[:4]]), filtered.copy()
        for k in range(1, len(TIMES)):
            smoothed[k] = step @ filtered[k - 1]
            if k in FIXED:
                innovation = np.eye(len(FIXED))[FIXED.index(k)] - smoothed[k, 0] - smoothed[k, 3]
                surprise = innovation @ fixes
                gain = (states - smoothed @ fixes)[: k + 1] @ prior @ surprise / (surprise @ prior @ surprise)
                gain[k] *= moves
                smoothed[: k + 1] += gain[:, :, None] * innovation
            filtered[k] = smoothed[k]
    return [Solution(weights, weights @ fixes - states) for weights in (filtered, smoothed)]
