"""The beacon of docs/plug-ins.md: as the page gives it, and as a package that is installed beside the wheel."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import trajrecon
from tests.support.flights import read_csv
from tests.support.manual import blocks, follow
from tests.support.plugins import installed
from tests.support.runs import ROOT
from trajrecon.formats.readers import READERS
from trajrecon.mission.registry import SENSORS

PAGE, PACKAGE = "docs/plug-ins.md", ROOT / "examples" / "beacon"
MODEL, PROJECT = ((PACKAGE / name).read_text() for name in ("beacon.py", "pyproject.toml"))


def assert_flown(folder):
    summary, plan = (json.loads((folder / name / "summary.json").read_text()) for name in ("results", "plan"))
    true = json.loads((folder / "flight" / "true_parameters.json").read_text())["tower.range_bias"]
    found = summary["parameters"]["tower.range_bias"]
    assert summary["consistent"]
    assert abs(found["value"] - true) < 3 * found["sigma"] < 5
    assert plan["parameters"]["tower.range_bias"]["sigma"] == pytest.approx(found["sigma"], rel=0.01)
    assert summary["vehicles"]["shell"]["budget"]["tower.noise"]["position"] > 0
    assert "tower" in (folder / "results" / "report.html").read_text(encoding="utf-8")


def test_the_page_shows_the_whole_package_in_35_lines():
    assert (blocks(PAGE, "python")[0], blocks(PAGE, "toml")[0]) == (MODEL, PROJECT)
    assert len((MODEL + PROJECT).splitlines()) <= 35


def test_it_is_planned_simulated_and_reconstructed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.yaml").write_text(blocks(PAGE, "yaml")[0])
    listed = tomllib.loads(PROJECT)["project"]["entry-points"]
    points = {
        group: {name: home.removeprefix("beacon:") for name, home in own.items()} for group, own in listed.items()
    }
    with installed(tmp_path / "site", "beacon", MODEL, points, SENSORS):
        follow(PAGE)
    assert_flown(tmp_path)


def test_the_reader_feeds_the_beacon_and_a_change_to_it_is_seen(tmp_path):
    (tmp_path / "design.yaml").write_text(blocks(PAGE, "yaml")[0])
    reader = blocks(PAGE, "python")[2]
    with (
        installed(tmp_path / "a", "beacon", MODEL, {"trajrecon.sensors": {"beacon": "Beacon"}}, SENSORS),
        installed(tmp_path / "b", "acme", reader, {"trajrecon.readers": {"acme": "Acme"}}, READERS) as module,
    ):
        mission = trajrecon.simulate(tmp_path / "design.yaml", tmp_path)
        from_text, table = (
            trajrecon.run(mission)["parameters"]["tower.range_bias"]["value"],
            read_csv(tmp_path / "tower.csv"),
        )
        (tmp_path / "tower.csv").write_bytes(
            b"ACME" + np.column_stack([table["time"], table["range"] / 0.3048]).tobytes()
        )
        assert trajrecon.run(mission)["parameters"]["tower.range_bias"]["value"] == pytest.approx(from_text, abs=1e-6)
        module.write_text(reader.replace("rows[:, 1]", "rows[:, 1] + 10"))
        del sys.modules["acme"]
        assert trajrecon.run(mission)["parameters"]["tower.range_bias"]["value"] == pytest.approx(
            from_text + 3.048, abs=0.05
        )


@pytest.mark.slow
def test_it_installs_and_runs_against_the_wheel(tmp_path):
    """`make package` names the wheel that it built. Otherwise one is built here."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def call(*command):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    if not (wheel := os.environ.get("WHEEL")):
        call(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
        (wheel,) = tmp_path.glob("dist/*.whl")
    call(sys.executable, "-m", "venv", "environment")
    programs = tmp_path / "environment" / "bin"
    call(programs / "pip", "install", "--quiet", ROOT / wheel, shutil.copytree(PACKAGE, tmp_path / "package"))
    (tmp_path / "design.yaml").write_text(blocks(PAGE, "yaml")[0])
    for program, *arguments in map(shlex.split, blocks(PAGE, "sh")[0].splitlines()):
        call(programs / program, *arguments)
    assert_flown(tmp_path)
