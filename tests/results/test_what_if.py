"""A what-if study equals a rerun of `plan` with the mission changed."""

import json

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.drift import FIXED, KEYS, write_probe
from tests.support.flights import aerobatic, imu_columns, write_csv, write_mission
from tests.support.runs import command, snapshot
from tests.support.saturn import STUDY, neglecting
from trajrecon.mission.loading import load_mission

UNITS = {"force": (0.05, "m/s^2"), "bias": (2, "m")}
NEGLECTED = "sensors.gnss.errors.time_bias={sigma: 0.3 s, role: neglect}"
WANDERING = "vehicles.probe.errors.acceleration_rate={sigma: 0.01 m/s^3, tau: 5 s}"


def scaled(name, factor):
    return f"{KEYS[name]}.sigma={UNITS[name][0] * factor} {UNITS[name][1]}"


def end_fix(target, time, name="end"):
    noise, schedule = "{position: 1e-5 m, velocity: 1e-7 m/s}", f"{{start: {time} s, every: 1000 s}}"
    return f"sensors.{name}={{type: gnss, target: {target}, noise: {noise}, schedule: {schedule}}}"


def assert_same(case, rerun):
    for vehicle, own in case["vehicles"].items():
        for key, sigma in own.items():
            assert sigma == pytest.approx(rerun["vehicles"][vehicle][key], rel=1e-4, abs=1e-4 * (sigma == 0)), key
    for name, own in case["parameters"].items():
        assert own["sigma"] == pytest.approx(rerun["parameters"][name]["sigma"], rel=1e-4, abs=0), name


@pytest.fixture(scope="module", params=[[], [NEGLECTED, WANDERING]], ids=["plain", "neglected and wandering"])
def study(request, tmp_path_factory):
    """The study of a stored plan, and the plan of a changed mission."""
    mission = write_probe(tmp_path_factory.mktemp("probe"))
    trajrecon.plan(mission, overrides=request.param)
    return (
        lambda **changes: trajrecon.what_if(mission, overrides=request.param, **changes),
        lambda *changes: trajrecon.plan(mission, mission.parent / "rerun", overrides=[*request.param, *changes]),
    )


def test_a_sweep_of_two_priors_down_and_up(study):
    what_if, plan = study
    result = what_if(scale=["gnss.position_bias=0,0.1,1,1e4", "probe.acceleration=0.5,30"])
    assert_same(result["as_stated"], plan())
    assert [tuple(case["scale"].values()) for case in result["cases"]] == [
        (bias, force) for bias in (0, 0.1, 1, 1e4) for force in (0.5, 30)
    ]
    for case in (result["cases"][index] for index in (1, 2, 5, 6)):
        assert_same(case, plan(*map(scaled, ("bias", "force"), case["scale"].values())))


def test_a_known_parameter_and_a_later_scale_override_an_earlier_one(study):
    what_if, plan = study
    (case,) = what_if(scale=["gnss.position_bias=3", "*bias.east=0.5"], known="*bias.down")["cases"]
    assert_same(case, plan(f"{KEYS['bias']}.sigma=[6 m, 1 m, 0 m]"))


def test_a_known_end_is_a_perfect_fix(study):
    what_if, plan = study
    (case,) = what_if(scale=["probe.acceleration=10"], known_end=["probe"])["cases"]
    assert case["vehicles"]["probe"] == {"position_sigma": 0, "velocity_sigma": 0}
    assert_same(case, plan(scaled("force", 10), end_fix("probe", 12)))


def test_the_known_end_of_a_vehicle_that_stops_early_helps_another(tmp_path):
    mission = write_probe(tmp_path)
    written = yaml.safe_load(mission.read_text())
    written["vehicles"]["early"] = written["vehicles"]["probe"] | {"phases": [{"dynamics": "coast", "until": "7 s"}]}
    written["body"] |= {"gm": "1e15 m^3/s^2", "errors": {"gm": {"sigma": "1e15 m^3/s^2"}}}
    mission.write_text(yaml.safe_dump(written))
    trajrecon.plan(mission)
    result = trajrecon.what_if(mission, known_end=["early"])
    assert_same(result["cases"][0], trajrecon.plan(mission, overrides=[end_fix("early", 7)]))
    before, after = (own["vehicles"]["probe"]["velocity_sigma"] for own in (result["as_stated"], *result["cases"]))
    assert after < 0.999 * before


def test_a_known_end_does_not_know_the_gyro_noise_that_a_lever_arm_adds(tmp_path):
    flight, time = aerobatic(), 0.02 * np.arange(-5, 256)
    errors = {"gyro_bias": {"sigma": "0.1 deg/s"}, "accel_bias": {"sigma": "5 mg"}}
    imu = {"lever_arm": ["8 m", "3 m", "-2 m"], "errors": errors}
    mission = write_mission(tmp_path, flight.initial(), 5, imu_columns(time, flight.rates(time, (8, 3, -2))), imu=imu)
    write_csv(tmp_path / "gnss.csv", flight.fixes(np.arange(1.0, 5)))
    noise = "{position: 1 m, velocity: 1 cm/s}"
    fixes = [f"sensors.gnss={{type: gnss, target: craft, data: {{file: {tmp_path}/gnss.csv}}, noise: {noise}}}"]
    trajrecon.plan(mission, overrides=fixes)
    (case,) = trajrecon.what_if(mission, overrides=fixes, known_end=["craft"])["cases"]
    rerun = trajrecon.plan(mission, overrides=[*fixes, end_fix("craft", 5)])
    assert_same(case | {"vehicles": {}}, rerun)


