"""Noise estimated from simulated flights, which are made by code that shares nothing with trajrecon."""

import shutil

import numpy as np
import pytest
import yaml
from scipy.stats import chi2

import trajrecon
from tests.support.drift import CLIMB, HEIGHT, RADIUS, write_probe
from tests.support.flights import imu_columns, noisy, rms, stack, write_csv
from tests.support.runs import (
    FIX_TIMES,
    FLIGHT,
    IMU_TIMES,
    STEP,
    assert_honest,
    command,
    results,
    slow,
    solve,
    standard_fixes,
    standard_mission,
)

ESTIMATE = {"noise": "estimate"}
TRUE = {"gnss.position": 1, "gnss.velocity": 0.05, "imu.gyro": 2e-4, "imu.accel": 2e-3}


def coded(summary, code):
    return [finding for finding in summary["findings"] if finding["code"] == code]


def misstated(folder, factor, *data):
    """The receiver's noise is stated too large by this factor, and the IMU's too small."""
    gnss = {"noise": {"position": f"{factor} m", "velocity": f"{0.05 * factor} m/s"}}
    imu = {"noise": {"gyro": f"{2e-4 / factor} rad/sqrt(s)", "accel": f"{2e-3 / factor} m/s/sqrt(s)"}}
    return standard_mission(folder, *data, gnss=gnss, imu=imu, estimator=ESTIMATE)


def moved(fixes, north, east, down):
    fixes["latitude [deg]"] += np.degrees(north / 6.37e6)
    fixes["longitude [deg]"] += np.degrees(east / 6.39e6) / np.cos(np.radians(47))
    fixes["height [m]"] -= down
    return fixes


def gauss_markov(sigma, tau, seed):
    values = sigma * np.random.default_rng(seed).normal(size=(len(FIX_TIMES), 3))
    for row, decay in enumerate(np.exp(-np.diff(FIX_TIMES) / tau), 1):
        values[row] = decay * values[row - 1] + np.sqrt(1 - decay**2) * values[row]
    return values.T


def z_of_position(table):
    return rms((FLIGHT.errors(table)[0] / stack(table, "sigma_{}")).ravel())


@pytest.fixture(scope="module", params=[0.1, slow(10)])
def found(request, tmp_path_factory):
    mission = misstated(tmp_path_factory.mktemp("noise"), request.param)
    return mission, *solve(mission), request.param


def test_noise_that_is_stated_ten_times_off_is_found(found):
    _, summary, table, factor = found
    assert summary["consistent"]
    assert_honest(FLIGHT, table)
    assert set(summary["noise"]) == set(TRUE)
    assert not coded(summary, "clock_offset")
    for name in ("gnss.position", "gnss.velocity"):
        own = summary["noise"][name]
        assert own["stated"] == pytest.approx([factor * TRUE[name]] * 3)
        assert own["sigma"] == pytest.approx([TRUE[name] / np.sqrt(2 * len(FIX_TIMES))] * 3, rel=0.35)
        assert np.abs(np.subtract(own["value"], TRUE[name]) / own["sigma"]).max() < 3.5
    assert summary["noise"]["imu.gyro"]["value"] == pytest.approx([2e-4] * 3, rel=0.5)
    assert bool(coded(summary, "slow_error_unstated")) == (factor > 1)


def test_a_mission_that_includes_noise_yaml_gives_the_same_flight(found, tmp_path):
    mission, _, table, _ = found
    copy = shutil.copytree(mission.parent, tmp_path / "copy") / mission.name
    shutil.copy(results(mission) / "noise.yaml", copy.parent)
    copy.write_text(copy.read_text() + "include: [noise.yaml]\n")
    summary, again = solve(copy, "estimator.noise=stated")
    assert "noise" not in summary
    assert not (results(copy) / "noise.yaml").exists()
    assert all(np.array_equal(again[name], table[name]) for name in table)


@pytest.mark.slow
def test_stage_by_stage_it_gives_the_same_and_the_report_shows_it(found, tmp_path):
    mission = found[0]
    for stage in ("preprocess", "filter", "smooth", "converge", "error-budget", "report"):
        assert command(stage, mission, "--out", tmp_path).exit_code == 0
    for name in ("trajectory_craft.csv", "noise.yaml"):
        assert (tmp_path / name).read_bytes() == (results(mission) / name).read_bytes()
    assert "gnss.velocity</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    changed = command("filter", mission, "--out", tmp_path, "--set", "sensors.imu.errors.gyro_bias.sigma=1 deg/h")
    assert "stale" in changed.output


