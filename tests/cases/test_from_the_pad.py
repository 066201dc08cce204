"""Two flights under radar alone, simulated outside the project."""

import json

import numpy as np
import pytest

import trajrecon
from tests.support.flights import RADIUS, ecef, read_csv, rms, stack
from tests.support.runs import shared

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("name", "limit"), [("launch", 1.3), ("hop", 0.7)])
def test_the_path_and_the_events_meet_their_truth(tmp_path, name, limit):
    folder = shared(f"faults/tracking/{name}")
    summary = trajrecon.run(folder / "mission.yaml", out=tmp_path)
    assert summary["converged"]
    assert summary["consistent"]
    ours, truth = read_csv(tmp_path / "trajectory_rocket.csv"), read_csv(folder / "truth.csv")
    rows = np.searchsorted(ours["time"], truth["time"] - 1e-6)
    error = rms(stack(ours, "{}", "xyz")[rows] - ecef(truth["latitude"], truth["longitude"], truth["height"]))
    assert error < limit
    assert 0.4 < error / rms(stack(ours, "sigma_{}")[rows]) < 1.8

    rocket, true = summary["vehicles"]["rocket"], json.loads((folder / "truth.json").read_text())
    assert rocket["events"].keys() == {*true["events"], "max_speed"}
    for event, expected in true["events"].items():
        own = rocket["events"][event]
        assert own["time"] == pytest.approx(expected["time"], abs=1 if event == "apogee" else 0.5)
        assert own["height"] == pytest.approx(expected["height"], abs=4 * own["height_sigma"])
        assert event == "burnout" or own["height_sigma"] < 3

    assert ("impact" in rocket) == ("impact" in true)
    if impact := rocket.get("impact"):
        assert impact["time"] == pytest.approx(true["impact"]["time"], abs=0.02)
        for angle, axis, scale in (("latitude", "north", 1), ("longitude", "east", np.cos(impact["latitude"]))):
            assert RADIUS * scale * abs(impact[angle] - true["impact"][angle]) < 4 * impact[f"sigma_{axis}"] < 20
