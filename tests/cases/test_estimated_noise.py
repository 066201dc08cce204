"""Flights recorded or simulated outside the project, with noise that is stated wrongly and has to be estimated."""

import json

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import ecef, local_axes, read_csv, rms, stack, write_csv
from tests.support.runs import shared

pytestmark = pytest.mark.slow
PLACE = ("latitude", "longitude", "height")


def estimated(mission, out, *overrides):
    summary = trajrecon.run(shared(mission), out, overrides=["estimator.noise=estimate", *overrides])
    print("", *summary["inconsistencies"], *summary["warnings"], sep="\n")
    assert summary["converged"]
    assert summary["consistent"]
    (name,) = summary["vehicles"]
    return summary, read_csv(out / f"trajectory_{name}.csv")


def misses(table, points):
    """The trajectory less some points, along north, east and down; and its sigmas there."""
    at = {name: np.interp(points["time"], table["time"], column) for name, column in table.items()}
    apart = ecef(*stack(at, "{}", PLACE).T) - ecef(*stack(points, "{}", PLACE).T)
    return local_axes(at["latitude"], at["longitude"]).inv().apply(apart), stack(at, "sigma_{}")


def z_of(errors, sigmas):
    return rms((errors / sigmas).ravel())


def add_z(table, name, z, least, most):
    table.add(name, z, (least + most) / 2, absolute=(most - least) / 2)


def keep_rows(source, target, is_kept):
    header, *rows = source.read_text().splitlines(keepends=True)
    target.write_text(header + "".join(row for row, keep in zip(rows, is_kept, strict=True) if keep))
    return target


@pytest.mark.parametrize("imu_off", [10, 0.1])
def test_climb_finds_noise_that_is_stated_ten_times_off(tmp_path, imu_off):
    summary, ours = estimated(
        "cases/climb/mission.yaml",
        tmp_path,
        f"sensors.imu.noise={{gyro: {0.05 * imu_off} deg/sqrt(h), accel: {0.03 * imu_off} m/s/sqrt(h)}}",
        f"sensors.gnss.noise={{position: {1.5 / imu_off} m, velocity: {0.05 / imu_off} m/s}}",
    )
    truth, noise = read_csv(shared("cases/climb/truth.csv")), summary["noise"]
    position, sigmas = misses(ours, truth)
    velocity = stack(ours, "velocity_{}") - stack(truth, "velocity_{}")
    with Figures(f"climb, simulated, with the IMU's noise stated times {imu_off}", "truth") as table:
        for axis in range(3):
            table.add(f"position noise {axis}", noise["gnss.position"]["value"][axis], 1.5, relative=0.1)
            table.add(f"velocity noise {axis}", noise["gnss.velocity"]["value"][axis], 0.05, relative=0.1)
            table.add(f"gyro noise {axis}", noise["imu.gyro"]["value"][axis], np.radians(0.05) / 60, factor=1.7)
            table.add(f"accel noise {axis}", noise["imu.accel"]["value"][axis], 0.0005, at_most=0.002)
        table.add("position error [m]", rms(position), 0.35, at_most=0.40)
        table.add("velocity error [m/s]", rms(velocity), 0.009, at_most=0.011)
        add_z(table, "z of position", z_of(position, sigmas), 0.6, 1.5)
        add_z(table, "z of velocity", z_of(velocity, stack(ours, "sigma_velocity_{}")), 0.6, 1.5)
    assert not any("correlated" in name for name in noise)


@pytest.mark.parametrize("tau", [10, 20, 40])
def test_climb_allows_for_fix_errors_that_are_correlated_and_not_stated(tmp_path, tau):
    """One flight holds only 15 to 60 independent errors, so the figures are of four."""
    source, truth, errors, sigmas = shared("cases/climb/gnss.csv"), read_csv(shared("cases/climb/truth.csv")), [], []
    for seed in range(4):
        fixes, random = read_csv(source), np.random.default_rng([tau, seed])
        slow = 1.5 * random.normal(size=(len(fixes["time"]), 3))
        for row, decay in enumerate(np.exp(-np.diff(fixes["time"]) / tau), 1):
            slow[row] = decay * slow[row - 1] + np.sqrt(1 - decay**2) * slow[row]
        fixes["latitude"] += np.degrees(slow[:, 0] / 6.37e6)
        fixes["longitude"] += np.degrees(slow[:, 1] / 6.37e6) / np.cos(np.radians(fixes["latitude"]))
        fixes["height"] -= slow[:, 2]
        header = source.read_text().partition("\n")[0].split(",")
        write_csv(path := tmp_path / f"{seed}.csv", dict(zip(header, fixes.values(), strict=True)))
        summary, ours = estimated("cases/climb/mission.yaml", tmp_path / str(seed), f"sensors.gnss.data.file={path}")
        assert "gnss.correlated_position.sigma" in summary["noise"]
        error, sigma = misses(ours, truth)
        print(f"seed {seed}: {rms(error):.2f} m, z {z_of(error, sigma):.2f}")
        errors.append(error), sigmas.append(sigma)
    with Figures(f"climb, with simulated Gauss-Markov errors of 1.5 m and {tau} s", "expected") as table:
        table.add("position error [m]", rms(np.vstack(errors)), 1, at_most=1.4, why="what white noise alone leaves")
        add_z(table, "z", z_of(np.vstack(errors), np.vstack(sigmas)), 0.6, 1.5)