def test_correlated_fixes_earn_a_warning_as_stated_and_an_error_of_their_own_when_estimated(tmp_path):
    fixes = moved(FLIGHT.fixes(FIX_TIMES, noise=(0.3, 0.05)), *gauss_markov(1, 6, 3))
    mission = standard_mission(tmp_path, gnss_data=fixes)
    summary, _ = solve(mission)
    (warning,) = coded(summary, "correlated_errors")
    assert warning["severity"] == "warning"
    said = float(warning["message"].partition("about ")[2].split()[0])
    assert said == pytest.approx(np.sqrt(0.3**2 + 2 * 6), rel=0.35)  # the root of the sum of the autocovariances

    summary, table = solve(mission, "estimator.noise=estimate")
    assert summary["consistent"]
    assert coded(summary, "correlated_error_added")
    assert not coded(summary, "correlated_errors")
    assert summary["noise"]["gnss.correlated_position.sigma"]["value"] == pytest.approx([1] * 3, rel=0.4)
    assert z_of_position(table) < 1.6


def test_a_short_record_leaves_a_slow_bias_and_an_unseen_walk_as_they_are_stated(tmp_path):
    gnss = {"errors": {"position_bias": {"sigma": "3 m", "tau": "300 s"}}}
    imu = {"errors": {"accel_bias": {"sigma": "1 mg", "walk": "1e-7 m/s^2/sqrt(s)"}}}
    summary, table = solve(standard_mission(tmp_path, gnss=gnss, imu=imu, estimator=ESTIMATE))
    assert summary["parameters"]["gnss.position_bias.north"]["prior_sigma"] == 3
    assert stack(table, "sigma_{}").min() > 2.3  # the first state's 5 m helps a little
    walk = summary["noise"]["imu.accel_bias.walk"]
    assert (walk["status"], walk["value"]) == ("as_stated", pytest.approx([1e-7] * 3))
    assert "imu.accel_bias.walk" in coded(summary, "noise_as_stated")[0]["message"]


@pytest.mark.parametrize(("where", "factor"), [("gnss", 5), slow("gnss", 30), slow("imu", 300), slow("imu", 3000)])
def test_a_burst_is_weighted_down_and_reported(tmp_path, where, factor):
    times, random = np.arange(0.107, 120, 0.25), np.random.default_rng(5)
    fixes, signal = FLIGHT.fixes(times, noise=(1, 0.05)), noisy(FLIGHT.rates(IMU_TIMES), STEP)
    if where == "gnss":
        moved(fixes, *(factor * random.normal(size=(3, len(times))) * (np.abs(times - 60) < 2)))
    else:
        # Knocks that are slow beside the IMU's rate, so that they do not show as vibration.
        knocks = np.arange(58, 62.1, 0.25)
        for axis in range(3, 6):
            sizes = factor * 2e-3 / 0.5 * random.normal(size=len(knocks))
            signal[:, axis] += np.interp(IMU_TIMES, knocks, sizes * (np.abs(knocks - 60) < 2))
    mission = standard_mission(tmp_path, imu_columns(IMU_TIMES, signal), fixes, estimator=ESTIMATE)
    summary, table = solve(mission)
    assert summary["consistent"], summary["inconsistencies"]
    bursts = [own for own in coded(summary, "noise_burst") if own["subject"].startswith(where)]
    assert bursts
    assert all(56 < own["span"][0] < own["span"][1] < 65 for own in bursts)
    assert_honest(FLIGHT, table)
    assert summary["noise"]["gnss.position"]["value"] == pytest.approx([1] * 3, rel=0.12)


def test_an_imu_that_is_noisy_only_while_it_is_shaken_is_trusted_when_it_is_not(tmp_path):
    rates, is_shaken = FLIGHT.rates(IMU_TIMES), IMU_TIMES < 60
    signal = np.where(is_shaken[:, None], noisy(rates, STEP, accel=0.1), noisy(rates, STEP))
    summary, table = solve(standard_mission(tmp_path, imu_columns(IMU_TIMES, signal), estimator=ESTIMATE))
    assert summary["consistent"]
    assert_honest(FLIGHT, table)
    assert summary["noise"]["imu.accel"]["value"] == pytest.approx([0.1 / 2**0.5] * 3, rel=0.35)
    assert table["sigma_velocity_down"][90] < table["sigma_velocity_down"][30] / 3


def test_the_noise_of_a_coast_and_of_rows_with_their_own_sigmas_is_found(tmp_path):
    mission, time, random = write_probe(tmp_path), np.arange(1.0, 401), np.random.default_rng(0)
    steps = 0.4 * np.linalg.cholesky([[1 / 3, 1 / 2], [1 / 2, 1]]) @ random.normal(size=(3, len(time), 2, 1))
    velocity = np.cumsum(steps[..., 1, 0], axis=1)
    sigma = np.where(time % 2, 0.1, 0.3)
    x, y, z = np.cumsum(velocity - steps[..., 1, 0] + steps[..., 0, 0], axis=1) + 3 * sigma * random.normal(
        size=(3, 400)
    )
    columns = {"time [s]": time, "x [m]": RADIUS + HEIGHT + CLIMB * time + x, "y [m]": y, "z [m]": z}
    write_csv(tmp_path / "gnss.csv", columns | {f"sigma_{axis} [m]": sigma for axis in ("north", "east", "down")})
    overrides = ["estimator.noise=estimate", "vehicles.probe.phases.0.until=400 s"]
    noise = trajrecon.run(mission, overrides=overrides)["noise"]
    assert noise["probe.phase1.noise"]["value"] == pytest.approx(0.4, rel=0.1)
    assert noise["gnss.position"]["stated"] == pytest.approx([rms(sigma)] * 3, rel=0.01)
    assert noise["gnss.position"]["value"] == pytest.approx([3 * rms(sigma)] * 3, rel=0.12)


