"""Counted Doppler and links, simulated outside the project, against least squares with the simulator's own model."""

import numpy as np
import pytest

import trajrecon
from tests.support.flights import AXES, NED, read_csv, stack
from tests.support.runs import shared
from trajrecon.mission.loading import load_mission

pytestmark = pytest.mark.slow
FIXED = dict.fromkeys(AXES, "m")


def solved(name, out):
    summary = trajrecon.run(shared(f"faults/tracking/{name}/mission.yaml"), out)
    assert summary["converged"]
    assert summary["consistent"]
    assert not summary["findings"]
    return summary, read_csv(next(out.glob("trajectory_*.csv")))


def size(vectors):
    return np.sqrt(np.mean(np.sum(vectors**2, axis=1)))


@pytest.mark.parametrize(
    ("name", "sigma"), [("doppler", 2.4), ("doppler_long", 6.2), ("doppler_csv", 2.5), ("links", 8)]
)
def test_it_is_the_best_estimate(tmp_path, name, sigma):
    ours, best = solved(name, tmp_path)[1], read_csv(shared(f"faults/tracking/{name}/best.csv"))
    rows = np.isin(ours["time"], best["time"])
    assert size(stack(ours, "sigma_{}", NED)[rows]) == pytest.approx(sigma, abs=0.05)
    for axes in ("{}", "eme2000_{}"):
        assert size(stack(ours, axes, AXES)[rows] - stack(best, axes, AXES)) < sigma / 2 + 0.2


def test_one_orbit_in_four_frames_and_time_scales():
    mission = load_mission(shared("faults/tracking/frames/mission.yaml"))
    first, *others = (
        mission.table(own.data, ("sensors", name, "data"), FIXED) for name, own in mission.settings.sensors.items()
    )
    for other, allowed in zip(others, (0.3, 3, 3), strict=True):
        np.testing.assert_allclose(other.time, first.time, atol=2e-5)
        assert size(stack(other.columns, "{}", AXES) - stack(first.columns, "{}", AXES)) < allowed
