"""Every shipped mission runs. One with schedules is simulated, reconstructed and planned."""

import json

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import local_axes, stack
from tests.support.runs import ROOT
from trajrecon.mission.loading import load_mission

WITHOUT_DATA = {"piccard", "hedy"}  # they have tests of their own
CHANCE = {"at_most": 5, "why": "one simulated flight: a normal error passes 5 sigma once in 1.7 million"}
PLANNED = {"relative": 0.1, "why": "the plan flies the nominal, and the run a flight with errors drawn"}


def shipped():
    """A file with neither `format` nor `include` at its top is a part of a mission, or something else."""
    files = (path for path in sorted(ROOT.glob("missions/*/*.yaml")) if path.parent.name not in WITHOUT_DATA)
    return [path for path in files if {"format", "include"} & set(yaml.safe_load(path.read_text()))]


def read_csv(path):
    """Columns by name. Attitude is blank in a phase that does not know it."""
    header, *rows = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    names = [name.split(" [")[0] for name in header.split(",")]
    return dict(zip(names, np.genfromtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def worst_errors(ours, truth):
    """The largest errors of position and of velocity, in sigmas, over all times and axes."""
    assert np.allclose(ours["time"], truth["time"], rtol=0, atol=1e-6)
    axes, true_axes = (local_axes(table["latitude"], table["longitude"]) for table in (ours, truth))
    position = axes.inv().apply(stack(ours, "{}", "xyz") - stack(truth, "{}", "xyz"))
    velocity = stack(ours, "velocity_{}") - (axes.inv() * true_axes).apply(stack(truth, "velocity_{}"))
    # The floors are for an exact start, where the files' last digits are all the error there is.
    return {
        "position": np.abs(position / np.maximum(stack(ours, "sigma_{}"), 1e-3)).max(),
        "velocity": np.abs(velocity / np.maximum(stack(ours, "sigma_velocity_{}"), 1e-5)).max(),
    }


def test_the_missions_are_found():
    assert {"hyper_x", "saturn_v", "sounding_rocket"} <= {path.parent.name for path in shipped()}


@pytest.mark.slow
@pytest.mark.parametrize("mission", shipped(), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_runs_and_its_sigmas_hold(mission, tmp_path):
    is_scheduled = any(sensor.schedule for sensor in load_mission(mission).settings.sensors.values())
    summary = trajrecon.run(trajrecon.simulate(mission, tmp_path) if is_scheduled else mission, tmp_path / "run")
    assert summary["converged"], summary["convergence"]
    # The Apollo filter knows nothing of its target's error, so it cannot fit its marks, and must say so.
    is_blind = load_mission(mission).settings.estimator.filter.type == "apollo"
    assert summary["consistent"] != is_blind, summary["inconsistencies"]
    if not is_scheduled:
        return
    plan = trajrecon.plan(mission, tmp_path / "plan")
    with Figures(f"{mission.relative_to(ROOT)}, simulated: beside its plan, and its truth", "expected") as table:
        for vehicle, own in summary["vehicles"].items():
            ours, truth = (
                read_csv(tmp_path / f"run/trajectory_{vehicle}.csv"),
                read_csv(tmp_path / f"truth_{vehicle}.csv"),
            )
            for (kind, worst), unit in zip(worst_errors(ours, truth).items(), ("m", "m/s"), strict=True):
                planned = plan["vehicles"][vehicle][f"{kind}_sigma"]
                table.add(f"{vehicle}: final {kind} sigma [{unit}]", own[f"{kind}_sigma"], planned, **PLANNED)
                table.add(f"{vehicle}: worst {kind} error [sigma]", worst, 0, **CHANCE)
        true = json.loads((tmp_path / "true_parameters.json").read_text())
        if errors := [
            abs(p["value"] - true[name]) / p["sigma"] for name, p in summary["parameters"].items() if p["sigma"]
        ]:
            table.add("worst parameter error [sigma]", max(errors), 0, **CHANCE)
