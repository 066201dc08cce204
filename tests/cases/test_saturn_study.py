"""`plan` on TR-DA1569's study, against an independent batch solution of the same mission."""

import h5py
import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.runs import shared
from tests.support.saturn import PLATFORM, STUDY, neglecting, on_each_radar
from trajrecon.mission.loading import load_mission

# In the order of the report's table 5-1.
UNAIDED = (309.2, 204.8, 145.1, 131.3, 117.1, 103.5, 99.4, 99.1, 91.2, 86.3, 77.3, 77.1, 64.1, 56.2, 36.6)
UNAIDED += (170.0, 171.0, 60.6, 20.0)
FINAL = {"alignment.y": 82.1e-6, "alignment.z": 48.9e-6, "alignment.x": 59.6e-6, "gyro_drift.z": 2.23e-7}
SAME = {"relative": 0.02, "why": "the same mission file, solved by another program with its own integration"}


def test_the_shipped_study_is_the_case():
    assert load_mission(STUDY).document.data == load_mission(shared("cases/saturn_study/mission.yaml")).document.data


def test_without_tracking(tmp_path):
    saturn = trajrecon.plan(STUDY, tmp_path, overrides=on_each_radar("=null"))["vehicles"]["saturn"]
    with Figures("saturn_study without tracking", "batch") as table:
        table.add("position [m]", saturn["position_sigma"], 564, **SAME)
        table.add("velocity [m/s]", saturn["velocity_sigma"], 2.23, **SAME)
        for (name, _), batch in zip(PLATFORM.values(), UNAIDED, strict=False):
            table.add(f"position from {name} [m]", saturn["budget"][f"platform.{name}"]["position"], batch, **SAME)


def test_with_nine_radars_and_the_budget_adds_up_at_every_time(tmp_path):
    summary = trajrecon.plan(STUDY, tmp_path)
    with Figures("saturn_study with nine radars", "batch") as table:
        table.add("position [m]", summary["vehicles"]["saturn"]["position_sigma"], 28.48, **SAME)
        table.add("velocity [m/s]", summary["vehicles"]["saturn"]["velocity_sigma"], 0.1845, **SAME)
        for name, batch in FINAL.items():
            own = summary["parameters"][f"platform.{name}"]
            table.add(f"{name} [{own['unit']}]", own["sigma"], batch, **SAME)
    assert summary["warnings"] == ["antigua never sees its target"]
    with h5py.File(tmp_path / "budget.h5") as file:
        for kind, name in (("smoothed", "trajectory"), ("filtered", "filtered")):
            sigmas = np.loadtxt(tmp_path / f"{name}_saturn.csv", delimiter=",", skiprows=1)[:, 10:16]
            np.testing.assert_allclose(
                file[f"vehicles/saturn/{kind}/variance"][:].sum(axis=1)[:, :6], sigmas**2, rtol=1e-6
            )


@pytest.mark.parametrize(("errors", "word", "batch"), [("surveys", "survey", 283.8), ("biases", "_bias", 158.8)])
def test_with_errors_neglected(tmp_path, errors, word, batch):
    saturn = trajrecon.plan(STUDY, tmp_path, overrides=neglecting(word))["vehicles"]["saturn"]
    with Figures(f"saturn_study with the radars' {errors} neglected", "batch") as table:
        table.add("position [m]", saturn["position_sigma"], batch, **SAME)
