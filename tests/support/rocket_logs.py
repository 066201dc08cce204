"""The logs of a simulated rocket, different for each seed, and what trajrecon makes of them.

Nothing in the flight comes from trajrecon. The modules of `log_faults` spoil these logs.
"""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml
from scipy.special import ndtr

from tests.support.flights import AXES, Flight, read_csv, stack
from tests.support.runs import command, results

G = 9.80665
START, IMU_STEP, FIX_STEP = -3.0, 0.01, 0.2
GYROS = [f"angular_rate_{axis} [deg/s]" for axis in AXES]
ACCELS = [f"specific_force_{axis} [m/s^2]" for axis in AXES]


def _ramp(t, width):
    """The integral of a smooth step at t = 0."""
    x = t / width
    return width * (x * ndtr(x) + np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi))


def _run(t, width):
    """The integral of that ramp."""
    return (t * _ramp(t, width) + width**2 * ndtr(t / width)) / 2


def _rocket(random):
    """It leaves a rail at t = 0 at 12 to 22 g, burns for about 3 s, rolls at up to 900 deg/s, and coasts upward."""
    site = (random.uniform(-65, 65), random.uniform(-179, 179), random.uniform(0, 1800))
    heading, elevation, roll = random.uniform(0, 2 * np.pi), np.radians(random.uniform(78, 85)), random.uniform(-3, 3)
    thrust, burn = G * random.uniform(12, 22), random.uniform(2.6, 3.6)
    spin, spin_at = np.radians(random.uniform(600, 900)) * random.choice([-1, 1]), random.uniform(3, 6)

    def path(t):
        along = thrust * (_run(t, 0.06) - 0.3 * _run(t - 0.6 * burn, 0.5) - 0.7 * _run(t - burn, 0.12))
        along -= 0.06 * thrust * (_run(t - burn, 0.2) - _run(t - burn - 7, 2))  # drag
        level, fall = along * np.cos(elevation), G * _run(t - 0.4, 0.1)
        return level * np.cos(heading), level * np.sin(heading), fall - along * np.sin(elevation)

    def euler(t):
        coning = 0.02 * ndtr((t - 0.8) / 0.2)
        pitch = elevation - 0.006 * _ramp(t - 0.8, 0.2) + coning * np.sin(4 * t)
        burst = spin * 1.2 * np.sqrt(2 * np.pi) * ndtr((t - spin_at) / 1.2) * ndtr((t - 0.8) / 0.2)
        return heading + 3 * coning * np.cos(4 * t), pitch, roll + burst + 0.8 * _ramp(t - 0.8, 0.2)

    return Flight(site, path, euler)


@dataclass
class Logs:
    """A fault changes `tables` and `mission` in place, and draws its size and sign from `random`."""

    flight: Flight
    random: np.random.Generator
    end: float
    mission: dict
    tables: dict = field(default_factory=dict)
    """By file name, the columns by header. A column holds numbers, with NaN for an empty cell, or strings."""

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            cells = (["" if cell != cell else str(cell) for cell in np.asarray(own).tolist()] for own in table.values())
            rows = [",".join(table), *map(",".join, zip(*cells, strict=True))]
            (folder / name).write_text("\n".join(rows) + "\n", encoding="utf-8")
        (folder / "mission.yaml").write_text(yaml.safe_dump(self.mission, sort_keys=False))
        return folder / "mission.yaml"


