"""The IMU's errors, axes and gaps, on data made apart from trajrecon."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import AXES, imu_columns, noisy, rms
from tests.support.runs import (
    FIX_TIMES,
    FLIGHT,
    IMU_TIMES,
    STEP,
    assert_honest,
    solve,
    standard_imu,
    standard_mission,
)


def test_every_error_is_found_with_its_sign(tmp_path):
    random = np.random.default_rng(4)
    sigmas = {"gyro_bias": 5e-3, "accel_bias": 0.1, "lever_arm": 0.3, "time_bias": 0.03}
    units = {"gyro_bias": "rad/s", "accel_bias": "m/s^2", "lever_arm": "m", "time_bias": "s"}
    for triad in ("gyro", "accel"):
        sigmas |= {f"{triad}_scale": 0.01, f"{triad}_misalignment": 0.01}
        units |= {f"{triad}_scale": "", f"{triad}_misalignment": "rad"}
    true = {"time_bias": 0.03}

    def draw(name):
        true[name] = sigmas[name.split(".")[0]] * random.choice([-1, 1])
        return true[name]

    signal = FLIGHT.rates(IMU_TIMES, np.add([1, 0, -0.5], [draw(f"lever_arm.{a}") for a in AXES]))
    for triad, own in (("gyro", signal[:, :3]), ("accel", signal[:, 3:])):
        matrix = [
            [1 + draw(f"{triad}_scale.{a}") if a == b else draw(f"{triad}_misalignment.{a}{b}") for b in AXES]
            for a in AXES
        ]
        own[:] = own @ np.transpose(matrix) + [draw(f"{triad}_bias.{a}") for a in AXES]
    mission = standard_mission(
        tmp_path,
        imu_columns(IMU_TIMES + true["time_bias"], noisy(signal, STEP, 2e-5, 2e-4)),
        FLIGHT.fixes(FIX_TIMES, noise=(0.02, 0.002)),
        FLIGHT.initial(sigma=("1 m", "0.1 m/s", "0.01 deg")),
        imu={
            "noise": {"gyro": "2e-5 rad/sqrt(s)", "accel": "2e-4 m/s/sqrt(s)"},
            "lever_arm": ["1 m", 0, "-0.5 m"],
            "errors": {name: {"sigma": f"{sigma} {units[name]}"} for name, sigma in sigmas.items()},
        },
        gnss={"noise": {"position": "2 cm", "velocity": "2 mm/s"}},
    )
    summary, table = solve(mission)
    assert summary["consistent"]
    assert len(summary["parameters"]) == len(true) == 28
    for name, value in true.items():
        found = summary["parameters"][f"imu.{name}"]
        assert found["sigma"] < 0.1 * abs(value), name
        assert abs(found["value"] - value) < 4 * found["sigma"], name
    assert_honest(FLIGHT, table)


def test_a_known_error_is_corrected_for(tmp_path):
    plain = solve(standard_mission(tmp_path / "plain"))[1]
    data = standard_imu()
    data["specific_force_y [m/s^2]"] += 0.5
    summary, table = solve(standard_mission(tmp_path, data, imu={"errors": {"accel_bias.y": {"value": "0.5 m/s^2"}}}))
    assert summary["parameters"]["imu.accel_bias.y"]["role"] == "fixed"
    assert_allclose(table["x"], plain["x"], atol=1e-5, rtol=0)


def test_axes_in_any_order_and_sign_give_the_same_result(tmp_path):
    plain = solve(standard_mission(tmp_path / "plain"))[1]
    time, p, q, r, x, y, z = standard_imu().values()
    data = imu_columns(time, np.column_stack([-r, p, q, y, -x, -z]))
    table = solve(
        standard_mission(tmp_path, data, imu={"axes": {"gyro": ["y", "z", "-x"], "accel": ["-y", "x", "-z"]}})
    )[1]
    assert all(np.array_equal(table[name], plain[name]) for name in plain)


@pytest.mark.parametrize("form", ["rates", "increments", "excluded"])
def test_a_gap_is_bridged_reported_and_paid_for(tmp_path, form):
    time, signal = IMU_TIMES, noisy(FLIGHT.rates(IMU_TIMES), STEP)
    if form == "increments":
        time, signal = time[1:], noisy(FLIGHT.increments(time) / STEP, STEP) * STEP
    kept = (time < 50.01) | (time > 52.99) | (form == "excluded")
    data = imu_columns(time[kept], signal[kept], form == "increments")
    imu = {"exclude": [["50.01 s", "52.99 s"]]} if form == "excluded" else {}
    summary, table = solve(standard_mission(tmp_path, data, imu=imu))
    (gap,) = summary["gaps"]["imu"]
    assert (gap["start"], gap["end"]) == pytest.approx((50, 53), abs=0.021)
    assert "1 gap" in summary["warnings"][0]
    assert summary["consistent"]
    assert_honest(FLIGHT, table)
    assert table["sigma_velocity_down"][52] > 3 * table["sigma_velocity_down"][30]
    assert rms(FLIGHT.errors(table)[0]) < 0.6


@pytest.mark.slow
def test_stated_gap_noise_replaces_the_measured_one(tmp_path):
    imu = {"exclude": [["50 s", "53 s"]], "gap_noise": {"gyro": 0, "accel": 0}}
    assert not trajrecon.run(standard_mission(tmp_path, imu=imu), overrides=["estimator.max_iterations=4"])[
        "consistent"
    ]


def test_a_second_imu_takes_over_in_a_second_phase(tmp_path):
    mission = standard_mission(tmp_path)
    whole = solve(mission)[1]
    summary, table = solve(
        mission,
        "sensors.spare={type: strapdown_imu, data: {file: imu.csv},"
        " noise: {gyro: 2e-4 rad/sqrt(s), accel: 2e-3 m/s/sqrt(s)}}",
        "vehicles.craft.phases=[{dynamics: inertial, imu: imu, until: 61.5 s},"
        " {dynamics: inertial, imu: spare, until: 120 s}]",
    )
    assert summary["vehicles"]["craft"]["budget"]["spare.noise"]["velocity"] > 0
    assert_allclose(table["z"], whole["z"], atol=1e-3, rtol=0)
    assert_allclose(table["sigma_down"], whole["sigma_down"], rtol=1e-3)
