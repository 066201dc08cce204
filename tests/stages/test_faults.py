"""Kills, full disks and damage, in real processes. Each ends in a clear message or a clean resume."""

import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sys
from pathlib import Path

import pytest

import trajrecon
from tests.support.flights import write_mission
from tests.support.runs import FLIGHT, command, results, snapshot, standard_fixes, standard_imu
from trajrecon.cli.main import app

OUTPUTS = ("trajectory_craft.csv", "filtered_craft.csv", "budget_craft.csv", "summary.json")
OTHER = "sensors.gnss.noise.position=2 m"
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def short_mission(folder):
    imu = {name: column[:700] for name, column in standard_imu().items()}
    return write_mission(folder, FLIGHT.initial(), 10, imu, standard_fixes())


@pytest.fixture
def mission(tmp_path):
    return short_mission(tmp_path)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Holds the results of the mission in `same`, and those with OTHER in `other`."""
    mission = short_mission(tmp_path_factory.mktemp("finished"))
    trajrecon.run(mission, mission.parent / "same")
    trajrecon.run(mission, mission.parent / "other", overrides=[OTHER])
    return mission.parent


def start_from(folder, mission):
    """Put a copy of these results in the mission's folder. Returns their outputs."""
    shutil.rmtree(results(mission), ignore_errors=True)
    return outputs(shutil.copytree(folder, results(mission)))


def outputs(folder):
    return {name: text for name, text in snapshot(folder).items() if name in OUTPUTS}


def run_apart(mission, prepare):
    """The exit status and standard error of `trajrecon run` in a child process, which first calls `prepare`."""
    reading, writing = os.pipe()

    def child():
        os.dup2(writing, 2)
        sys.stderr = os.fdopen(2, "w", buffering=1)
        prepare()
        app(["run", str(mission), "--quiet", "--no-report"])

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    os.close(writing)
    with os.fdopen(reading) as pipe:
        text = pipe.read()
    process.join()
    return process.exitcode, text


@pytest.mark.slow
def test_a_kill_before_any_rename_leaves_no_mixture_that_looks_whole(mission, finished):
    new = outputs(finished / "same")
    for fatal in itertools.count():
        old = start_from(finished / "other", mission)

        def die_at_rename(fatal=fatal, count=itertools.count(), rename=Path.replace):  # noqa: B008
            Path.replace = lambda *paths: (
                os.kill(os.getpid(), signal.SIGKILL) if next(count) == fatal else rename(*paths)
            )

        if (status := run_apart(mission, die_at_rename)[0]) == 0:
            break
        assert status == -signal.SIGKILL
        left = outputs(results(mission))
        assert "summary.json" not in left or left in (old, new)
        assert command("run", mission, "--no-report").exit_code == 0
        assert outputs(results(mission)) == new
        assert not list(results(mission).glob("*.partial"))
    assert fatal > 8


@pytest.mark.parametrize("room", [0, 600, 3000, 20_000, 70_000, 90_000, 110_000])
def test_a_full_disk_is_named_and_earlier_results_stay(mission, finished, room):
    old = start_from(finished / "other", mission)
    status, text = run_apart(mission, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert status == 2, text
    assert text.startswith("error: cannot write")
    assert len(text.splitlines()) == 1
    assert outputs(results(mission)) == old
    assert trajrecon.run(mission)["converged"]


@pytest.mark.parametrize("stage", ["preprocess", "filter", "smooth", "converge"])
@pytest.mark.parametrize("place", [0.0, 0.3, 0.999])
def test_one_changed_bit_is_refused_by_a_stage_and_mended_by_run(mission, finished, stage, place):
    whole, path = start_from(finished / "same", mission), results(mission) / f"{stage}.h5"
    damaged = bytearray(path.read_bytes())
    damaged[int(place * len(damaged))] ^= 1
    path.write_bytes(damaged)
    result = command("error-budget", mission)
    assert result.exit_code == 2
    assert f"{stage}.h5 is damaged" in result.stderr
    trajrecon.run(mission)
    assert outputs(results(mission)) == whole


def test_too_many_states_are_refused_at_once(mission):
    sensor = "{type: gnss, target: craft, data: {file: gnss.csv}, errors: {position_bias: {sigma: 1 m}}}"
    many = "{" + ", ".join(f"g{index}: {sensor}" for index in range(700)) + "}"
    (mission.parent / "many.yaml").write_text(f"sensors: {many}")
    mission.write_text("include: [many.yaml]\n" + mission.read_text())
    with pytest.raises(trajrecon.InputError, match="the limit is 2,000"):
        trajrecon.run(mission)