@pytest.mark.slow
@pytest.mark.parametrize("neglected", ["nothing", "survey"])
def test_the_saturn_study_equals_its_reruns(tmp_path, neglected):
    base = ["output.every=20 s", *neglecting(neglected)]
    trajrecon.plan(STUDY, tmp_path, overrides=base)
    known = ["platform.accel_misalignment.z*"]
    result = trajrecon.what_if(STUDY, tmp_path, overrides=base, scale=["platform=0.01,100"], known=known)
    (ended,) = trajrecon.what_if(STUDY, tmp_path, overrides=base, known_end=["saturn"])["cases"]
    for case in result["cases"]:
        changes = [
            f"sensors.platform.errors.{p.name.partition('.')[2]}.sigma="
            f"{p.sigma * case['scale']['platform'] * ('misalignment.z' not in p.name)} {p.unit.removeprefix('1')}"
            for p in load_mission(STUDY).parameters
            if p.owner == "platform"
        ]
        assert_same(case, trajrecon.plan(STUDY, tmp_path, overrides=base + changes))
    assert_same(ended, trajrecon.plan(STUDY, tmp_path, overrides=[*base, end_fix("saturn", 566)]))


def test_the_command_studies_a_run_and_writes_one_file(tmp_path):
    mission, out = write_probe(tmp_path, np.ones((len(FIXED), 3))), tmp_path / "out"
    summary, before = trajrecon.run(mission, out), snapshot(out)
    done = command("what-if", mission, "--out", out, "--scale", "probe.acceleration=0.1,10", "--known", "gnss")
    assert done.exit_code == 0
    assert "probe.acceleration x 10, gnss known" in done.output
    after = snapshot(out)
    result = json.loads(after.pop("what_if.json"))
    assert after == before
    assert_same(result["as_stated"], summary)


EXACT = [f"vehicles.probe.initial.{part}.sigma=0" for part in ("position", "velocity")]


@pytest.mark.parametrize(
    ("overrides", "changes", "phrase"),
    [
        ([], {}, "say what to change"),
        ([], {"scale": ["gnss"]}, "NAME=FACTOR"),
        ([], {"scale": ["gnss=-1"]}, "from 0 to 1e4"),
        ([], {"scale": ["gnss=nan"]}, "from 0 to 1e4"),
        ([], {"scale": ["gnss=2", "gnss=3"]}, "gnss=2 changes nothing"),
        ([], {"scale": ["gnss=2"], "known": ["*bias"]}, "gnss=2 changes nothing"),
        ([], {"scale": [f"{name}={'1,' * 100}1" for name in ("gnss", "probe")]}, "over 10,000 cases"),
        ([], {"known": ["gnss.noise"]}, "Only parameters"),
        ([], {"known": ["probe.position"]}, "Only parameters"),
        ([], {"known_end": ["prob"]}, "Did you mean 'probe'"),
        ([NEGLECTED], {"known": ["gnss.time_bias"]}, "not a constant, estimated"),
        ([WANDERING], {"scale": ["probe.acceleration_rate=2"]}, "not a constant, estimated"),
        ([f"{KEYS['bias']}.role=fixed"], {"scale": ["gnss=2"]}, "not a constant, estimated"),
        ([f"{KEYS['bias']}.role=consider"], {"known": ["probe"]}, "no considered parameter"),
        (["budget={sources: {gnss.noise: {scale: 2}}}"], {"known": ["probe"]}, "no restated source"),
        (
            [*EXACT, "vehicles.probe.phases.0.noise=null", f"{KEYS['force']}.role=neglect"],
            {"known_end": ["probe"]},
            "cannot use that knowledge",
        ),
    ],
)
def test_what_would_not_equal_a_rerun_is_refused(tmp_path, overrides, changes, phrase):
    mission = write_probe(tmp_path)
    trajrecon.plan(mission, tmp_path / "out", overrides=overrides)
    with pytest.raises(trajrecon.InputError, match=phrase):
        trajrecon.what_if(mission, tmp_path / "out", overrides=overrides, **changes)
    assert not (tmp_path / "out/what_if.json").exists()


def test_missing_stale_and_unconverged_results_are_refused(tmp_path):
    mission, once = write_probe(tmp_path, np.ones((len(FIXED), 3))), ["estimator.max_iterations=1"]
    with pytest.raises(trajrecon.InputError, match="holds no results"):
        trajrecon.what_if(mission, known=["gnss"])
    assert not trajrecon.run(mission, overrides=once)["converged"]
    with pytest.raises(trajrecon.InputError, match="did not converge"):
        trajrecon.what_if(mission, overrides=once, known=["gnss"])
    with pytest.raises(trajrecon.InputError, match="stale"):
        trajrecon.what_if(mission, known=["gnss"])