def test_thor_bridges_gaps_alike_whether_its_noise_is_stated_ten_times_too_small_or_too_large(tmp_path):
    fixes = read_csv(source := shared("cases/thor/gnss.csv"))
    inside = (np.abs(fixes["time"][:, None] - np.array([300, 370, 440, 510])) <= 10).any(axis=1)
    path, deleted = keep_rows(source, tmp_path / "gnss.csv", ~inside), {k: own[inside] for k, own in fixes.items()}
    found = {}
    for k in (0.1, 10):
        _, ours = estimated(
            "cases/thor/mission.yaml",
            tmp_path / str(k),
            f"sensors.gnss.data.file={path}",
            f"sensors.gnss.noise.position=[{1.5 * k} m, {1.5 * k} m, {3 * k} m]",
            f"sensors.gnss.noise.velocity=[{0.25 * k} m/s, {0.25 * k} m/s, {0.5 * k} m/s]",
            f"sensors.imu.noise={{gyro: {0.1 * k} deg/sqrt(s), accel: {0.05 * k} m/s/sqrt(s)}}",
            f"sensors.imu.errors.gyro_bias.walk={0.001 * k} deg/s/sqrt(s)",
            f"sensors.imu.errors.accel_bias.walk={0.001 * k} m/s^2/sqrt(s)",
        )
        found[k] = misses(ours, deleted)
    with Figures("thor, a real flight: four gaps of 20 s", "tuned") as table:
        for k, (miss, sigma) in found.items():
            table.add(f"miss [m], noise times {k}", rms(miss), 1.9, at_most=2.3)
            add_z(table, f"z, noise times {k}", z_of(miss, sigma), 0.35, 1.5)
        table.add("the two apart [m]", rms(found[0.1][0] - found[10][0]), 0, at_most=0.7)
        table.add("their sigmas [m]", rms(found[0.1][1]), rms(found[10][1]), relative=0.2)


def test_the_car_bridges_gaps_from_its_data_sheet(tmp_path):
    source = shared("logs/vehicles/car/gnss.pos")
    rows = [line.split() for line in source.read_text().splitlines()[1:]]
    time = np.array([np.array(row[1].split(":"), float) @ [3600, 60, 1] for row in rows]) - (19 * 3600 + 34 * 60)
    inside = (time >= 75) & ((time - 75) % 40 < 10) & (time < 560)
    path = keep_rows(source, tmp_path / "gnss.pos", ~inside)
    files = (f"sensors.{name}.data.file={path}" for name in ("gnss", "speed"))
    _, ours = estimated("logs/vehicles/car/mission.yaml", tmp_path / "out", *files)
    deleted = dict(zip(PLACE, np.array([row[2:5] for row in rows], float)[inside].T, strict=True))
    miss, sigma = misses(ours, deleted | {"time": time[inside]})
    heading = np.interp(time[inside], ours["time"], np.unwrap(np.radians(ours["heading"])))
    miss[:, :2] += 0.05 * np.column_stack([np.sin(heading), -np.cos(heading)])  # the antenna is to the IMU's left
    with Figures("the car, a real drive: gaps of 10 s in every 40", "tuned") as table:
        table.add("miss [m]", rms(miss), 0.095, at_most=0.12)
        add_z(table, "z", z_of(miss, sigma), 0.5, 1.5)


def test_a_multirotors_raw_log_converges_and_is_consistent_despite_a_burst(tmp_path):
    log = {"file": str(shared("logs/vehicles/px4_quad/flight.ulg"))}
    imu = {"type": "strapdown_imu", "data": log, "noise": {"gyro": "0.005 deg/sqrt(s)", "accel": "0.003 m/s/sqrt(s)"}}
    imu["errors"] = {"gyro_bias": {"sigma": "0.1 deg/s"}, "accel_bias": {"sigma": "5 mg"}}
    gnss = {"type": "gnss", "target": "quad", "data": log, "noise": {"position": "1 m", "velocity": "0.05 m/s"}}
    gnss["errors"] = {name: {"sigma": "0.2 s"} for name in ("time_bias", "velocity_time_bias")}
    gnss["errors"]["position_bias"] = {"sigma": "2 m", "tau": "5 min"}
    quad = {"phases": [{"dynamics": "inertial", "imu": "imu", "until": "113 s"}]}
    mission = {"vehicles": {"quad": quad}, "sensors": {"imu": imu, "gnss": gnss}, "estimator": {"noise": "estimate"}}
    (path := tmp_path / "mission.yaml").write_text(json.dumps(mission))
    summary = trajrecon.run(path)
    print("", summary["iterations"], *summary["inconsistencies"], *summary["warnings"], sep="\n")
    assert (summary["converged"], summary["consistent"]) == (True, True)
    assert "noise_burst" in [finding["code"] for finding in summary["findings"]]
    position, more = (summary["parameters"][f"gnss.{name}"]["value"] for name in ("time_bias", "velocity_time_bias"))
    assert (position, position + more) == pytest.approx((0.03, 0.15), abs=0.04)  # as another filter finds them
