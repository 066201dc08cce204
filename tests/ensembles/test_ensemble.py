import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.ensembles import radar, strapdown, work_here
from tests.support.flights import read_csv
from tests.support.runs import command, results, snapshot
from tests.support.tasks import process, wait_for
from trajrecon.ensembles import run as ensemble_run

SHORT = ["vehicles.craft.phases.0.until=6 s"]


@pytest.fixture
def flown(monkeypatch):
    return work_here(monkeypatch)


def verdicts(result):
    return {check["verdict"] for check in result["vehicles"]["craft"]["checks"]}


@pytest.mark.parametrize(("mission", "role"), [(strapdown, "consider"), (radar, "neglect")])
def test_a_small_ensemble_is_inside_its_bounds(tmp_path, flown, mission, role):
    result = command("montecarlo", mission(tmp_path, role), "--runs", 6, "--strict")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Passed" in result.stdout
    assert verdicts(json.loads((tmp_path / "out/mission/montecarlo.json").read_text())) == {"inside"}


def test_doubled_noise_fails_and_only_strict_makes_that_the_exit_status(tmp_path, flown):
    arguments = ["montecarlo", radar(tmp_path), "--runs", 5, "--noise-scale", 2]
    assert command(*arguments).exit_code == 0
    result = command(*arguments, "--strict", "--quiet")
    assert (result.exit_code, result.stdout) == (4, "")
    assert "velocity sigmas are too small" in result.stderr


def test_one_run_is_simulate_and_then_run(tmp_path, flown):
    mission = strapdown(tmp_path)
    result = trajrecon.montecarlo(mission, runs=1, seed=3, overrides=SHORT)
    seed = ensemble_run.Study(mission, (), (), 3, 1, tmp_path, tmp_path, "").seed_of(0)
    alone = trajrecon.simulate(mission, tmp_path / "alone", seed=seed, overrides=SHORT)
    summary, table = trajrecon.run(alone), read_csv(results(mission) / "montecarlo_craft.csv")
    truth = read_csv(alone.with_name("truth_craft.csv"))
    for solution, file in (("smoothed", "trajectory"), ("filtered", "filtered")):
        ours = read_csv(results(alone) / f"{file}_craft.csv")
        assert_allclose(table[f"{solution}_mean_down"], truth["height"] - ours["height"], atol=1e-5)
        assert_allclose(table[f"{solution}_mean_pitch"], ours["pitch"] - truth["pitch"], atol=1e-9)
        assert_allclose(table[f"{solution}_sigma_heading"], ours["sigma_heading"])
    error = (
        summary["parameters"]["imu.accel_bias.z"]["value"]
        - json.loads(alone.with_name("true_parameters.json").read_text())["imu.accel_bias.z"]
    )
    assert result["parameters"]["imu.accel_bias.z"]["mean"] == pytest.approx(error)


def test_a_long_table_is_thinned_and_keeps_its_ends(tmp_path, flown):
    result = trajrecon.montecarlo(strapdown(tmp_path), runs=1, overrides=[*SHORT, "output.every=0.01 s"])
    time = read_csv(tmp_path / "out/mission/montecarlo_craft.csv")["time"]
    assert (len(time), time[0], time[-1]) == (501, 0, 6)
    assert {check["time"] for check in result["vehicles"]["craft"]["checks"]} == {3, 6}
    assert result["passed"]


def test_the_truth_can_have_an_error_that_the_filter_is_not_told_of(tmp_path, flown):
    mission, overrides = strapdown(tmp_path), [*SHORT, "sensors.gnss.errors=null"]
    truth = ["sensors.gnss.errors.position_bias.value=[0 m, 20 m, 0 m]"]
    result = trajrecon.montecarlo(mission, runs=2, overrides=overrides, truth=truth)
    assert not result["passed"]
    assert read_csv(results(mission) / "montecarlo_craft.csv")["smoothed_mean_east"] == pytest.approx(20, abs=3)


def test_a_stated_bias_and_an_exact_start_are_no_fault(tmp_path, flown):
    exact = [f"vehicles.craft.initial.{part}.sigma=0" for part in ("position", "velocity")]
    overrides = [*SHORT, *exact, "budget.sources.imu.accel_scale.z.mean=10000 ppm", "estimator.editing=false"]
    result = trajrecon.montecarlo(strapdown(tmp_path, "neglect"), runs=3, overrides=overrides)
    table = read_csv(tmp_path / "out/mission/montecarlo_craft.csv")
    assert result["passed"], result["faults"]
    assert table["smoothed_nees_position_expected"].tolist() == [0, 3, 3, 3, 3, 3, 3]
    assert result["parameters"]["imu.accel_scale.z"]["mean"] < -3 * result["parameters"]["imu.accel_scale.z"]["sigma"]