@pytest.mark.slow
def test_noise_that_takes_up_a_blunder_is_warned_of(tmp_path):
    fixes = standard_fixes()
    fixes["velocity_down [m/s]"] *= -1
    summary = trajrecon.run(standard_mission(tmp_path, gnss_data=fixes, estimator=ESTIMATE))
    assert not summary["consistent"] or coded(summary, "noise_far_above_stated")


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"sensors.radar.noise.range": "1 m"}, "'sensors.radar.noise.range' is not of this mission's sensors"),
        ({"sensors.imu.noise.gyro": "1 m"}, "noise.yaml"),
        (["gnss"], "expected dotted keys"),
    ],
)
def test_a_noise_file_that_does_not_fit_the_mission_is_refused(tmp_path, block, words):
    (tmp_path / "noise.yaml").write_text(yaml.safe_dump({"noise": block}))
    with pytest.raises(trajrecon.InputError, match=words):
        trajrecon.run(standard_mission(tmp_path, include=["noise.yaml"]))


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "least"), [(0.4, 0.6), (0, 0.9 / np.sqrt(3))], ids=["axes differ", "axes alike"])
def test_in_an_ensemble_the_sigmas_of_the_flight_and_of_the_noise_are_borne_out(tmp_path, spread, least):
    """A noise's sigma allows for axes that differ. Where they are alike, the three are pooled, and err by less."""
    runs, squares, scores = 60, [], {name: [] for name in TRUE}
    for seed in range(runs):
        random = np.random.default_rng(1000 + seed)
        white = random.normal(size=(len(IMU_TIMES), 6)) / np.sqrt(STEP)
        densities = np.repeat([2e-4, 2e-2], 3) * np.exp(spread * random.normal(size=6))
        imu = imu_columns(IMU_TIMES, FLIGHT.rates(IMU_TIMES) + densities * white)
        fixes = FLIGHT.fixes(FIX_TIMES, noise=(1, 0.05), seed=seed)
        summary, table = solve(misstated(tmp_path, 3 if seed % 2 else 1 / 3, imu, fixes))
        position, velocity, _ = FLIGHT.errors(table)
        squares.append(
            np.hstack([position / stack(table, "sigma_{}"), velocity / stack(table, "sigma_velocity_{}")]) ** 2
        )
        for name, true in (TRUE | {"imu.gyro": densities[:3], "imu.accel": densities[3:]}).items():
            value, sigma = (np.array(summary["noise"][name][key]) for key in ("value", "sigma"))
            scores[name] += list(np.log(value / true) / (sigma / value))
    low, high = chi2.ppf([0.0005, 0.9995], 3 * runs) / runs
    nees = np.mean(squares, axis=0)[[60, -1]].reshape(2, 2, 3).sum(axis=2)
    sizes = {name: round(rms(np.array(own)), 2) for name, own in scores.items()}
    print(f"\nNEES of position and velocity, midway and last: {nees.round(2).tolist()}; bounds {low:.2f} to {high:.2f}")
    print(f"errors of the noise over its sigmas: {sizes}")
    assert ((low < nees) & (nees < high)).all()
    assert all(least < size < 1.3 for size in sizes.values())


@pytest.mark.slow
def test_noise_that_stands_for_a_wrong_clock_is_inconsistent(tmp_path):
    fixes = standard_fixes()
    fixes["time [s]"] += 18
    summary = trajrecon.run(standard_mission(tmp_path, gnss_data=fixes, estimator=ESTIMATE))
    assert "18.0 s ahead" in coded(summary, "clock_offset")[0]["message"]
    assert not summary["consistent"]


@pytest.mark.slow
@pytest.mark.parametrize("late", [0.04, 0.3])
def test_a_clock_error_that_the_noise_takes_up_is_named(tmp_path, late):
    fixes = standard_fixes()
    fixes["time [s]"] += late
    summary = trajrecon.run(standard_mission(tmp_path, gnss_data=fixes, estimator=ESTIMATE))
    said = coded(summary, "clock_offset")[0]["message"].partition("its clock is ")[2].split()
    assert (float(said[0]), said[2]) == (pytest.approx(late, rel=0.25), "ahead")
    assert not summary["consistent"] or late < 0.1
