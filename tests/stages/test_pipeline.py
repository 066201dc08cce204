"""The stages, their files, and what is redone."""

import json
import shutil

import h5py
import numpy as np
import pytest

import trajrecon
from tests.support.flights import write_csv
from tests.support.runs import command, datasets, results, snapshot, standard_fixes, standard_mission
from trajrecon.formats.store.files import exclusive
from trajrecon.formats.store.seal import seal

STAGES = ("preprocess", "filter", "smooth", "converge", "budget")
ERRORS = {"gyro_bias": {"sigma": "0.5 deg/s", "walk": "1e-4 deg/s/sqrt(s)"}, "accel_bias": {"sigma": "0.1 m/s^2"}}


def with_a_wild_fix(folder):
    fixes = standard_fixes()
    fixes["height [m]"][30] += 50
    return standard_mission(folder, gnss_data=fixes, imu={"errors": ERRORS})


@pytest.fixture
def mission(tmp_path):
    return with_a_wild_fix(tmp_path)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The folder of an unbroken run of the same mission."""
    mission = with_a_wild_fix(tmp_path_factory.mktemp("whole"))
    assert trajrecon.run(mission)["iterations"] > 1
    return results(mission)


def assert_same_results(one, other):
    for stage in STAGES:
        ours, theirs = (datasets(folder / f"{stage}.h5") for folder in (one, other))
        assert ours.keys() == theirs.keys()
        for name in ours:
            np.testing.assert_array_equal(ours[name], theirs[name], err_msg=f"{stage}: {name}")
    for name in ("trajectory_craft.csv", "filtered_craft.csv", "summary.json"):
        assert (one / name).read_bytes() == (other / name).read_bytes()


def test_the_stages_by_hand_give_the_same_arrays_as_run(mission, tmp_path, whole):
    for stage in ("preprocess", "filter", "smooth", "converge", "error-budget"):
        assert command(stage, mission, "--out", tmp_path / "by hand").exit_code == 0
    assert_same_results(whole, tmp_path / "by hand")


def test_one_iteration_at_a_time_through_python_does_too(mission, tmp_path):
    summary, out = trajrecon.run(mission), tmp_path / "steps"
    assert trajrecon.preprocess(mission, out) == out / "preprocess.h5"
    verdicts = []
    for _ in range(summary["iterations"]):
        trajrecon.filter(mission, out)
        trajrecon.smooth(mission, out)
        verdicts.append(trajrecon.converge(mission, out, once=True))
    assert verdicts == [False] * (summary["iterations"] - 1) + [True]
    assert trajrecon.error_budget(mission, out) == summary == json.loads((out / "summary.json").read_text())
    assert_same_results(results(mission), out)


def redone(mission, *overrides, force=False):
    def identities():
        return {path.stem: (path.stat().st_ino, path.stat().st_mtime_ns) for path in results(mission).glob("*.h5")}

    before = identities()
    trajrecon.run(mission, overrides=overrides, force=force)
    return tuple(stage for stage in STAGES if identities()[stage] != before.get(stage))


@pytest.mark.slow
def test_only_what_has_changed_is_redone(mission, monkeypatch):
    assert redone(mission) == STAGES
    mission.write_text("# A comment\n" + mission.read_text())
    (mission.parent / "imu.csv").touch()
    assert redone(mission) == ()
    assert redone(mission, "name=Other") == ("budget",)
    assert redone(mission, "sensors.imu.errors.accel_bias.sigma=1 mg") == STAGES[1:]
    assert redone(mission) == STAGES[1:]
    (results(mission) / "trajectory_craft.csv").write_text("edited")
    assert redone(mission) == ("budget",)
    write_csv(mission.parent / "gnss.csv", standard_fixes())
    assert redone(mission) == STAGES
    assert redone(mission, force=True) == STAGES
    monkeypatch.setattr("trajrecon.stages.workspace.software", lambda: "another build")
    assert redone(mission) == STAGES


@pytest.mark.parametrize("stage", STAGES)
def test_run_replaces_a_file_that_was_cut_short(mission, whole, stage):
    path = shutil.copytree(whole, results(mission)) / f"{stage}.h5"
    path.write_bytes(path.read_bytes()[:3000])
    trajrecon.run(mission)
    assert_same_results(results(mission), whole)


def test_a_stage_refuses_a_missing_stale_or_newer_file(mission):
    with pytest.raises(trajrecon.InputError, match=r"preprocess\.h5 is missing. Run `trajrecon preprocess`"):
        trajrecon.filter(mission)
    for stage in (trajrecon.preprocess, trajrecon.filter, trajrecon.smooth):
        stage(mission)
    with pytest.raises(trajrecon.InputError, match=r"filter\.h5 is stale"):
        trajrecon.smooth(mission, overrides=["output.every=2 s"])
    trajrecon.converge(mission, once=True)
    trajrecon.filter(mission)
    with pytest.raises(trajrecon.InputError, match=r"smooth\.h5 is stale"):
        trajrecon.converge(mission)
    seal(results(mission) / "filter.h5", 99)
    with pytest.raises(trajrecon.InputError, match="newer trajrecon"):
        trajrecon.smooth(mission)


@pytest.mark.parametrize(
    "failure", [KeyboardInterrupt(), OSError(28, "No space left on device")], ids=["kill", "full disk"]
)
def test_an_interrupted_run_leaves_whole_files_and_resumes(mission, whole, monkeypatch, failure):
    from trajrecon.stages import filter as stage

    def fail_on_second_pass(file, nominal, save=stage.save_nominal):
        if file.attrs["iteration"] == 2:
            raise failure
        save(file, nominal)

    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, trajrecon.InputError)):
        patch.setattr(stage, "save_nominal", fail_on_second_pass)
        trajrecon.run(mission)
    assert set(snapshot(results(mission))) == {".lock", "preprocess.h5", "filter.h5", "smooth.h5", "converge.h5"}
    assert redone(mission) == STAGES[1:]
    assert_same_results(results(mission), whole)


def test_a_folder_in_use_is_refused(mission):
    with exclusive(results(mission)), pytest.raises(trajrecon.InputError, match="another run is using"):
        trajrecon.run(mission)


def test_an_input_is_never_replaced_by_an_output(mission):
    (mission.parent / "gnss.csv").rename(mission.parent / "trajectory_craft.csv")
    with pytest.raises(trajrecon.InputError, match="is an input of this mission"):
        trajrecon.run(mission, mission.parent, overrides=["sensors.gnss.data.file=trajectory_craft.csv"])


def test_a_trajectory_file_reads_back_as_fixes(mission, tmp_path, whole):
    overrides = [f"sensors.gnss.data.file={whole / 'trajectory_craft.csv'}", "sensors.gnss.noise=null"]
    residuals = trajrecon.run(mission, tmp_path / "again", overrides=overrides)["residuals"]
    assert len(residuals) == 6
    assert residuals["gnss.north"]["used"] == 121
    assert residuals["gnss.north"]["rms"] < 0.1


def test_files_carry_their_format_digests_and_units(whole):
    for stage in STAGES:
        path = whole / f"{stage}.h5"
        with h5py.File(path) as file:
            assert (file.attrs["format"], file.attrs["stage"], len(file.attrs["inputs"])) == (1, stage, 64)
            assert all(file[name].attrs["unit"] for name in datasets(path))


@pytest.mark.slow
def test_the_budget_adds_up_to_the_sigmas_of_the_last_row(mission):
    summary = trajrecon.run(
        mission, overrides=["sensors.imu.lever_arm=[1 m, 0, 0]", "sensors.gnss.exclude=[[100 s, 200 s]]"]
    )
    craft = summary["vehicles"]["craft"]
    last = np.array((results(mission) / "trajectory_craft.csv").read_text().splitlines()[-1].split(","), float)
    for kind, columns in (("position", slice(10, 13)), ("velocity", slice(13, 16))):
        assert np.linalg.norm([share[kind] for share in craft["budget"].values()]) == pytest.approx(
            craft[f"{kind}_sigma"], rel=1e-9
        )
        assert np.linalg.norm(last[columns]) == pytest.approx(craft[f"{kind}_sigma"], rel=1e-9)
    assert {"imu.noise", "gnss.noise", "imu.gyro_bias.x", "craft.attitude.heading"} < set(craft["budget"])


def test_without_aiding_each_initial_error_grows_as_it_should(mission):
    overrides = ["sensors.gnss=null", "sensors.imu.errors=null", "vehicles.craft.phases.0.until=10 s"]
    summary = trajrecon.run(mission, overrides=overrides)
    budget = summary["vehicles"]["craft"]["budget"]
    assert budget["craft.position.east"]["position"] == pytest.approx(5, rel=1e-3)
    assert budget["craft.velocity.north"] == pytest.approx({"position": 5, "velocity": 0.5}, rel=1e-3)
    assert "No measurement was used" in summary["notes"][0]
