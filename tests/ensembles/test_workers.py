import os
import sys
from functools import partial

import psutil
import pytest

from tests.support.runs import ROOT
from tests.support.tasks import die, die_once, hang, process, wait_for
from trajrecon import InputError
from trajrecon.ensembles.pool import Died
from trajrecon.ensembles.workers import Workers
from trajrecon.ensembles.workers_dask import read_cluster
from trajrecon.stages.workspace import Listener

SLURM = """type: slurm
jobs: 2
cores: 4
memory: 8 GiB
queue: short
walltime: 02:30:00
log_directory: logs
job_script_prologue: [module load python]
scheduler_options: {host: 127.0.0.1}
"""


def carry_out(workers, *tasks):
    with workers.carry_out(dict(enumerate(tasks)), Listener()) as finishing:
        return [result for _, result in sorted(finishing, key=lambda pair: pair[0])]


def described(folder, text):
    (folder / "cluster.yaml").write_text(text)
    return folder / "cluster.yaml"


def test_a_death_costs_only_the_task_that_causes_it_twice(tmp_path):
    tasks = os.getpid, os.getpid, partial(print, "noise"), partial(die_once, tmp_path / "mark"), die, partial(abs, -4)
    first, second, _, survivor, dead, last = carry_out(Workers(1), *tasks)
    assert first == second != os.getpid()
    assert (survivor, last) == ("survived", 4)
    assert isinstance(dead, Died)
    assert "signal 9" in dead.reason


def test_an_exception_stops_the_work_and_the_other_workers(tmp_path):
    with pytest.raises(ValueError, match="invalid literal"):
        carry_out(Workers(2), partial(hang, tmp_path / "mark"), partial(int, "x"))
    assert not [child for child in psutil.Process().children() if "workers_local" in " ".join(child.cmdline())]


@pytest.mark.slow
def test_workers_do_not_outlive_a_killed_parent_whose_script_has_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import functools, pathlib, tests.support.tasks as tasks, trajrecon.ensembles.workers as w\n"
        "task = functools.partial(tasks.hang, pathlib.Path('mark'))\n"
        "with w.Workers(1).carry_out({0: task}, None) as finishing: list(finishing)\n"
    )
    with process("script.py", cwd=tmp_path):
        wait_for((tmp_path / "mark").exists)
        worker = psutil.Process(int((tmp_path / "mark").read_text()))

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, 20)


@pytest.mark.parametrize("option", ["scheduler", "cluster"])
def test_without_dask_the_message_names_the_extra(monkeypatch, option):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'trajrecon\[cluster\]'"):
        carry_out(Workers(**{option: "unused"}), os.getpid)


def test_a_slurm_description_gives_its_job_script(tmp_path):
    kind, options, jobs = read_cluster(described(tmp_path, SLURM))
    with kind(**options) as cluster:
        script = cluster.job_script()
    assert jobs == 2
    for part in ("-p short", "-t 02:30:00", "--cpus-per-task=4", "--mem=8G", f"-e {tmp_path / 'logs'}/"):
        assert f"#SBATCH {part}" in script
    for part in ("module load python", "tcp://127.0.0.1:", "--nthreads 1", "--nworkers 4"):
        assert part in script


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("type: slurm", "type: slurn", "line 1: type: .*Did you mean 'slurm'"),
        ("walltime", "wall_time", "line 6: wall_time: unknown key. Did you mean 'walltime'"),
        ("jobs: 2", "jobs: 0", "line 2: jobs: must be a whole number"),
        ("jobs: 2", "", "how many `jobs`"),
        ("memory: 8 GiB", "", "cores and memory"),
        ("queue: short", "queue: closed", "(?s)a job was refused.*no such partition"),
    ],
)
def test_a_bad_description_is_refused(tmp_path, monkeypatch, old, new, message):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho no such partition >&2\nexit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=message):
        carry_out(Workers(cluster=described(tmp_path, SLURM.replace(old, new))), os.getpid)


def test_a_machine_that_cannot_submit_jobs_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="`sbatch` is not on the PATH"):
        carry_out(Workers(cluster=described(tmp_path, SLURM)), os.getpid)


def test_the_shipped_cluster_description_is_valid():
    kind, options, jobs = read_cluster(ROOT / "scripts" / "slurm_cluster.yaml")
    assert (kind.__name__, jobs, options["processes"], options["walltime"]) == ("SLURMCluster", 8, 16, "02:00:00")
