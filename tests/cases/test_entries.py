"""Real entries at Mars against others' results, and simulated ones against their truth."""

import math

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.entries import reconstruct
from tests.support.figures import Figures
from tests.support.flights import read_csv, stack
from tests.support.runs import ROOT, shared

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "missions/mars_entry/mission.yaml"
AIR = ("density", "pressure", "temperature")
# Time, height, its sigma and speed; then each of the AIR with its sigma in per cent.
SPIRIT = [
    (85, 51750, 1115, 5222, (1.154e-4, 3.2), (3.67, 3.3), (166.4, 0.8)),
    (120, 33740, 1168, 3847, (6.80e-4, 3.4), (25.1, 3.3), (193.0, 0.9)),
    (150, 24956, 1129, 2309, (1.432e-3, 4.0), (57.5, 3.5), (210.1, 1.2)),
    (200, 14767, 920, 930, (3.54e-3, 7.1), (143.9, 4.7), (212.9, 3.4)),
]


def test_spirit_agrees_with_a_batch_fit(tmp_path):
    summary, path, air = reconstruct(shared("cases/spirit/mission.yaml"), out=tmp_path)
    assert summary["converged"]
    assert summary["consistent"]
    assert [finding["code"] for finding in summary["findings"] if finding["severity"] == "warning"] == ["imu_gap"]
    assert list(path)[-1] == "eme2000_velocity_z"
    top = summary["vehicles"]["capsule"]["atmosphere"]["top_pressure"]["sigma"]
    for time, height, sigma, speed, *others in SPIRIT:
        row = int(np.searchsorted(path["time"], time))
        assert (path["height"][row], path["sigma_down"][row]) == pytest.approx((height, sigma), abs=0.01 * sigma)
        assert np.linalg.norm(stack(path, "velocity_{}")[row]) == pytest.approx(speed, abs=1)
        for name, (value, percent) in zip(AIR, others, strict=True):
            # The fit's sigmas leave out the assumption at the top, and one sample's noise of 0.1 m/s^2.
            of_top = (name != "density") * 100 * top / air["pressure"][row]
            of_noise = (name != "pressure") * 100 * 0.1 / (path["dynamic_pressure"][row] * 1.68 * 5.515 / 827)
            assert air[name][row] == pytest.approx(value, rel=3e-3)
            assert 100 * air[f"sigma_{name}"][row] / value == pytest.approx(
                math.hypot(percent, of_top, of_noise), abs=0.1
            )


def test_pathfinder_agrees_with_nasas_profile(tmp_path):
    summary, path, air = reconstruct(shared("cases/pathfinder/mission.yaml"), out=tmp_path)
    published = read_csv(shared("cases/pathfinder/published.csv"))
    assert not summary["warnings"]
    assert np.linalg.norm(stack(path, "velocity_{}")[-1]) == pytest.approx(387, abs=1.5)
    ours = {name: np.interp(published["time"], air["time"], air[name]) for name in AIR}
    with Figures("Pathfinder against NASA's profile, 79 to 22 km above the site", "expected") as table:
        for name, limit in zip(AIR, (2.5, 2, 4.5), strict=True):
            apart = ours[name] - published[name] if name == "temperature" else 100 * (ours[name] / published[name] - 1)
            label = f"{name}, RMS [{'K' if name == 'temperature' else '%'}]"
            table.add(label, np.sqrt(np.mean(apart**2)), 0, at_most=limit, why="NASA's Cd varies, and ours does not")


def variant(kind):
    """The example, or one of its kind with another instrument or at the Earth."""
    mission = yaml.safe_load(EXAMPLE.read_text()) | {"output": {"every": "2 s"}}
    capsule, sensors = mission["vehicles"]["capsule"], mission["sensors"]
    if kind == "noisy drag":
        errors = {"accel_bias": {"sigma": "1 mg"}, "accel_scale": {"sigma": "0.1 %"}}
        imu = {"type": "drag_accelerometer", "schedule": {"every": "0.5 s"}, "noise": {"accel": "0.1 m/s/sqrt(s)"}}
        mission["sensors"] = {"imu": imu | {"errors": errors}}
        capsule["errors"] = {"drag_coefficient": {"sigma": 0.01, "tau": "30 s"}, "wind": {"sigma": "3 m/s"}}
    if kind == "strapdown at the Earth":
        mission["body"], capsule["aerodynamics"]["mass"] = {"name": "earth"}, "1500 kg"
        capsule["initial"]["attitude"] = {"roll": 0, "pitch": "-10 deg", "heading": "83 deg", "sigma": "0.05 deg"}
        noise = {"gyro": "0.1 deg/sqrt(h)", "accel": "0.1 m/s/sqrt(h)"}
        errors = {"gyro_bias": {"sigma": "1 deg/h"}, "accel_bias": {"sigma": "100 ug"}}
        sensors["imu"] = {"type": "strapdown_imu", "schedule": {"every": "0.05 s"}, "noise": noise, "errors": errors}
        sensors["altimeter"] = {"type": "gnss", "target": "capsule", "schedule": {"every": "2 s", "start": "120 s"}}
        sensors["altimeter"]["noise"] = {"position": "10 m"}
        capsule["phases"][0]["until"], capsule["aerodynamics"]["window"] = "130 s", ["40 s", "130 s"]
    return mission


@pytest.mark.parametrize("kind", ["example", "noisy drag", "strapdown at the Earth"])
def test_simulated_entries_bear_out_the_sigmas_of_the_air(tmp_path, kind):
    (tmp_path / "design.yaml").write_text(yaml.safe_dump(variant(kind)))
    ratios = []
    for seed in range(24):
        summary, _, air = reconstruct(trajrecon.simulate(tmp_path / "design.yaml", tmp_path / "one", seed=seed))
        assert not summary["warnings"], seed
        truth = read_csv(tmp_path / "one/truth_atmosphere_capsule.csv")
        ratios.append([(air[name] - truth[name]) / air[f"sigma_{name}"] for name in AIR])
    # The nominal air has no waves, so the sigma that is allowed for them at the top is too large until it has faded.
    ratios, below = np.array(ratios), air["pressure"] > 100 * np.nanmin(air["pressure"])
    assert np.nanmax(np.abs(ratios)) < 5
    with Figures(f"The air from 24 simulated entries: {kind}", "expected") as table:
        for name, own in zip(AIR, ratios.swapaxes(0, 1), strict=True):
            why = "were all the rows of a flight to err as one, chance would allow 0.4 once in 200"
            table.add(f"{name}: RMS error over sigma", np.sqrt(np.mean(own[:, below] ** 2)), 1, relative=0.4, why=why)
