"""Exit codes, and what goes to each stream."""

import json
import subprocess
import sys

import pytest

from tests.support.runs import ROOT, command, results, snapshot, standard_imu, standard_mission


@pytest.fixture
def mission(tmp_path):
    return standard_mission(tmp_path)


def test_a_good_run_says_converged_and_consistent_and_writes_only_its_folder(mission, tmp_path):
    before = set(tmp_path.rglob("*"))
    result = command("run", mission, "--no-report", "--strict", "--out", tmp_path / "here")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Converged in" in result.stdout
    assert "consistent with the stated noise" in result.stdout
    assert "\x1b" not in result.stdout
    assert {path.relative_to(tmp_path).parts[0] for path in set(tmp_path.rglob("*")) - before} == {"here"}
    assert command("run", mission, "--quiet").output == ""


def test_no_convergence_exits_3_and_keeps_outputs_that_say_so(mission):
    for _ in ("first", "up to date"):
        result = command("run", mission, "--quiet", "--set", "estimator.max_iterations=1")
        assert result.exit_code == 3
        assert "not converged: the largest correction" in result.stderr
    assert json.loads((results(mission) / "summary.json").read_text())["converged"] is False
    assert (results(mission) / "trajectory_craft.csv").exists()


def test_inconsistency_exits_4_only_when_strict(mission):
    arguments = ("run", mission, "--set", "sensors.gnss.noise.velocity=[5 cm/s, 2 cm/s, 5 cm/s]")
    result = command(*arguments)
    assert result.exit_code == 0
    assert "Converged in" in result.stdout
    assert "inconsistent: gnss.velocity_east: residuals are" in result.stderr
    assert command(*arguments, "--strict").exit_code == 4


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    mission = standard_mission(tmp_path_factory.mktemp("finished"))
    (mission.parent / "broken.csv").write_text("time [s],height [m]\n1,2\n2,two\n3,4\n")
    assert command("run", mission).exit_code == 0
    return mission, snapshot(results(mission))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sensors.gnss.noise.position=3", "has no unit"),
        ("sensors.imu.data.file=gone.csv", "gone.csv"),
        ("sensors.imu.data.file=gnss.csv", "lacks angular_rate_x [rad/s]"),
        ("sensors.gnss.data.file=imu.csv", "no measurement that this sensor knows"),
        ("sensors.gnss.data.file=broken.csv", "broken.csv, line 3"),
        ("sensors.gnss.noise.velocity=null", "velocity has no sigma"),
        ("vehicles.craft.phases.0.until=500 s", "the data of 'imu' run from -1 to 121 s"),
        ("sensors.gnss.errors.time_bias.value=1 h", "Put them on the same clock"),
        ("estimator.tolerance.states.craft.positon=1 m", "Did you mean 'craft.position'"),
        ("output.every=1 ns", "Use a longer step"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results_whole(finished, override, message):
    mission, before = finished
    for name in ("run", "preprocess", "check"):
        result = command(name, mission, "--set", override)
        assert result.exit_code == 2
        assert message in result.stderr
        assert "Traceback" not in result.output
        assert snapshot(results(mission)) == before
    assert "Traceback" in command("run", mission, "--set", override, "--debug").stderr


@pytest.mark.slow
def test_absurd_data_end_in_a_message(tmp_path):
    data = standard_imu()
    data["specific_force_x [m/s^2]"][3000] = 1e60
    result = command("run", standard_mission(tmp_path, data, imu={"screening": False}))
    assert result.exit_code == 2
    assert "the estimate ran away near 59" in result.stderr


def test_check_says_what_it_understood_and_writes_nothing(mission):
    result = command("check", mission, "--set", "sensors.gnss.withhold=[[0 s, 10 s]]")
    assert result.exit_code == 0
    assert "6,101 rates at about 50 Hz" in result.stdout
    assert "north, tracked from 0.507 to 119.507 s: 110 to use, 10 withheld" in result.stdout
    assert not results(mission).parent.exists()


def test_a_real_process_runs_without_the_slow_libraries(mission):
    arguments = [sys.executable, "-X", "importtime", "-m", "trajrecon", "run", mission]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "h5py" in imported
    assert not imported & {"scipy", "pint", "rich"}


@pytest.mark.slow
def test_the_readmes_mission_and_the_manuals_python_example_run(mission, monkeypatch, capsys):
    def block(page, language):
        return (ROOT / page).read_text().split(f"```{language}\n")[1].split("```")[0]

    mission.write_text(block("README.md", "yaml"))
    monkeypatch.chdir(mission.parent)
    exec(block("docs/commands.md", "python"))
    assert capsys.readouterr().out.startswith("True True")
