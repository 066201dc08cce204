"""`validate`, on data made by code that trajrecon does not share."""

import json
import shutil

import numpy as np
import pytest
import yaml
from scipy.signal import lfilter

import trajrecon
from tests.support import drift
from tests.support.ensembles import radar
from tests.support.flights import imu_columns, noisy, write_mission
from tests.support.runs import (
    FIX_TIMES,
    FLIGHT,
    IMU_TIMES,
    STEP,
    command,
    results,
    shared,
    slow,
    snapshot,
    standard_fixes,
    standard_imu,
    standard_mission,
)

HEADING = "Misses of withheld data"
APOLLO = "{type: apollo, active: probe, load: {position: 3 m, velocity: 1 m/s}}"
THOR = ((1.5, 1.5, 3), "m"), ((0.25, 0.25, 0.5), "m/s")
"""The noise that its mission states for the receiver."""


def scaled(factor):
    return [
        f"sensors.imu.noise={{gyro: {2e-4 * factor} rad/sqrt(s), accel: {2e-3 * factor} m/s/sqrt(s)}}",
        f"sensors.gnss.noise={{position: {factor} m, velocity: {0.05 * factor} m/s}}",
    ]


def flags(overrides):
    return [word for override in overrides for word in ("--set", override)]


def codes(result):
    return [finding["code"] for finding in result["findings"]]


def probe(folder):
    return drift.write_probe(folder, np.random.default_rng(5).normal(size=(len(drift.FIXED), 3)) + 3)


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    mission = standard_mission(tmp_path_factory.mktemp("honest"))
    return mission, trajrecon.validate(mission)


def test_an_honest_flight_is_borne_out(honest):
    mission, result = honest
    assert (result["format"], result["passed"], result["verdict"], result["findings"]) == (1, True, "borne_out", [])
    assert result == json.loads((results(mission) / "validation.json").read_text())
    channels = result["sensors"]["gnss"]["channels"]
    assert [own["unit"] for own in channels.values()] == ["m"] * 3 + ["m/s"] * 3
    for own in channels.values():
        assert (own["stretches"], own["points"]) == (12, 60)
        assert 0.7 < own["z"] < 1.3
        assert own["inside"] > 0.85


def test_the_misses_are_those_of_a_run_that_never_saw_the_data(honest, tmp_path):
    mission, result = honest
    windows = [own for own in result["sensors"]["gnss"]["windows"] if own["group"] == 1]
    spans = ", ".join(f"[{own['start']} s, {own['end']} s]" for own in windows)
    rerun = trajrecon.run(mission, tmp_path, overrides=[f"sensors.gnss.withhold=[{spans}]"])["residuals"]
    for channel in result["sensors"]["gnss"]["channels"]:
        for ours, theirs in (("rms", "withheld_rms"), ("z", "withheld_ratio")):
            pooled = np.sqrt(np.mean([own[ours][channel] ** 2 for own in windows]))
            assert pooled == pytest.approx(rerun[f"gnss.{channel}"][theirs], rel=1e-3)


@pytest.mark.parametrize("role", ["estimate", "neglect", slow("consider")])
def test_the_figures_are_those_of_dense_algebra(tmp_path, role):
    """Whatever their roles, the errors are allowed for as they are stated."""
    misses = np.random.default_rng(5).normal(size=(len(drift.FIXED), 3)) + 3
    overrides = [f"{key}.role={role}" for key in drift.KEYS.values()]
    result = trajrecon.validate(probe(tmp_path), overrides=overrides, length="2 s")
    fixes, time = drift.truth()[1], np.array(drift.FIXED)
    weight = np.linalg.inv(fixes @ np.diag([drift.SIGMA[name] ** 2 for name in drift.SOURCE]) @ fixes.T)
    windows = result["sensors"]["gnss"]["windows"]
    assert [own["group"] for own in windows] == [0, 1]
    assert any(own["end"] > own["start"] for own in windows)
    for own in windows:
        held = (time >= own["start"]) & (time <= own["end"])
        covariance = np.linalg.inv(weight[np.ix_(held, held)])
        miss = covariance @ (weight @ misses[:, 0])[held]
        assert own["z"]["north"] == pytest.approx(np.sqrt(np.mean(miss**2 / np.diag(covariance))), abs=1e-4)
        assert own["mean_z"]["north"] == pytest.approx(abs(miss.sum()) / np.sqrt(covariance.sum()), abs=1e-4)
    assert codes(result) == ["few_stretches"]