def rocket_logs(seed, end=24.0, site=None):
    """Sound logs, `imu.csv` at 100 Hz and `gnss.csv` at 5 Hz, and a mission that states their errors truly."""
    random = np.random.default_rng(seed)
    flight = _rocket(random)
    if site is not None:
        flight = Flight(site, flight.path, flight.euler)
    time = np.round(np.arange(START, end + 0.5, IMU_STEP), 6)
    signal = flight.rates(time) * np.repeat([180 / np.pi, 1], 3) * (1 + 5e-4 * random.normal(size=6))
    signal += np.repeat([0.02, 2e-3 * G], 3) * random.normal(size=6)
    signal += np.repeat([0.01, 0.02], 3) / np.sqrt(IMU_STEP) * random.normal(size=signal.shape)
    imu = {"time [s]": time} | dict(zip(GYROS + ACCELS, np.round(signal.T, 4), strict=True))
    fixes = flight.fixes(np.round(np.arange(START, end, FIX_STEP), 6), noise=(2, 0.15), seed=random)
    errors = {"gyro_bias": "0.02 deg/s", "gyro_scale": "0.05 %", "accel_bias": "2 mg", "accel_scale": "0.05 %"}
    vehicle = {
        "initial": flight.initial(START, ("3 m", "0.02 m/s", "0.3 deg")),
        "phases": [{"dynamics": "inertial", "imu": "imu", "until": f"{end} s"}],
    }
    sensors = {
        "imu": {
            "type": "strapdown_imu",
            "data": {"file": "imu.csv"},
            "noise": {"gyro": "0.01 deg/sqrt(s)", "accel": "0.02 m/s/sqrt(s)"},
            "errors": {name: {"sigma": sigma} for name, sigma in errors.items()},
        },
        "gnss": {
            "type": "gnss",
            "target": "rocket",
            "data": {"file": "gnss.csv"},
            "noise": {"position": "2 m", "velocity": "0.15 m/s"},
        },
    }
    mission = {"format": 1, "vehicles": {"rocket": vehicle}, "sensors": sensors, "output": {"every": "0.5 s"}}
    return Logs(flight, random, end, mission, {"imu.csv": imu, "gnss.csv": fixes})


@dataclass
class Outcome:
    """How a run ended. The errors are those of position and of velocity."""

    mission: Path
    flight: Flight
    code: int
    messages: list[str]
    """Its warnings and inconsistencies, or the error that stopped it."""
    summary: dict = field(default_factory=dict)
    z: float = np.nan
    """The RMS over the flight of error over sigma, on the worst axis."""
    worst: float = np.nan
    """The largest error over sigma, at any time and on any axis."""
    sigmas: tuple = (np.nan, np.nan)
    """RMS, in 3-D."""

    @property
    def is_solved(self):
        return self.code == 0 and self.summary["consistent"] and self.z < 3.5 and self.worst < 5

    def mended(self):
        """The run again with its messages' fixes. Each is `key: value`, under the sensor named first."""
        sensors, overrides = "|".join(yaml.safe_load(self.mission.read_text())["sensors"]), []
        for message in self.messages:
            for key, value in re.findall(r"`([\w.]+): ([^`]+)`", message):
                sensor = re.search(rf"(?<![\w/])({sensors})\b(?!\.csv)", message)[1]
                overrides.append(f"{key}={value}" if key.startswith("sensors.") else f"sensors.{sensor}.{key}={value}")
        assert overrides, f"no fix in {self.messages}"
        return run_mission(self.mission, self.flight, *overrides)


def run_mission(mission, flight, *overrides):
    ran = command("run", mission, "--no-report", "--force", "--quiet", *(f"--set={own}" for own in overrides))
    if ran.exit_code not in (0, 3) or not (results(mission) / "summary.json").exists():
        return Outcome(mission, flight, ran.exit_code, [" ".join(ran.output.split())])
    summary = json.loads((results(mission) / "summary.json").read_text())
    found = [own for own in summary["findings"] if own["severity"] != "note"]
    outcome = Outcome(mission, flight, ran.exit_code, [f"{own['message']}. {own['fix']}" for own in found], summary)
    if (path := results(mission) / "trajectory_rocket.csv").exists():
        table = read_csv(path)
        sigmas = stack(table, "sigma_{}"), stack(table, "sigma_velocity_{}")
        ratios = np.hstack(flight.errors(table)[:2]) / np.hstack(sigmas)
        outcome.z, outcome.worst = np.sqrt(np.mean(ratios**2, axis=0)).max(), np.abs(ratios).max()
        outcome.sigmas = tuple(np.sqrt(3 * np.mean(own**2)) for own in sigmas)
    return outcome


def run_logs(logs, folder, *overrides):
    return run_mission(logs.write(folder), logs.flight, *overrides)
