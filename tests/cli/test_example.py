"""Copying out the shipped missions."""

import json

import pytest

from tests.support.runs import ROOT, command, snapshot


def test_every_shipped_mission_is_listed():
    listed = [line.split()[0] for line in command("example").stdout.splitlines()]
    assert listed == sorted(["rocket_log", *(path.name for path in (ROOT / "missions").iterdir())])
    assert command("example", "--quiet").output == ""


@pytest.mark.slow
def test_a_copy_runs_wherever_it_is_moved_and_replaces_nothing(tmp_path):
    assert command("example", "sounding_rocket", tmp_path / "here").exit_code == 0
    folder = (tmp_path / "here").rename(tmp_path / "there")
    assert command("check", folder / "design" / "mission.yaml").exit_code == 0
    assert command("run", folder / "mission.yaml", "--no-report", "--strict").exit_code == 0
    assert json.loads((folder / "out" / "mission" / "summary.json").read_text())["synthetic"]

    (folder / "mission.yaml").write_text("edited")
    before = snapshot(folder), sorted(folder.iterdir())
    again = command("example", "sounding_rocket", folder)
    assert (again.exit_code, "would be replaced" in again.stderr) == (2, True)
    assert (snapshot(folder), sorted(folder.iterdir())) == before


def test_a_wrong_name_or_no_folder_is_refused(tmp_path):
    assert "Did you mean 'hyper_x'" in command("example", "hyperx", tmp_path).stderr
    assert command("example", "hyper_x").exit_code == 2