@pytest.mark.slow
def test_sigmas_three_times_too_small_fail_and_the_page_says_so(honest, tmp_path):
    done = command("validate", honest[0], "--out", tmp_path, "--strict", *flags(scaled(1 / 3)))
    assert done.exit_code == 4
    assert "TOO SMALL" in done.stdout
    assert "warning: gnss: the sigmas are too small" in done.stderr
    result = json.loads((tmp_path / "validation.json").read_text())
    assert (result["passed"], result["verdict"], codes(result)) == (False, "too_small", ["sigmas_too_small"])
    assert "gnss: the sigmas are too small" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_sigmas_that_are_too_large_earn_a_note(honest, tmp_path):
    done = command("validate", honest[0], "--out", tmp_path, "--strict", "--no-report", *flags(scaled(5)))
    assert (done.exit_code, done.stderr) == (0, "")
    assert "Note: gnss: the sigmas are larger" in done.stdout
    assert not (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_a_slow_error_shows_though_every_point_fits_and_listing_it_mends_that(tmp_path):
    """Its size is stated, but as white noise. The run is consistent, and its sigmas far too small."""
    fixes, decay = FLIGHT.fixes(time := np.arange(0.5, 120, 0.25), noise=(1, 0.05)), np.exp(-0.25 / 10)
    slow = lfilter([np.sqrt(1 - decay**2)], [1, -decay], np.random.default_rng(2).normal(size=len(time)))
    fixes["height [m]"] += 5 * slow
    mission = standard_mission(tmp_path, gnss_data=fixes)
    as_white = [f"sensors.gnss.noise.position=[1 m, 1 m, {np.hypot(1, 5 * slow.std())} m]"]
    done = command("validate", mission, "--strict", "--quiet", *flags(as_white))
    assert (done.exit_code, done.stdout) == (4, "")
    assert "List a slow error" in done.stderr
    assert json.loads((results(mission) / "summary.json").read_text())["consistent"]
    assert "Converged, but the sigmas are too small" in (results(mission) / "report.html").read_text()
    listed = ["sensors.gnss.errors.position_bias={sigma: [0 m, 0 m, 5 m], tau: 10 s}"]
    assert trajrecon.validate(mission, overrides=listed)["verdict"] == "borne_out"


def test_rejected_points_do_not_count_and_sensors_that_cannot_be_tested_are_named(honest, tmp_path):
    fixes = standard_fixes()
    fixes["height [m]"][FIX_TIMES.searchsorted(honest[1]["sensors"]["gnss"]["windows"][3]["start"]) + 2] += 500
    mission = standard_mission(tmp_path, gnss_data=fixes)
    check = "{type: gnss, target: craft, data: {file: gnss.csv}, noise: {position: 1 m}, check_only: true}"
    overrides = [f"sensors.check={check}", "sensors.check.channels=[north]", "estimator.processing=averaged"]
    result = trajrecon.validate(mission, overrides=overrides)
    assert result["verdict"] == "borne_out"
    assert [own["points"] for own in result["sensors"]["gnss"]["channels"].values()] == [60, 60, 59, 60, 60, 60]
    assert [(own["code"], own["subject"]) for own in result["findings"]] == [("not_validated", "check")]


def test_each_vehicles_sensor_is_withheld_in_its_turn(tmp_path):
    mission = probe(tmp_path)
    alone = trajrecon.validate(mission)["sensors"]["gnss"]["channels"]["north"]
    written = yaml.safe_load(mission.read_text())
    written["vehicles"]["twin"] = written["vehicles"]["probe"]
    written["sensors"]["other"] = written["sensors"]["gnss"] | {"target": "twin"}
    mission.write_text(yaml.safe_dump(written))
    sensors = trajrecon.validate(mission)["sensors"]
    assert [own["channels"]["north"]["mean_z"] for own in sensors.values()] == pytest.approx([alone["mean_z"]] * 2)


def test_the_run_is_left_as_it_is_and_a_stale_validation_neither_shows_nor_survives(tmp_path):
    mission = probe(tmp_path)
    folder, changed = results(mission), ["sensors.gnss.noise.position=2 m"]
    page, stored = folder / "report.html", folder / "validation.json"
    command("run", mission)
    before = snapshot(folder)
    assert command("validate", mission).exit_code == 0
    assert {name for name, now in snapshot(folder).items() if before.get(name) != now} == {page.name, stored.name}
    command("run", mission)
    assert HEADING in page.read_text()

    shutil.copy(stored, tmp_path / "kept.json")
    command("run", mission, *flags(changed))
    assert not stored.exists()
    assert HEADING not in page.read_text()
    shutil.copy(tmp_path / "kept.json", stored)
    assert HEADING not in trajrecon.write_report(mission, overrides=changed).read_text()

    stored.write_text("[]")
    trajrecon.run(mission)
    assert stored.read_text() == "[]"


def test_an_unconverged_run_does_not_pass(tmp_path):
    done = command("validate", probe(tmp_path), "--no-report", "--set", "estimator.max_iterations=1")
    assert done.exit_code == 3
    assert "NOT converged" in done.stdout
    result = json.loads((tmp_path / "out/mission/validation.json").read_text())
    assert not (result["passed"] or result["converged"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": "20"}, "--length: 20 has no unit"),
        ({"length": "0 s"}, "--length 0 s: give a time greater than zero"),
        ({"length": "1 min"}, "gnss is not tested: its data cover less than twice --length"),
        ({"overrides": ["sensors.gnss.check_only=true"]}, "gnss is not tested: the run uses none"),
        ({"overrides": [f"estimator={{filter: {APOLLO}}}"]}, "nothing smooths an onboard filter"),
    ],
)
def test_what_cannot_be_tested_is_refused(tmp_path, options, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.validate(probe(tmp_path), **options)
    assert not (tmp_path / "out/mission/validation.json").exists()


def test_a_mission_with_no_data_to_withhold_is_refused_before_it_runs(tmp_path):
    with pytest.raises(trajrecon.InputError, match="sensors: has no aiding sensor"):
        trajrecon.validate(write_mission(tmp_path, FLIGHT.initial(), 5, standard_imu()))
    with pytest.raises(trajrecon.InputError, match="has a schedule and no data"):
        trajrecon.validate(radar(tmp_path))
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_honest_flights_pass_and_those_three_times_too_sure_fail(tmp_path):
    """The IMU is poor and the fixes good, so the misses within a stretch are nearly one number."""
    rates, found = FLIGHT.rates(IMU_TIMES), []
    for seed in range(24):
        imu = imu_columns(IMU_TIMES, noisy(rates, STEP, 2e-3, 0.2, seed=100 + seed))
        fixes = dict(list(FLIGHT.fixes(FIX_TIMES, noise=(0.03, 0), seed=seed).items())[:4])
        mission = standard_mission(tmp_path, imu, fixes)
        for factor in (1, 1 / 3):
            stated = [f"sensors.imu.noise={{gyro: {2e-3 * factor} rad/sqrt(s), accel: {0.2 * factor} m/s/sqrt(s)}}"]
            stated += [f"sensors.gnss.noise={{position: {0.03 * factor} m, velocity: null}}"]
            found.append(trajrecon.validate(mission, overrides=stated))
    assert [own["passed"] for own in found] == [True, False] * 24
    for key in ("z", "mean_z"):
        sizes = [channel[key] for own in found[::2] for channel in own["sensors"]["gnss"]["channels"].values()]
        print(f"honest flights: {key} {np.sqrt(np.mean(np.square(sizes))):.3f}, at most {max(sizes):.2f}")
        assert np.sqrt(np.mean(np.square(sizes))) == pytest.approx(1, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "verdict"), [(0.1, "too_small"), (10, "too_large")])
def test_a_real_flight_with_its_noise_misstated(tmp_path, factor, verdict):
    position, velocity = ([f"{factor * size} {unit}" for size in sizes] for sizes, unit in THOR)
    overrides = [f"sensors.gnss.noise={{position: {position}, velocity: {velocity}}}"]
    overrides += [f"sensors.imu.noise={{gyro: {0.1 * factor} deg/sqrt(s), accel: {0.05 * factor} m/s/sqrt(s)}}"]
    channels = trajrecon.validate(shared("cases/thor/mission.yaml"), tmp_path, overrides=overrides)["sensors"]["gnss"]
    assert {own["verdict"] for own in channels["channels"].values()} == {verdict}