@pytest.mark.slow
def test_it_resumes_and_extends_but_never_mixes(tmp_path, flown, monkeypatch):
    mission = strapdown(tmp_path)

    def ensemble(runs, out=None, **options):
        flown.clear()
        return trajrecon.montecarlo(mission, out, runs=runs, **{"overrides": SHORT} | options), sorted(flown)

    two, _ = ensemble(2)
    next(results(mission).rglob("000000.npz")).write_bytes(b"PK\x03\x04 cut short")
    assert ensemble(3) == (ensemble(3, tmp_path / "afresh")[0], [0, 2])
    assert ensemble(1, seed=1)[1] == [0]
    assert ensemble(2) == (two, [])
    assert ensemble(1, truth=["sensors.gnss.noise.position=3 m"])[1] == [0]
    with (tmp_path / "profile.csv").open("a") as file:
        file.write("\n")
    assert ensemble(1)[1] == [0]
    monkeypatch.setattr(ensemble_run, "software", lambda: "another build")
    assert ensemble(1)[1] == [0]


def test_a_mission_that_changes_under_the_workers_stops_them(tmp_path, flown, monkeypatch):
    mission, real = strapdown(tmp_path), ensemble_run.run

    def run(workspace):
        with (tmp_path / "profile.csv").open("a") as file:
            file.write("\n")
        return real(workspace)

    monkeypatch.setattr(ensemble_run, "run", run)
    with pytest.raises(trajrecon.InputError, match="changed during the ensemble"):
        trajrecon.montecarlo(mission, runs=2, overrides=SHORT)


def test_lost_runs_are_counted_and_failed_ones_are_tried_again(tmp_path, flown, monkeypatch):
    mission, real = strapdown(tmp_path), ensemble_run.run

    def run(workspace):
        if flown == [2]:
            raise np.linalg.LinAlgError("singular")
        return real(workspace) | ({"converged": False, "convergence": "restless"} if flown == [2, 1] else {})

    monkeypatch.setattr(ensemble_run, "run", run)
    said = command("montecarlo", mission, "--runs", 3, "--set", *SHORT, "--strict")
    result = json.loads((results(mission) / "montecarlo.json").read_text())
    assert said.exit_code == 4
    assert result["runs"] == {"requested": 3, "used": 1, "unconverged": 1, "failed": 1, "inconsistent": 0}
    assert [(own["run"], own["status"]) for own in result["left_out"]] == [(1, "unconverged"), (2, "failed")]
    assert all(words in said.stderr for words in ("1 of 3 runs failed", "LinAlgError: singular", "restless"))
    assert trajrecon.montecarlo(mission, runs=3, overrides=SHORT)["runs"]["used"] == 2
    assert flown == [2, 1, 0, 2]

    said = command(
        "montecarlo",
        mission,
        "--runs",
        1,
        "--set",
        *SHORT,
        "--set",
        "estimator.max_iterations=1",
        "--set",
        "estimator.tolerance.sigmas=1e-12",
    )
    assert said.exit_code == 3
    assert not (results(mission) / "montecarlo_craft.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--truth", "sensors.cape.noise.rnage=1 m"], "--truth sensors.cape.noise.rnage=1 m"),
        (["--truth", "estimator.editing=false"], "no bearing on the true flight"),
        (["--truth", "sensors.cape=null"], "cannot add or remove 'cape'"),
        (["--noise-scale", "inf"], "finite"),
        (["--scheduler", "a", "--cluster", "b"], "not both"),
        (["--set", "vehicles.craft.initial=null"], "initial"),
    ],
)
def test_bad_input_leaves_earlier_results(tmp_path, flown, arguments, message):
    folder = results(mission := radar(tmp_path))
    folder.mkdir(parents=True)
    for name in ("montecarlo.json", ".lock"):
        (folder / name).write_text("earlier")
    before, result = snapshot(folder), command("montecarlo", mission, "--runs", 2, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert snapshot(folder) == before


@pytest.mark.slow
def test_a_killed_ensemble_resumes_to_the_same_files_with_other_workers(tmp_path):
    mission = radar(tmp_path)
    with process("-m", "trajrecon", "montecarlo", mission, "--runs", 12, "--workers", 3):
        wait_for(lambda: len(list(tmp_path.glob("out/mission/montecarlo_runs/*/*.npz"))) > 2)
    assert not (results(mission) / "montecarlo.json").exists()
    assert "runs are already done" in command("montecarlo", mission, "--runs", 12, "--workers", 2, "--no-report").stdout
    trajrecon.montecarlo(mission, tmp_path / "whole", runs=12, workers=1)
    assert snapshot(results(mission)) == snapshot(tmp_path / "whole")
