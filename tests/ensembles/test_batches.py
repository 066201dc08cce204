import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import trajrecon
from tests.support.ensembles import radar, work_here
from tests.support.runs import ROOT, command, results
from tests.support.tasks import die
from trajrecon.ensembles import batches


@pytest.fixture
def flights(tmp_path):
    mission, short = radar(tmp_path), ["vehicles.craft.phases.0.until=10 s"]
    return [trajrecon.simulate(mission, tmp_path / name, overrides=short, seed=len(name)) for name in ("a", "bb")]


@pytest.mark.slow
def test_neither_bad_input_nor_a_dying_worker_stops_the_rest(tmp_path, flights, monkeypatch):
    real = batches.partial
    monkeypatch.setattr(
        batches, "partial", lambda f, path, *rest: die if path.stem == "fatal" else real(f, path, *rest)
    )
    missions = [tmp_path / "fatal.yaml", tmp_path / "absent.yaml", *flights, flights[0]]
    said = command("batch", *missions, "--workers", 1, "--out", tmp_path / "all")
    rows = json.loads((tmp_path / "all" / "batch.json").read_text())["missions"]
    assert said.exit_code == 1
    assert [row["status"] for row in rows] == ["failed", "bad input", "done", "done"]
    assert "1 failed, 1 bad input, 2 done" in said.stdout
    assert "fatal.yaml: failed: its worker process died" in said.stderr
    for row, flight in zip(rows[2:], flights, strict=True):
        assert Path(row["out"]) == tmp_path / "all" / f"{flight.parent.name}-mission"
        assert json.loads((Path(row["out"]) / "summary.json").read_text()) == trajrecon.run(flight)


def test_it_redoes_nothing_unless_forced(flights, monkeypatch):
    work_here(monkeypatch)

    def written(**options):
        assert trajrecon.batch(flights[:1], **options)["missions"][0]["status"] == "done"
        return (results(flights[0]) / "filter.h5").stat().st_mtime_ns

    assert written() == written() != written(force=True)


def test_the_exit_status_is_that_of_the_gravest(tmp_path, flights, monkeypatch):
    work_here(monkeypatch)
    noisy = [flights[0], "--set", "sensors.cape.noise.range=2 m"]
    assert [command("batch", *noisy, *more).exit_code for more in ([], ["--strict"])] == [0, 4]
    hasty = [flights[0], "--set", "estimator.max_iterations=1", "--set", "estimator.tolerance.sigmas=1e-12"]
    assert [command("batch", *hasty, *more).exit_code for more in ([], [tmp_path / "absent.yaml"])] == [3, 2]


def test_a_folder_stays_with_the_mission_that_first_had_it(tmp_path, monkeypatch):
    work_here(monkeypatch)

    def folders(*names):
        rows = trajrecon.batch([tmp_path / name for name in names], tmp_path / "all")["missions"]
        return [Path(row["out"]).name for row in rows]

    assert folders("a/m.yaml") == ["m"]
    assert folders("b/m.yaml") == ["b-m"]
    assert folders("x/c/m.yaml", "y/c/M.yaml", "b/m.yaml", "a/m.yaml") == ["x-c-m", "y-c-M", "b-m", "m"]
    assert len(set(folders("n.yaml", "n.yml"))) == 2
    with pytest.raises(trajrecon.InputError, match="would write in one folder"):
        trajrecon.batch([tmp_path / "n.yaml", tmp_path / "n.yml"])


@pytest.mark.slow
def test_the_cron_line_and_the_slurm_script_run(tmp_path):
    program = tmp_path / "trajrecon" / ".venv" / "bin" / "trajrecon"
    program.parent.mkdir(parents=True)
    program.write_text(f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -P -m trajrecon "$@"\n')
    program.chmod(0o755)
    trajrecon.simulate(mission := radar(tmp_path), tmp_path / "flights" / "first")
    environment = os.environ | {"HOME": str(tmp_path), "PATH": f"{program.parent}:{os.environ['PATH']}"}
    line = (ROOT / "scripts" / "nightly.cron").read_text().splitlines()[-1].split(maxsplit=5)[5]
    assert subprocess.check_output(line, shell=True, env=environment, stderr=subprocess.STDOUT) == b""
    assert (tmp_path / "flights" / "results" / "mission" / "summary.json").exists()
    subprocess.check_output(["sh", ROOT / "scripts" / "montecarlo.sbatch", mission, "--runs", "2"], env=environment)
    assert json.loads((results(mission) / "montecarlo.json").read_text())["runs"]["used"] == 2
