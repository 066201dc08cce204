"""Every aid at once, planned, simulated and reconstructed."""

import json

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.flights import read_csv, write_csv
from tests.support.runs import solve

MISSION = """
vehicles:
  craft:
    initial:
      time: 0 s
      position: {latitude: 47 deg, longitude: 11 deg, height: 700 m, sigma: 5 m}
      velocity: {north: 0, east: 0, down: 0, sigma: 0.1 m/s}
      attitude: {roll: 0, pitch: 0, heading: 0, sigma: 0.5 deg}
    phases: [{dynamics: inertial, imu: imu, until: 12 s}]
    profile: {file: profile.csv}
    centre_of_mass: {file: centre.csv}
sensors:
  imu:
    type: strapdown_imu
    schedule: {every: 0.02 s}
    noise: &noise {gyro: 2e-4 rad/sqrt(s), accel: 2e-3 m/s/sqrt(s)}
    errors: &errors {gyro_bias: {sigma: 1e-3 rad/s}, accel_bias: {sigma: 2 mg}, lever_arm: {sigma: 0.1 m}}
  second:
    {type: strapdown_imu, target: craft, schedule: {every: 0.01 s}, noise: *noise, errors: *errors, axes: [y, x, -z],
     lever_arm: [0.5 m, 0, 0], shared_noise: {gyro: 1e-4 rad/sqrt(s), accel: 1e-3 m/s/sqrt(s)}}
  gnss: {type: gnss, target: craft, schedule: {every: 1 s}, noise: {position: 1 m, velocity: 0.05 m/s}}
  baro:
    {type: barometer, target: craft, schedule: {every: 0.2 s}, noise: {pressure: 2 Pa},
     errors: {altitude_bias: {sigma: 30 m}, static_port: {sigma: 0.05}}}
  altimeter:
    {type: radar_altimeter, target: craft, schedule: {every: 0.2 s}, noise: {range: 0.2 m}, terrain_height: 600 m,
     beam: z, errors: {terrain_height: {sigma: 3 m}}}
  ahrs:
    {type: attitude, target: craft, schedule: {every: 0.2 s}, noise: 0.2 deg, errors: {misalignment: {sigma: 1 deg}}}
  pad: {type: rest, target: craft, windows: [[0 s, 3 s]], noise: {velocity: 5 mm/s, angular_rate: 1e-5 rad/s}}
output: {every: 1 s}
"""


@pytest.mark.slow
def test_plan_foretells_the_run_on_simulated_data(tmp_path):
    time = np.arange(0, 12.1, 0.25)
    go = np.maximum(time - 4, 0) ** 3 / (8 + np.maximum(time - 4, 0) ** 3)
    columns = {f"velocity_{a} [m/s]": v * go for a, v in (("north", 40), ("east", 9 * np.sin(time)), ("down", -9))}
    columns |= {f"{a} [rad]": 0.4 * go * np.sin(w * time) for a, w in (("roll", 1.1), ("pitch", 0.8), ("heading", 0.6))}
    write_csv(tmp_path / "profile.csv", {"time [s]": time, **columns})
    write_csv(tmp_path / "centre.csv", {"time [s]": time, "x [m]": 0.2 + go})
    (mission := tmp_path / "mission.yaml").write_text(yaml.safe_dump(yaml.safe_load(MISSION), sort_keys=False))

    planned = trajrecon.plan(mission, tmp_path / "plan")
    summary, table = solve(trajrecon.simulate(mission, tmp_path / "flight", seed=1))
    assert summary["consistent"], summary["inconsistencies"]
    assert all(
        own["ratio"] == pytest.approx(1, abs=0.3) for name, own in summary["residuals"].items() if own["used"] > 50
    )
    for name, true in json.loads((tmp_path / "flight/true_parameters.json").read_text()).items():
        own = summary["parameters"][name]
        assert abs(own["value"] - true) < 4 * own["sigma"], name
        assert own["sigma"] == pytest.approx(planned["parameters"][name]["sigma"], rel=0.15), name
    truth = read_csv(tmp_path / "flight/truth_craft.csv")
    assert (np.abs(table["height"] - truth["height"]) < 4 * table["sigma_down"]).all()
