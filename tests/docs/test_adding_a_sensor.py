"""The sensor of docs/adding-a-sensor.md, taken from the page, registered and flown."""

import importlib.util
import json
import sys

import numpy as np
import pytest
import yaml

from tests.problem.test_partials import check_sensor
from tests.support import examples
from tests.support.flights import ecef, write_csv
from tests.support.manual import blocks, follow
from tests.support.runs import FLIGHT, solve, standard_mission
from trajrecon.mission.registry import MODELS

PAGE = "docs/adding-a-sensor.md"
MODEL, EXAMPLE = blocks(PAGE, "python")
REGISTRATION = blocks(PAGE, "diff")[0].removeprefix("+")


@pytest.fixture(autouse=True)
def registered(tmp_path, monkeypatch):
    ((kind, home),) = eval(f"dict({REGISTRATION})").items()
    (tmp_path / "model.py").write_text(MODEL)
    spec = importlib.util.spec_from_file_location(home.partition(":")[0], tmp_path / "model.py")
    monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    monkeypatch.setitem(MODELS._homes, kind, home)


def test_it_is_simulated_and_reconstructed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.yaml").write_text(*blocks(PAGE, "yaml"))
    follow(PAGE)
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    true = json.loads((tmp_path / "flight" / "true_parameters.json").read_text())["tower.range_bias"]
    found = summary["parameters"]["tower.range_bias"]
    assert summary["consistent"]
    assert abs(found["value"] - true) < 3 * found["sigma"] < 5
    assert "tower" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_its_partials():
    exec(EXAMPLE, names := dict(vars(examples)))
    assert check_sensor(names["_beacon"]("plain")) == {"range_bias", "time_bias"}


def test_its_errors_have_the_signs_of_the_conventions(tmp_path):
    mission, time = standard_mission(tmp_path), np.arange(1.2, 119)
    distance = np.linalg.norm(FLIGHT.position(time) - ecef(47.03, 11.01, 600), axis=1)
    noise = np.random.default_rng(0).normal(size=len(time))
    write_csv(tmp_path / "tower.csv", {"time [s]": time + 0.05, "range [m]": distance + 12 + noise})
    settings = yaml.safe_load(mission.read_text())
    settings["sensors"]["tower"] = {
        "type": "beacon",
        "target": "craft",
        "site": {"latitude": "47.03 deg", "longitude": "11.01 deg", "height": "600 m"},
        "data": {"file": "tower.csv"},
        "noise": {"range": "1 m"},
        "errors": {"range_bias": {"sigma": "20 m"}, "time_bias": {"sigma": "0.1 s"}},
    }
    mission.write_text(yaml.safe_dump(settings))
    found = solve(mission)[0]["parameters"]
    for name, true in {"tower.range_bias": 12, "tower.time_bias": 0.05}.items():
        assert abs(found[name]["value"] - true) < 3.5 * found[name]["sigma"] < true / 2
