"""A long simulated flight stays near its profile."""

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.flights import read_csv, stack, write_csv

NOISE = {"gyro": "0.05 deg/sqrt(h)", "accel": "0.03 m/s/sqrt(h)"}


@pytest.mark.slow
def test_two_hours_of_circling_keep_their_height_and_reconstruct_honestly(tmp_path):
    time = np.arange(0, 7210.0, 10)
    turn, zero = time / 100, 0 * time
    velocity = {"north": 100 * np.cos(turn), "east": 100 * np.sin(turn), "down": zero}
    columns = {"time [s]": time} | {f"velocity_{axis} [m/s]": own for axis, own in velocity.items()}
    write_csv(tmp_path / "profile.csv", columns | {"roll [rad]": zero, "pitch [rad]": zero, "heading [rad]": turn})
    initial = {
        "time": 0,
        "position": {"latitude": "35 deg", "longitude": 0, "height": "10 km", "sigma": "20 m"},
        "velocity": {"north": "100 m/s", "east": 0, "down": 0, "sigma": "0.5 m/s"},
        "attitude": {"roll": 0, "pitch": 0, "heading": 0, "sigma": "0.1 deg"},
    }
    phases = [{"dynamics": "inertial", "imu": "imu", "until": "2 h"}]
    mission = {
        "vehicles": {"craft": {"initial": initial, "phases": phases, "profile": {"file": "profile.csv"}}},
        "sensors": {
            "imu": {"type": "strapdown_imu", "schedule": {"every": "0.5 s"}, "noise": NOISE},
            "gnss": {"type": "gnss", "target": "craft", "schedule": {"every": "10 s"}, "noise": {"position": "2 m"}},
        },
        "estimator": {"max_step": "10 s"},
        "output": {"every": "1 min"},
    }
    (tmp_path / "design.yaml").write_text(yaml.safe_dump(mission))
    summary = trajrecon.run(trajrecon.simulate(tmp_path / "design.yaml", tmp_path), tmp_path / "out")
    assert summary["converged"]
    assert summary["consistent"]
    truth, ours = read_csv(tmp_path / "truth_craft.csv"), read_csv(tmp_path / "out/trajectory_craft.csv")
    assert np.abs(truth["height"] - 10e3).max() < 1e3
    miss = np.linalg.norm(stack(ours, "{}", "xyz") - stack(truth, "{}", "xyz"), axis=1)
    assert (miss < 3 * np.linalg.norm(stack(ours, "sigma_{}"), axis=1)).all()
    planned = trajrecon.plan(tmp_path / "design.yaml", tmp_path / "plan")["vehicles"]["craft"]["position_sigma"]
    assert abs(planned / summary["vehicles"]["craft"]["position_sigma"] - 1) < 0.05
