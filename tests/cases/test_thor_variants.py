"""The real UAV flight, smoothed by Fraser and Potter's method, and started from its data."""

import numpy as np
import pytest

import trajrecon
from tests.support.flights import NED, ecef, local_axes, read_csv, stack
from tests.support.runs import shared


def flown(folder, *overrides):
    summary = trajrecon.run(shared("cases/thor/mission.yaml"), folder, overrides=overrides)
    assert summary["converged"]
    assert summary["consistent"]
    return summary, read_csv(folder / "trajectory_thor.csv")


def miss(ours, theirs):
    apart = ecef(ours["latitude"], ours["longitude"], ours["height"]) - stack(theirs, "{}", "xyz")
    return local_axes(ours["latitude"], ours["longitude"]).inv().apply(apart)


@pytest.mark.slow
def test_fraser_potter_equals_the_fixed_interval_smoother(tmp_path, solved_case):
    plain = read_csv(solved_case("thor")[1] / "trajectory_thor.csv")
    summary, blended = flown(tmp_path, "estimator.smoother=fraser_potter")
    print(f"thor: Fraser-Potter is within {np.abs(miss(blended, plain)).max():.1e} m; {summary['forward_backward']}")
    assert np.abs(miss(blended, plain)).max() < 0.02
    for name in (name for name in plain if name.startswith("sigma")):
        assert blended[name] == pytest.approx(plain[name], rel=0.01)
    assert 0.5 < summary["forward_backward"]["ratio"] < 1.5


@pytest.mark.slow
def test_the_two_filters_disagree_when_the_imu_is_said_to_be_better_than_it_is(tmp_path):
    overrides = ["estimator.smoother=fraser_potter", "sensors.imu.noise.accel=0.005 m/s/sqrt(s)"]
    overrides += ["sensors.imu.noise.gyro=0.01 deg/sqrt(s)", "estimator.editing=false"]
    summary = trajrecon.run(shared("cases/thor/mission.yaml"), tmp_path, overrides=overrides)
    assert any("forward and backward filters differ" in fault for fault in summary["inconsistencies"])


@pytest.mark.slow
def test_started_on_the_ground_it_agrees_in_flight_with_the_stated_start(tmp_path):
    _, stated = flown(tmp_path / "stated")
    summary, found = flown(tmp_path / "found", "vehicles.thor.initial=null", "vehicles.thor.start={time: 30 s}")
    assert not any("heading" in warning for warning in summary["warnings"])
    rows = np.isin(found["time"].round(6), stated["time"].round(6))
    found = {name: column[rows] for name, column in found.items()}
    apart = {"position": miss(found, stated) / stack(stated, "sigma_{}")}
    for name in (*(f"velocity_{axis}" for axis in NED), "roll", "pitch", "heading"):
        apart[name] = ((found[name] - stated[name] + 180) % 360 - 180) / stated[f"sigma_{name}"]
    worst = {name: round(float(np.abs(sigmas).max()), 2) for name, sigmas in apart.items()}
    print(f"thor: started from 30 s, the largest differences in sigmas are {worst}")
    assert max(worst.values()) < 2
