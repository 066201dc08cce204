"""Against a real scheduler and real workers, on loopback."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import trajrecon
from tests.support.ensembles import radar, work_here
from tests.support.runs import command
from tests.support.tasks import dask_cluster, process, wait_for


def is_in_mid_run(worker):
    return any(file.path.endswith("preprocess.h5") for file in psutil.Process(worker.pid).open_files())


@pytest.mark.slow
def test_killing_a_worker_in_mid_run_loses_no_result(tmp_path, monkeypatch):
    mission = radar(tmp_path)
    with ThreadPoolExecutor() as threads, dask_cluster(tmp_path, 2) as cluster:
        running = threads.submit(trajrecon.montecarlo, mission, tmp_path / "dask", runs=4, scheduler=cluster.address)
        wait_for(lambda: running.done() or next(filter(is_in_mid_run, cluster.workers), None)).kill()
        result = running.result(timeout=240)
        assert sorted(worker.poll() or 0 for worker in cluster.workers) == [-9, 0]
    assert result["runs"]["used"] == 4
    work_here(monkeypatch)
    assert result == trajrecon.montecarlo(mission, tmp_path / "local", runs=4)
    assert len({(tmp_path / name / "montecarlo_craft.csv").read_bytes() for name in ("dask", "local")}) == 1
    assert not list(tmp_path.glob("dask/**/*.h5"))


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_and_the_finished_runs_are_kept(tmp_path):
    mission = radar(tmp_path)
    with dask_cluster(tmp_path, 1) as cluster:
        arguments = ["montecarlo", mission, "--runs", 1000, "--scheduler", cluster.address]
        with process("-m", "trajrecon", *arguments, stderr=subprocess.PIPE, text=True) as running:
            wait_for(lambda: len(list(tmp_path.glob("out/mission/montecarlo_runs/*/*.npz"))) > 1)
            cluster.scheduler.kill()
            said = running.communicate(timeout=240)[1]
    assert running.returncode == 2
    assert "scheduler was lost" in said
    assert "Traceback" not in said
    assert len(list(tmp_path.glob("out/mission/montecarlo_runs/*/*.npz"))) > 1


@pytest.mark.slow
def test_a_batch_runs_on_a_jobqueue_cluster_of_the_local_kind(tmp_path):
    missions = [trajrecon.simulate(radar(tmp_path), tmp_path / name) for name in ("one", "two")]
    (tmp_path / "cluster.yaml").write_text("type: local\njobs: 1\ncores: 1\nmemory: 2 GB\nnanny: false\n")
    arguments = ["batch", *missions, "--cluster", tmp_path / "cluster.yaml", "--out", tmp_path / "all"]
    with process("-m", "trajrecon", *arguments) as running:
        assert running.wait(240) == 0
    rows = json.loads((tmp_path / "all" / "batch.json").read_text())["missions"]
    assert [row["status"] for row in rows] == ["done", "done"]
    assert all((Path(row["out"]) / "summary.json").exists() for row in rows)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path):
    import dask

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        result = command("montecarlo", radar(tmp_path), "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 2
    assert "cannot reach a Dask scheduler" in result.stderr
