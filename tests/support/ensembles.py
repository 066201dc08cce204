"""Short missions for ensembles. All their data are simulated."""

from contextlib import nullcontext

import numpy as np

from trajrecon.ensembles.workers import Workers

_STRAPDOWN = """
format: 1
vehicles:
  craft:
    initial:
      time: 0 s
      position: {latitude: 47 deg, longitude: 11 deg, height: 2000 m, sigma: 5 m}
      velocity: {north: 100 m/s, east: 0 m/s, down: 0 m/s, sigma: 0.5 m/s}
      attitude: {roll: 0 deg, pitch: 0 deg, heading: 0 deg, sigma: [0.1 deg, 0.1 deg, 0.3 deg]}
    phases:
      - {dynamics: inertial, imu: imu, until: 30 s}
    profile: {file: profile.csv}
sensors:
  imu:
    type: strapdown_imu
    schedule: {every: 0.02 s}
    noise: {gyro: 0.3 deg/sqrt(h), accel: 0.2 m/s/sqrt(h)}
    errors:
      gyro_bias: {sigma: 30 deg/h, role: ROLE}
      accel_bias: {sigma: 2 mg}
      accel_scale: {sigma: 2000 ppm, role: ROLE}
  gnss:
    type: gnss
    target: craft
    schedule: {every: 1 s}
    lever_arm: [1 m, 0 m, -0.5 m]
    noise: {position: 2 m, velocity: 0.05 m/s}
    errors:
      position_bias: {sigma: 0.5 m, tau: 60 s, role: ROLE}
output: {every: 1 s}
"""

_RADAR = """
format: 1
vehicles:
  craft:
    initial:
      time: 0 s
      position: {latitude: 28.6 deg, longitude: -80.3 deg, height: 30 km, sigma: 200 m}
      velocity: {north: 200 m/s, east: 900 m/s, down: -900 m/s, sigma: 10 m/s}
    phases:
      - dynamics: coast
        until: 40 s
        ballistic_coefficient: 3000 kg/m^2
        noise: 0.05 m/s/sqrt(s)
        errors:
          drag_scale: {sigma: 0.05, role: ROLE}
sensors:
  cape:
    type: radar
    target: craft
    site: {latitude: 28.48 deg, longitude: -80.58 deg, height: 10 m}
    schedule: {every: 0.5 s}
    noise: {range: 6 m, azimuth: 0.2 mrad, elevation: 0.2 mrad}
    errors:
      range_bias: {sigma: 3 m, role: ROLE}
      elevation_bias: {sigma: 0.05 mrad, role: ROLE}
  island:
    type: radar
    target: craft
    site: {latitude: 29.1 deg, longitude: -80.0 deg, height: 10 m}
    schedule: {every: 0.5 s}
    noise: {range: 6 m, azimuth: 0.2 mrad, elevation: 0.2 mrad}
    errors:
      range_bias: {sigma: 10 m}
      azimuth_bias: {sigma: 0.05 mrad, role: ROLE}
output: {every: 1 s}
"""


def _write(folder, text, role):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mission.yaml").write_text(text.replace("ROLE", role))
    return folder / "mission.yaml"


def strapdown(folder, role="estimate"):
    """Thirty seconds of weaving about north, so that headings wrap. Three of its four errors take the role."""
    mission, time = _write(folder, _STRAPDOWN, role), np.arange(32.0)
    heading, climb = np.radians(40) * np.sin(2 * np.pi * time / 30), np.radians(8) * np.sin(0.3 * time)
    velocity = (100 + time) * [np.cos(heading) * np.cos(climb), np.sin(heading) * np.cos(climb), -np.sin(climb)]
    header = (
        "time [s],velocity_north [m/s],velocity_east [m/s],velocity_down [m/s],roll [rad],pitch [rad],heading [rad]"
    )
    rows = np.column_stack([time, *velocity, 0.5 * np.sin(0.4 * time), climb, heading])
    np.savetxt(folder / "profile.csv", rows, delimiter=",", header=header, comments="")
    return mission


def radar(folder, role="estimate"):
    """Forty seconds of a climbing coast, seen by two radars. Four of its five errors take the role."""
    return _write(folder, _RADAR, role)


def work_here(monkeypatch):
    """Do the workers' tasks in this process, last first, to save starting others. Returns the list of those done."""
    done = []

    def pool(tasks, at_once):
        for number in reversed(tasks):
            done.append(number)
            yield number, tasks[number]()

    monkeypatch.setattr(Workers, "_pool", lambda *_: nullcontext(pool))
    return done
